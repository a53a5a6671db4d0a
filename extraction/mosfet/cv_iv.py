"""MOSFET parameters from C-V and I-V together: the oxide, and gate, source and drain resistance.

Reference: Y. C. Kim, H. T. Kim, S. D. Cho, S. J. Song, S. S. Chi, H. C. Kim, S. K. Kim, K. H. Baek,
G. M. Lim, D. J. Kim and D. M. Kim, "Extraction of Device Model Parameters in MOSFETs by Combining
C-V and I-V Characteristics" (2001).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from extraction.choices import as_at_first
from extraction.cv.calibration import add_lcr_errors
from extraction.findings import Findings, require_method, require_positive
from extraction.meters import AnalyzerAccuracy, LcrAccuracy, lcr_accuracy
from extraction.mosfet.device import CV_IV_UNITS, Measured, Transistor
from extraction.mosfet.distributed import check_line
from extraction.mosfet.lengths import add_analyzer_errors
from extraction.mosfet.monte_carlo import Replicator, regress, spread, summary
from extraction.mosfet.split import SPLIT_PARAMETERS, check_agreement, split_resistances
from extraction.mosfet_model import OXIDE
from extraction.propagation import Reruns, Shift
from extraction.result import ExtractionError, Floats, Result

__all__ = ["CV_IV_METHODS", "CV_IV_UNITS", "Transistor", "extract_cv_iv"]

CV_IV_METHODS = ("admittance", "lumped", "capacitance")

# Cox·W·ΔL misses the overlap of the paper's p-channel devices by this share.
_OVERLAP_RULE_ERROR = 0.3
# Until a second length gives ΔL, the errors allow for one of this size, in m.
_USUAL_REDUCTION = 0.4e-6
# The depth of a real inversion layer, and a depleted gate, add about this to the oxide, in m.
_HIDDEN_THICKNESS, _HIDDEN_ERROR = 0.25e-9, 0.35e-9


@np.errstate(all="ignore")
def extract_cv_iv(
    transistors: Sequence[Transistor],
    method: str = "admittance",
    *,
    stray: float | None = None,
    mobility: float | None = None,
    tox: float | None = None,
    cox: float | None = None,
    window: tuple[float, float] | None = None,
    meter: str | LcrAccuracy | None = None,
    analyzer: str | AnalyzerAccuracy | None = None,
) -> list[Result]:
    """Extract MOSFETs' threshold, oxide and parasitic resistances from gate C-V and I-V sweeps.

    Any gate sweep gives VT. A second gate length gives Cox and dL, and splits the channel from RS
    and RD, which the transistors must then share. RG needs all three gate sweeps, and where the
    channel is distributed, as a real one is, also that split and the transfer curves.

    Args:
        transistors: the devices with their sweeps so far, all n-channel or all p-channel. Their
            sizes may be `Uncertain`, each on its own.
        method: "admittance" takes each resistance from Cp and G, and tells from them whether the
            channel is distributed or lumped; `details["model"]` says which. "lumped" keeps to the
            paper's circuit, and "capacitance" does so with Cp alone.
        stray: the capacitance (F) read with the probes lifted.
        mobility: the channel's mobility (m²/V/s), which makes the split if there is one length.
        tox: the equivalent SiO₂ thickness (m), which gives dL if there is one length.
        cox: the oxide's capacitance per area (F/m²), in place of `tox`.
        window: the span of gate voltage (V) to take as strong inversion.
        meter: the one LCR meter that took all the gate sweeps, by name or as its limits.
        analyzer: the one analyzer that took all the transfer curves, likewise.

    Returns:
        One result for each transistor with a usable gate sweep, holding the parameters of
        `CV_IV_UNITS`. Those that its sweeps do not give are unresolved.

    Raises:
        ExtractionError: the method is unknown, a size or the mobility is not positive, both
            `tox` and `cox` are given, no transistor has a usable gate sweep, the channel types
            differ, or the gate capacitance does not grow with the length.
        ValueError: the name of a meter that is needed is not known.
    """
    require_method(method, CV_IV_METHODS)
    require_positive(mobility=mobility, tox=tox, cox=cox)
    if tox is not None and cox is not None:
        raise ExtractionError("the tox and the cox both state the oxide: give only one of them")
    for transistor in transistors:
        require_positive(width=transistor.width, length=transistor.length)
    lcr = lcr_accuracy(meter)
    devices: list[Measured] = []

    def extract(shift: Shift) -> list[Findings]:
        thickness = shift.setting("tox", tox)
        given = OXIDE / thickness if thickness else shift.setting("cox", cox)
        measured = _extract(transistors, method, stray, mobility, given, window, shift)
        devices[:] = devices or measured
        return [device.found for device in measured]

    reruns = Reruns(extract)
    meters = {
        device.named(name): lcr and replace(lcr, frequency=sweep.frequency)
        for device in devices
        for name, sweep in device.transistor.gate_sweeps().items()
        if name in device.gates
    }
    add_lcr_errors(reruns, meters)
    curves = {d.named("transfer"): c for d in devices if d.total and (c := d.transistor.transfer)}
    if curves:
        add_analyzer_errors(reruns, analyzer, curves)
    for device in devices:
        check_agreement(device.found)
        check_line(device.found)
        if lcr is None and method != "capacitance":
            device.check_phase()
    return [d.found.result("mosfet-cv-iv", method, d.points, d.transistor.name) for d in devices]


def _extract(
    transistors: Sequence[Transistor],
    method: str,
    stray: float | None,
    mobility: float | None,
    given_cox: float | None,
    window: tuple[float, float] | None,
    shift: Shift,
) -> list[Measured]:
    replicate = Replicator()
    devices, errors = [], []
    for place, transistor in enumerate(transistors):
        try:
            devices.append(Measured(transistor, place, method, window, replicate, shift))
        except ExtractionError as error:
            errors.append(f"{transistor.name}: {error}")
    if not devices:
        raise ExtractionError(errors[0] if errors else "there are no transistors")
    if len({device.sign for device in devices}) > 1:
        raise ExtractionError("n-channel and p-channel transistors must be extracted apart")

    sized = [device for device in devices if _has_oxide(device)]
    if sized:
        cox, reduction = _oxide(sized, given_cox, replicate)
        split_resistances(sized, cox, mobility, replicate)
    for device in devices:
        overlap = None
        if device in sized and reduction is not None:
            overlap = cox * device.width * reduction
        _parasitics(device, stray, overlap, replicate)
        for message in errors:
            device.found.warn("left_out", f"left out {message}")
    return devices


def _has_oxide(device: Measured) -> bool:
    """Whether the whole gate's capacitance and size are known. If not, says what is needed."""
    names = ("Cox", "tox", "dL", *SPLIT_PARAMETERS)
    if "Cgc" not in device.gates:
        device.found.unresolved(*names, note="needs the gate-channel sweep")
        return False
    size = device.transistor
    return not device.found.lacks(*names, width=size.width, length=size.length)


