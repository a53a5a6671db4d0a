"""A 2400's five elements to a reading, however the lines are broken."""

import numpy as np
import pytest

from tests.acquire.readers.samples import AMPS, VOLTS, assert_sweeps, read_content, rows

READINGS = rows("{v:+.6E},{i:+.6E},+9.910000E+37,{t:+.6E},+2.150800E+04").splitlines()
CELLS = ",".join(READINGS).split(",")
LAYOUTS = {
    "one line": ",".join(CELLS),
    "under a title": "# diode 3\n" + ",".join(CELLS) + "\n",
    "rows under a title": "diode 3\n" + "\n".join(READINGS),
    "rows that end in a comma": ",\n".join(READINGS),
    "one to a line": "\n".join(CELLS),
    "seven to a line": "\n".join(",".join(CELLS[k : k + 7]) for k in range(0, len(CELLS), 7)),
    "a Python list": str([float(cell) for cell in CELLS]),
    "a list of texts": str(CELLS),
    "decimal commas": ";".join(CELLS).replace(".", ","),
    "with resistances": rows("{v:+.6E},{i:+.6E},{r:+.6E},{t:+.6E},+2.970000E+04").replace(
        "\n", ","
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout(tmp_path, name):
    found = read_content(tmp_path, LAYOUTS[name])
    assert found.format == "Keithley 2400 readings"
    assert_sweeps(found.curves)
    assert not found.curves[0].facts.notices


@pytest.mark.parametrize("joint", [",", "\n"])
def test_the_status_word_marks_compliance(tmp_path, joint):
    limited = READINGS[-1].replace("2.150800", "2.151600")  # with bit 3
    (curve,) = read_content(tmp_path, joint.join([*READINGS[:-1], limited])).curves
    assert curve.column("Current").flags == ("",) * 11 + ("compliance",)


def test_a_lost_element_ends_the_readings(tmp_path):
    (curve,) = read_content(tmp_path, ",".join([*CELLS[:41], *CELLS[42:]])).curves
    np.testing.assert_allclose([curve["Voltage"], curve["Current"]], [VOLTS[:8], AMPS[:8]])
    assert "follows reading 8" in str(*curve.facts.notices)
