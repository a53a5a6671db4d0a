name: mosfet-transfer
description: Sweeps a MOSFET's gate, and extracts VT, the swing, peak gm and the on/off ratio.

parameters:                 # for a p-channel device, negate start, stop and drain
  start: -0.5 V
  stop: 3 V
  step: 25 mV
  drain: 50 mV
  compliance: 10 mA
  threshold_current: 100 nA # defines VT_cc; the usual figure is 100 nA times W/L
  integration: medium
  mode: stream
  temperature: 300 K

# The mobility needs your device's size: add `geometry: {width: 30 um, length: 10 um}` here,
# and `tox: 20 nm` under `extract`. Or give them afterwards, to `acquire extract`.
temperature: $temperature
steps:
  - iv:
      name: transfer
      sweep: {terminal: gate, start: $start, stop: $stop, step: $step, compliance: 10 uA}
      bias: {terminal: drain, voltage: $drain, compliance: $compliance}
      ground: [source, body]
      measure: [drain]
      integration: $integration
      mode: $mode
      extract: {kind: mosfet-transfer, threshold_current: $threshold_current}
