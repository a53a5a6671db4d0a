"""Ordinary tables, as people and programs write them. Each holds the same sweep."""

import numpy as np
import pytest

from acquire.errors import InputError
from acquire.readers import read
from tests.acquire.readers.samples import AMPS, VOLTS, assert_sweeps, read_content, rows, sweep_of

PLAIN = rows("{v},{i}")
HEAD = "Voltage (V),Current (A)\n"
LINES = PLAIN.splitlines(keepends=True)

HEADINGS = [
    ("V", "I", "{v},{i}"),
    ("U [V]", "I [mA]", "{v},{ma}"),
    ("U/V", "I/µA", "{v},{ua}"),
    ("U / mV", "I / μA", "{mv},{ua}"),
    ("V_V", "I_mA", "{v},{ma}"),
    ("V_mV", "I_uA", "{mv},{ua}"),
    ("voltage_v", "current_a", "{v},{i}"),
    ("voltage_mv", "current_ma", "{mv},{ma}"),
    ("VOLTAGE (MV)", "CURRENT (MA)", "{mv},{ma}"),
    ("Vd(V)", "Id(nA)", "{v},{na}"),
    ("Vf", "If (mA)", "{v},{ma}"),
    ("VF [V]", "IF [uA]", "{v},{ua}"),
    ("Spannung in V", "Strom in mA", "{v},{ma}"),
    ("Tension (V)", "Intensité (mA)", "{v},{ma}"),
    ("Напряжение В", "Ток (мА)", "{v},{ma}"),
    ("電圧[V]", "電流[mA]", "{v},{ma}"),
    ("电压（V）", "电流（mA）", "{v},{ma}"),
    ("Volts", "Amps", "{v},{i}"),
    ("Volts", "mA", "{v},{ma}"),
    ("Volts", "milliamps", "{v},{ma}"),
    ("mV", "uA", "{mv},{ua}"),
    ("Voltage (volts)", "Current (microamps)", "{v},{ua}"),
    ("Voltage mV", "Current mA", "{mv},{ma}"),
    ("VoltageV", "CurrentmA", "{v},{ma}"),
    ("voltageVolts", "currentMilliamps", "{v},{ma}"),
    ("Bias", "Current (x10^-3 A)", "{v},{ma}"),
    ("V", "I (1e-6 A)", "{v},{ua}"),
    ("V", "I (10⁻⁶ A)", "{v},{ua}"),
    ("V", "I (×10-3 A)", "{v},{ma}"),
    ("$V_D$ (V)", "$I_D$ ($\\mu$A)", "{v},{ua}"),
    ("V", "I (\\g(m)A)", "{v},{ua}"),
    ("Potential/V", "Current/A", "{v},{i}"),
    ("Ewe/V", "<I>/mA", "{v},{ma}"),
    ("WE(1).Potential (V)", "WE(1).Current (A)", "{v},{i}"),
    ("v-sweep", "i(v1)", "{v},{i}"),
    ("V(anode)", "I(D1)", "{v},{i}"),
    ("CH1 Voltage", "CH1 Current", "{v},{i}"),
    ("smua.nvbuffer2 [V]", "smua.nvbuffer1 [A]", "{v},{i}"),
    ("AnodeV", "AnodeI", "{v},{i}"),
    ("DrainV", "DrainI", "{v},{i}"),
    ("SweepV", "I", "{v},{i}"),
    ("x", "y", "{v},{i}"),
    ("Current (mA)", "Voltage (V)", "{ma},{v}"),
    ("I", "V", "{i},{v}"),
    ("V", "J (mA/cm^2)", "{v},{ma}"),
    ("V", "J (mA cm-2)", "{v},{ma}"),
    ("V", "J/mA·cm⁻²", "{v},{ma}"),
    ("V", "Current density [A/cm²]", "{v},{i}"),
    ("V", "J_mA_cm2", "{v},{ma}"),
    ("V", "I (mA) at 300 K", "{v},{ma}"),
    ("V (V) ±0.01", "I (mA) ±0.1", "{v},{ma}"),
    ("V (±0.01 V)", "I (±0.1 mA)", "{v},{ma}"),
    ("V(mV)", "I(m A)", "{mv},{ma}"),
    ("V", "I-mA", "{v},{ma}"),
    ("V", "mA_meas", "{v},{ma}"),
    ("Forward voltage VF (V)", "Forward current IF (mA)", "{v},{ma}"),
    ("Voltage across diode (V)", "Current through diode (mA)", "{v},{ma}"),
    ("V.diode..V.", "I.diode..mA.", "{v},{ma}"),
    ("Voltage_V_", "Current_mA_", "{v},{ma}"),
]

