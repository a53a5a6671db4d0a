name: diode-cv
description: Sweeps a junction's reverse bias on the LCR meter, and extracts Cj0, Vbi, m and the doping.

# Make the meter's open and short corrections first, or put `- correct: open` before the sweep.
# Otherwise the fixture's stray capacitance stays in the data, unless you give it here.

parameters:
  start: 0 V
  stop: -10 V               # stay clear of breakdown: the meter's bias has no compliance
  step: 100 mV
  frequency: 1 MHz
  level: 30 mV
  integration: medium
  mode: stream
  area: unknown             # the junction's; the doping needs it
  stray: unknown            # read with the probes lifted, and taken off every reading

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
      extract: {kind: diode-cv, stray: $stray}
