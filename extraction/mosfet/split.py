"""Split the channel's resistance from RS and RD, across transistors at equal overdrive.

RS − RD is Rgs − Rgd, from C-V. RS + RD + Rch is VDS/ID, from I-V, which is quieter than
Rgs + Rgd − 2·RG and free of the meter's phase error. Only Rch grows with the channel's length.
A distributed channel loads the C-V's resistances (see `distributed`), so there the C-V gives only
the share of the total by which RS and RD differ, and RG follows from the split.
Resistances are multiplied by the width here, so that the widths may differ.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from extraction.choices import as_at_first, held
from extraction.findings import Findings
from extraction.mosfet.device import Measured
from extraction.mosfet.distributed import Line, gate_bound
from extraction.mosfet.gate import LEAST_ON
from extraction.mosfet.monte_carlo import Replicator, Resistance, finite, regress, spread, summary
from extraction.mosfet.resistances import QUIETER, Connections, report_law
from extraction.result import ExtractionError, Floats

_LAWS = ("RSO", "RDO", "kS", "kD", "alpha", "beta")
SPLIT_PARAMETERS = (*_LAWS, "RS", "RD", "Rch", "mobility")

# Interpolation and the finite drain voltage leave about this share of the total resistance.
_MODEL_ERROR = 2e-5
# Neighbouring transistors' RS − RD differ by less than this, in Ω; the paper's do by 1.
_UNLIKE = 2.0
# In a real transistor the C-V and the I-V can disagree by this much on where the channel ends (m),
# and on how two transistors' thresholds differ (V).
_LENGTH_DOUBT, _THRESHOLD_DOUBT = 0.15e-6, 0.01
# A real transistor's mobility, where it is given, is taken to be known within this share.
_MOBILITY_DOUBT = 0.05


def split_resistances(
    devices: Sequence[Measured], cox: Floats, mobility: float | None, replicate: Replicator
) -> None:
    """Report RS, RD, Rch and their laws to each device, or why they cannot be had."""
    try:
        _split(devices, cox, mobility, replicate)
    except ExtractionError as error:
        for device in devices:
            device.found.unresolved(*SPLIT_PARAMETERS, note=str(error))
            if device.distributed:
                device.bound_gate(f"on a distributed channel it rests on Rch: {error}")


def _split(
    devices: Sequence[Measured], cox: Floats, mobility: float | None, replicate: Replicator
) -> None:
    seen = {device: device.connections for device in devices if device.connections}
    if not seen:
        raise ExtractionError(devices[0].obstacle)
    with_iv = {device: device.total for device in devices if device.total}
    distributed = any(device.distributed for device in seen)
    use_iv = distributed or _two_lengths(list(with_iv))
    totals = with_iv if use_iv else {d: _cv_total(d, c) for d, c in seen.items()}
    if not totals:
        raise ExtractionError("needs the transfer curves of two gate lengths")
    if not _two_lengths(list(totals)) and mobility is None:
        raise ExtractionError("needs every sweep of a second gate length, or the mobility")

    # The capacitance route sees a short transistor's resistances only near threshold, if at all.
    widest = max(seen, key=lambda device: seen[device].x.size)
    u = seen[widest].x - widest.threshold[0]
    for total in totals.values():
        u = u[_covers(total, u)]
    if u.size < LEAST_ON:
        raise ExtractionError("the sweeps share too few biases in strong inversion")

    differences = {device: _own_difference(device, each, u) for device, each in seen.items()}
    difference = _pooled_difference(differences, u)
    ohms = np.stack([_at_overdrive(d, total, u) for d, total in totals.items()], axis=2)
    lengths = np.stack(
        [
            _channel_length(d, cox)[:, None] * (_drain_shift(d, u, difference) if use_iv else 1)
            + np.zeros_like(u)
            for d in totals
        ],
        axis=2,
    )
    one_length = not _two_lengths(list(totals))
    if mobility is not None and one_length:
        sheet = 1 / (mobility * cox[:, None] * u)
        if distributed:
            # A real mobility falls with the bias, so it can hold at one overdrive only.
            top = sheet[:, -1] * replicate.model(1.0, _MOBILITY_DOUBT)
            sheet = (ohms - ohms[:, -1:] + top[:, None, None] * lengths[:, -1:]) / lengths
            sheet = sheet.mean(axis=2)
    else:
        centred = lengths - lengths.mean(axis=2, keepdims=True)
        sheet = np.sum(centred * ohms, axis=2) / np.sum(centred**2, axis=2)
    series = np.mean(ohms - sheet[:, :, None] * lengths, axis=2)
    series += replicate.model(np.zeros_like(u), _MODEL_ERROR * np.abs(ohms[0]).max(axis=1))
    if not (finite(series, difference) and np.all(sheet[0] > 0)):
        raise ExtractionError("the resistance does not grow with the gate length")
    if distributed:
        series = series - _channel_like(series, sheet, u, float(lengths[0].min()), replicate)
        for device in (device for device in seen if device.distributed):
            channel = sheet * _channel_length(device, cox)[:, None]
            differences[device] = _unload(device, u, series, channel, one_length, replicate)
        difference = _pooled_difference(differences, u)
    _check_alike(differences, difference, u)
    for device in devices:
        _report(device, u, series, difference, sheet, cox)
        if distributed and one_length:
            device.found.unresolved(*_LAWS, note="needs every sweep of a second gate length")
            device.found.warn(
                "mobility_assumed",
                f"RS and RD take the mobility given as that at {u[-1]:.2g} V of overdrive, "
                f"within {_MOBILITY_DOUBT:.0%}, not as the low-field one: add a second gate length",
            )
        device.found.details["total_from"] = "I-V" if use_iv else "C-V"
    for device, connections in seen.items():
        if not device.distributed:
            _cross_check(device, connections)


def _two_lengths(devices: Sequence[Measured]) -> bool:
    lengths = [device.length for device in devices]
    return bool(lengths) and max(lengths) > 1.05 * min(lengths)


def _channel_length(device: Measured, cox: Floats) -> Floats:
    return np.asarray(device.capacitance / (cox * device.width))


def _cv_total(device: Measured, seen: Connections) -> Resistance:
    rows = seen.source + seen.drain - 2 * device.gate_resistance[:, None]
    return Resistance(seen.x, rows, float(device.threshold[0]))


def _at_overdrive(device: Measured, resistance: Resistance, u: Floats) -> Floats:
    threshold = device.threshold
    return resistance.at(threshold[0] + u, threshold - threshold[0]) * device.width


def _own_difference(device: Measured, seen: Connections, u: Floats) -> Floats:
    """Rgs − Rgd of one transistor, which is RS − RD if its channel is lumped."""
    own = Resistance(seen.x, seen.source - seen.drain, float(device.threshold[0]))
    return _at_overdrive(device, own, u)


def _reached(device: Measured, u: Floats) -> NDArray[np.bool_]:
    """A mask of the overdrives `u` (V) at which the transistor's connections are resolved."""
    seen = device.connections
    assert seen is not None
    return _covers(Resistance(seen.x, seen.both, float(device.threshold[0])), u)


