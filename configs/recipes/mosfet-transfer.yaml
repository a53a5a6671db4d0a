name: mosfet-transfer
description: Sweeps a MOSFET's gate, and extracts VT, the swing, peak gm and the on/off ratio.

parameters:                 # for a p-channel device, negate start, stop and drain
  start: -0.5 V
  stop: 3 V
  step: 25 mV
  drain: 50 mV
  compliance: 10 mA
  threshold_current: unknown  # defines VT_cc, in place of 100 nA times W/L
  integration: medium
  mode: stream
  temperature: 300 K
  width: unknown            # the mobility needs all three, and VT_cc the first two
  length: unknown
  tox: unknown
  cox: unknown              # the capacitance per area, in place of tox

geometry: {width: $width, length: $length}
temperature: $temperature
steps:
  - iv:
      name: transfer
      sweep: {terminal: gate, start: $start, stop: $stop, step: $step, compliance: 10 uA}
      # For DIBL, write `step` for `bias`, and `values: [$drain, 3 V]` for its `voltage`.
      bias: {terminal: drain, voltage: $drain, compliance: $compliance}
      ground: [source, body]
      measure: [drain]
      integration: $integration
      mode: $mode
      extract: {kind: mosfet-transfer, tox: $tox, cox: $cox, threshold_current: $threshold_current}
