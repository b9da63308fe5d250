"""The result format: a one-row CSV per run, with its trace and its solution beside it. See docs/results.md."""

import csv
import hashlib
import io
import json
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from mqo_bench.problems import PROBLEMS, problem_named

FORMAT_VERSION = 1
OK, NO_SOLUTION, UNAVAILABLE, TOO_LARGE, INVALID, CRASHED = STATUSES = (
    "ok",
    "no_solution",
    "unavailable",
    "too_large",
    "invalid",
    "crashed",
)
SKIPPED = "skipped"
"""The word that opens the reason of a run that was not tried."""
TRACEBACK, TIMED_BY = "traceback", "timed_by"
"""Keys in `details`: of a run that crashed in the user's code, and of one that was done elsewhere."""
BATCH = "batch"
"""The key in `details` of a run that was one graph of a batch. Its times are its share of the batch's."""
TUNING_SUFFIX = " (tuning)"
"""Ends the label of a trial's run."""
TRACE, SOLUTION, EXPERIMENT = ".trace", ".solution", ".experiment.toml"
_LONGEST_CELL = 2**31 - 1
"""A solver's notes may be of any length, and the `csv` module stops at 128 KiB unless it is told otherwise."""

Trace = list[tuple[float, float]]
"""The seconds and value of each improvement."""


class DamagedResult(ValueError):
    pass


@dataclass(kw_only=True)
class Record:
    """A run's row. The fields are the CSV's columns and the JSON keys."""

    format_version: int = FORMAT_VERSION
    problem: str
    instance: str
    n: int
    m: int | None = None
    seed: int
    solver: str
    status: str = CRASHED
    value: float | None = None
    time_limit: float | None
    time_to_first: float | None = None
    time_to_best: float | None = None
    reason: str = ""
    iterations: int | None
    elapsed: float | None = None
    grace: float = 0
    overrun: float = 0
    threads: int
    device: str
    experiment: str
    label: str
    params: dict[str, Any] = field(default_factory=dict)
    settings: dict[str, Any]
    overrides: dict[str, Any]
    solver_revision: str
    details: dict[str, Any] = field(default_factory=dict)
    graph: dict[str, Any]
    graph_fingerprint: str = ""
    peak_memory_mb: float | None = None
    cpu: str = ""
    versions: dict[str, Any] = field(default_factory=dict)
    finished_at: str = ""
    run_id: str
    gpu: str = ""
    target: float | None = None
    bound: float | None = None
    optimal: bool = False
    graph_set: str = ""
    """The folder that the graph was given as a part of."""
    reading: dict[str, Any] = field(default_factory=dict)
    """The path of the graph's file, and the options with which it was read."""
    prepare_seconds: float | None = None
    cpu_seconds: float | None = None
    starved: bool = False
    """Whether other processes took much of the run's time from it."""
    checksum: str = ""
    is_trial: bool = False
    """Whether it is a part of tuning, and so of no comparison."""
    read: dict[str, Any] = field(default_factory=dict)
    """A hash of each file, listing and variable that a user's solver has read."""
    reference: float | None = None
    """The value of the graph's reference solution, which no solver sees."""
    reused_at: str = ""
    """When a command asked for it again, after a run of another version of its solver or graph."""

    @property
    def asked_at(self) -> str:
        return max(self.finished_at, self.reused_at)

    def differs_in_what_it_read(self, other: "Record") -> bool:
        return any(other.read.get(key, digest) != digest for key, digest in self.read.items())

    @property
    def sense(self) -> int:
        """1 if a larger value is better, and −1 if a smaller one is."""
        return -1 if self.graph.get("direction") == "minimise" else problem_named(self.problem).sense

    @property
    def was_skipped(self) -> bool:
        """Whether the solver was not tried, because it was known to need a longer budget."""
        return self.status == NO_SOLUTION and self.reason.startswith(SKIPPED)

    @property
    def was_started(self) -> bool:
        return self.status not in (UNAVAILABLE, TOO_LARGE) and not self.was_skipped


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def without_settings(label: str) -> str:
    """Take the values of a grid, as in `mine [noise=2]`, off a label. A citation, as in `GNN [12]`, stays."""
    return re.sub(r" \[\w[\w.-]*=.*\]$", "", label)


