description: A MOS capacitor on a 4284A LCR meter.

instruments:
  lcr: {model: HP4284A, resource: "GPIB0::18::INSTR"}
wiring:
  gate: lcr.high
  body: lcr.low
limits: {voltage: 10 V, current: 100 mA}

simulate:
  suits: [moscap-cv]
  device: {kind: moscap, substrate: p, area: 0.1 mm^2, tox: 20 nm, doping: 1e22, VFB: -0.9 V}
  geometry: {area: 0.1 mm^2}
  seed: 1
  speed: instant
