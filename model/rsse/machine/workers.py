"""Where blocks of simulation run: local threads, or a Dask cluster."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Protocol

from rsse.errors import InputError, whole_number
from rsse.machine.cluster import open_cluster

_MOST_JOBS = 1024


class Workers(Protocol):
    """`submit` returns a future, `result` waits for one, and `cancel` gives one up."""

    @property
    def in_flight(self) -> int:
        """How many unfinished tasks keep every worker busy."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Any: ...
    def result(self, future: Any) -> Any: ...
    def cancel(self, future: Any) -> None: ...


class _Threads(ThreadPoolExecutor):
    """The kernels run without Python's lock, so threads scale, and none outlives a kill."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self.in_flight = 2 * count

    def result(self, future: Any) -> Any:
        return future.result()

    def cancel(self, future: Any) -> None:
        future.cancel()


def checked_jobs(jobs: int | None) -> int:
    """Return how many local workers to use: `jobs`, or one a core."""
    if jobs is not None:
        return whole_number("jobs", jobs, 1, _MOST_JOBS)
    return os.process_cpu_count() or 1


@contextmanager
def open_workers(jobs: int | None, scheduler: str | None) -> Iterator[Workers]:
    """Yield `jobs` local threads, or the workers of the Dask `scheduler`."""
    if scheduler is None:
        threads = _Threads(checked_jobs(jobs))
        try:
            yield threads
        finally:
            threads.shutdown(cancel_futures=True)
    elif jobs is None:
        with open_cluster(scheduler) as cluster:
            yield cluster
    else:
        raise InputError("give jobs or a scheduler, not both: the cluster sets its own size")
