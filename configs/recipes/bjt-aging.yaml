# The experiment of Dib et al. (2004), on an npn transistor with its collector open.
name: bjt-aging
description: Stresses an emitter-base junction in breakdown, and follows the drift of Is and Rs.

parameters:
  voltage: -8 V
  current: 60 mA            # the compliance, which sets the current once the junction breaks down
  duration: 10000 s
  cycles: 10
  drift: 500 %              # stop once Is has changed by this much
  temperature: 300 K

temperature: $temperature
steps:
  - stress:
      name: stress
      bias: {terminal: base, voltage: $voltage, compliance: $current}
      ground: [emitter]
      times: {start: 10 s, stop: $duration, points: $cycles, scale: log}
      stop_at: {Is: $drift}
      steps:                # before any stress, and after each interval
        - iv:
            name: junction
            sweep: {terminal: base, start: 0 V, stop: 0.9 V, step: 10 mV, compliance: 60 mA}
            ground: [emitter]
            extract: diode
