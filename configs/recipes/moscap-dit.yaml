name: moscap-dit
description: Sweeps a MOS capacitor out and back at seven frequencies, for its hysteresis and Dit.

parameters:                 # for an n-type substrate, negate start and stop
  start: 2 V
  stop: -4 V                # deep in accumulation, which gives the oxide and the series resistance
  step: 50 mV
  lowest: 1 kHz             # the traps' loss must peak between these two
  highest: 1 MHz
  frequencies: 7
  level: 25 mV              # no more than kT/q, or the peak is smeared
  integration: medium
  temperature: 300 K
  area: unknown             # the gate's; Dit, tox and the doping need it

geometry: {area: $area}
temperature: $temperature
steps:
  - cv:
      name: gate
      sweep: {terminal: gate, start: $start, stop: $stop, step: $step, back: true}
      ground: [body]
      frequency: {start: $lowest, stop: $highest, points: $frequencies, scale: log}
      function: CPG
      level: $level
      integration: $integration
      extract: moscap-cv
