# yaml-language-server: $schema=recipe.schema.json
# A recipe says what to measure. `acquire check recipe.yaml --bench bench.yaml` shows its plan,
# and `acquire recipes` lists more to copy from.

name: my-diode                  # names the run folder
temperature: 300 K              # or 27 °C: the device's own, which extraction needs

parameters:                     # use one as $stop, and change it with --set stop=0.8V
  stop: 1 V

# sample: {lot: A17, wafer: W03, device: D1}    # carried into every result

steps:
  - iv:
      name: forward             # names the CSV
      sweep:
        terminal: anode         # as the bench's wiring calls it
        start: -1 V             # write currents here to force current
        stop: $stop
        step: 10 mV             # or points: 201
        compliance: 100 mA      # the most that the device may draw
      ground: [cathode]
      integration: short        # short, medium or long
      mode: stream              # stream: point by point. buffered: the instrument runs the sweep
      extract: diode            # Is, n, Rs and Rsh, live
      # guards: {compliance: true, power: 50 mW}    # stop at the first point that reaches either
      # limits: {n: {min: 1, max: 2}}               # pass/fail: exit code 1 if missed

  # - cv:
  #     name: junction
  #     sweep: {terminal: anode, start: -5 V, stop: 0 V, step: 100 mV}
  #     frequency: 1 MHz
  #     # corrections: [open, short]    # or none. By default, those that are on at the meter
  #     extract: diode-cv
