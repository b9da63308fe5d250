"""How a worker reports, through files in its scratch folder, so that what it has offered survives its being killed.

Events are JSON lines. A solution goes into one of two slots, and only then is the event written that names the slot.
"""

import json
import math
import os
import re
from bisect import bisect_right
from contextlib import suppress
from pathlib import Path
from typing import Any

EVENTS, SLOTS, LOG = "events.jsonl", "slots.bin", "log.txt"
SLOTS_IN_TIME = "slots-in-time.bin"
"""The supervisor's copy of the slots as they were at the deadline."""
_TAIL_BYTES = 1 << 14
LOG_BYTES_KEPT, _LONGEST_LOG = 20_000, 1 << 20
Contents = tuple[dict[str, Any], list[tuple[float, float]], bytes | None]


def shorten_log(folder: Path) -> None:
    """Keep only the end of a solver's standard error, which could fill the disk. Its writers append."""
    with suppress(OSError):
        if (folder / LOG).stat().st_size > _LONGEST_LOG:
            with (folder / LOG).open("a+b") as log:
                log.seek(-LOG_BYTES_KEPT, os.SEEK_END)
                tail = log.read(LOG_BYTES_KEPT)
                log.truncate(0)
                log.write(tail)


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


class Journal:
    def __init__(self, folder: Path) -> None:
        self._events = os.open(folder / EVENTS, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
        self._slots = os.open(folder / SLOTS, os.O_WRONLY | os.O_CREAT)
        self._slot = 0

    def close(self) -> None:
        os.close(self._events)
        os.close(self._slots)

    def write(self, **event: Any) -> None:
        # The leading newline parts this event from one that a kill has cut short.
        os.write(self._events, b"\n" + json.dumps(event, default=_plain).encode())

    def write_solution(self, seconds: float, value: float, packed: bytes, **more: float) -> None:
        self._slot = 1 - self._slot
        os.pwrite(self._slots, packed, self._slot * len(packed))
        self.write(point=[seconds, value], slot=[self._slot * len(packed), len(packed)], **more)


def latest_progress(folder: Path) -> dict[str, float]:
    """Return the last `value` and `bound`, while the run goes on. One that has not changed lately may be missing."""
    patterns = {"value": rb'\n\{"point": \[[^,]+, ([^\]]+)\]', "bound": rb'\n\{"bound": ([^}]+)\}'}
    with suppress(OSError), (folder / EVENTS).open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
        tail = file.read()
        return {name: float(found[-1]) for name, pattern in patterns.items() if (found := re.findall(pattern, tail))}
    return {}


def _events(folder: Path) -> list[tuple[int, dict[str, Any]]]:
    """Return each whole event, after its place in the file."""
    events, place = [], 0
    for line in (folder / EVENTS).read_bytes().split(b"\n") if (folder / EVENTS).exists() else []:
        with suppress(ValueError):
            events.append((place, json.loads(line)))
        place += len(line) + 1
    return events


def read_journal(folder: Path) -> Contents:
    """Return the latest value of each key in the events, the trace, and the last solution.

    The worker's times are held against the supervisor's looks at the journal: see `timekeeper`.
    """
    events = _events(folder)
    of_the_supervisor = events[-1][1] if events else {}
    looks, length_in_time = of_the_supervisor.get("looks", []), of_the_supervisor.get("length_in_time") or math.inf

    def earliest(place: int) -> float:
        """Return the time at which the supervisor last saw the journal without the event in this place."""
        before = bisect_right(looks, place, key=lambda look: look[0])
        return looks[before - 1][1] if before else 0.0

    latest: dict[str, Any] = {}
    trace, slots = [], SLOTS
    for place, event in events:
        if place > length_in_time and ("point" in event or "bound" in event):
            slots = SLOTS_IN_TIME
            continue
        latest.update(event)
        if "point" in event:
            seconds, value = event["point"]
            clock_is_behind_by = max(0.0, earliest(place) - event.get("arrived", seconds))
            trace.append((seconds + clock_is_behind_by, value))
        if "finished" in event and "started" in latest:
            latest["finished"] = max(event["finished"], latest["started"] + earliest(place))
    if "slot" not in latest:
        return latest, trace, None
    start, length = latest["slot"]
    return latest, trace, (folder / slots).read_bytes()[start : start + length]
