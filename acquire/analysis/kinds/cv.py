"""The `cv` kind, which tells a junction from a MOS capacitor."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from acquire.analysis.columns import ColumnChoice, columns_of, split_steps, varies
from acquire.analysis.kinds.cv_columns import admittance, is_cv
from acquire.analysis.kinds.junction_cv import JUNCTION_CV
from acquire.analysis.kinds.mos_cv import MOS_CV_KINDS, MOSCAP
from acquire.model.curve import Curve
from acquire.model.options import Options
from extraction.cv import (
    looks_like_moscap,
)
from extraction.result import Result


def _either(curves: Sequence[Curve], options: Options) -> list[Result]:
    first = admittance(ColumnChoice(split_steps(curves[0])[0], options))
    kind = MOSCAP if looks_like_moscap(first.voltage, first.capacitance) else JUNCTION_CV
    return kind.extract(curves, options)


def _is_capacitor(curve: Curve, options: Options) -> bool:
    if options.capacitance or options.capacitance_unit:
        return True
    return not (options.current or any(map(varies, columns_of(curve, "current")))) and is_cv(curve)


CV_KINDS = (
    JUNCTION_CV,
    *MOS_CV_KINDS,
    replace(
        JUNCTION_CV,
        name="cv",
        parameters={**JUNCTION_CV.parameters, **MOSCAP.parameters},
        extract=_either,
        meanings={**JUNCTION_CV.meanings, **MOSCAP.meanings},
        detects=_is_capacitor,
    ),
)
