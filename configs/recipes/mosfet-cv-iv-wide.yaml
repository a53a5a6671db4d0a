name: mosfet-cv-iv-wide
description: The recipe mosfet-cv-iv, on gates so wide that the meter's phase error spares RG.

parameters:
  width: 1 mm
  long: 30 um
  short: 10 um
  method: admittance

steps:
  - include:
      recipe: mosfet-cv-iv
      parameters: {width: $width, long: $long, short: $short, method: $method}
