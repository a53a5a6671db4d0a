"""Tables of several curves: currents on one voltage, rows of levels, legends, aborted curves."""

import numpy as np
import pytest

import acquire
from acquire.analysis.column_choice import ColumnChoice
from acquire.analysis.kinds.mosfet_columns import GATE, bias_on
from acquire.analysis.recognition import kind_for
from acquire.model.options import Options
from tests.acquire.readers.samples import AMPS, VOLTS, assert_sweeps, read_content, rows, sweep_of

THREE = rows("{v},{i},{i2},{i3}")
DRAINS = np.linspace(0, 3, 16)


def drain_current(gate, drain=DRAINS):
    """The square law, with VT = 1 V and λ = 0.02/V."""
    channel = np.minimum(drain, gate - 1)
    return 1e-4 * (gate - 1 - channel / 2) * channel * (1 + 0.02 * drain)


def lines(*columns, separator=","):
    cells = [[f"{value:.6g}" for value in column] for column in columns]
    padded = [column + [""] * (max(map(len, cells)) - len(column)) for column in cells]
    return "".join(separator.join(row) + "\n" for row in zip(*padded, strict=True))


@pytest.mark.parametrize(
    "heading",
    [
        "V,I1,I2,I3",
        "V,I,I_2,I_3",
        "V,Ia,Ib,Ic",
        "V (V),Ia_up (A),Ia_down (A),Ib_up (A)",
        "Voltage,b_rev,b_for,c_rev\n[V],[A],[A],[A]",
        "V,I(D1),I(D2),I(D3)",
        "V,Current 1 (A),Current 2 (A),Current 3 (A)",
        "V,Pixel 1,Pixel 2,Pixel 3",
        "V,cell_a,cell_b,cell_c",
        "Vd,Id1,Id2,Id3",
        "V,Current dev1 (A),Current dev2 (A),Current dev3 (A)",
    ],
)
def test_each_device_on_one_voltage_is_a_curve(tmp_path, heading):
    assert_sweeps(read_content(tmp_path, f"{heading}\n{THREE}").curves, (1, 2, 3))


@pytest.mark.parametrize(
    "heading",
    [
        "Vg,Id,Ig,Is",
        "Vg,Id_meas,Ig_meas,Ib_meas",
        "Vg,Drain current,Gate current,Source current",
        "Vbe,Ib,Ic,Ie",
        "V,Ianode,Icathode,Isub",
        "V1,I1,I2,I3",
        "V,I,Ileak,Iguard",
        "Vg, 0, 3\nVd,Id,Ig,Is",
    ],
)
def test_the_currents_of_one_device_stay_together(tmp_path, heading):
    (curve,) = read_content(tmp_path, f"{heading}\n{THREE}").curves
    assert len(curve.columns) >= 4


def test_transistors_on_one_gate_each_keep_their_own_currents(tmp_path):
    text = "Vg,Vd,Id_1,Ig_1,Id_2,Ig_2\n" + rows("{v},0.1,{i},{n}e-15,{i2},-{k}e-15")
    for scale, curve in enumerate(read_content(tmp_path, text).curves, 1):
        assert [c.name for c in curve.columns] == ["Vg", "Vd", f"Id_{scale}", f"Ig_{scale}"]
        drain = ColumnChoice(curve, Options()).column("current", terminals=["d"])
        np.testing.assert_allclose(drain.values, scale * AMPS)
    assert scale == 2


@pytest.mark.parametrize(
    ("heading", "other"),
    [
        ("-I1", -AMPS),
        ("I_neg", -AMPS),
        ("I2", -AMPS * 1.002),
        ("I2", np.abs(AMPS)),
        ("I2", np.log10(np.abs(AMPS))),
        ("Il", np.log(np.abs(AMPS * 1e3))),
        ("J1 (mA/cm2)", AMPS * 2.5e4),
    ],
)
def test_one_current_in_two_forms_is_one_current(tmp_path, heading, other):
    for text in (
        f"V,I1 (A),{heading} (A)\n" + lines(VOLTS, AMPS, other),
        f"V,{heading} (A),I1 (A)\n" + lines(VOLTS, other, AMPS),
    ):
        assert_sweeps(read_content(tmp_path, text.replace("cm2) (A)", "cm2)")).curves)