LAYOUTS = {
    "no header": PLAIN,
    "no header, current first": rows("{i}\t{v}"),
    "no header, row numbers": rows("{n} {v} {i}"),
    "semicolons, decimal commas": "U;I\n" + rows("{v};{i}", comma=True),
    "tabs, decimal commas": rows("{v}\t{i:.3E}", comma=True),
    "spaces, decimal commas": rows("{v:.3f} {i:.3E}", comma=True),
    "quoted decimal commas": "V,I\n" + rows('"{v}"|"{i}"', comma=True).replace("|", ","),
    "comma and space, decimal commas": rows("{v:.2f}| {i:.2e}", comma=True).replace("|", ","),
    "declared separator": "sep=;\nV;I\n" + rows("{v};{i}"),
    "aligned": "   Voltage (V)    Current (mA)\n" + rows("{v:12.4f}  {ma:14.5e}"),
    "single spaces in names": "Voltage (V) Current (mA)\n" + rows("{v} {ma}"),
    "long names between spaces": "Diode voltage [V] Diode current [mA]\n" + rows("{v} {ma}"),
    "numpy comment": "# V (V), I (mA)\n" + rows("{v:.18e} {ma:.18e}"),
    "numpy comment with tabs": "# V\tI (mA)\n" + rows("{v}\t{ma}"),
    "matlab comment": "% V(V) I(mA)\n" + rows("   {v:.7e}   {ma:.7e}"),
    "pandas index": ",V,I\n" + rows("{k},{v},{i}"),
    "R row names": '"V" "I"\n' + rows('"{n}" {v} {i}'),
    "markdown": "| V (V) | I (mA) |\n|---|---:|\n" + rows("| {v} | {ma} |"),
    "units row": "V,I\nV,mA\n" + rows("{v},{ma}"),
    "units row in brackets": "Bias\tDiode\n[mV]\t[µA]\n" + rows("{mv}\t{ua}"),
    "units row alone": "V,mA\n" + rows("{v},{ma}"),
    "units row with gaps": "No,Bias,Signal,Note\n,V,mA,\n" + rows("{n},{v},{ma},"),
    "one unit in its row": "V,I\n,mA\n" + rows("{v},{ma}"),
    "units above names": "V,mA\nVoltage,Current\n" + rows("{v},{ma}"),
    "units in a title": "Diode sweep, current in mA\nV,I\n" + rows("{v},{ma}"),
    "units in settings": "Voltage unit: mV\nCurrent unit: uA\n\nV,I\n" + rows("{mv},{ua}"),
    "units in a comment": "# Units: V, mA\nV,I\n" + rows("{v},{ma}"),
    "columns in comments": "# Column 1: voltage (V)\n# Column 2: current (mA)\n" + rows("{v} {ma}"),
    "origin": "Long Name\tVoltage\tCurrent\nUnits\tV\tmA\nComments\t\tD1\n"
    + rows("{n}\t{v}\t{ma}"),
    "units in cells": "V,I\n" + rows("{mv} mV,{ua} µA"),
    "units in cells, no header": rows("{v}V {ma}mA"),
    "unit columns": "V,Unit,I,Unit\n" + rows("{v},V,{ma},mA"),
    "spice suffixes": "V I\n" + rows("{mv}m {ua}u"),
    "fortran exponents": rows("{v:.4E} {i:.4E}").replace("E", "D"),
    "unicode minus": HEAD + PLAIN.replace("-", "−"),
    "plus signs": rows("{v:+.6E},{i:+.6E}"),
    "thousands": "V\tI (nA)\n" + rows("{v}\t{na:,.4f}"),
    "brackets for minus": HEAD + "(0.2),(2.1e-09)\n(0.1),(11e-10)\n" + "".join(LINES[2:]),
    "a row of words inside": HEAD + "".join(LINES[:3]) + "error,error\n" + "".join(LINES[3:]),
    "labels like statistics": "mode,V,I\n" + rows("avg,{v},{i}"),
    "supply and diode": "Vsupply,Vdiode,I\n" + rows("{n},{v},{i}"),
    "range column": "V,I,Range\n" + rows("{v},{i},{n} mA"),
    "settings with units": "Current limit (mA): 100\nCurrent (mA),20\nV,I\n" + PLAIN,
    "trailing separators": "V,I,\n" + rows("{v},{i},"),
    "empty first column": ",,\n,V,I\n" + rows(",{v},{i}"),
    "every other line empty": (HEAD + PLAIN).replace("\n", "\n\n"),
    "titles": "Lab 3, diode 2\nOperator,Ana\nDate,2024-03-01\nPoints,12\n\n" + HEAD + PLAIN,
    "settings with two numbers": "Start,Stop,Step\n-0.2,0.9,0.1\n\n" + HEAD + PLAIN,
    "settings with names": "Vstart,Vstop,Imax\n-0.2,0.9,0.1\n" + HEAD + PLAIN,
    "settings, no header": "NPLC,1\nCompliance,0.1\nRange,1,10\n" + PLAIN,
    "count above": "12\n" + rows("{v} {i}"),
    "statistics": HEAD + PLAIN + "\nMean,0.002\nMax,0.0156\n",
    "statistics in a column": "n,V,I\n" + rows("{n},{v},{i}") + "Mean,0.35,0.002\nSD,0.3,0.004\n",
    "statistics in any language": "n,V,I\n" + rows("{n},{v},{i}") + "\nKeskiarvo,0.35,0.002\n",
    "statistics labelled on the right": HEAD + PLAIN + "\n0.35,0.002,average\n0.9,0.0156,max\n",
    "statistics under their heading": HEAD + PLAIN + "\nAverage\n0.35,0.002\n",
    "results below": HEAD + PLAIN + "\nIs,n,Rs\n1e-10,1.6,8\n",
    "results below, two": HEAD + PLAIN + "\nVoc,Isc\n0.6,0.01\n",
    "notes beside": "V,I,,Is,1e-10\n" + LINES[0][:-1] + ",,n,1.6\n" + "".join(LINES[1:]),
    "notes beside, temperature": "V,I,,,\n" + LINES[0][:-1] + ",,T,300 K\n" + "".join(LINES[1:]),
    "footer": HEAD + PLAIN + "End of measurement 12:30\n",
    "comment inside": HEAD + "".join(LINES[:5]) + "# range changed\n" + "".join(LINES[5:]),
    "comments at line ends": "# V I\n" + rows("{v} {i} # point {n}"),
    "heading on each page": HEAD + "".join(LINES[:6]) + HEAD + "".join(LINES[6:]),
    "timestamps": "Time,V,I\n" + rows("2024-03-01 12:00:{k:02},{v},{i}"),
    "timestamps between spaces": "Date Time V I\n" + rows("01.03.2024 12:00:{k:02} {v} {i}"),
    "one name for date and time": "Time V I(mA)\n" + rows("2024-03-01 12:00:{k:02} {v} {ma}"),
    "remarks below the heading": "V,I (mA)\n" + "# remark\n" * 6 + rows("{v},{ma}"),
    "a mark on each heading": "#V\t#I\n#V\t#mA\n" + rows("{v}\t{ma}"),
    "heading and data differ in separator": "V,I (mA)\n" + rows("{v};{ma}"),
    "fixed widths that touch": "V I\n" + rows("{v:11.4E}{i:11.4E}"),
    "numbers as formulas": "V,I\n" + rows('="{v}",="{i}"'),
    "error bars in cells": "V,I (mA)\n" + rows("{v} ± 0.01,{ma} ± 0.1"),
    "a counter called i": "i,U,I\n" + rows("{n},{v},{i}"),
    "a unit of something else": "Current noise in pA is low\nV,I\n" + PLAIN,
    "derived columns": "V,I,abs(I),R (Ohm),P (W)\n" + rows("{v},{i},{abs},{r},{p}"),
    "magnitude column": "V (V),I (A),|I| (A)\n" + rows("{v},{i},{abs}"),
    "log column": "V,I,ln(I),log10 I\n" + rows("{v},{i},-{n},-{t}"),
    "error columns": "V (V),dV (V),I (A),dI (A)\n" + rows("{v},0.00{n},{i},{abs}"),
    "the current twice": "V (V),I (A),I (mA)\n" + rows("{v},{i},{ma}"),
    "current and density": "V (V),I (A),J (mA/cm2)\n" + rows("{v},{i},{ua}"),
    "set and measured voltage": "Vset (V),Vmeas (V),I (A)\n" + rows("{v}1,{v},{i}"),
    "both ends": "Vanode,Ianode,Vcathode,Icathode\n" + rows("{v},{i},0,{minus}"),
    "two channels": "V1,I1,V2,I2\n" + rows("{v},{i},0,{minus}"),
    "a 2400's five elements": rows("{v:+.6E},{i:+.6E},+9.910000E+37,{t:+.6E},+2.150800E+04"),
    "in rows": "V," + ",".join(map(str, VOLTS)) + "\nI (mA)," + ",".join(map(str, AMPS * 1e3)),
    "in rows, no names": " ".join(map(str, VOLTS)) + "\n" + " ".join(map(str, AMPS)),
    "names and values in each row": rows("V={v} I={i}"),
    "a printed log": rows("Voltage: {v} V, Current: {ma} mA"),
    "tuples": rows("({v}, {i})"),
    "ngspice": "Index   v-sweep   i(vd)\n" + "-" * 40 + "\n" + rows("{k}\t{v:e}\t{i:e}\t"),
    "whole rows quoted": '"V,I"\n' + rows('"{v},{i}"'),
}

