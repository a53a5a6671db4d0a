name: mosfet-output
description: Sweeps a MOSFET's drain at several gate voltages, and extracts Ron, saturation and VT.

parameters:                 # for a p-channel device, negate stop, gate_start and gate_stop
  stop: 5 V
  step: 50 mV
  gate_start: 1 V
  gate_stop: 3 V
  gate_step: 0.5 V
  compliance: 10 mA
  integration: short
  mode: stream

steps:
  - iv:
      name: output
      sweep: {terminal: drain, start: 0 V, stop: $stop, step: $step, compliance: $compliance}
      step: {terminal: gate, start: $gate_start, stop: $gate_stop, step: $gate_step, compliance: 10 uA}
      ground: [source, body]
      integration: $integration
      mode: $mode
      extract: mosfet-output
