"""Where a sweep's tasks run: on the local cores, or on a Dask cluster."""

import logging
import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeAlias

from fwl._explore.tasks import run_task, stop_tasks
from fwl_design.errors import ToolError
from fwl_design.search.budget import Progress

Task: TypeAlias = dict[str, Any]
# Runs the tasks, and gives each one's index and result as it ends.
Executor: TypeAlias = Callable[[Sequence[Task]], Iterator[tuple[int, dict[str, Any]]]]

_POLL_SECONDS = 0.2
_ANSWER_SECONDS = 10
_RESUMING = "Finished steps are kept, so the same command resumes"


def _on_threads(pool: ThreadPoolExecutor, tasks: Sequence[Task]) -> Iterator[tuple[int, dict[str, Any]]]:
    futures = {pool.submit(run_task, task): index for index, task in enumerate(tasks)}
    for future in as_completed(futures):
        yield futures[future], future.result()


class _Cluster:
    def __init__(self, client: Any, address: str, wait: float, report: Progress) -> None:
        self._client, self._address, self._wait, self._report = client, address, wait, report

    def _has_workers(self) -> bool:
        workers = self._client.sync(self._client.scheduler.ncores, callback_timeout=3 * _ANSWER_SECONDS)
        return bool(workers)

    def _watch(self, staffed_at: float) -> float:
        """When the cluster last had a worker. Raises if that is too long ago."""
        if self._has_workers():
            return time.monotonic()
        hint = f"the Dask scheduler has no workers; start one with `dask worker {self._address}`"
        if time.monotonic() - staffed_at > self._wait:
            raise ToolError(f"{self._address}: {hint}, or give them longer with --wait. {_RESUMING}.")
        self._report(f"Waiting: {hint}")
        return staffed_at

    def _results(self, tasks: Sequence[Task]) -> Iterator[tuple[int, dict[str, Any]]]:
        waiting = {index: self._client.submit(run_task, task, pure=False) for index, task in enumerate(tasks)}
        staffed_at = time.monotonic()
        while waiting:
            done = [index for index, future in waiting.items() if future.done()]
            staffed_at = self._watch(staffed_at)
            for index in done:
                try:
                    result = waiting.pop(index).result(timeout=3 * _ANSWER_SECONDS)
                except Exception as error:  # A cluster can lose a task in many ways.
                    self._has_workers()  # Raises if it is the scheduler that was lost.
                    result = {"failure": f"the cluster lost it ({type(error).__name__})", "retry": True}
                yield index, result
            time.sleep(_POLL_SECONDS)

    def results(self, tasks: Sequence[Task]) -> Iterator[tuple[int, dict[str, Any]]]:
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
    """Its client logs a traceback for each lost connection, which fwl reports in its own words."""
    logger = logging.getLogger("distributed")
    loggers = [logger, logger.getChild("client")]
    levels = [each.level for each in loggers]
    for each in loggers:
        each.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for each, level in zip(loggers, levels, strict=True):
            each.setLevel(level)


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
    """`wait` is the seconds for which a cluster may have no worker."""
    if scheduler is not None:
        with _on_cluster(scheduler, wait, report) as executor:
            yield executor
        return
    pool = ThreadPoolExecutor(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count())
    try:
        yield partial(_on_threads, pool)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        stop_tasks()