FAMILIES = {
    "end to end": HEAD + PLAIN + rows("{v},{i2}"),
    "end to end, no header": PLAIN + rows("{v},{i2}"),
    "blank line between": rows("{v} {i}") + "\n\n" + rows("{v} {i2}"),
    "blocks with titles": f"D1\n{HEAD}{PLAIN}\nD2\n{HEAD}" + rows("{v},{i2}"),
    "blocks in other units": f"{HEAD}{PLAIN}\nVoltage (V),Current (mA)\n" + rows("{v},{ma}", 2),
    "blocks with comments": "V,I\n# die 1\n" + PLAIN + "# die 2\n" + rows("{v},{i2}"),
    "label column": "die,V,I\n" + rows("A,{v},{i}") + rows("B,{v},{i2}"),
    "numbered column": "run,V,I\n" + rows("1,{v},{i}") + rows("2,{v},{i2}"),
    "label on its first row": "die,V,I\nA" + rows(",{v},{i}") + "B" + rows(",{v},{i2}"),
    "interleaved": "die,V,I\n" + rows("A,{v},{i}\nB,{v},{i2}"),
    "interleaved temperatures": "T (K),V,I\n" + rows("300,{v},{i}\n350,{v},{i2}"),
    "pairs": "V,I,V,I\n" + rows("{v},{i},{v},{i2}"),
    "pairs with a gap": "D1,,,D2,\nV,I,,V,I\n" + rows("{v},{i},,{v},{i2}"),
    "numbered pairs": "V1 (V),I1 (A),V2 (V),I2 (A)\n" + rows("{v},{i},{v},{i2}"),
    "pairs from pandas": "V,I,V.1,I.1\n" + rows("{v},{i},{v},{i2}"),
    "pairs, current first": "I_dark,V_dark,I_lit,V_lit\n" + rows("{i},{v},{i2},{v}"),
    "pairs, no header": rows("{v} {i} {v} {i2}"),
    "one voltage": "V,I (A),I (A)\n" + rows("{v},{i},{i2}"),
    "one voltage, temperatures": "V,300 K,350 K\n" + rows("{v},{i},{i2}"),
    "one voltage, named samples": "V (V),I_sample1 (A),I_sample2 (A)\n" + rows("{v},{i},{i2}"),
    "one voltage, dark and light": "V,I dark (A),I light (A)\n" + rows("{v},{i},{i2}"),
}


