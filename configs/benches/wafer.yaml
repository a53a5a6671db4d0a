description: A wafer of diodes, each a little different from the next.

instruments:
  analyzer: {model: HP4155, resource: "GPIB0::17::INSTR"}
  lcr: {model: HP4284A, resource: "GPIB0::18::INSTR"}
wiring:
  anode: [analyzer.SMU1, lcr.high]
  cathode: [analyzer.SMU2, lcr.low]
limits: {voltage: 40 V, current: 100 mA}

simulate:
  suits: [diode, diode-temperature, for_each]
  device: {kind: diode, Is: 1 pA, n: 1.5, Rs: 10 ohm, Rsh: 1 Gohm, Cj0: 10 pF, Vbi: 0.7 V, m: 0.5}
  spread: {Is: 25 %, n: 2 %, Rs: 10 %, Rsh: 30 %, Cj0: 2 %}
  seed: 1
  speed: instant
