name: diode-temperature
description: Sweeps a diode at each temperature of a hot chuck, and finds its activation energy.

parameters:
  temperatures: [25 degC, 50 degC, 75 degC, 100 degC, 125 degC]
  settle: 60 s              # for the device to follow the chuck
  start: -1 V
  stop: 1 V
  step: 10 mV
  compliance: 100 mA

steps:
  - for_each:
      name: T
      values: $temperatures
      steps:
        - set_temperature: $T     # the bench's chuck hook does it, or else the operator
        - wait: $settle
        - iv:
            name: forward
            sweep: {terminal: anode, start: $start, stop: $stop, step: $step, compliance: $compliance}
            ground: [cathode]
            extract: diode-temperature