def _weights(device: Measured, rows: Floats, u: Floats) -> Floats:
    return np.asarray(_reached(device, u) / (spread(rows) ** 2 + 1e-60))


def _pooled_difference(each: dict[Measured, Floats], u: Floats) -> Floats:
    """RS − RD, from each transistor whose C-V covers the overdrive, weighted by its noise."""
    weights = [_weights(device, rows, u) for device, rows in each.items()]
    total = np.sum([rows * own for rows, own in zip(each.values(), weights, strict=True)], axis=0)
    return np.asarray(total / np.sum(weights, axis=0))


def _check_alike(each: dict[Measured, Floats], shared: Floats, u: Floats) -> None:
    for device, rows in each.items():
        weights = _weights(device, rows, u) + 1e-300
        apart, error = summary(np.average(rows - shared, 1, weights) / device.width)
        if abs(apart) > _UNLIKE + 4 * error.total:
            for other in each:
                other.found.warn(
                    "devices_differ",
                    "RS − RD is not the same in every transistor, as the split assumes: "
                    "RS and RD are their average, and less sure than their errors say",
                )


def _channel_like(
    series: Floats, sheet: Floats, u: Floats, shortest: float, replicate: Replicator
) -> Floats:
    """The part of RS + RD that may really be the channel's, replicated.

    An error of the length leaves a part that goes as the sheet's resistance, and one of a threshold
    a part that falls faster by the overdrive. Where such errors could explain all that is seen,
    half of it is taken as theirs. The doubt is what is both seen and plausible.
    """
    shapes = np.array([sheet[0], 1.5 * shortest * sheet[0] / u])
    fit, _ = regress(np.column_stack([np.ones_like(u), *shapes]), series)
    seen, plausible = np.abs(fit[0, 1:]), np.array([_LENGTH_DOUBT, _THRESHOLD_DOUBT])
    share = as_at_first(0.5 * bool(np.all(seen < plausible)))
    doubt = replicate.model(np.zeros(2), np.minimum(seen, plausible) * (1 - share / 2))
    return np.asarray((share * fit[:, 1:] + doubt) @ shapes)


