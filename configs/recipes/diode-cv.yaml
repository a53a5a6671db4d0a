name: diode-cv
description: Sweeps a junction's reverse bias on the LCR meter, and extracts Cj0, Vbi, m and the stray.

parameters:
  start: 0 V
  stop: -10 V               # stay clear of breakdown: the meter's bias has no compliance
  step: 100 mV
  frequency: 1 MHz
  level: 30 mV
  integration: medium
  mode: stream
  area: unknown             # the junction's; the doping needs it

geometry: {area: $area}
steps:
  - cv:
      name: reverse
      sweep: {terminal: anode, start: $start, stop: $stop, step: $step}
      ground: [cathode]
      frequency: $frequency
      function: CPD
      level: $level
      integration: $integration
      mode: $mode
      extract: diode-cv
