description: A 100 pF capacitor on a 4284A LCR meter.

instruments:
  lcr: {model: HP4284A, resource: "GPIB0::18::INSTR"}
wiring:
  anode: lcr.high
  cathode: lcr.low
limits: {voltage: 10 V, current: 100 mA}

simulate:
  suits: [capacitor]
  device: {kind: capacitor, C: 100 pF, D: 0.005}
  seed: 1
  speed: instant
