"""Extraction where the kind is left open, wholly or as `mosfet` and `cv` leave it."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace

from acquire.analysis.kind import KINDS, Kind, failure, kind_of, raise_if_all_failed
from acquire.analysis.recognition import recognise_each
from acquire.analysis.recognition.evidence import Verdict
from acquire.errors import InputError
from acquire.model.curve import Curve
from acquire.model.options import Options
from extraction.result import ExtractionError, Result


def extract_any(
    curves: Sequence[Curve], options: Options, among: tuple[str, ...] = ()
) -> list[Result]:
    """Each curve's results, as the kind that it is recognised to be."""
    results: list[Result] = []
    errors: list[ValueError] = []
    judged = zip(curves, recognise_each(curves, options, among), strict=True)
    for name, alike in itertools.groupby(judged, lambda pair: getattr(pair[1], "kind", "")):
        pairs = list(alike)
        try:
            if name:
                group = [_warned(c, v) for c, v in pairs if isinstance(v, Verdict)]
                # `mosfet` lists the transfer curve's methods, which an output curve passes over.
                kind = KINDS[name] if among else kind_of(name, options.method)
                results += kind.extract(group, replace(options, kind=name))
        except ExtractionError as error:
            refusal = ExtractionError(f"{error}; it was taken for {name}, which --kind overrides")
            pairs = [(curve, refusal) for curve, _ in pairs]
        except InputError as error:
            pairs = [(curve, error) for curve, _ in pairs]
        for curve, reason in pairs:
            if isinstance(reason, ValueError):
                errors.append(reason)
                results.append(failure(curve.label, name, options.method or "auto", reason))
    raise_if_all_failed(errors, results)
    return results


def one_of(name: str, *members: str) -> Kind:
    """A kind that stands for whichever of `members` a curve is. It has the first one's methods."""
    kinds = [KINDS[member] for member in members]
    return replace(
        kinds[0],
        name=name,
        parameters={key: unit for kind in kinds for key, unit in kind.parameters.items()},
        extract=lambda curves, options: extract_any(curves, options, members),
        meanings={key: text for kind in kinds[::-1] for key, text in kind.meanings.items()},
        settings={key: setting for kind in kinds for key, setting in kind.settings.items()},
    )


def _warned(curve: Curve, verdict: Verdict) -> Curve:
    if verdict.warning is None:
        return curve
    return replace(curve, meta={**curve.meta, "notices": (verdict.warning, *curve.facts.notices)})
