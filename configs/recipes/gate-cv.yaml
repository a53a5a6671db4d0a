name: gate-cv
description: Sweeps a transistor's gate against its source and drain, and extracts VT and tox.

parameters:                 # for a p channel, negate start and stop
  start: -2 V               # well below threshold, which shows the floor of overlap and stray
  stop: 4 V
  step: 50 mV
  frequency: 100 kHz        # lower it for a long channel, whose resistance raises D
  level: 30 mV
  integration: medium
  mode: stream
  temperature: 300 K
  width: unknown            # the gate's, as drawn; Cox and tox need both
  length: unknown

geometry: {width: $width, length: $length}
temperature: $temperature
steps:
  - connect: {wiring: {gate: lcr.high, source: lcr.low, drain: lcr.low, body: lcr.guard}}
  - cv:
      name: channel
      sweep: {terminal: gate, start: $start, stop: $stop, step: $step}
      ground: [source, drain]
      frequency: $frequency
      function: CPD
      level: $level
      integration: $integration
      mode: $mode
      extract: gate-cv