@pytest.mark.parametrize("heading", ["V,I,Measured Voltage", "Vset,I,V", "V_set,I,V_meas"])
def test_a_voltage_read_with_swapped_leads_gives_way_to_the_set_one(tmp_path, heading):
    (curve,) = read_content(tmp_path, f"{heading}\n" + lines(VOLTS, AMPS, -0.98 * VOLTS)).curves
    choice = ColumnChoice(curve, Options())
    np.testing.assert_array_equal(choice.column("voltage").values, VOLTS)
    assert [notice.code for notice in choice.notices] == ["voltage_reversed"]


@pytest.mark.parametrize(
    "text",
    [
        "Temperature,30,60,90\n" + THREE,
        ("Temperature 30 60 90\n" + THREE).replace(",", " "),
        "T,30,60,90\n" + THREE,
        ("Temperature,30,60,90\n" + THREE).replace("\n", ",\n"),
        "# T (°C): 30 60 90\n" + THREE.replace(",", " "),
        "T (K),303.15,333.15,363.15\nV (V),I (A),I (A),I (A)\n" + THREE,
        "V,I1,I2,I3\nTemp [C],30,60,90\n" + THREE,
        "V,I,I,I\nV,A,A,A\nT (°C),30,60,90\n" + THREE,
        ",30 °C,60 °C,90 °C\n" + THREE,
        "V\\T (°C),30,60,90\n" + THREE,
        "Temperature (C),30,,60,,90\nV,I,V,I,V,I\n" + rows("{v},{i},{v},{i2},{v},{i3}"),
        "T=30C,T=60C,T=90C\n" + THREE,
        "Temperature,30,30,60,60,90,90\n" + rows("{v},{i},{v},{i2},{v},{i3}"),
    ],
    ids=range(13),
)
def test_a_row_gives_each_column_its_temperature(tmp_path, text):
    curves = read_content(tmp_path, text).curves
    assert_sweeps(curves, (1, 2, 3))
    assert [curve.facts.temperature for curve in curves] == [303.15, 333.15, 363.15]


def test_a_merged_cell_covers_the_columns_to_its_right(tmp_path):
    text = "T (K),300,,350,\nV,Ia,Ib,Ia,Ib\n" + rows("{v},{i},{i2},{i3},{ma}")
    curves = read_content(tmp_path, text).curves
    assert [curve.facts.temperature for curve in curves] == [300, 300, 350, 350]
    curves = read_content(tmp_path, text.replace("Ia", "Id").replace("Ib", "Ig")).curves
    assert [(c.facts.temperature, len(c.columns)) for c in curves] == [(300, 3), (350, 3)]


def test_a_row_of_temperatures_that_does_not_fit_gives_none(tmp_path):
    curves = read_content(tmp_path, "Temperature (K),300,350\nV,I1,I2,I3\n" + THREE).curves
    assert [curve.facts.temperature for curve in curves] == [None] * 3


@pytest.mark.parametrize(
    "heading",
    [
        "Vg,2,2.5,3",
        "Vgs (V),2,2.5,3",
        "Gate voltage (mV),2000,2500,3000",
        "Vds\\Vgs,2,2.5,3",
        "Vds,2,2.5,3",
        "Vg (V),2,2.5,3\nVd (V),Id (A),Id (A),Id (A)",
        "Vd,Id,Id,Id\nVg,2,2.5,3",
        ",Vg=2,Vg=2.5,Vg=3",
    ],
)
def test_a_row_gives_each_output_curve_its_gate_voltage(tmp_path, heading):
    gates = [2, 2.5, 3]
    text = f"{heading}\n" + lines(DRAINS, *map(drain_current, gates))
    curves = read_content(tmp_path, text).curves
    assert [bias_on(curve, GATE) for curve in curves] == gates
    assert {kind_for(curve) for curve in curves} == {"mosfet-output"}
    assert bool(curves[0].facts.notices) == heading.startswith("Vds,")


def test_a_gate_voltage_that_heads_transfer_curves_names_its_column(tmp_path):
    gates = np.linspace(0, 3, 16)
    amps = [drain_current(np.maximum(gates, 1), drain) for drain in (0.1, 2)]
    curves = read_content(tmp_path, "Vg,0.1,2\n" + lines(gates, *amps)).curves
    assert [kind_for(curve) for curve in curves] == ["mosfet-transfer"] * 2
    np.testing.assert_allclose(curves[1]["Vg"], gates)


