"""Which kind a curve is, where none was given: from its header, its names and its shape."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import PurePath

from acquire.analysis.kind import COMMON, KINDS
from acquire.analysis.kinds.mosfet_columns import file_of
from acquire.analysis.recognition.cv import cv_shape, cv_wiring, holds_capacitance
from acquire.analysis.recognition.evidence import Doubt, Evidence, Verdict, weigh
from acquire.analysis.recognition.iv_shape import iv_shape
from acquire.analysis.recognition.iv_wiring import iv_wiring
from acquire.errors import InputError
from acquire.model.curve import Curve
from acquire.model.options import Options
from extraction.result import ExtractionError

# Only words that no one would give another kind of file: `output.csv` says nothing.
_IN_A_FILES_NAME = {
    "mosfet-transfer": r"ids?[-_ ]?vgs?",
    "mosfet-output": r"ids?[-_ ]?vds?",
    "gate-cv": r"cg[cg]|gdsb?",
}


def recognise(curve: Curve, options: Options, among: tuple[str, ...] = ()) -> Verdict:
    """The kind of a curve: a plug-in's that detects it, or a built-in one, or one of `among`.

    Raises InputError if a flag must decide, and ExtractionError if no kind suits the curve.
    """
    for kind in reversed(KINDS.values()):
        if not among and kind.detects and kind.detects(curve, options):
            return Verdict(kind.name)
    is_cv = KINDS[among[0]].steps == ("cv",) if among else holds_capacitance(curve, options)
    wiring = (cv_wiring if is_cv else iv_wiring)(curve, options)
    if among:
        wiring = _narrowed(wiring, among, "--kind says so")
    wiring = _with_settings(wiring, options)
    shape_of = cv_shape if is_cv else iv_shape
    shape = shape_of(curve, options) if len(wiring.kinds) > 1 else wiring
    return weigh(wiring, shape, _hint(curve))


def recognise_each(
    curves: Sequence[Curve], options: Options, among: tuple[str, ...] = ()
) -> list[Verdict | ValueError]:
    """Each curve's kind, or why it has none. An unclear one is like the others in its file."""
    verdicts: list[Verdict | ValueError] = []
    found: dict[str, dict[str, Verdict]] = {}
    for curve in curves:
        try:
            verdicts.append(verdict := recognise(curve, options, among))
            found.setdefault(_file_and_sort(curve, options), {})[verdict.kind] = verdict
        except (ExtractionError, InputError) as error:
            verdicts.append(error.with_traceback(None))
    for place, curve in enumerate(curves):
        if isinstance(verdicts[place], ValueError):
            others = list(found.get(_file_and_sort(curve, options), {}).values())
            verdicts[place] = others[0] if len(others) == 1 else verdicts[place]
    return verdicts


def kind_for(curve: Curve, options: Options | None = None) -> str | None:
    """The kind that the options name, or else the curve's own. None where that is not clear."""
    options = options or Options()
    try:
        return options.kind or recognise(curve, options).kind
    except (ExtractionError, InputError):
        return None


def _file_and_sort(curve: Curve, options: Options) -> str:
    return f"{file_of(curve)} {holds_capacitance(curve, options)}"


def _with_settings(wiring: Evidence, options: Options) -> Evidence:
    """The wiring's kinds that have a use for the given method and settings, if only some do."""
    given = options.given().keys() - set(COMMON)
    method = options.method if options.method != "auto" else None
    fitting = tuple(
        name
        for name in wiring.kinds
        if given <= KINDS[name].settings.keys() and method in (None, *KINDS[name].methods)
    )
    if not fitting or fitting == wiring.kinds:
        return wiring
    if len(fitting) > 1:
        return wiring.among(fitting)
    return Evidence(fitting, "only it has a use for the flags that were given")


def _narrowed(wiring: Evidence, kinds: tuple[str, ...], says: str) -> Evidence:
    if wiring.says and (left := wiring.among(kinds)).kinds:
        return left
    # A MOSFET's curve that nothing else marks is its transfer curve, but a C-V one has no default.
    return (
        Evidence(kinds, doubt=Doubt.OPEN)
        if KINDS[kinds[0]].steps == ("cv",)
        else Evidence(kinds, says)
    )


def _hint(curve: Curve) -> Evidence | None:
    stem = PurePath(file_of(curve)).stem
    for kind, pattern in _IN_A_FILES_NAME.items():
        if word := re.search(rf"(?<![a-z])(?:{pattern})(?![a-z])", stem, re.IGNORECASE):
            return Evidence((kind,), f"the file's name has {word[0]!r}")
    return None
