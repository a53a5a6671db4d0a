name: body-diode
description: Sweeps a MOSFET's body, reads all four currents, and extracts the source-body diode.

parameters:                 # the sweep of Joh (2007)
  start: -1.5 V
  stop: 1.5 V
  step: 20 mV
  compliance: 100 mA        # both junctions draw on it, so the top of the sweep may reach it
  integration: medium
  mode: stream
  method: auto              # ideal is the report's own: a semilog line and the top slope
  temperature: 296.472 K

temperature: $temperature
steps:
  - iv:
      name: body
      sweep: {terminal: body, start: $start, stop: $stop, step: $step, compliance: $compliance}
      ground: [source, drain, gate]
      measure: [source, drain, gate, body]
      integration: $integration
      mode: $mode
      # The body's own current holds the drain's junction too.
      extract: {kind: diode, current: source, method: $method}
