description: A MOS capacitor with interface traps and hysteresis, on a 4284A LCR meter.

instruments:
  lcr: {model: HP4284A, resource: "GPIB0::18::INSTR"}
wiring:
  gate: lcr.high
  body: lcr.low
limits: {voltage: 10 V, current: 100 mA}

simulate:
  suits: [moscap-dit]
  device:
    kind: moscap
    area: 0.1 mm^2
    tox: 20 nm
    doping: 1e22
    VFB: -0.9 V
    Rs: 30 ohm
    Dit: 2e15               # per m² and eV, which is 2e11 per cm² and eV
    hysteresis: 80 mV
  geometry: {area: 0.1 mm^2}
  seed: 1
  speed: instant