def _unload(
    device: Measured,
    u: Floats,
    series: Floats,
    channel: Floats,
    one_length: bool,
    replicate: Replicator,
) -> Floats:
    """Report RG of a distributed transistor whose Rch is `channel`, and return its RS − RD."""
    seen, threshold = device.connections, float(device.threshold[0])
    assert seen is not None
    reached = _reached(device, u)
    if np.count_nonzero(reached) < LEAST_ON:
        raise ExtractionError("the sweeps share too few biases in strong inversion")
    ohms = [
        _at_overdrive(device, Resistance(seen.x, rows, threshold), u)
        for rows in (seen.source, seen.drain, seen.both)
    ]
    *own, access, sheet = (rows[:, reached] / device.width for rows in (*ohms, series, channel))
    here = Connections(threshold + u[reached], *own)
    line = Line(u[reached], here, access, sheet, device.overlap_share)
    if one_length:
        # A mobility says too little of how Rch follows the bias, for RG or to check the line.
        _, apart = line.solve(Findings({}), replicate)
        device.bound_gate("on a distributed channel it needs a second gate length")
    else:
        each, apart = line.solve(device.found, replicate)
        device.report_gate(here.x, each)
        # Where noise swamps m, the C-V alone bounds RG better, unless a phase error voids that.
        loose = (device.found["RG"].at_most or 0.0) > seen.both[0, -1]
        if as_at_first(loose) and as_at_first(gate_bound(seen, threshold) > 0):
            device.bound_gate(QUIETER)
    difference = np.zeros_like(series)
    difference[:, reached] = apart * device.width
    return difference


@held
def _covers(resistance: Resistance, u: Floats) -> NDArray[np.bool_]:
    """A mask of the overdrives `u` (V) that the sweep reaches."""
    first, last = resistance.x[[0, -1]] - resistance.threshold
    return np.asarray((u > first - 1e-3) & (u < last + 1e-3))


def _drain_shift(device: Measured, u: Floats, difference: Floats) -> Floats:
    """The factor by which the drain voltage raises Rch.

    It lifts the channel by VDS/2 + I·(RS − RD)/2.
    """
    assert device.total is not None
    assert device.transistor.transfer is not None
    assert device.transistor.transfer.vds is not None
    imbalance = difference[0] / _at_overdrive(device, device.total, u)[0]
    return np.asarray(u / (u - abs(device.transistor.transfer.vds) * (1 + imbalance) / 2))


def _report(
    device: Measured, u: Floats, series: Floats, difference: Floats, sheet: Floats, cox: Floats
) -> None:
    found, x = device.found, device.threshold[0] + u
    span = device.sign * x
    found.details["overdrive"] = float(u[-1])
    sides = {
        "RS": (("RSO", "kS", "alpha"), (series + difference) / (2 * device.width)),
        "RD": (("RDO", "kD", "beta"), (series - difference) / (2 * device.width)),
    }
    for name, (law, rows) in sides.items():
        found.report_positive(name, *summary(rows[:, -1]), QUIETER, span[-1])
        device.draw(name, x, rows, report_law(found, law, u, rows, span))
    channel = sheet * (_channel_length(device, cox) / device.width)[:, None]
    found.report("Rch", *summary(channel[:, -1]), span=span[-1])
    mobility, error = summary(1 / (sheet[:, -1] * cox * u[-1]))
    found.report_factor("mobility", mobility, error / mobility, span=span[-1])
    device.draw("Rch", x, channel)


def _cross_check(device: Measured, seen: Connections) -> None:
    """Report the ratio of the total resistance from C-V to that from I-V.

    It is 1 unless the model or the meter's phase is off.
    """
    if device.total is None:
        return
    x = seen.x[seen.x.size // 2 :]
    x = x[as_at_first((x >= device.total.x[0]) & (x <= device.total.x[-1]))]
    if x.size == 0:
        return
    ratio, error = summary(np.mean(_cv_total(device, seen).at(x) / device.total.at(x), axis=1))
    device.found.details["cv_over_iv"] = ratio
    device.found.report("cv_over_iv", ratio, error)


def check_agreement(found: Findings) -> None:
    """Warn if the two instruments' totals differ by more than their whole errors allow."""
    ratio = found["cv_over_iv"]
    excess = (ratio.value or 1.0) - 1
    # A gain's error is a share of the ratio, which would be 1 without it.
    if abs(excess) > 0.05 + 3 * (ratio.stderr or 0.0) / min(abs(1 + excess), 1.0):
        found.warn(
            "cv_iv_disagree",
            f"Rgs + Rgd − 2·RG differs from VDS/ID by {excess:+.0%}: the meter has a phase error, "
            "the channel is not lumped, or the unused end did not float, so RG, RS and RD may be "
            "off by more than their errors",
        )
