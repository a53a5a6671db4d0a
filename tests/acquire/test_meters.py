"""From a flag, a file's header or a run to the limits that an extraction is given."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import acquire
from acquire.analysis.column_choice import ColumnChoice
from acquire.analysis.kinds.diode import junction
from acquire.analysis.request import make_request
from acquire.model.curve import Column, Curve
from acquire.recipe import prepare
from acquire.store.sweep import Sweep, describe
from tests.acquire.diode_files import write_diode
from tests.acquire.running import bench, iv, recipe

STORED = Path(__file__).parent / "stored"
OWN_TABLE = {
    "set_voltage": [{"range": "2 V", "gain": "0.01 %", "offset": "50 uV"}],
    "measure_current": {"range": "10 uA", "gain": "200 ppm", "offset": "1 nA"},
    "resistance": 0,
    "per_volt": 0,
}


def meter_of(curve, **settings):
    choice = ColumnChoice(curve, make_request(**settings).options)
    return choice.meter(*junction(choice))


def limits(meter, volts=1.0, amps=5e-6):
    """The sum of every limit on one point's voltage, and on its current."""
    errors = meter.errors(np.array([volts]), np.array([amps]))
    return [np.sqrt(3) * np.abs(rows).sum() for rows in (errors.voltage, errors.current)]


def planned(step, on=None, **instrument):
    """A curve as a run of `step` would store it, with no need to measure it."""
    on = on or bench()
    on["instruments"]["analyzer"] |= instrument
    [measure] = prepare(recipe(step), on)[2].measures
    meta = Sweep.from_entry(Path(), describe(0, measure, "a.csv")).meta
    values = {"V": np.linspace(0.5, 1, 5), "A": np.geomspace(1e-6, 1e-3, 5)}
    columns = [Column(name, unit, values[unit]) for name, unit in measure.columns]
    return Curve("planned", tuple(columns), meta)


def wired(**wiring):
    return bench() | {"wiring": {name: f"analyzer.{port}" for name, port in wiring.items()}}


def close(*numbers):
    return pytest.approx(list(numbers), rel=2e-3, abs=0)


def test_a_run_knows_its_meter_wherever_it_is_opened(simulated_bench):
    calibrated = bench("HP4156C")
    calibrated["instruments"]["analyzer"]["calibration"] = OWN_TABLE
    run = simulated_bench(calibrated).run(recipe(iv(points=3, integration="medium")))
    for path in (run.folder, run["forward"].path):
        [curve] = acquire.read(path).curves
        meter = meter_of(curve)
        assert meter.calibrated
        assert limits(meter) == close(100e-6 + 50e-6 + 50e-6, 1e-9 + 1e-9)
        # The ranges that the table leaves out are the data sheet's.
        assert limits(meter, 10.0, 5e-7) == close(2e-3 + 3e-3 + 50e-6, 0.5e-9 + 0.2e-9)
    assert limits(meter_of(curve, meter="4156C"))[1] == pytest.approx(4.51e-9, rel=1e-3, abs=0)
    assert meter_of(curve, meter="unknown") is None
    assert meter_of(curve, meter="4284A").name == "HP4156C"


def test_a_folder_of_format_1_knows_its_meter_from_its_recipe_and_bench(tmp_path):
    folder = shutil.copytree(STORED / "format-1", tmp_path / "run")
    meter = meter_of(acquire.load(folder)["forward"].curve())
    assert (meter.name, meter.forces) == ("HP4155", "voltage")
    assert "integration was short" in meter.note(np.ones(1), np.ones(1) * 1e-6)


def test_a_folder_of_format_1_that_fixed_a_range_claims_no_accuracy(tmp_path):
    folder = shutil.copytree(STORED / "format-1", tmp_path / "run")
    record = json.loads((folder / "run.json").read_bytes())
    record["recipe"]["steps"][0]["iv"]["measure"] = [{"terminal": "anode", "range": "100 mA"}]
    (folder / "run.json").write_text(json.dumps(record))
    assert meter_of(acquire.load(folder)["forward"].curve()) is None


