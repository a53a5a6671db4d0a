"""Extract from one file or ten thousand, in this process or on any executor."""

from __future__ import annotations

import collections
import contextlib
import multiprocessing
import os
import signal
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeAlias

from acquire import plugins
from acquire.analysis.files import Outcome, extract_file, extract_together, failed
from acquire.analysis.request import FileRequest, make_request
from acquire.model.options import Options
from acquire.readers import STANDARD_INPUT
from acquire.readers.paths import expand
from extraction.result import Result

__all__ = ["extract", "extract_each"]

Paths: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
_Task: TypeAlias = list[tuple[str, FileRequest]]

# Files go out in tasks, to spread the cost of sending; only so many tasks are out at a time, so
# that memory does not grow with the batch.
_FILES_IN_A_TASK = 8
_TASKS_AHEAD = 16
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_MOST_WINDOWS_WORKERS = 61


def extract(
    paths: Paths,
    options: Options | None = None,
    *,
    executor: Executor | None = None,
    **settings: Any,
) -> list[Result]:
    """Extract every result of some files, in their order.

    Args:
        paths: files, folders, patterns and run folders.
        options: the settings, in SI units.
        executor: where the work is done; by default in this process.
        settings: the flags of `acquire extract`, on top of `options`, as SI numbers or as text:
            `kind="diode"`, `temperature="27 °C"`, `curve=2`.

    A bad setting raises InputError. A file that gives nothing is one result with no parameters and
    its reason in `details["error"]`.
    """
    return list(extract_each(paths, options, executor=executor, **settings))


def extract_each(
    paths: Paths,
    options: Options | None = None,
    *,
    executor: Executor | None = None,
    ahead: int | None = None,
    **settings: Any,
) -> Iterator[Result]:
    """As `extract`, but one result at a time, so that memory stays flat.

    `ahead` is how many tasks the executor holds at once: give a cluster twice its workers.
    """
    request = make_request(options, **settings)
    inputs = expand([paths] if isinstance(paths, str | os.PathLike) else paths)
    each = outcomes(inputs, request, executor, ahead)
    return (result for outcome in each for result in outcome.results)


def outcomes(
    paths: Sequence[str],
    request: FileRequest,
    executor: Executor | None = None,
    ahead: int | None = None,
) -> Iterator[Outcome]:
    """What each of the expanded `paths` gives, in their order."""
    if request.joint and len(paths) > 1:
        return iter(extract_together(paths, request))
    work = list(zip(paths, request.for_each(len(paths)), strict=True))
    if executor is None or STANDARD_INPUT in paths:
        return (extract_file(path, own) for path, own in work)
    return _spread(work, executor, ahead or max(_TASKS_AHEAD, 2 * cores()))


def cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


@contextlib.contextmanager
def process_pool(workers: int) -> Iterator[Executor]:
    """Workers that take one core each, and leave Ctrl-C to this process."""
    for name in _THREAD_LIMITS:
        os.environ.setdefault(name, "1")
    pool = ProcessPoolExecutor(
        min(workers, _MOST_WINDOWS_WORKERS) if os.name == "nt" else workers,
        mp_context=multiprocessing.get_context("spawn"),  # forking would copy the bar's thread
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_IGN),
    )
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def _spread(work: _Task, executor: Executor, ahead: int) -> Iterator[Outcome]:
    size = max(1, min(_FILES_IN_A_TASK, len(work) // ahead))
    out: collections.deque[tuple[_Task, Future[list[Outcome]]]] = collections.deque()
    try:
        for start in range(0, len(work), size):
            task = work[start : start + size]
            out.append((task, _submit(executor, task)))
            if len(out) >= ahead:
                yield from _collect(*out.popleft())
        while out:
            yield from _collect(*out.popleft())
    finally:
        for _, future in out:
            future.cancel()


def _submit(executor: Executor, task: _Task) -> Future[list[Outcome]]:
    try:
        return executor.submit(_carry_out, task, plugins.files())
    except BrokenExecutor as error:
        refused: Future[list[Outcome]] = Future()
        refused.set_exception(error)
        return refused


def _carry_out(task: _Task, plugin_files: Sequence[str]) -> list[Outcome]:
    plugins.load_plugins(plugin_files)
    return [extract_file(path, request) for path, request in task]


def _why_lost(error: Exception) -> str:
    if isinstance(error, BrokenProcessPool):
        return (
            "its worker was lost, most likely killed for lack of memory while it read this file or "
            "another; lower --jobs, or extract the largest files on their own"
        )
    return f"its worker was lost: {str(error) or type(error).__name__}"


def _collect(task: _Task, future: Future[list[Outcome]]) -> list[Outcome]:
    try:
        return future.result()
    except Exception as error:  # the executor's own: a worker that was killed, a lost node
        lost = error if isinstance(error, MemoryError) else OSError(_why_lost(error))
        return [failed(path, request, lost) for path, request in task]