def as_text_cell(text: str) -> str:
    """Keep a spreadsheet from running a cell as a formula. One leading apostrophe is taken off when reading."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("'", "\t", "\r")) else text


def to_csv(rows: Iterable[Iterable[Any]]) -> str:
    def cell(value: Any) -> Any:
        if isinstance(value, dict):
            return json.dumps(value, sort_keys=True)
        return as_text_cell(value) if isinstance(value, str) else value

    out = io.StringIO()
    csv.writer(out).writerows(map(cell, row) for row in rows)
    return out.getvalue()


def record_csv(*records: Record) -> str:
    return to_csv([_COLUMNS, *(vars(record).values() for record in records)])


def _number(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError
    return int(value) if text.lstrip("-").isdigit() else value


def _table(text: str) -> dict[str, Any]:
    if not isinstance(value := json.loads(text), dict):
        raise ValueError
    return value


_PARSERS: dict[Any, Callable[[str], Any]] = {
    int: int,
    float: _number,
    bool: lambda text: bool(("", "false", "true").index(text.lower()) // 2),
    str: lambda text: text.removeprefix("'"),
    dict[str, Any]: _table,
    int | None: lambda text: int(text) if text else None,
    float | None: lambda text: _number(text) if text else None,
}
_COLUMNS = {column.name: _PARSERS[column.type] for column in fields(Record)}


_ESSENTIAL = {"problem", "instance", "n", "seed", "solver", "status", "value"}


def _record(cells: dict[str, str]) -> Record:
    """Columns that this release does not know are passed over, and missing ones get their defaults."""
    values = {}
    for name in _COLUMNS.keys() & (cells.keys() | _ESSENTIAL):
        try:
            values[name] = _COLUMNS[name](cells[name])
        except (KeyError, ValueError):
            raise DamagedResult(f"its {name} is {'not valid' if name in cells else 'missing'}") from None
    # A row that lacks the rest of its identity is told apart by all that it has.
    own_id = hashlib.sha256(repr(cells).encode()).hexdigest()[:12] if "run_id" not in cells else ""
    blanks: dict[str, Any]
    blanks = {"time_limit": None, "iterations": None, "threads": 1, "device": "cpu", "experiment": "", "run_id": own_id}
    blanks |= {"label": values["solver"], "settings": {}, "overrides": {}, "solver_revision": "", "graph": {}}
    record = Record(**blanks | values)
    if record.status not in STATUSES or (record.status == OK) != (record.value is not None):
        raise DamagedResult("its status does not fit its value")
    if record.problem not in PROBLEMS:
        raise DamagedResult("its problem is not valid")
    return record


def read_records(path: Path) -> list[Record]:
    csv.field_size_limit(_LONGEST_CELL)
    try:
        text = path.read_bytes().decode("utf-8-sig")
        header, *rows = [row for row in csv.reader(io.StringIO(text, newline=""), strict=True) if row] or [[]]
    except (OSError, UnicodeDecodeError, csv.Error) as error:
        raise DamagedResult(getattr(error, "strerror", None) or f"it is not a readable CSV ({error})") from None
    named = [dict(zip(header, row, strict=False)) for row in rows]
    for version in (cells.get("format_version", "") for cells in named):
        if version.isdecimal() and int(version) > FORMAT_VERSION:
            raise DamagedResult(f"its format, version {version}, is from a newer mqo-bench")
    if not rows or any(len(row) != len(header) for row in rows) or not text.endswith("\n"):
        raise DamagedResult("it is not a header and whole rows")
    return list(map(_record, named))


def read_record(path: Path) -> Record:
    record, *others = read_records(path)
    if others:
        raise DamagedResult("it has more than one row")
    return record


def trace_text(trace: Trace) -> str:
    return "seconds\tvalue\n" + "".join(f"{seconds}\t{value}\n" for seconds, value in trace)


def parse_trace(words: list[str]) -> Trace:
    """Turn seconds and values, in turn, into a trace. It is empty if they are damaged."""
    try:
        numbers = list(map(_number, words))
        return list(zip(numbers[::2], numbers[1::2], strict=True))
    except ValueError:
        return []


def read_trace(path: Path) -> Trace:
    """Read the trace beside a run's CSV. It is empty if it is missing or damaged."""
    try:
        return parse_trace(path.with_suffix(TRACE).read_text(errors="replace").split()[2:])
    except OSError:
        return []
