"""Series resistance and channel-length reduction from transistors of several gate lengths."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from extraction.choices import as_at_first, held
from extraction.findings import Findings, require_one_oxide, require_positive
from extraction.meters import AnalyzerAccuracy
from extraction.mosfet.biases import Units, swept_and_fixed, transfer_unknowns, without_analyzer
from extraction.mosfet.drain import drain_sweep
from extraction.mosfet.length_fit import LengthFit, Member, fit_lengths
from extraction.mosfet.monte_carlo import Replicator, Resistance
from extraction.mosfet.transfer import TransferCurve, extract_transfer
from extraction.mosfet_model import OXIDE
from extraction.propagation import Reruns, Shift
from extraction.result import ExtractionError, Floats, Result
from extraction.sweep import SortedCurve, noise

LENGTH_SERIES_UNITS = {"RSD": "ohm", "dL": "m", "mobility": "m^2/V/s"}

# Below this overdrive (V), the inversion charge is not yet in proportion to it.
_LEAST_OVERDRIVE = 0.25
_LEAST_ON = 5
# Transistors that are alike but for their length stray less than this from a line.
_MISFIT = 0.02
# No gate is made longer than drawn by this share of the shortest length.
_HALO = 0.15


@held
def strong_inversion(curve: TransferCurve, threshold: float, least_overdrive: float) -> SortedCurve:
    """The points well above `threshold`. Voltages are those of the n-channel twin."""
    if not curve.vds:
        raise ExtractionError("a resistance needs the drain voltage of the transfer curve (vds)")
    _, sweep = drain_sweep(curve.voltage, curve.current, curve.flagged, swept="gate")
    on = (sweep.x >= threshold + least_overdrive) & (sweep.y > 0)
    if np.count_nonzero(on) < _LEAST_ON:
        raise ExtractionError(
            f"the transfer curve has under {_LEAST_ON} points in strong inversion"
        )
    return SortedCurve(sweep.x[on], sweep.readings[:, on])


def total_resistance(
    on: SortedCurve, vds: float | None, threshold: float, replicate: Replicator
) -> Resistance:
    """VDS/ID (Ω) of the points that `strong_inversion` chose."""
    return Resistance(on.x, abs(vds or 0.0) / replicate(on.y, noise(on.x, on.y)), threshold)


def add_analyzer_errors(
    reruns: Reruns, meter: str | AnalyzerAccuracy | None, curves: Mapping[str, TransferCurve]
) -> None:
    """Add the part of the one analyzer that took these linear-region curves, named as sweeps."""
    used = {name: (reruns.sweeps[name], curve.vds) for name, curve in curves.items()}
    reach = max(np.abs(sweep.x).max() for sweep, _ in used.values())
    if limits := swept_and_fixed(meter, next(iter(curves.values())).drain_meter, reach):
        reruns.add("instrument", *transfer_unknowns(Units(*limits), used, linear=True))
    else:
        without_analyzer(reruns, list(curves))


@np.errstate(all="ignore")
def extract_length_series(
    curves: Sequence[TransferCurve],
    lengths: Sequence[float],
    *,
    width: float | None = None,
    tox: float | None = None,
    cox: float | None = None,
    meter: str | AnalyzerAccuracy | None = None,
) -> Result:
    """Extract series resistance and channel-length reduction from several gate lengths.

    At each overdrive VDS/ID is a line in the length, and the lines cross at (dL, RSD) (Terada and
    Muta, 1979). The transistors must differ in nothing but length and threshold, and RSD must not
    depend on the gate bias. The mobility may fall with the overdrive in any smooth way.

    Args:
        curves: one linear-region transfer curve for each transistor, each with its `vds`.
        lengths: the drawn gate length (m) of each. They may be `Uncertain`, each on its own.
        width, tox: the common gate width and equivalent SiO₂ thickness (m). Either may be
            `Uncertain`.
        cox: the gate's capacitance per area (F/m²), in place of `tox`. It may be `Uncertain`.
        meter: the analyzer that took all the curves, by name or as its limits.

    Returns:
        A result with `RSD` = RS + RD (Ω) and `dL` (m), and with `width` and `tox` or `cox`, the
        low-field `mobility` (m²/V/s).

    Raises:
        ExtractionError: there is not one length for each curve, the lengths differ by under 5 %, a
            size is not positive, both `tox` and `cox` are given, the channel types differ, a curve
            is saturated or lacks `vds`, a threshold or enough overdrive, or the resistance does not
            grow with the length.
        ValueError: the meter's name is not a known analyzer's.
    """
    if len(curves) != len(lengths):
        raise ExtractionError(f"there are {len(curves)} curves and {len(lengths)} lengths")
    for length in lengths:
        require_positive(length=length, width=width, tox=tox, cox=cox)
    require_one_oxide(tox, cox)
    if not lengths or max(lengths) < 1.05 * min(lengths):
        raise ExtractionError("a length series needs transistors of at least two gate lengths")
    singles = [extract_transfer(c.voltage, c.current, c.vds, flagged=c.flagged) for c in curves]
    if len({single.details["channel"] for single in singles}) > 1:
        raise ExtractionError("a length series cannot mix n-channel and p-channel transistors")

    members = [_member(*each) for each in zip(curves, singles, lengths, strict=True)]
    named = {f"transfer {place}": curve for place, curve in enumerate(curves)}
    fit = fit_lengths(members)

    def extract(shift: Shift) -> list[Findings]:
        sweeps = [shift.sweep(name, m.sweep) for name, m in zip(named, members, strict=True)]
        drawn = [shift.setting(f"length {k}", size) for k, size in enumerate(lengths)]
        thickness = shift.setting("tox", tox)
        per_area = OXIDE / thickness if thickness else shift.setting("cox", cox)
        return [_report(fit, fit.follow(sweeps, drawn), shift.setting("width", width), per_area)]

    reruns = Reruns(extract)
    add_analyzer_errors(reruns, meter, named)
    (found,) = reruns.found
    _check(found, fit, lengths)
    found.curves |= fit.lines()
    found.details |= {"channel": singles[0].details["channel"], "lengths": list(lengths)}
    return found.result("mosfet-length-series", "lines", fit.points)


def _report(fit: LengthFit, values: Floats, width: float | None, cox: float | None) -> Findings:
    """Report the fit's `values`, which are RSD, dL and 1/(µ·Cox·W)."""
    found = Findings(LENGTH_SERIES_UNITS)
    (series, reduction, sheet), (series_error, reduction_error, sheet_error) = values, fit.errors
    found.report_positive("RSD", series, series_error, "add a shorter transistor, or more lengths")
    if as_at_first(fit.mismatch > _MISFIT and not found["RSD"].resolved):
        found.unresolved("RSD", note="the transistors differ in more than length")
    shortest = min(member.length for member in fit.members)
    if as_at_first(reduction_error.total < shortest > reduction):
        found.report("dL", reduction, reduction_error)
    else:
        found.unresolved("RSD", "dL", note="the lines do not cross at one point")
    if not found.lacks("mobility", width=width, tox=cox) and width and cox:
        if as_at_first(sheet > 3 * sheet_error.total):
            found.report_factor("mobility", 1 / (sheet * width * cox), sheet_error / sheet)
        else:
            found.unresolved("mobility", note="the lines scatter too much: add more lengths")
    return found


