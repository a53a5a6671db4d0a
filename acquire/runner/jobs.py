"""A checked plan with all that it needs to start: a new run, or the rest of an earlier one."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from acquire import plugins
from acquire.errors import InputError
from acquire.model.plan import Measure, Plan
from acquire.recipe import Bench, load_bench, prepare
from acquire.runner.hooks import Hooks, load_hooks
from acquire.runner.simulation import hooks_on, repeat_history, simulator_for
from acquire.runner.stress import StressUntil, confirmed_off_at
from acquire.runner.trust import code_of, remember, require_trusted
from acquire.station.player import Player
from acquire.store import Run, Sweep
from acquire.store.layout import RECORD, sessions_of
from acquire.store.writer import RunWriter
from instruments.clock import Clock, WallClock

if TYPE_CHECKING:
    from mocks import SimulatedBench


@dataclass(frozen=True)
class Job:
    """A checked plan, and all that it runs on. The runner cannot tell a real bench from another.

    `earlier` are the sweeps of a run that is being resumed or replayed, and `stress_until` is what
    to assume of a stress whose end nobody confirmed. `off_by` is when the earlier outputs
    were confirmed off (s since the epoch), if they were. `guardian` is for instruments that would
    outlive this process with their outputs on. `standard(instrument, "open" or "short")` lasts
    while an LCR meter measures that correction.
    """

    plan: Plan
    bench: Bench
    simulated: bool
    open_folder: Callable[[], RunWriter]
    earlier: Sequence[Sweep] = ()
    stress_until: StressUntil | None = None
    off_by: float | None = None
    hooks: Hooks = field(default_factory=Hooks)
    clock: Clock = field(default_factory=WallClock)
    guardian: bool = True
    replay: Player | None = None
    standard: Callable[[str, str], AbstractContextManager[object]] = lambda *_: nullcontext()


@contextlib.contextmanager
def on_its_bench(
    job: Job,
    hooks: Hooks,
    ask: Callable[[str], object] | None,
    simulator: SimulatedBench | None = None,
    speed: str | None = None,
) -> Iterator[Job]:
    """The job with its hooks, and for a simulated one with its simulator, while the block lasts.

    On a real bench the given `hooks` come before the bench's, and its prompt before `ask`. A
    simulated run never calls the bench's: they move real equipment. A given `simulator` is left
    running.
    """
    if not job.simulated:
        job.bench.require_resources({measure.instrument for measure in job.plan.measures})
        given = {role: hook for role, hook in vars(hooks).items() if hook is not None}
        named = {role: name for role, name in job.bench.hook_files.items() if role not in given}
        yield replace(job, hooks=replace(Hooks(prompt=ask), **load_hooks(named) | given))
        return
    with contextlib.ExitStack() as stack:
        if simulator is None:
            changes = {"speed": speed} if speed else {}
            simulator = stack.enter_context(simulator_for(job.bench, **changes))
            repeat_history(simulator, job.plan, job.earlier)
        yield replace(
            job,
            bench=job.bench.served_at(simulator.resources, simulator.adapter),
            hooks=hooks_on(simulator, hooks),
            clock=simulator.clock,
            guardian=False,
            standard=simulator.standard,
        )


def new_job(
    recipe: Any,
    bench: Any,
    *,
    sim: bool,
    out: str | Path,
    parameters: Mapping[str, Any] | None = None,
    sample: Mapping[str, Any] | None = None,
) -> Job:
    """The job of a new run in the folder `out`. The other arguments are those of `prepare`."""
    recipe, bench, plan = prepare(recipe, bench, sim=sim, parameters=parameters, sample=sample)
    facts = {
        "simulated": sim,
        "points_planned": plan.points,
        "recipe": recipe.to_data(),
        **_facts_of(bench),
    }
    code = [*plugins.files(), *code_of(bench.to_data()).values()]
    return Job(plan, bench, sim, lambda: _own(RunWriter.create(Path(out), plan.name, facts), code))


def rest_of(
    run: Run,
    bench: Any = None,
    *,
    trust: bool = False,
    own_hooks: Collection[str] = (),
    stress_until: StressUntil | None = None,
) -> Job:
    """The work that `run` left undone, on its own bench or on `bench`.

    Unless `trust` is set, it raises `UntrustedError` before it loads code that someone else's
    folder names. The hooks for the roles in `own_hooks` are the caller's, and so are not loaded.
    """
    if run.status == "running":
        raise InputError(f"{run.folder} is still being written by a run")
    if stress_until not in (None, *get_args(StressUntil)):
        raise InputError(f"stress_until is 'now' or 'last-sample', not {stress_until!r}")
    stored, latest = run.record, sessions_of(run.record)[-1]
    if bench is not None:
        bench = load_bench(bench)  # its plug-ins may stand in for those that have moved
    recorded = latest.get("plugins", ())
    files = plugins.to_restore(recorded)
    if not trust:
        require_trusted(run.folder, files)
    plugins.load_plugins(files)
    is_stored = bench is None
    bench, plan = replan(run, bench or latest["bench"])
    code = code_of(bench.to_data())
    if is_stored:
        unused = code if run.simulated else [f"the {role} hook" for role in own_hooks]
        code = {what: name for what, name in code.items() if what not in unused}
        if not trust:
            require_trusted(run.folder, code.values())
    plan = replace(plan, notes=(*plan.notes, *plugins.changed(recorded)))
    before = {name: entry["model"] for name, entry in stored["bench"]["instruments"].items()}
    now = bench.models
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
    facts = _facts_of(bench) | ({"stress_until": stress_until} if stress_until else {})
    chosen = [*plugins.files(), *code.values()]
    reopen = partial(RunWriter.reopen, run.folder, facts)
    past = run.sweeps, stress_until, confirmed_off_at(run)
    return Job(plan, bench, run.simulated, lambda: _own(reopen(), chosen), *past)


def replan(run: Run, bench: Bench | Mapping[str, Any]) -> tuple[Bench, Plan]:
    """The stored recipe's plan on `bench`. A stored bench's plug-ins are not loaded."""
    if isinstance(bench, Mapping):
        bench = {key: value for key, value in bench.items() if key != "plugins"}
    elif not isinstance(bench, Bench):  # a path would be loaded, with the plug-ins that it names
        raise InputError(f"{run.folder / RECORD} is damaged: it holds no bench")
    try:
        return prepare(run.record["recipe"], bench, sim=run.simulated)[1:]
    except InputError as error:
        recorded = run.record.get("plugins", ())
        missing = plugins.missing(recorded, (each for p in recorded for each in p["adds"]))
        raise InputError("\n".join(missing) or str(error)) from error


def _own(writer: RunWriter, code: Sequence[str]) -> RunWriter:
    """The `writer`, once its folder is known as one for which this user chose to run `code`."""
    remember(writer.folder, code)
    return writer


def _facts_of(bench: Bench) -> dict[str, Any]:
    """What `run.json` keeps of the bench, and of the code that was loaded."""
    loaded = [asdict(plugin) for plugin in plugins.loaded()]
    return {"bench": bench.to_data()} | ({"plugins": loaded} if loaded else {})
