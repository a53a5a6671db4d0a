"""Where a plan runs: a bench, with its clock and hooks. The runner cannot tell which kind it is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from acquire.errors import InputError
from acquire.plan import Connect
from acquire.recipe import Bench
from acquire.runner.hooks import Hooks, load_hooks
from instruments.clock import Clock, WallClock

if TYPE_CHECKING:
    from acquire.station.player import Player
    from mocks import SimulatedBench


@dataclass(frozen=True)
class Rig:
    """`guardian` is for instruments that would outlive this process with their outputs on."""

    bench: Bench
    hooks: Hooks
    clock: Clock = field(default_factory=WallClock)
    guardian: bool = True
    replay: Player | None = None


def real_rig(bench: Bench, hooks: Hooks, ask: Callable[[str], object] | None) -> Rig:
    """Hooks given from Python come before the bench's, and the bench's prompt before `ask`."""
    given = {role: hook for role, hook in vars(hooks).items() if hook is not None}
    named = {role: name for role, name in bench.hooks.items() if role not in given}
    return Rig(bench, Hooks(**{"prompt": ask} | load_hooks(named, bench.folder) | given))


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
    )