def _check(found: Findings, fit: LengthFit, lengths: Sequence[float]) -> None:
    if len(lengths) == 2:
        found.warn(
            "two_lengths",
            "two transistors always lie on a line, so the errors leave out how devices differ: "
            "add a third length",
        )
    if fit.mismatch > _MISFIT:
        found.warn(
            "misfit",
            f"the resistances stray {fit.mismatch:.0%} from a line in the length: the transistors "
            "differ in more than length (halo doping, mobility), so RSD and dL are rough",
        )
    reduction = found["dL"]
    if reduction.value and reduction.value < -max(reduction.stderr or 0.0, _HALO * min(lengths)):
        found.warn(
            "halo",
            "the short channels conduct as if they were longer than drawn: halo doping lowers "
            "their mobility, and then dL is no length and RSD is rough",
        )


def _member(curve: TransferCurve, single: Result, length: float) -> Member:
    """The curve's points above threshold, with a first threshold from its own result."""
    if single.details["region"] != "linear":
        raise ExtractionError(
            "a length series needs the linear region, and a curve is saturated: lower the drain"
        )
    tangent, gm = single.parameters["VT_gm"], single.parameters["gm_max"].value
    if tangent.value is None or tangent.span is None or gm is None:
        raise ExtractionError(f"a transfer curve gives no threshold: {tangent.note}")
    sign, vds = 1 if single.details["channel"] == "n" else -1, abs(curve.vds or 0.0)
    start = sign * tangent.value + vds / 2
    on = strong_inversion(curve, start, max(_LEAST_OVERDRIVE, vds))
    # A resistance R in series takes the share I·R/VDS off the tangent's reach back to the axis.
    reach = sign * sum(tangent.span) / 2 - start
    return Member(on, vds, start, gm * reach**2 / vds, length)
