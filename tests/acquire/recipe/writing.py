"""A recipe and a bench as a user would type them, and ways to plan variations of them."""

import textwrap
from pathlib import Path

import pytest

from acquire.errors import InputError
from acquire.recipe import prepare

RECIPE = """\
name: diode-iv
temperature: 300 K
steps:
  - iv:
      name: forward
      sweep: {terminal: anode, start: -1 V, stop: 1 V, step: 10 mV, compliance: 100 mA}
      ground: [cathode]
      integration: short        # short, medium or long
      mode: stream
      extract: diode
"""
BENCH = """\
instruments:
  analyzer: {model: HP4155, resource: "GPIB0::17::INSTR"}
  lcr: {model: HP4284A, resource: "GPIB0::18::INSTR"}
wiring:
  anode: [analyzer.SMU1, lcr.high]
  cathode: [analyzer.SMU2, lcr.low]
limits: {voltage: 10 V, current: 100 mA}
simulate:
  device: {kind: diode, Is: 1e-12, n: 1.5, Rs: 10, Rsh: 1e9}
  seed: 1
  speed: instant
"""
TRANSISTOR = """\
instruments:
  analyzer: {model: HP4155}
  lcr: {model: HP4284A}
wiring:
  gate: [analyzer.SMU1, lcr.high]
  drain: [analyzer.SMU2, lcr.low]
  source: [analyzer.SMU3, lcr.low]
  body: analyzer.VSU1
"""
# A short sweep, to stand in a list of steps.
IV = "{iv: {sweep: {terminal: anode, values: [0, 1], compliance: 1 mA}, ground: cathode}}"


def changed(text, *pairs):
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return text


def save(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(textwrap.dedent(text), encoding="utf-8")
    return name


def prepared(recipe=RECIPE, bench=BENCH, **options):
    return prepare(save("r.yaml", recipe), bench and save("b.yaml", bench), **options)


def plan_of(recipe=RECIPE, bench=BENCH, **options):
    return prepared(recipe, bench, **options)[2]


def mistakes_in(recipe=RECIPE, bench=BENCH, **options):
    """One line for each mistake."""
    with pytest.raises(InputError) as caught:
        prepared(recipe, bench, **options)
    lines = [line.strip() for line in str(caught.value).splitlines()]
    return [line for line in lines if not line.endswith(" mistakes") and "nearest fit" not in line]
