"""Areas, as files state them around a table."""

import math

import pytest

from acquire.analysis.column_choice import ColumnChoice
from acquire.model.options import Options
from tests.acquire.readers.samples import AMPS, assert_sweeps, read_content, rows, sweep_of

TABLE = "V (V)\tI (A)\n" + rows("{v}\t{i}")


@pytest.mark.parametrize(
    "line",
    [
        "Area: 0.04 cm2",
        "Cell area:\t0.04\t[cm²]",
        "Active area [cm2]:\t4.000000E-2",
        "Cell area(cm^2)\t[0.04, 0.04, 0.04]",
        "# area_cm2 = .04",
        "DeviceArea=4mm^2",
        "Area (sq cm)\t0,04",
        "Illuminated area: 0.04 sq. cm",
        "Area in mm**2: 4",
        "Area / µm²\t4e6",
        "Area = 4 x 10^-6 m2",
        "Area = 4.0 ± 0.1 mm2",
        "Diode 3, A = 0.04 cm2, T = 300 K",
        "Area: 1 x 4 mm2",
        "Contact area 2000 um x 2 mm",
        "Fläche: 4 mm²",
        "电池面积(cm2)：0.04",
        "Sample\tArea (cm2)\tSuns\nD3\t0.04\t1\n",
        "Reference cell area: 4 cm2\nArea: 0.04 cm2\nSpot area: 1 cm2",
        f"Dot diameter: {4 / math.sqrt(math.pi):.9f} mm",
    ],
)
def test_an_area_above_the_table(tmp_path, line):
    (curve,) = read_content(tmp_path, f"{line}\n{TABLE}").curves
    assert curve.facts.geometry == {"area": pytest.approx(4e-6, rel=1e-8, abs=0)}
    assert_sweeps([curve])


@pytest.mark.parametrize(
    "text",
    [f"{TABLE}\nArea (cm2)\t0.04\n", "V,I,Area (cm2)\n" + rows("{v},{i},0.04")],
    ids=["below", "a column"],
)
def test_an_area_elsewhere(tmp_path, text):
    assert read_content(tmp_path, text).curves[0].facts.geometry == {"area": 4e-6}


@pytest.mark.parametrize(
    ("line", "warns"),
    [
        ("Area: 0.04", True),
        ("Area: 0.04 cm", True),
        ("Mask area: 0.09 cm2\nActive area: 0.16 cm2", True),
        ("Area (cm2)\t0.09\t0.16\t0.25", True),
        ("Wafer diameter: 100 mm", False),
        ("Compliance A = 0.1", False),
        ("Area (cm2)\t0", False),
    ],
)
def test_an_area_that_is_not_sure_is_not_used(tmp_path, line, warns):
    (curve,) = read_content(tmp_path, f"{line}\n{TABLE}").curves
    for area, codes in ((None, ["area_unused"] * warns), (1e-6, [])):
        choice = ColumnChoice(curve, Options(area=area))
        assert choice.geometry("area") == area
        assert [notice.code for notice in choice.notices] == codes


def test_each_pixel_has_its_own_area(tmp_path):
    text = "area [cm2]:\t1\t2\nV\ta\tb\n[V]\t[mA/cm2]\t[mA/cm2]\n" + rows("{v}\t{ma}\t{na}")
    curves = read_content(tmp_path, text).curves
    assert [sweep_of(curve)[1][-1] / AMPS[-1] for curve in curves] == pytest.approx([1, 2e6])
