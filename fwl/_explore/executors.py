"""Where a sweep's tasks run: on the local cores, or on a Dask cluster."""

import logging
import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeAlias

from fwl._explore.tasks import Task, TaskResult, run_task, stop_tasks
from fwl_design.errors import ToolError
from fwl_design.search.budget import Progress

# Runs the tasks, and gives each one's index and result as it ends.
Executor: TypeAlias = Callable[[Sequence[Task]], Iterator[tuple[int, TaskResult]]]

_POLL_SECONDS = 0.2
_ANSWER_SECONDS = 10
_BUSY_ANSWER_SECONDS = 30  # Once the scheduler has work.
_RESUMING = "Finished steps are kept, so the same command resumes"


def _on_threads(pool: ThreadPoolExecutor, tasks: Sequence[Task]) -> Iterator[tuple[int, TaskResult]]:
    futures = {pool.submit(run_task, task): index for index, task in enumerate(tasks)}
    for future in as_completed(futures):
        yield futures[future], future.result()


class _Cluster:
    """A Dask client. `wait` is the seconds for which its cluster may have no worker."""

    def __init__(self, client: Any, address: str, wait: float, report: Progress) -> None:
        self._client = client
        self._address = address
        self._wait = wait
        self._report = report

    def _has_workers(self) -> bool:
        workers = self._client.sync(self._client.scheduler.ncores, callback_timeout=_BUSY_ANSWER_SECONDS)
        return bool(workers)

    def _watch(self, staffed_at: float) -> float:
        """Returns the time at which the cluster last had a worker. Raises ToolError if that is too long ago."""
        if self._has_workers():
            return time.monotonic()
        hint = f"the Dask scheduler has no workers; start one with `dask worker {self._address}`"
        if time.monotonic() - staffed_at > self._wait:
            raise ToolError(f"{self._address}: {hint}, or give them longer with --wait. {_RESUMING}.")
        self._report(f"Waiting: {hint}")
        return staffed_at

    def _result_of(self, future: Any) -> TaskResult:
        try:
            return dict(future.result(timeout=_BUSY_ANSWER_SECONDS))
        except Exception as error:  # A cluster can lose a task in many ways.
            self._has_workers()  # Raises if it is the scheduler that was lost.
            return {"failure": f"the cluster lost it ({type(error).__name__})", "retry": True}

    def _results(self, tasks: Sequence[Task]) -> Iterator[tuple[int, TaskResult]]:
        waiting = {index: self._client.submit(run_task, task, pure=False) for index, task in enumerate(tasks)}
        staffed_at = time.monotonic()
        while waiting:
            done = [index for index, future in waiting.items() if future.done()]
            staffed_at = self._watch(staffed_at)
            for index in done:
                yield index, self._result_of(waiting.pop(index))
            time.sleep(_POLL_SECONDS)

    def results(self, tasks: Sequence[Task]) -> Iterator[tuple[int, TaskResult]]:
        try:
            yield from self._results(tasks)
        except ToolError:
            raise
        except Exception as error:  # Dask has no one error for a scheduler that is gone.
            raise ToolError(
                f"{self._address}: the Dask scheduler was lost ({type(error).__name__}); start it again. {_RESUMING}."
            ) from None


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """Keeps Dask quiet. Its client logs a traceback for each lost connection, which fwl reports in its own words."""
    loggers = [logging.getLogger("distributed"), logging.getLogger("distributed.client")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


@contextmanager
def _on_cluster(address: str, wait: float, report: Progress) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise ToolError('Dask is not installed; in a checkout of fwl, run: pip install ".[cluster]"') from None
    with _dask_silenced():
        try:
            client = Client(address, timeout=_ANSWER_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise ToolError(f"{address}: no Dask scheduler answers there ({error})") from None
        try:
            yield _Cluster(client, address, wait, report).results
        finally:
            with suppress(Exception):  # The scheduler may be gone.
                client.close()


@contextmanager
def executor_for(scheduler: str | None, wait: float, report: Progress) -> Iterator[Executor]:
    """The cluster at the scheduler's address, which may have no worker for `wait` seconds; or else the local cores."""
    if scheduler is not None:
        with _on_cluster(scheduler, wait, report) as executor:
            yield executor
        return
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    pool = ThreadPoolExecutor(cores)
    try:
        yield partial(_on_threads, pool)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        stop_tasks()
