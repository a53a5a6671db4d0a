"""Where a plan runs: a bench, with its clock and hooks. The runner cannot tell which kind it is."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

from acquire.errors import InputError
from acquire.plan import Connect, Measure, Plan, SetTemperature
from acquire.recipe import Bench
from acquire.runner.hooks import Hooks, load_hooks
from acquire.store.sweep import Sweep
from instruments.clock import Clock, WallClock
from instruments.requests import Sampling

if TYPE_CHECKING:
    from acquire.station.player import Player
    from mocks import SimulatedBench

Standard = Literal["open", "short"]


def _left_to_the_operator(instrument: str, standard: Standard) -> AbstractContextManager[object]:
    return nullcontext()


@dataclass(frozen=True)
class Rig:
    """`guardian` is for instruments that would outlive this process with their outputs on.

    `standard(instrument, "open" or "short")` lasts while an LCR meter measures that correction.
    """

    bench: Bench
    hooks: Hooks
    clock: Clock = field(default_factory=WallClock)
    guardian: bool = True
    replay: Player | None = None
    standard: Callable[[str, Standard], AbstractContextManager[object]] = _left_to_the_operator


def real_rig(bench: Bench, hooks: Hooks, ask: Callable[[str], object] | None) -> Rig:
    """Hooks given from Python come before the bench's, and the bench's prompt before `ask`."""
    given = {role: hook for role, hook in vars(hooks).items() if hook is not None}
    named = {role: name for role, name in bench.hooks.items() if role not in given}
    return Rig(bench, replace(Hooks(prompt=ask), **load_hooks(named, bench.folder) | given))


def simulator_for(bench: Bench, **changes: Any) -> SimulatedBench:
    """The bench's `simulate` section, ready to be served."""
    from mocks import SimulatedBench

    if bench.simulate is None:
        raise InputError(
            "this bench has no `simulate` section, so there is nothing to simulate: add one, "
            "such as `simulate: {device: {kind: diode}}`"
        )
    models = {name: instrument.model for name, instrument in bench.instruments.items()}
    arguments = bench.simulate.arguments() | changes
    try:
        return SimulatedBench(instruments=models, wiring=bench.wiring, **arguments)
    except ValueError as error:
        raise InputError(f"the bench cannot be simulated: {error}") from None


def rig_on(bench: Bench, hooks: Hooks, simulator: SimulatedBench) -> Rig:
    """A rig on a running simulator, which rewires and heats itself and needs no operator.

    Hooks given from Python are called as well. The bench's own are not: they move real equipment.
    """

    def connect(change: Connect) -> None:
        simulator.connect(change.device, change.wiring, change.position)
        if hooks.connect:
            hooks.connect(change)

    def chuck(kelvin: float) -> None:
        simulator.set_temperature(kelvin)
        if hooks.chuck:
            hooks.chuck(kelvin)

    return Rig(
        bench.served_at(simulator.resources, simulator.adapter),
        Hooks(connect, chuck, hooks.prompt or (lambda message: None)),
        simulator.clock,
        guardian=False,
        standard=simulator.standard,
    )


def repeat_history(simulator: SimulatedBench, plan: Plan, sweeps: Iterable[Sweep]) -> None:
    """Give a fresh simulator's devices the stress of `sweeps`, which a real device would keep."""
    seconds: defaultdict[int, float] = defaultdict(float)
    for sweep in sweeps:
        if sweep.is_stress:
            seconds[sweep.action] += sweep.seconds
    for index, action in enumerate(plan.actions[: max(seconds, default=-1) + 1]):
        match action:
            case Connect(device, wiring, _, position):
                simulator.connect(device, wiring, position)
            case SetTemperature(kelvin):
                simulator.set_temperature(kelvin)
            case Measure(instrument=instrument, request=Sampling() as held) if seconds[index]:
                sources = {
                    bias.port: (bias.force, bias.level, bias.compliance) for bias in held.bias
                }
                sources |= dict.fromkeys(held.ground, ("V", 0.0, None))
                simulator.endure(instrument, sources, seconds[index])