def test_only_short_integration_gets_its_caveat():
    meter = meter_of(planned(iv(integration="medium"), model="HP4156"))
    assert meter.note(np.ones(1), np.ones(1) * 1e-6) is None


def test_a_forced_current_has_the_sources_limits_and_a_measured_voltage():
    sweep = {"terminal": "anode", "values": ["1 uA", "1 mA"], "compliance": "2 V"}
    meter = meter_of(planned({"iv": {"sweep": sweep, "ground": "cathode"}}))
    assert limits(meter) == close(0.2e-3 + 0.7e-3 + 0.9e-3 + 2e-6, 6e-9 + 5e-9 + 0.02e-9)


@pytest.mark.parametrize(
    ("model", "fixed", "amps", "expected"),
    [
        ("HP4155", False, 5e-9, 5e-12 + 300e-9 + 2e-9),
        ("HP4155", False, 5e-3, 5e-6 + 2e-6 + 20e-9),
        ("HP4155", True, 1.1e-3, 1.1e-6 + 300e-9 + 2e-9),
        ("HP4145B", False, 5e-6, 15e-9 + 10e-9 + 0.2e-9),  # it takes no notice of `range`
    ],
)
def test_a_limited_or_fixed_range_sets_the_limits(model, fixed, amps, expected):
    step = iv(measure=[{"terminal": "anode", "range": "1 mA", "fixed": fixed}])
    assert limits(meter_of(planned(step, model=model)), amps=amps)[1:] == close(expected)


@pytest.mark.parametrize("mode", ["stream", "buffered"])
@pytest.mark.parametrize(("start", "offset"), [("-2 V", 0.9e-3), ("-5 V", 4e-3)])
def test_a_sweep_stays_on_one_voltage_range(mode, start, offset):
    meter = meter_of(planned(iv(start=start, points=13, mode=mode)))
    assert limits(meter)[:1] == close(0.3e-3 + offset + 0.9e-3 + 2e-6)


def test_a_vsu_and_a_vmu_have_their_own_limits():
    sweep = {"terminal": "anode", "values": [0, 1]}
    on_a_vsu = planned(
        {"iv": {"sweep": sweep, "ground": "cathode"}}, wired(anode="VSU1", cathode="SMU2")
    )
    assert limits(meter_of(on_a_vsu))[:1] == close(0.5e-3 + 10e-3 + 0.9e-3)
    sensed = planned(
        iv(measure=["anode", "sense"]), wired(anode="SMU1", cathode="VSU1", sense="VMU1")
    )
    choice = ColumnChoice(sensed, make_request().options)
    meter = choice.meter(sensed.column("V_sense"), sensed.column("I_anode"))
    assert limits(meter)[:1] == close(0.2e-3 + 0.2e-3 + 10e-3)


def test_the_lcr_meter_gets_the_runs_level_frequency_and_calibration():
    on = {
        "instruments": {"lcr": {"model": "HP4284A", "calibration": {"gain": "0.02 %"}}},
        "wiring": {"anode": "lcr.high", "cathode": "lcr.low"},
    }
    step = {
        "cv": {"bias": [-1, 0], "frequency": "100 kHz", "level": "50 mV", "integration": "long"}
    }
    [measure] = prepare(recipe(step), on)[2].measures
    columns = (Column("frequency", "Hz", np.full(2, 1e5)),)
    curve = Curve("cv", columns, describe(0, measure, "a.csv")["meta"])
    meter = ColumnChoice(curve, make_request().options).lcr_meter()
    assert (meter.level, meter.frequency, meter.integration) == (0.05, 1e5, "long")
    assert meter.gain == 2e-4
    assert "open and short" in meter.note()


