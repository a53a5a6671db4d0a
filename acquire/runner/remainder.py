"""What is left of a request after a pause or an interruption."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace

from acquire.store.sweep import Sweep
from instruments.requests import CVSweep, IVSweep, Sampling

# After the last sample on disk a bias may have stayed on until the next was due, and then for as
# long as the disk and the guardian take.
UNSEEN_STRESS = 3.0  # s


def rest_of_sweep(request: IVSweep | CVSweep, done: int) -> list[IVSweep | CVSweep]:
    """The points after the first `done`: the rest of the present curve, then the later curves."""
    if isinstance(request, CVSweep):
        return [
            replace(request, bias=inner, frequencies=outer)
            for inner, outer in _rest(request.bias, request.frequencies, done)
        ]
    step = request.step
    return [
        replace(
            request,
            sweep=replace(request.sweep, values=inner),
            step=step and replace(step, values=outer),
        )
        for inner, outer in _rest(request.sweep.values, step.values if step else (0.0,), done)
    ]


def rest_of_stress(
    request: Sampling, earlier: Sequence[Sweep], *, streamed: bool
) -> Sampling | None:
    """The part of a stress interval that is sure not to have been applied by `earlier` attempts."""
    if not streamed:
        return None  # the samples stay in the instrument until the end, so all of it may have been
    times = request.times
    spent = 0.0
    for sweep in earlier:
        spent += sweep.seconds
        if sweep.uncertain:
            # A stored time is a little late, and so may already be past the sample that it was for.
            due = min(bisect_right(times, spent), len(times) - 1)
            spent = times[due] + UNSEEN_STRESS
    if spent >= times[-1]:
        return None
    return replace(request, times=(0.0, *(time - spent for time in times if time > spent)))


def _rest(
    inner: tuple[float, ...], outer: tuple[float, ...], done: int
) -> list[tuple[tuple[float, ...], tuple[float, ...]]]:
    curve, point = divmod(done, len(inner))
    parts = [(inner[point:], outer[curve : curve + 1]), (inner, outer[curve + 1 :])]
    return [(values, steps) for values, steps in parts if steps]