@pytest.mark.parametrize(("first", "second", "template"), HEADINGS)
def test_headings_give_the_columns_and_their_units(tmp_path, first, second, template):
    assert_sweeps(read_content(tmp_path, f"{first},{second}\n{rows(template)}").curves)


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_sweep(tmp_path, name):
    assert_sweeps(read_content(tmp_path, LAYOUTS[name]).curves)


@pytest.mark.parametrize("name", FAMILIES)
def test_several_curves_are_told_apart(tmp_path, name):
    curves = read_content(tmp_path, FAMILIES[name]).curves
    assert_sweeps(curves, scales=(1, 2))
    assert curves[0].label != curves[1].label


@pytest.mark.parametrize(
    ("encoding", "heading"),
    [
        *[(e, "U (V);I (µA)") for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")],
        *[(e, "U (V);I (µA)") for e in ("cp437", "mac_roman")],
        ("cp1251", "Напряжение (В);Ток (мкА)"),
        ("gbk", "电压 (V);电流 (μA)"),
        ("cp932", "電圧 (V);電流 (μA)"),
        ("cp1253", "V (V);I (μA)"),
    ],
)
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, heading, ending):
    text = f"{heading}\n{rows('{v};{ua}')}".replace("\n", ending)
    assert_sweeps(read_content(tmp_path, text.encode(encoding)).curves)


