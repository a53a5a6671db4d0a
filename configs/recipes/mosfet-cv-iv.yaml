name: mosfet-cv-iv
description: Three gate C-V sweeps and a transfer curve on two gate lengths give Cox, VT, dL, RG, RS and RD.

parameters:                 # the defaults suit the n-channel pair of Kim et al. (2001)
  width: 30 um
  long: 30 um               # the two drawn gate lengths
  short: 10 um
  gate_off: -3 V            # well below threshold
  gate_on: 5 V              # deep in inversion
  step: 100 mV
  drain: 50 mV
  frequency: 1 MHz
  level: 250 mV             # the capacitance is flat in inversion, so the signal can be large
  integration: long         # a few ohms of RG are a dissipation of only 0.0001
  averages: 4
  method: admittance        # suits a real channel; lumped and capacitance keep to the paper's circuit
  temperature: 300 K

temperature: $temperature
steps:
  - for_each:
      devices:              # add more lengths here
        - {name: long, geometry: {width: $width, length: $long}}
        - {name: short, geometry: {width: $width, length: $short}}
      steps:
        - connect: {wiring: {gate: lcr.high, source: lcr.low, drain: lcr.low, body: lcr.guard}}
        - cv:
            name: cgc
            sweep: {terminal: gate, start: $gate_off, stop: $gate_on, step: $step}
            frequency: $frequency
            level: $level
            integration: $integration
            averages: $averages
            extract: {kind: mosfet-cv-iv, method: $method}
        - connect: {wiring: {gate: lcr.high, source: lcr.low, body: lcr.guard}}
        - cv:
            name: cgs
            sweep: {terminal: gate, start: $gate_off, stop: $gate_on, step: $step}
            frequency: $frequency
            level: $level
            integration: $integration
            averages: $averages
            extract: {kind: mosfet-cv-iv, method: $method}
        - connect: {wiring: {gate: lcr.high, drain: lcr.low, body: lcr.guard}}
        - cv:
            name: cgd
            sweep: {terminal: gate, start: $gate_off, stop: $gate_on, step: $step}
            frequency: $frequency
            level: $level
            integration: $integration
            averages: $averages
            extract: {kind: mosfet-cv-iv, method: $method}
        - connect: {wiring: {gate: analyzer, drain: analyzer, source: analyzer, body: analyzer}}
        - iv:
            name: transfer
            sweep: {terminal: gate, start: 0 V, stop: $gate_on, step: $step, compliance: 10 uA}
            bias: {terminal: drain, voltage: $drain, compliance: 10 mA}
            ground: [source, body]
            measure: [drain]
            integration: medium
            extract: {kind: mosfet-cv-iv, method: $method}
