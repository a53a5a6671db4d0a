description: Two 1 mm wide MOSFETs whose channels are distributed, on a 4155 and a 4284A.

instruments:
  analyzer: {model: HP4155, resource: "GPIB0::17::INSTR"}
  lcr: {model: HP4284A, resource: "GPIB0::18::INSTR"}
wiring:
  gate: [analyzer.SMU1, lcr.high]
  drain: [analyzer.SMU2, lcr.low]
  source: [analyzer.SMU3, lcr.low]
  body: [analyzer.SMU4, lcr.guard]
limits: {voltage: 10 V, current: 100 mA}

simulate:
  suits: [mosfet-cv-iv-wide]
  device:
    kind: mosfet
    channel: distributed
    width: 1 mm
    tox: 20 nm
    RG: 25 ohm
    RSO: 3 ohm
    RDO: 5 ohm
    Covl: 0.7 pF
    Cj0: 2 pF
  devices:
    long: {length: 30 um}
    short: {length: 10 um}
  seed: 1
  speed: instant
