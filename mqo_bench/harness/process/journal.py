"""How a worker reports, through files in its scratch folder, so that what it has offered survives its being killed.

Events are JSON lines. A solution goes into one of two slots, and only then is the event written that names the slot.
"""

import json
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

EVENTS, SLOTS, LOG = "events.jsonl", "slots.bin", "log.txt"
_TAIL_BYTES = 1 << 14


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

    def write_solution(self, seconds: float, value: float, packed: bytes) -> None:
        self._slot = 1 - self._slot
        os.pwrite(self._slots, packed, self._slot * len(packed))
        self.write(point=[seconds, value], slot=[self._slot * len(packed), len(packed)])


def latest_progress(folder: Path) -> dict[str, float]:
    """Return the last `value` and `bound`, while the run goes on. One that has not changed lately may be missing."""
    patterns = {"value": rb'\n\{"point": \[[^,]+, ([^\]]+)\]', "bound": rb'\n\{"bound": ([^}]+)\}'}
    with suppress(OSError), (folder / EVENTS).open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
        tail = file.read()
        return {name: float(found[-1]) for name, pattern in patterns.items() if (found := re.findall(pattern, tail))}
    return {}


def read_journal(folder: Path) -> tuple[dict[str, Any], list[tuple[float, float]], bytes | None]:
    """Return the latest value of each key in the events, the trace, and the last solution."""
    latest: dict[str, Any] = {}
    trace = []
    for line in (folder / EVENTS).read_bytes().splitlines() if (folder / EVENTS).exists() else []:
        try:
            event = json.loads(line)
        except ValueError:
            continue
        latest.update(event)
        if "point" in event:
            trace.append(tuple(event["point"]))
    if "slot" not in latest:
        return latest, trace, None
    start, length = latest["slot"]
    return latest, trace, (folder / SLOTS).read_bytes()[start : start + length]
