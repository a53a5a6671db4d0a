"""Running recipes from Python."""

from __future__ import annotations

import queue
import signal
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any

from acquire.errors import Aborted
from acquire.live.extractor import Estimate
from acquire.live.points import MeasuredPoint
from acquire.recipe import Bench, Recipe
from acquire.runner.control import Control
from acquire.runner.execution import Audience, execute
from acquire.runner.hooks import Hooks, ask_at_terminal, has_terminal
from acquire.runner.jobs import Job, new_job, on_its_bench, rest_of
from acquire.runner.stress import StressUntil
from acquire.store import Run, load

if TYPE_CHECKING:
    from mocks import SimulatedBench


def run(
    recipe: str | Path | Mapping[str, Any] | Recipe,
    bench: str | Path | Mapping[str, Any] | Bench | None = None,
    *,
    sim: bool | SimulatedBench = False,
    out: str | Path = "runs",
    parameters: Mapping[str, Any] | None = None,
    sample: Mapping[str, Any] | None = None,
    hooks: Hooks | None = None,
    control: Control | None = None,
    on_start: Callable[[Path], object] | None = None,
    on_point: Callable[[MeasuredPoint], object] | None = None,
    on_estimate: Callable[[Estimate], object] | None = None,
    figures: bool = True,
) -> Run:
    """Check a recipe against a bench, measure it into a new run folder, and return the run.

    Args:
        recipe, bench: each a path, a bundled name, or a mapping shaped like the YAML.
        sim: True to simulate the bench, or a simulator that is already running.
        out: the folder in which the run's own is made.
        parameters: values for the recipe's parameters, as numbers in SI units or text with a unit.
        sample: the lot, wafer, die, device and operator.
        hooks: functions that move a prober, heat a chuck or ask the operator.
        control: pauses or aborts the run from another thread.
        on_start, on_point, on_estimate: get the folder, each point and each live estimate. They run
            in threads of their own, and cannot disturb the measurement.
        figures: whether to save figures in the folder.

    Returns:
        The run as it was stored. One that `control` or a guard ended has the status `aborted`.

    Raises:
        InputError: for a mistake, before any output is on.
        InstrumentError, KeyboardInterrupt: once the outputs are off and the folder is closed.
    """
    job = new_job(recipe, bench, sim=bool(sim), out=out, parameters=parameters, sample=sample)
    audience = Audience(on_start, on_point, on_estimate)
    simulator = None if isinstance(sim, bool) else sim
    return _carry_out(job, hooks, control, audience, figures, simulator)


def resume(
    folder: str | Path,
    bench: str | Path | Mapping[str, Any] | Bench | None = None,
    *,
    hooks: Hooks | None = None,
    control: Control | None = None,
    on_start: Callable[[Path], object] | None = None,
    on_point: Callable[[MeasuredPoint], object] | None = None,
    on_estimate: Callable[[Estimate], object] | None = None,
    figures: bool = True,
    trust: bool = False,
    stress_until: StressUntil | None = None,
) -> Run:
    """Go on from the first unfinished sweep of the run in `folder`, and return the run.

    It uses the stored bench unless `bench` is given. The arguments that are not listed, and the
    errors, are those of `run`.

    Args:
        trust: load the plug-ins and hooks that the folder names, even if you did not make it where
            it is. Otherwise that raises InputError, and none of them is run.
        stress_until: go on stressing although nobody confirmed the end of the last stress, and take
            its bias to have been on until "now", or only until its "last-sample".
    """
    earlier = load(folder)
    if earlier.status == "completed":
        return earlier
    audience = Audience(on_start, on_point, on_estimate)
    own = [role for role, hook in vars(hooks or Hooks()).items() if hook]
    job = rest_of(earlier, bench, trust=trust, own_hooks=own, stress_until=stress_until)
    return _carry_out(job, hooks, control, audience, figures)


def stream(*arguments: Any, **options: Any) -> Iterator[MeasuredPoint | Estimate | Run]:
    """`run` as an iterator: each point, the estimates, and last of all the `Run`.

    The measurement does not wait for the loop. Closing the iterator aborts it safely.
    """
    control: Control = options.pop("control", None) or Control()
    news: queue.SimpleQueue[MeasuredPoint | Estimate | None] = queue.SimpleQueue()
    with ThreadPoolExecutor(1, thread_name_prefix="run") as pool:
        options |= {"control": control, "on_point": news.put, "on_estimate": news.put}
        measuring = pool.submit(run, *arguments, **options)
        measuring.add_done_callback(lambda _: news.put(None))
        try:
            while True:
                try:
                    item = news.get(timeout=0.1)  # on Windows an endless wait is deaf to Ctrl-C
                except queue.Empty:
                    continue
                if item is None:
                    break
                yield item
        finally:
            if not measuring.done():
                control.abort("the script stopped reading the run")
            finished = measuring.result()
    yield finished


def _carry_out(
    job: Job,
    hooks: Hooks | None,
    control: Control | None,
    audience: Audience,
    figures: bool,
    simulator: SimulatedBench | None = None,
) -> Run:
    control, ask = control or Control(), ask_at_terminal if has_terminal() else None
    with on_its_bench(job, hooks or Hooks(), ask, simulator) as ready:
        finished, error = execute(ready, control, audience, figures)
    if error is not None and not isinstance(error, Aborted):
        error.add_note(f"What was measured is in {finished.folder}")
        raise error
    if control.signal is not None:
        signal.raise_signal(control.signal)  # now safe: let it do what it would have done
    return finished
