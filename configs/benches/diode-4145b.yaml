description: A diode on a 4145B analyzer.

instruments:
  analyzer: {model: HP4145B, resource: "GPIB0::17::INSTR"}
wiring:
  anode: analyzer.SMU1
  cathode: analyzer.SMU2
limits: {voltage: 40 V, current: 100 mA}

simulate:
  device: {kind: diode, Is: 1 pA, n: 1.5, Rs: 10 ohm, Rsh: 1 Gohm}
  seed: 1
  speed: instant
