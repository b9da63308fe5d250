"""The supervisor's own clock for a run, which no solver can reach.

The worker stamps each offer with its time, but it shares a process with the solver. So the supervisor notes how long
the journal is each time that it looks, and at the deadline. What lies beyond that length was written later, whatever
its stamp says. The supervisor learns of the start a moment after the worker, so its times never wrong an honest run.
"""

import math
import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from mqo_bench.harness.process.journal import EVENTS, SLOTS, SLOTS_IN_TIME
from mqo_bench.harness.process.usage import Meter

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
