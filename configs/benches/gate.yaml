description: A large n-channel MOSFET on a 4284A LCR meter.

instruments:
  lcr: {model: HP4284A, resource: "GPIB0::18::INSTR"}
wiring:
  gate: lcr.high
  drain: lcr.low
  source: lcr.low
  body: lcr.guard
limits: {voltage: 10 V, current: 100 mA}

simulate:
  suits: [gate-cv]
  device: {kind: mosfet, width: 500 um, length: 20 um, dL: 0.1 um, tox: 20 nm, VT: 0.7 V}
  geometry: {width: 500 um, length: 20 um}
  seed: 1
  speed: instant
