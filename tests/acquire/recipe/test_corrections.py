"""The LCR meter's cable and corrections: from the recipe, the bench or its panel, into the run."""

import pytest

import acquire
from acquire.errors import InputError
from acquire.recipe import prepare
from instruments import HP4284A, Driver

JUNCTION = {"kind": "diode", "Cj0": "10 pF", "Vbi": 0.7, "m": 0.5}
FIXTURE = {"stray_capacitance": "5 pF", "cable_length": "1 m", "noise": 0}


def bench(corrected=True, **options):
    return {
        "instruments": {"lcr": {"model": "HP4284A", "options": options}},
        "wiring": {"anode": "lcr.high", "cathode": "lcr.low"},
        "simulate": {
            "device": JUNCTION,
            "quirks": {"lcr": FIXTURE | {"corrected_at_panel": corrected}},
        },
    }


def cv(name, **keys):
    return {"cv": {"name": name, "frequency": "1 MHz", **keys}}


@pytest.fixture
def run(tmp_path):
    return lambda bench, *steps: acquire.run(
        {"name": "cv", "steps": list(steps)}, bench, sim=True, out=tmp_path, figures=False
    )


def seen(sweep):
    """Its capacitance in pF, and what it records of the cable and the corrections."""
    meter = sweep.meta["meter"]
    return round(sweep["Cp"][0] * 1e12, 2), meter["cable"], meter["corrections"], meter["corrected"]


@pytest.mark.parametrize("none", [[], "none"])
def test_each_sweep_records_what_was_in_force_and_leaves_the_next_the_panel_s(run, none):
    done = run(bench(), cv("first"), cv("bare", corrections=none, cable="0 m"), cv("last"))
    assert [seen(sweep) for sweep in done.sweeps] == [
        (10.0, 1, ["open", "short"], True),
        (15.15, 0, [], False),
        (10.0, 1, ["open", "short"], True),
    ]
    kept, changed = done.notes
    assert "as it is set, with 1 m of cable and the open and short corrections" in kept
    assert "with 0 m of cable and no correction" in changed


def test_corrections_from_another_cable_length_do_not_count_as_the_data_sheet_s(run):
    [sweep] = run(bench(cable="0 m"), cv("only")).sweeps
    assert seen(sweep) == (10.15, 0, ["open", "short"], False)
    assert sweep.meta["meter"]["corrected_cable"] == 1


@pytest.mark.parametrize(("options", "keys"), [({"cable": "1 m"}, {}), ({}, {"cable": "1 m"})])
def test_a_correction_is_measured_at_the_cable_length_and_then_applied(run, options, keys):
    steps = {"correct": "open"}, {"correct": "short"}, cv("only", **keys)
    [sweep] = run(bench(corrected=False, **options), *steps).sweeps
    assert seen(sweep) == (10.0, 1, ["open", "short"], True)


@pytest.mark.parametrize(
    ("options", "keys", "message"),
    [
        ({"cable": "1.5 m"}, {}, "1.5 m cannot be set; allowed: 0 m, 1 m, 2 m, 4 m"),
        ({"load_correction": "2"}, {}, "true or false"),
        ({"cable": "1 m"}, {"cable": "0 m"}, "0 m of cable, but the bench's 4284A has 1 m"),
    ],
)
def test_a_wrong_option_is_refused_in_the_dry_run(options, keys, message):
    with pytest.raises(InputError, match=message):
        prepare({"name": "cv", "steps": [cv("only", **keys)]}, bench(**options), sim=True)


def test_a_driver_that_cannot_say_how_its_meter_is_set_is_told_everything(monkeypatch):
    monkeypatch.setattr(HP4284A, "resolved", Driver.resolved)
    [measure] = prepare({"name": "cv", "steps": [cv("only")]}, bench(), sim=True)[2].measures
    request = measure.request
    assert (request.cable, request.open_correction, request.short_correction) == (0, False, False)
