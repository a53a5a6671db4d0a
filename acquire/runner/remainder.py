"""What is left of a request after a pause or an interruption."""

from __future__ import annotations

from dataclasses import replace

from instruments.requests import CVSweep, IVSweep, Sampling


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


def rest_of_sampling(request: Sampling, spent: float) -> Sampling | None:
    """The samples after the first `spent` seconds, counted from then. None if there are none."""
    if spent >= request.times[-1]:
        return None
    return replace(request, times=(0.0, *(time - spent for time in request.times if time > spent)))


def _rest(
    inner: tuple[float, ...], outer: tuple[float, ...], done: int
) -> list[tuple[tuple[float, ...], tuple[float, ...]]]:
    curve, point = divmod(done, len(inner))
    parts = [(inner[point:], outer[curve : curve + 1]), (inner, outer[curve + 1 :])]
    return [(values, steps) for values, steps in parts if steps]
