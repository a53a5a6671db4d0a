description: The p-channel pair of Kim et al. (2001), on a 4145B analyzer and a 4284A LCR meter.

instruments:
  analyzer: {model: HP4145B, resource: "GPIB0::17::INSTR"}
  lcr: {model: HP4284A, resource: "GPIB0::18::INSTR"}
wiring:
  gate: [analyzer.SMU1, lcr.high]
  drain: [analyzer.SMU2, lcr.low]
  source: [analyzer.SMU3, lcr.low]
  body: [analyzer.SMU4, lcr.guard]
limits: {voltage: 10 V, current: 100 mA}

simulate:
  suits: [mosfet-cv-iv-p]
  devices:
    long: kim-p30
    short: kim-p10
  seed: 1
  speed: instant
