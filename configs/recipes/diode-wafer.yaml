name: diode-wafer
description: Tests a diode on each die of a wafer against pass/fail limits, and gives the yield.

parameters:
  columns: 4
  rows: 3
  Is_max: 10 pA
  n_max: 1.7                # --set n_max=1.5 fails about half of the simulated dies
  Rs_max: 20 ohm
  temperature: 300 K

temperature: $temperature
sample: {lot: L1, wafer: W01}     # or --set lot=... --set wafer=...
steps:
  - for_each:
      dies: {columns: $columns, rows: $rows}      # the bench's connect hook moves the prober
      steps:
        - iv:
            name: forward
            sweep: {terminal: anode, start: -0.5 V, stop: 1 V, step: 25 mV, compliance: 100 mA}
            ground: [cathode]
            extract: diode
            limits:
              Is: {max: $Is_max}
              n: {min: 1, max: $n_max}
              Rs: {max: $Rs_max}
