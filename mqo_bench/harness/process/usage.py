"""How long a run has had a core, and how long it has waited for one.

Waiting tells a run that others crowd out from one that sleeps, or waits for a GPU. Only Linux counts it.
"""

import resource
import time
from contextlib import suppress
from pathlib import Path

import psutil

_FIRST_SEARCH_AFTER, _SEARCH_EVERY = 0.1, 1.0
"""Finding a worker's descendants means reading the whole table of processes, so it is done seldom."""


def own_cpu_seconds() -> float:
    """Return the CPU time of this process, and of its children that have ended."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


class Meter:
    """Follows a worker and its descendants from outside, from the moment that it is made."""

    def __init__(self, worker: int) -> None:
        self._worker, self._descendants = worker, list[int]()
        self._next_search = time.monotonic() + _FIRST_SEARCH_AFTER
        self._nanoseconds: dict[str, tuple[int, int]] = {}
        """By thread: on a core, and waiting for one. A thread that has ended keeps its last reading."""
        self.read()
        self._cpu_before, self._waiting_before = self._totals()

    def read(self) -> None:
        if time.monotonic() >= self._next_search:
            self._next_search = time.monotonic() + _SEARCH_EVERY
            with suppress(psutil.Error):
                self._descendants = [child.pid for child in psutil.Process(self._worker).children(recursive=True)]
        for process in (self._worker, *self._descendants):
            with suppress(OSError, ValueError):
                for thread in Path(f"/proc/{process}/task").iterdir():
                    running, waiting, _ = (thread / "schedstat").read_bytes().split()
                    self._nanoseconds[thread.name] = int(running), int(waiting)

    def _totals(self) -> tuple[float, float]:
        readings = self._nanoseconds.values()
        return sum(running for running, _ in readings) / 1e9, sum(waiting for _, waiting in readings) / 1e9

    def facts(self) -> dict[str, float]:
        if not self._nanoseconds:
            return {}
        cpu, waiting = self._totals()
        return {"metered_cpu": cpu - self._cpu_before, "waited": waiting - self._waiting_before}
