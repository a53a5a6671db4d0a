description: An n-channel MOSFET on a 4155 analyzer and a 4284A LCR meter.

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
  suits: [mosfet, mosfet-transfer, mosfet-output, mosfet-length-series, body-diode, diode]
  device: {kind: mosfet, width: 30 um, length: 10 um, tox: 20 nm, VT: 0.7 V}
  devices:                  # a length series, with RS + RD = 40 ohm and dL = 0.4 um
    long: {length: 10 um}
    middle: {length: 5 um}
    short: {length: 2 um}
  geometry: {width: 30 um, length: 10 um}
  seed: 1
  speed: instant