@pytest.mark.parametrize(
    "legend",
    [
        "% Column 1: time (s)\n% Column 2: current (mA)\n% Column 3: voltage (mV)",
        "# col 0 = t [s]\n# col 1 = I [mA]\n# col 2 = V [mV]\n# taken on bench 2",
        "# Column 3 - voltage in mV\n# Column 2 - current in mA",
        "# 1. time (s)\n# 2. diode current (mA)\n# 3. diode voltage (mV)",
        "# 1: t (s), 2: I (mA), 3: V (mV)",
        "# [1] t/s [2] I/mA [3] U/mV",
        "! 1st column: time\n! 2nd column: current (mA)\n! third column: voltage (mV)",
        "# Columns: time (s), current (mA), voltage (mV)",
        "# Column 1: time (s)\n# Column 2: current (mA)\n# Column 3: voltage (mV)\nt I V",
    ],
    ids=range(9),
)
@pytest.mark.parametrize("separator", [" ", ",", "\t"])
def test_a_legend_names_the_columns(tmp_path, legend, separator):
    body = rows(separator.join(["{t}", "{ma}", "{mv}"]))
    text = legend.replace("t I V", separator.join("tIV")) + "\n" + body
    assert_sweeps(read_content(tmp_path, text).curves)


def test_the_steps_of_a_procedure_are_no_legend(tmp_path):
    text = "# 1. zero the current\n# 2. raise the voltage\n" + rows("{v} {i}")
    assert_sweeps(read_content(tmp_path, text).curves)


def test_a_legend_of_settings_and_readings_gives_a_family(tmp_path):
    names = ["drain voltage setting (V)", "drain voltage reading (V)", "drain current reading (A)"]
    legend = enumerate([*names, "gate supply voltage (V)"], 1)
    text = "".join(f"% Column {k}: {name}\n" for k, name in legend)
    for gate in (2, 3):
        text += lines(DRAINS, DRAINS, drain_current(gate), 0 * DRAINS + gate, separator=" ")
    (path := tmp_path / "d.dat").write_text(text)
    results = [result for result in acquire.extract(path) if "lambda" in result.parameters]
    assert [r.parameters["lambda"].value for r in results] == pytest.approx([0.02] * 2, rel=0.02)


def test_another_sources_one_reading_is_no_aborted_curve(tmp_path):
    (curve,) = read_content(tmp_path, "V,I,V,I\n" + lines([0], [1e-9], VOLTS, AMPS)).curves
    assert_sweeps([curve])
    assert not curve.facts.notices


def aborted(layout, place, points):
    """Three sweeps, of which the one at `place` stopped after so many `points`."""
    ends = [points if k == place else None for k in range(3)]
    curves = [(VOLTS[:end], AMPS[:end] * (k + 1)) for k, end in enumerate(ends)]
    columns = [column for curve in curves for column in curve]
    if layout == "fixed widths":
        cells = [line.split(",") for line in f"{'V,I,' * 2}V,I\n{lines(*columns)}".splitlines()]
        return "".join("".join(f"{cell:>12}" for cell in row) + "\n" for row in cells)
    return {
        "pairs": "V,I,V,I,V,I\n" + lines(*columns),
        "pairs, tabs": "V\tI\tV\tI\tV\tI\n" + lines(*columns, separator="\t"),
        "pairs, no heading": lines(*columns),
        "numbered": "V(1),I(1),V(2),I(2),V(3),I(3)\n" + lines(*columns),
        "one voltage": "V,I1,I2,I3\n" + lines(VOLTS, *columns[1::2]),
        "marked": "run,V,I\n" + "".join(lines(0 * v + k, v, i) for k, (v, i) in enumerate(curves)),
        "end to end": "V,I\n" + "".join(lines(*curve) for curve in curves),
    }[layout]


@pytest.mark.parametrize(
    "layout",
    [
        *("pairs", "pairs, tabs", "pairs, no heading", "fixed widths", "numbered", "one voltage"),
        *("marked", "end to end"),
    ],
)
@pytest.mark.parametrize("place", range(3))
def test_an_aborted_curve_costs_the_others_nothing(tmp_path, layout, place):
    for points in (3, 6) if layout == "end to end" else (1, 2, 3, 6):
        curves = read_content(tmp_path, aborted(layout, place, points)).curves
        if points > 2:
            np.testing.assert_allclose(sweep_of(curves.pop(place))[1], (place + 1) * AMPS[:points])
        assert_sweeps(curves, [k + 1 for k in range(3) if k != place])
        codes = [notice.code for curve in curves for notice in curve.facts.notices]
        assert codes == ["aborted_curves"] * (points < 3)
