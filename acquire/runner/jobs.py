"""A checked plan with all that it needs to start: a new run, or the rest of an earlier one."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from acquire.errors import InputError
from acquire.plan import Measure, Plan
from acquire.recipe import Bench, prepare
from acquire.runner.execution import Execution
from acquire.runner.hooks import Hooks
from acquire.runner.rig import real_rig, repeat_history, rig_on, simulator_for
from acquire.store import Run, Sweep
from acquire.store.writer import RunWriter

if TYPE_CHECKING:
    from mocks import SimulatedBench


@dataclass(frozen=True)
class Job:
    plan: Plan
    bench: Bench
    simulated: bool
    open_folder: Callable[[], RunWriter]
    earlier: Sequence[Sweep] = ()

    def carry_out(
        self,
        execution: Execution,
        hooks: Hooks,
        ask: Callable[[str], object] | None,
        simulator: SimulatedBench | None = None,
        speed: str | None = None,
    ) -> Run:
        """`ask` reaches the operator of a real bench. A given `simulator` is left running."""
        if not self.simulated:
            self.bench.require_resources({measure.instrument for measure in self.plan.measures})
            return execution.carry_out(real_rig(self.bench, hooks, ask), self.open_folder)
        with contextlib.ExitStack() as stack:
            if simulator is None:
                changes = {"speed": speed} if speed else {}
                simulator = stack.enter_context(simulator_for(self.bench, **changes))
                repeat_history(simulator, self.plan, self.earlier)
            return execution.carry_out(rig_on(self.bench, hooks, simulator), self.open_folder)


def new_job(
    recipe: Any,
    bench: Any,
    *,
    sim: bool,
    out: str | Path,
    parameters: Mapping[str, Any] | None = None,
    sample: Mapping[str, Any] | None = None,
) -> Job:
    recipe, bench, plan = prepare(recipe, bench, sim=sim, parameters=parameters, sample=sample)
    facts = {
        "simulated": sim,
        "points_planned": plan.points,
        "recipe": recipe.to_data(),
        "bench": bench.to_data(),
    }
    return Job(plan, bench, sim, lambda: RunWriter.create(Path(out), plan.name, facts))


def rest_of(run: Run, bench: Any = None) -> Job:
    """The work that `run` left undone, on its own bench or on `bench`."""
    if run.status == "running":
        raise InputError(f"{run.folder} is still being written by a run")
    stored = run.record
    latest = [stored, *stored.get("resumed", [])][-1]["bench"]
    _, bench, plan = prepare(stored["recipe"], bench or latest, sim=run.simulated)
    before = {name: entry["model"] for name, entry in stored["bench"]["instruments"].items()}
    now = {name: instrument.model for name, instrument in bench.instruments.items()}
    for name in {measure.instrument for measure in plan.measures}:
        if before.get(name) != now[name]:
            had = ", ".join(f"{name} {model}" for name, model in before.items())
            raise InputError(
                f"this bench's {name} is an {now[name]}, but the run was started with {had}: "
                "resume it on the same instruments, or start a new run"
            )
    for sweep in run.sweeps:
        action = plan.actions[sweep.action] if sweep.action < len(plan.actions) else None
        if not isinstance(action, Measure) or action.name != sweep.name:
            raise InputError(f"the recipe in {run.folder} no longer matches its sweep {sweep.name}")
    facts = {"bench": bench.to_data()}
    return Job(plan, bench, run.simulated, lambda: RunWriter.reopen(run.folder, facts), run.sweeps)
