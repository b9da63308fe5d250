"""The supervisor's own clock for a run, which no solver can reach.

The worker stamps each offer with its time, but it shares a process with the solver. So the supervisor notes how long
the journal is each time that it looks, and at the deadline. What lies beyond that length was written later, whatever
its stamp says. The supervisor learns of the start a moment after the worker, so its times never wrong an honest run.

It also notes how long a run has waited for a core. That tells a run that others crowd out from one that sleeps, or
waits for a GPU. Only Linux counts it.
"""

import math
import resource
import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from mqo_bench.bench.process.journal import EVENTS, SLOTS, SLOTS_IN_TIME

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


_LOOK_EVERY = 0.05


class Timekeeper:
    def __init__(self, folder: Path) -> None:
        self._folder, self._started, self._allowed = folder, math.inf, math.inf
        self._meter: Meter | None = None
        self._seen_at: dict[int, float] = {}
        """For each length of the journal, the last time at which it was no longer."""
        self._length_in_time: int | None = None

    def start(self, worker: int, allowed: float) -> None:
        self._started, self._allowed, self._meter = time.monotonic(), allowed, Meter(worker)

    def seconds_to_next_look(self) -> float:
        if self._length_in_time is not None:
            return _LOOK_EVERY
        return max(0, min(_LOOK_EVERY, self._started + self._allowed - time.monotonic()))

    def look(self) -> None:
        if self._meter is None:
            return
        seconds = time.monotonic() - self._started
        with suppress(OSError):  # a solver may have removed its scratch folder
            length = (self._folder / EVENTS).stat().st_size
            self._seen_at[length] = seconds
            if seconds >= self._allowed and self._length_in_time is None:
                self._length_in_time = length
                shutil.copyfile(self._folder / SLOTS, self._folder / SLOTS_IN_TIME)
        self._meter.read()

    def facts(self) -> dict[str, Any]:
        if self._meter is None:
            return {}
        return {"looks": list(self._seen_at.items()), "length_in_time": self._length_in_time, **self._meter.facts()}
