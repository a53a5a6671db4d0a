"""A refusal is short, names its cause, and asks for everything at once."""

import json
import re
from concurrent.futures import Executor
from concurrent.futures.process import BrokenProcessPool

import pytest

import acquire
from acquire import readers
from acquire.analysis import files
from acquire.errors import InputError
from tests.acquire.readers.samples import assert_sweeps, read_content, rows, sweep_of

FOUR = rows("{mv},{ma},{t},{i3}")


def refusal(folder, text, **settings):
    (path := folder / "data.txt").write_text(text, encoding="utf-8")
    (result,) = acquire.extract(path, **settings)
    return result.details["error"]


@pytest.mark.parametrize(
    ("text", "settings", "flags"),
    [
        (FOUR, {}, "--voltage --current --voltage-unit --current-unit"),
        (FOUR, {"voltage": "1"}, "--current --voltage-unit --current-unit"),
        (FOUR, {"voltage_unit": "mV", "current": "2"}, "--voltage --current-unit"),
        (FOUR, {"kind": "diode-cv"}, "--voltage --capacitance --voltage-unit --capacitance-unit"),
        ("V (?V),I (?A)\n" + rows("{v},{i}"), {}, "--voltage-unit --current-unit"),
        ("Va (V),Vb (V),I*1000\n" + rows("{n},{v},{ma}"), {}, "--voltage --current-unit"),
        ("Va (V),Vb (V),C\n" + rows("{n},{v},1{t}"), {}, "--voltage --capacitance-unit"),
        ("Va (V),Vb (V),I (A)\n" + rows("{n},{v},{i}"), {}, "--voltage"),
        ("current in mA, leakage current in nA\nV (V),I\n" + rows("{v},{i}"), {}, "--current-unit"),
    ],
    ids=range(9),
)
def test_one_message_asks_for_every_flag(tmp_path, text, settings, flags):
    assert set(re.findall(r"--[a-z-]+", refusal(tmp_path, text, **settings))) == set(flags.split())


def test_the_flags_that_were_asked_for_are_enough(tmp_path):
    assert "1 (-200 to 900), 2 (-2.1e-06 to 15.6)" in refusal(tmp_path, FOUR)
    (curve,) = read_content(tmp_path, FOUR).curves
    volts, amps = sweep_of(curve, voltage="1", current="2", voltage_unit="mV", current_unit="mA")
    assert (volts[-1], amps[-1]) == pytest.approx((0.9, 0.0156))


AWKWARD = {
    "one long line": ("1.5," * 20_000, "may have 2,000 columns"),
    "wide rows": (("1.5 " * 2001 + "\n") * 21, "may have 2,000 columns"),
    "many keys": (json.dumps({f"k{k}": [1, 2] for k in range(2001)}), "may have 2,000 columns"),
    "one row": ("1.5," * 200, "all in one row"),
    "many columns": (rows("{v},{i},{t}" + ",{i3}" * 200) * 2, "and 195 more"),
    "a long name": ("V,I (?A) " + "x" * 20_000 + "\n" + rows("{v},{i}"), "--current-unit"),
    "one long word": ("a(" * 20_000, "no rows of numbers"),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_a_refusal_is_short_whatever_the_file_holds(tmp_path, name):
    text, cause = AWKWARD[name]
    message = refusal(tmp_path, text)
    assert cause in message
    assert len(message) < 500


def test_a_long_remark_or_a_row_for_each_quantity_is_not_too_wide(tmp_path):
    assert_sweeps(
        read_content(tmp_path, "# " + "word," * 5000 + "\nV,I\n" + rows("{v},{i}")).curves
    )
    text = "\n".join(name + "".join(f",{k}" for k in range(3000)) for name in "VI")
    assert len(read_content(tmp_path, text).curves[0]) == 3000


def exhaust(*_):
    raise MemoryError


def test_a_killed_worker_is_put_down_to_memory():
    class Killed(Executor):
        def submit(self, *_):
            raise BrokenProcessPool("A child process terminated abruptly")

    (result,) = acquire.extract("d.csv", executor=Killed())
    assert "killed for lack of memory" in result.details["error"]


def test_memory_is_named_as_the_cause(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "analyse", exhaust)
    assert "not enough memory" in refusal(tmp_path, rows("{v},{i}"))
    monkeypatch.setattr("zipfile.ZipFile", exhaust)
    with pytest.raises(InputError, match="not enough memory"):
        read_content(tmp_path, b"PK\x03\x04")
    monkeypatch.setattr(readers, "parse", exhaust)
    assert "not enough memory" in refusal(tmp_path, rows("{v},{i}"))
