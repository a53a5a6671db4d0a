"""A name or a unit stays over its own column, whatever is empty or missing around it."""

import itertools

import numpy as np
import pytest

from tests.acquire.readers.samples import AMPS, VOLTS, assert_sweeps, read_content, rows, sweep_of

COLUMNS = [("V", "V", "{v}"), ("I", "mA", "{ma}")]
EMPTY = [("Ileak", "nA", ""), ("C", "pF", ""), ("Note", "", ""), ("", "", "")]


def table(columns, separator, *, units_row=False, ends=("", ""), mark=""):
    names = [name if units_row or not unit else f"{name} ({unit})" for name, unit, _ in columns]
    heading = [names, *([[unit for _, unit, _ in columns]] if units_row else [])]
    text = "".join(f"{mark}{separator.join(row)}{ends[0]}\n" for row in heading)
    return text + rows(separator.join(cell for *_, cell in columns) + ends[1])


@pytest.mark.parametrize("separator", [",", ";", "\t", "|", ", "])
@pytest.mark.parametrize("units_row", [False, True])
def test_an_empty_column_anywhere_changes_nothing(tmp_path, separator, units_row):
    for empty, place, *ends in itertools.product(EMPTY, range(3), *[["", separator]] * 2):
        columns = [*COLUMNS[:place], empty, *COLUMNS[place:]]
        text = table(columns, separator, units_row=units_row, ends=ends)
        (curve,) = read_content(tmp_path, text).curves
        np.testing.assert_allclose(sweep_of(curve), [VOLTS, AMPS], rtol=1e-6, err_msg=text)
        assert not curve.facts.notices, text


SURE = {
    "fixed widths": f"{'V (V)':>12}{'Ileak (nA)':>14}{'I (mA)':>14}\n" + rows("{v:12}{ma:28}"),
    "fixed widths, last": f"{'V (V)':<12}{'I (mA)':<14}I2 (nA)\n" + rows("{v:<12}{ma:<14}"),
    "single spaces": "V(V) Ileak(nA) I(mA)\n" + rows("{v}  {ma}"),
    "tabs below a date": "1 Nov 2020\nV (V)\tIleak (nA)\tI (mA)\n" + rows("{v}\t\t{ma}"),
    "below a setting": "f = 1 MHz\nV (V),I (mA),D\n" + rows("{v},{ma},0.01"),
    "below a title of units": "Units V A\nV (V),I (mA),Ileak (nA)\n" + rows("{v},{ma},"),
    "a number sign over a count": "#,V (V),I (mA),Ileak (nA)\n" + rows("{n},{v},{ma},"),
    "a lone comment mark": "#\tV (V)\tI (mA)\n" + rows("{v}\t{ma}\t"),
    "rows indented": "V (V)\tI (mA)\tIg (nA)\n" + rows("\t{v}\t{ma}\t{t}"),
    "heading indented": "\tV\tI\n\tV\tmA\n" + rows("{v}\t{ma}"),
    "rows lined up with tabs": "Voltage (V)\tCurrent (mA)\n" + rows("{v}\t\t{ma}"),
    "heading lined up with tabs": "V\t\tI (mA)\n" + rows("{v}\t{ma}"),
    "units lined up with tabs": "Voltage\tCurrent\nV\t\tmA\n" + rows("{v}\t{ma}"),
    "no unit for the row number": "No.\tV\tI\tIleak\nV\tmA\tnA\n" + rows("{n}\t{v}\t{ma}\t"),
    "a name for remarks": "V (V),I (mA),Remarks\n" + rows("{v},{ma}"),
    "a name for remarks, spaces": "No V(V) I(mA) Note\n" + rows("{n} {v} {ma}"),
}
DOUBTFUL = {
    "more names": "V (V),I (mA),Ileak (nA)\n" + rows("{v},{ma}"),
    "more names, tabs": "V\tI\tIleak\n\tmA\tnA\n" + rows("{v}\t{ma}"),
    "more names, spaces": "V (V) I (mA) Ileak (nA)\n" + rows("{v} {ma}"),
    "more names below a title": "Diode IV\nV(V) I(mA) Ileak(nA)\n" + rows("{v} {ma}"),
    "twice the names, spaces": "V(V) I(mA) Vb(mV) Ib(nA)\n" + rows("{v} {ma}"),
    "more names and units, spaces": "V I Ileak\nV mA nA\n" + rows("{v} {ma}"),
    "more names, another separator": "# V (V), I (mA), Ileak (nA)\n" + rows("{v}\t{ma}"),
    "fewer names": "V (V),I (mA),\n" + rows("{v},{ma},{t},"),
    "fewer names after a mark": "# V(V) I(mA)\n" + rows("{v} {ma} {t}"),
    "fewer units": "V I Ig\nV mA\n" + rows("{v} {ma} {t}"),
    "rows that begin with a comma": "V (V),I (mA)\n" + rows(",{v},{ma}"),
}


@pytest.mark.parametrize("name", [*SURE, *DOUBTFUL])
def test_a_heading_that_does_not_fit_is_matched_and_any_guess_is_told(tmp_path, name):
    (curve,) = read_content(tmp_path, (SURE | DOUBTFUL)[name]).curves
    assert_sweeps([curve])
    assert len(curve.facts.notices) == (name in DOUBTFUL)


@pytest.mark.parametrize("line", ["{}\t{}\t{}\n", "{:>10}{:>14}{:>14}\n"])
def test_readings_that_take_turns_between_two_columns_keep_their_units(tmp_path, line):
    cells = [
        (v, "", i * 1e9) if v < 0.35 else (v, i * 1e3, "") for v, i in zip(VOLTS, AMPS, strict=True)
    ]
    text = line.format("V (V)", "I (mA)", "Ileak (nA)")
    text += "".join(line.format(*(c if c == "" else f"{c:.4g}" for c in row)) for row in cells)
    (curve,) = read_content(tmp_path, text).curves
    np.testing.assert_allclose(curve["I (mA)"], np.where(VOLTS < 0.35, np.nan, AMPS))
    np.testing.assert_allclose(curve["Ileak (nA)"], np.where(VOLTS < 0.35, AMPS, np.nan))


def test_a_long_table_with_an_empty_last_column(tmp_path):
    text = "V (V),I (mA),Ileak (nA)\n" + "".join(f"{k / 1000},{k},\n" for k in range(2500))
    (curve,) = read_content(tmp_path, text).curves
    np.testing.assert_allclose(sweep_of(curve), [np.arange(2500) / 1000] * 2)


def test_a_sweep_in_whole_volts_is_not_taken_for_row_numbers(tmp_path):
    (curve,) = read_content(tmp_path, "V (V),I (A)\n" + rows("{k},{i},{t}")).curves
    np.testing.assert_array_equal(sweep_of(curve), [np.arange(12), AMPS])
    assert "too few columns" in str(*curve.facts.notices)
