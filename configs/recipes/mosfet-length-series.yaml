name: mosfet-length-series
description: Transfer curves of three gate lengths give the series resistance and dL.

parameters:                 # for a p-channel device, negate start, stop and drain
  width: 30 um
  long: 10 um               # the three drawn gate lengths
  middle: 5 um
  short: 2 um
  start: -0.5 V
  stop: 4 V
  step: 50 mV
  drain: 50 mV
  compliance: 10 mA
  tox: unknown              # the mobility needs it
  cox: unknown              # or the capacitance per area, in its place
  temperature: 300 K

temperature: $temperature
steps:
  - for_each:
      devices:
        - {name: long, geometry: {width: $width, length: $long}}
        - {name: middle, geometry: {width: $width, length: $middle}}
        - {name: short, geometry: {width: $width, length: $short}}
      steps:
        - iv:
            name: transfer
            sweep: {terminal: gate, start: $start, stop: $stop, step: $step, compliance: 10 uA}
            bias: {terminal: drain, voltage: $drain, compliance: $compliance}
            ground: [source, body]
            measure: [drain]
            integration: medium
            extract: {kind: mosfet-length-series, tox: $tox, cox: $cox}
