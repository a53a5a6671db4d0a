name: moscap-cv
description: Sweeps a MOS capacitor from inversion to accumulation, and extracts tox, doping and VFB.

parameters:                 # for an n-type substrate, negate start and stop
  start: 3 V                # starting in inversion avoids deep depletion
  stop: -5 V
  step: 50 mV
  frequency: 1 MHz
  level: 30 mV
  integration: medium
  mode: stream
  temperature: 300 K
  area: unknown             # the gate's; Cox, tox and the doping need it

geometry: {area: $area}
temperature: $temperature
steps:
  - cv:
      name: gate
      sweep: {terminal: gate, start: $start, stop: $stop, step: $step}
      ground: [body]
      frequency: $frequency
      function: CPD
      level: $level
      integration: $integration
      mode: $mode
      extract: moscap-cv