@pytest.mark.parametrize(
    ("title", "kelvin"),
    [
        ("T = 350 K", 350),
        ("# Temperature: 85 °C", 358.15),
        ("Temperature (K),77", 77),
        ("Temp [C],-40", 233.15),
        ("Chuck temperature,125,degC", 398.15),
        ("temperature_K=250", 250),
        ('"Temperatur: 22,5 °C"', 295.65),
        ("Diode at 77 K", 77),
        ("Measured 2024-03-01T12:30:00", None),
        ("Series resistor 10K", None),
        ("Sample 25C", None),
        ("Hold time t = 5", None),
        ("Temperature coefficient: -2 mV/K", None),
        ("Max temperature: 150 C", None),
    ],
)
def test_temperature_in_the_text_above(tmp_path, title, kelvin):
    (curve,) = read_content(tmp_path, f"{title}\n{HEAD}{PLAIN}").curves
    assert curve.meta.get("temperature") == kelvin
    assert_sweeps([curve])


@pytest.mark.parametrize("mark", ["", "NaN", "#N/A", "---", "9.9E+37", "9.91e37", "OVERFLOW", "x?"])
@pytest.mark.parametrize("row", [0, 5, 11])
def test_a_bad_cell_costs_only_its_own_row(tmp_path, mark, row):
    lines = [*LINES[:row], f"{VOLTS[row]},{mark}\n", *LINES[row + 1 :]]
    (curve,) = read_content(tmp_path, HEAD + "".join(lines)).curves
    voltage, current = sweep_of(curve)
    np.testing.assert_array_equal(voltage, np.delete(VOLTS, row))
    np.testing.assert_array_equal(current, np.delete(AMPS, row))
    assert bool(curve.meta["notices"]) == (mark == "x?")


@pytest.mark.parametrize(
    "content",
    [
        "300 K,,350 K,\nV,I,V,I\n" + rows("{v},{i},{v},{i2}"),
        "V\tI\nRun at T=300 K\n" + rows("{v}\t{i}") + "Run at T=350 K\n" + rows("{v}\t{i2}"),
        f"T = 300 K\n{HEAD}{PLAIN}\nT = 350 K\n{HEAD}" + rows("{v},{i2}"),
        "T,V,I\n" + rows("300,{v},{i}") + rows("350,{v},{i2}"),
        FAMILIES["interleaved temperatures"],
        FAMILIES["one voltage, temperatures"],
    ],
    ids=range(6),
)
def test_each_curve_keeps_its_own_temperature(tmp_path, content):
    curves = read_content(tmp_path, content).curves
    assert [curve.meta["temperature"] for curve in curves] == [300, 350]