@pytest.mark.parametrize(
    ("calibration", "cause"),
    [
        (
            {"set_voltage": {"range": "5 V", "gain": "1 %", "offset": 0}},
            "no 5 V range; allowed: 2 V",
        ),
        ({"set_voltage": {"range": "2 V", "gain": 0.02, "offset": 0}}, "Did you mean '0.02 %'"),
        ({"set_voltage": {"range": "2 V", "gain": 0, "offset": "1 nA"}}, "a value in V"),
        ({"set_current": {"range": "1 nA", "gain": 0, "offset": 3}}, "check its unit"),
        ({"vmu": [{"range": "2 V", "gain": 0, "offset": 0}] * 2}, "listed twice"),
        ({"phase": "1 mrad"}, "not a limit of the HP4155"),
    ],
)
def test_a_mistake_in_a_calibration_is_named(calibration, cause):
    with pytest.raises(acquire.InputError, match=cause):
        planned(iv(), calibration=calibration)


@pytest.mark.parametrize(
    ("header", "model"),
    [
        ("# Instrument: HP 4156B\n", "HP4156B"),
        ("*IDN? HEWLETT-PACKARD,4155C,0,03.10\n", "HP4155C"),
        ("# wafer 4155B\n", None),
        ("# Instrument: Keithley 4200\n", None),
        ("# Instrument: 4155B\n# Meter: 4156B\n", None),
    ],
)
def test_a_header_that_plainly_names_the_meter_is_believed(tmp_path, header, model):
    [curve] = acquire.read(write_diode(tmp_path / "d.csv", f"{header}V (V),I (A)")).curves
    assert getattr(meter_of(curve), "name", None) == model
    assert meter_of(curve, meter="4145b").name == "HP4145B"


def test_easyexpert_names_the_analyzer_that_it_drove(tmp_path):
    header = "SetupTitle, I/V\nTestParameter, Context.MainFrame, 4156C\nDataName, V1, I1\n"
    rows = "".join(f"DataValue, {k / 10}, 1e-{12 - k}\n" for k in range(8))
    (tmp_path / "e.csv").write_text(header + rows, encoding="utf-8")
    assert meter_of(acquire.read(tmp_path / "e.csv").curves[0]).name == "HP4156C"


def test_a_file_shows_by_its_steps_which_quantity_was_forced():
    amps = np.geomspace(1e-9, 1e-2, 30)
    volts = 0.04 * np.log(amps / 1e-12) + 300 * amps**0.7
    forced = Curve("d", (Column("V", "V", volts), Column("I", "A", amps)))
    assert meter_of(forced, meter="4155").forces == "current"
    volts = np.linspace(-5, 1, 30)
    swept = Curve("d", (Column("V", "V", volts), Column("I", "A", np.expm1(volts) + 1e-3 * volts)))
    assert limits(meter_of(swept, meter="4155"))[:1] == close(0.3e-3 + 4e-3 + 0.9e-3 + 2e-6)


def test_ranges_are_not_guessed_for_a_density_with_no_area(tmp_path):
    [curve] = acquire.read(write_diode(tmp_path / "d.csv", "V (V),J (A/cm2)")).curves
    choice = ColumnChoice(curve, make_request(meter="4155").options)
    assert choice.meter(*junction(choice)) is None
    assert "meter_unused" in [notice.code for notice in choice.notices]
    assert meter_of(curve, meter="4155", area="1 mm2").name == "HP4155"


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"meter": "B1500"}, "--meter: no accuracy is known for 'B1500'; choose from HP4155"),
        ({"meter": "4284A"}, "measures capacitance, and this is a curve of current"),
        ({"meter": "4155,4156"}, "two meters of one sort"),
        ({"cells": 0}, "--cells: 0 is not a whole number from 1"),
        ({"cells": "1.5"}, "--cells: 1.5 is not a whole number"),
        ({"irradiance": "-1"}, "--irradiance: -1 must be above 0"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, settings, cause):
    [curve] = acquire.read(write_diode(tmp_path / "d.csv")).curves
    with pytest.raises(acquire.InputError, match=cause):
        meter_of(curve, **settings)


def test_flags_and_recipes_read_the_settings_alike():
    written = {"kind": "diode", "meter": "hp4156c", "cells": "36", "irradiance": "100mW/cm2"}
    [measure] = prepare(recipe(iv(extract=written)), bench())[2].measures
    for options in (make_request(**written).options, measure.extract):
        assert (options.meter, options.cells, options.irradiance) == ("HP4156C", 36, 1000.0)
