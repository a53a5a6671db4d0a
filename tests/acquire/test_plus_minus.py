"""A temperature or a size with a ±, from where it is typed to the result."""

import pickle

import pytest

import acquire
from acquire.analysis.column_choice import ColumnChoice
from acquire.analysis.request import make_request
from acquire.quantities.parsing import parse_uncertain
from acquire.recipe import prepare
from extraction import Result
from extraction.uncertainty import with_budget
from tests.acquire.diode_files import command, write_diode
from tests.acquire.running import bench, iv, recipe


def pair(number):
    return float(number), getattr(number, "stderr", None)


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("300 K ± 0.5 K", "K", (300, 0.5)),
        ("300K+-0.5K", "K", (300, 0.5)),
        ("27 °C ± 0.5 °C", "K", (300.15, 0.5)),
        ("-40C +/- 200 mK", "K", (233.15, 0.2)),
        ("(27 ± 0.5) °C", "K", (300.15, 0.5)),
        ("10 ± 0.1 µm", "m", (1e-5, 1e-7)),
        ("10um±0.1", "m", (1e-5, 1e-7)),
        ("1 mm² ± 2 %", "m^2", (1e-6, 2e-8)),
        ("300 K ± 0", "K", (300, 0)),
    ],
)
def test_every_spelling_is_read(text, unit, expected):
    assert pair(parse_uncertain(text, unit)) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"temperature": "300 K ±"}, "not a value with one ±"),
        ({"temperature": "300 K ± 1 V"}, "wrong unit"),
        ({"temperature": "300 K ± -1 K"}, "cannot be negative"),
        ({"temperature": "27 °C ± 2 %"}, "in °C or K"),
        ({"temperature": "300 K ± 0,5 K"}, "comma"),
        ({"length": "10 um ± 0.1 m"}, "as large as the value"),
        ({"vds": "50 mV ± 1 mV"}, "only a device's temperature and sizes"),
    ],
)
def test_a_bad_one_is_refused_with_its_cause(settings, cause):
    with pytest.raises(acquire.InputError, match=cause):
        make_request(**settings)


@pytest.mark.parametrize("text", ["250K+-1K, 300K+-2K", "250+-1,300+-2"])
def test_a_list_keeps_each_one_on_its_way_to_a_worker(text):
    requests = pickle.loads(pickle.dumps(make_request(temperature=text, area="1+-1%").for_each(2)))
    assert [pair(request.lists["temperature"][0]) for request in requests] == [(250, 1), (300, 2)]
    assert pair(requests[0].options.area) == (1, 0.01)


def test_the_flags_are_said_back(tmp_path, capsys):
    flags = ["--temperature", "27C+-0.5", "--area", "0.01cm2+-2%"]
    _, out, _ = command(capsys, "extract", write_diode(tmp_path / "d.csv"), *flags)
    assert "temperature 300.15 K ± 0.5 K, area 0.01 cm² ± 0.0002 cm²" in out


def test_with_a_density_it_is_the_currents_that_take_the_areas_error(tmp_path):
    [curve] = acquire.read(write_diode(tmp_path / "d.csv", "V (V),J (A/cm2)")).curves
    choice = ColumnChoice(curve, make_request(area="1 cm2 ± 4 %").options)
    choice.column("current")
    assert pair(choice.geometry("area")) == (1e-4, None)
    found = {unit: with_budget(100, unit, {"scatter": 3}) for unit in ("ohm", "A/m^2")}
    result = choice.finish(Result(kind="diode", method="auto", points=9, parameters=found))
    assert result.parameters["ohm"].budget == pytest.approx({"scatter": 3, "geometry": 4})
    assert result.parameters["ohm"].interval == pytest.approx((90.2, 109.8), abs=0.001)
    assert result.parameters["A/m^2"] == found["A/m^2"]


def test_a_recipe_takes_one_wherever_it_takes_a_temperature_or_a_size():
    loop = {"name": "T", "values": ["250 K ± 1 K"], "steps": [{"set_temperature": "$T"}, iv("b")]}
    device = {"name": "D1", "geometry": {"width": "10 um ± 1 %"}}
    steps = [iv("a"), {"for_each": loop}, {"for_each": {"devices": [device], "steps": [iv("c")]}}]
    written = recipe(
        *steps, parameters={"T0": "300 K"}, temperature="$T0", geometry={"area": "unknown"}
    )
    on = bench(geometry={"area": "1 mm2 ± 2 %"})
    a, b, c = prepare(written, on, sim=True, parameters={"T0": "310K+-2K"})[2].measures
    assert [pair(m.context.temperature) for m in (a, b)] == [(310, 2), (250, 1)]
    assert (b.name, b.context.loop) == ("b_250K", {"T": 250})
    assert pair(a.context.geometry["area"]) == pytest.approx((1e-6, 2e-8), rel=1e-9, abs=0)
    assert pair(c.context.geometry["width"]) == pytest.approx((1e-5, 1e-7), rel=1e-9, abs=0)


def test_a_run_stores_it_and_extracts_the_same_again(simulated_bench):
    steps = [iv(extract="diode"), iv("b", extract={"kind": "diode", "temperature": "305 K ± 2 K"})]
    written = recipe(*steps, temperature="300 K ± 0.5 K", geometry={"area": "1 mm2 ± 2 %"})
    run = simulated_bench(bench()).run(written)
    again = acquire.extract(run.folder)
    assert [result.details["temperature_stderr"] for result in again] == [0.5, 2]
    assert again[0].details["area_stderr"] == pytest.approx(2e-8, rel=1e-9, abs=0)
    assert [result.to_dict() for result in again] == [result.to_dict() for result in run.results]
