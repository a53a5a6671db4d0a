description: A diode on a 4155 analyzer and a 4284A LCR meter.

instruments:
  analyzer: {model: HP4155, resource: "GPIB0::17::INSTR"}
  lcr: {model: HP4284A, resource: "GPIB0::18::INSTR"}
wiring:
  anode: [analyzer.SMU1, lcr.high]
  cathode: [analyzer.SMU2, lcr.low]
limits: {voltage: 40 V, current: 100 mA}

simulate:
  suits: [diode, diode-temperature, diode-cv, cv]
  device: {kind: diode, Is: 1 pA, n: 1.5, Rs: 10 ohm, Rsh: 1 Gohm, Cj0: 10 pF, Vbi: 0.7 V, m: 0.5, Cp: 0.5 pF}
  geometry: {area: 0.1 mm^2}
  quirks:
    lcr: {corrected_at_panel: true}   # the open correction takes off Cp, the fixture's stray
  seed: 1
  speed: instant