def test_a_file_cut_inside_its_last_number_loses_that_row(tmp_path):
    (curve,) = read_content(tmp_path, HEAD + rows("{v},{i:.4e}") + "1.0,2.51").curves
    assert_sweeps([curve])
    assert "line 14 ends in the middle of a number" in str(*curve.meta["notices"])


@pytest.mark.parametrize("template", ["{v:.3f} {ma}", "{ma} {v:.3f}"])
def test_without_names_a_forced_current_is_not_taken_for_the_voltage(tmp_path, template):
    lines = [template.format(v=0.6 + 0.05 * np.log(ma), ma=ma) for ma in range(1, 13)]
    (curve,) = read_content(tmp_path, "\n".join(lines)).curves
    assert sweep_of(curve)[0][0] == 0.6


def test_grouped_whole_numbers_are_thousands(tmp_path):
    (curve,) = read_content(tmp_path, "V\tI (uA)\n0.5\t18\n0.6\t192\n0.7\t1,640\n").curves
    assert curve["I (uA)"].tolist() == [18e-6, 192e-6, 1640e-6]


@pytest.mark.parametrize("line", ["1500,", "1500,#N/A", "1500,oops"])
def test_a_bad_cell_deep_in_a_long_table(tmp_path, line):
    lines = [line if k == 1500 else f"{k},{k}e-9" for k in range(2500)]
    (curve,) = read_content(tmp_path, HEAD + "\n".join(lines)).curves
    expected = np.where(np.arange(2500) == 1500, np.nan, np.arange(2500) * 1e-9)
    np.testing.assert_allclose(curve["Current (A)"], expected)
    assert ("line 1502" in str(curve.meta["notices"])) == ("oops" in line)


def test_an_up_and_back_sweep_is_one_curve(tmp_path):
    (curve,) = read_content(tmp_path, HEAD + PLAIN + "".join(reversed(LINES))).curves
    assert len(curve) == 2 * len(VOLTS)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (HEAD, "no rows of numbers"),
        (b"\x89PNG\r\n", "an image"),
        (bytes(range(256)) * 4, "binary"),
        (b"PK\x03\x04 cut short", "cannot be opened as a workbook"),
        ("V,I\n" + rows("{v:.2f}|{ma:.9f}", comma=True).replace("|", ","), "decimal mark"),
        ("V;I\n0.1;1,234\n0.2;2.345\n0.3;3,456\n", "mixes decimal points and commas"),
        ("V,I\n0.1,1 mA\n0.2,2 mV\n0.3,3 mA\n", "mixes the units"),
        ('{"V": [1, 2', "JSON is not valid"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"data.txt: .*{cause}"):
        read_content(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        ("V,Ic,Ie\n" + rows("{v},{i},{i3}"), "2 'Ic', 3 'Ie'; choose one with --current"),
        ("Va,Vb,I\n" + rows("{n},{v},{i}"), "1 'Va', 2 'Vb'; choose one with --voltage"),
        (rows("{v},{i},{i3}"), "--voltage"),
        ("V,I (xA)\n" + PLAIN, "'xA'.*--current-unit"),
        ("V,I (?A)\n" + PLAIN, "--current-unit"),
        ("V,I (\ufffdA)\n" + PLAIN, "--current-unit"),
        ("V,I\nV,?A\n" + PLAIN, "--current-unit"),
        ("V,I (a.u.)\n" + PLAIN, "--current-unit"),
        ("V,I (A) x 1e-3\n" + PLAIN, "--current-unit"),
        ("V,I*1000\n" + PLAIN, "--current-unit"),
        ("V,ln(I)\n" + rows("{v},-{n}"), "--current"),
    ],
)
def test_a_real_ambiguity_names_the_candidates_and_the_flag(tmp_path, content, advice):
    (curve,) = read_content(tmp_path, content).curves
    with pytest.raises(InputError, match=advice):
        sweep_of(curve)


def test_whole_numbers_in_brackets_are_negative(tmp_path):
    path = tmp_path / "cv.csv"
    path.write_text("V (V),C (pF),D\n0,9.5,0.01\n(2),6.5,0.01\n(4),5.5,0.01\n(12),3.5,0.01\n")
    [curve] = read(path).curves
    assert curve["V (V)"].tolist() == [0, -2, -4, -12]