def _oxide(
    devices: Sequence[Measured], given: float | None, replicate: Replicator
) -> tuple[Floats, Floats | None]:
    """Report Cox (F/m²), tox and ΔL from C = Cox·W·(L − ΔL). Returns Cox and ΔL, replicated.

    The Cox that is returned is the gate's in inversion, which in a real transistor lies a little
    under the oxide's own. The oxide's is reported, and is the one that may be `given`.
    """
    shortfall = max(devices, key=lambda device: device.length).gates["Cgc"].shortfall()
    factor = 1 + replicate.model(shortfall or 0.0, (shortfall or 0.0) / 2)
    hidden = replicate.model(_HIDDEN_THICKNESS, _HIDDEN_ERROR) / OXIDE * (shortfall is not None)
    lengths = np.array([device.length for device in devices])
    per_width = np.column_stack([device.capacitance / device.width for device in devices])
    reduction: Floats | None = None
    if lengths.max() > 1.05 * lengths.min():
        line, _ = regress(np.vander(lengths, 2), per_width)
        cox, reduction = line[:, 0], -line[:, 1] / line[:, 0]
        if not cox[0] > 0:
            raise ExtractionError("the gate capacitance does not grow with the gate length")
    elif given:
        cox = 1 / (factor / given + hidden)
        reduction = np.mean(lengths - per_width / cox[:, None], axis=1)
    else:
        unknown = replicate.model(0.0, min(_USUAL_REDUCTION, lengths.min() / 5))
        cox = np.mean(per_width / lengths * (1 + unknown[:, None] / lengths), axis=1)
    doubt = 0.0
    if shortfall is not None or any(device.distributed for device in devices):
        doubt = max(d.gates["Cgc"].step_doubt() / (cox[0] * d.width) for d in devices)
    unsure = replicate.model(0.0, doubt)
    oxide = factor / (1 / cox - hidden) * (1 + 2 * unsure / lengths.max())
    for device in devices:
        found, span = device.found, device.sign * device.gates["Cgc"].sweep.x
        found.report("Cox", *summary(oxide), span=span)
        found.report("tox", *summary(OXIDE / oxide), span=span)
        if reduction is None:
            found.unresolved("dL", note="needs a second gate length, or the tox or cox")
            found.warn(
                "one_length", "with one gate length, Cox and tox take dL as 0, and are rough"
            )
        else:
            found.report("dL", *summary(reduction + unsure), span=span)
    return cox, reduction


def _parasitics(
    device: Measured, stray: float | None, expected: Floats | None, replicate: Replicator
) -> None:
    """Split the off-state capacitance into stray and overlap. `expected` is Cox·W·ΔL."""
    found, gates = device.found, device.gates
    if "Cgc" not in gates:
        found.unresolved("Cp", "Covl", note="needs the gate-channel sweep")
        return
    off = gates["Cgc"].off
    overlap, how = None, ""
    if stray is not None:
        overlap, how = off - stray, "the stray capacitance given"
    elif len(gates) == 3:
        # Cgc holds both overlaps, Cgs and Cgd one each. Rewiring a real fixture can shift the
        # stray by more than that, so the difference counts only where it is plausible.
        seen = 2 * off - gates["Cgs"].off - gates["Cgd"].off
        plausible = expected is None or expected[0] / 2 < seen[0] < 2 * expected[0]
        if as_at_first(plausible and 3 * spread(seen) < seen[0] < off[0]):
            overlap, how = seen, "the three connections, taken to share one stray capacitance"
    if overlap is None and expected is not None and 0 < expected[0] < off[0]:
        overlap, how = expected * replicate.model(1.0, _OVERLAP_RULE_ERROR), "Covl = Cox·W·dL"
        found.warn(
            "overlap_assumed",
            "Covl was taken as Cox·W·dL: to measure it, give the stray with the probes lifted",
        )
    if overlap is None:
        note = "only Cp + Covl is seen: give the stray, read with the probes lifted"
        found.unresolved("Cp", "Covl", note=note, at_most=off[0])
        return
    found.details["overlap_from"] = how
    found.report("Cp", *summary(off - overlap))
    found.report_positive("Covl", *summary(overlap), "the stray explains the whole off state")
