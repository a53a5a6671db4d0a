name: mosfet-cv-iv-p
description: The recipe mosfet-cv-iv, with the voltages of a p-channel pair.

parameters:
  width: 30 um
  long: 30 um
  short: 10 um
  gate_off: 3 V
  gate_on: -5 V
  drain: -50 mV
  method: admittance

steps:
  - include:
      recipe: mosfet-cv-iv
      parameters:
        width: $width
        long: $long
        short: $short
        gate_off: $gate_off
        gate_on: $gate_on
        drain: $drain
        method: $method
