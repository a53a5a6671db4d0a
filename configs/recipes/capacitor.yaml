name: capacitor
description: Reads a capacitor ten times at one frequency, and extracts C and its loss.

parameters:
  bias: 0 V
  frequency: 1 MHz          # 1 kHz is customary above 1 nF
  function: CPD             # or CSD, where the loss is a series resistance
  level: 500 mV
  integration: medium

steps:
  - cv:
      name: readings
      sweep: {values: [$bias, $bias, $bias, $bias, $bias, $bias, $bias, $bias, $bias, $bias]}
      frequency: $frequency
      function: $function
      level: $level
      integration: $integration
      extract: capacitor
