"""The result format: a one-row CSV per run, with its trace and its solution beside it. See docs/results.md.

Whether the three tell one story can be checked without the graph.
"""

import base64
import csv
import hashlib
import io
import json
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from mqo_bench.model.problems import PROBLEMS, problem_named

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
INFEASIBLE = "infeasible"
"""The key in a run's details that says that a program is proved to have no solution."""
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


Solution = Sequence[str]

_NUMBER = re.compile(r"0|[1-9][0-9]{0,9}")
_MOST_BITS_PER_LABEL = 64
"""Where the numbers lie further apart than this, a list of them is shorter than a bit for every number."""


def lines_of(text: str) -> list[str]:
    return text.removesuffix("\n").split("\n") if text else []


def read_beside(path: Path) -> Solution | None:
    """Read the solution beside a run's CSV, if there is one."""
    try:
        return lines_of(path.with_suffix(SOLUTION).read_bytes().decode(errors="replace"))
    except OSError:
        return None


def to_cell(solution: Solution) -> str:
    """Write labels that are whole numbers as bits in Base64, where bit i stands for the label i, and others as JSON."""
    if not solution or not all(map(_NUMBER.fullmatch, solution)):
        return json.dumps(list(solution))
    numbers = np.array(solution, np.int64)
    if numbers.max() > _MOST_BITS_PER_LABEL * len(numbers) or len(set(solution)) < len(solution):
        return json.dumps(list(solution))
    bits = np.zeros(numbers.max() + 1, np.bool_)
    bits[numbers] = True
    return base64.b64encode(np.packbits(bits).tobytes()).decode()


def from_cell(cell: str) -> Solution:
    try:
        if cell.startswith("["):
            return [str(label) for label in json.loads(cell)]
        packed = base64.b64decode(cell, validate=True)
    except ValueError:
        raise DamagedResult("its solution is damaged") from None
    if base64.b64encode(packed).decode() != cell:  # the last letter has bits that decoding passes over
        raise DamagedResult("its solution is damaged")
    return list(map(str, np.flatnonzero(np.unpackbits(np.frombuffer(packed, np.uint8))).tolist()))


_SEALED_WORDS = ("run_id", "problem", "solver", "status", "graph_fingerprint")
_SEALED_NUMBERS = (
    *("n", "m", "seed", "value", "bound", "optimal", "time_limit", "iterations", "threads", "grace"),
    *("time_to_first", "time_to_best", "elapsed", "overrun", "prepare_seconds", "cpu_seconds", "starved"),
)
"""What `checksum` covers. Stored checksums depend on these lists, so they never change."""
_TIME_RESOLUTION = 2e-6
"""Times are stored to the microsecond, so two that are equal may differ by twice that."""


def checksum(record: Record, trace: Trace, solution: Solution | None) -> str:
    """Hash what was measured.

    It shows the changes that nothing else can, such as a vertex moved without changing a cut, or an earlier time for
    one improvement. It has no secret, so it is no signature.
    """
    words = [str(getattr(record, name)) for name in _SEALED_WORDS]
    numbers = [getattr(record, name) for name in _SEALED_NUMBERS] + [number for point in trace for number in point]
    # Adding zero makes one number of 5 and 5.0, and of 0.0 and −0.0.
    content = [words, [None if number is None else number + 0.0 for number in numbers], sorted(solution or ())]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]


def trace_contradiction(record: Record, trace: Trace) -> str | None:
    """Say how a trace, which is not empty, contradicts the record of its run."""
    if trace[-1][1] != record.value:
        return f"its value is {record.value}, but its trace ends at {trace[-1][1]}"
    for name, (seconds, _) in (("time_to_first", trace[0]), ("time_to_best", trace[-1])):
        if getattr(record, name) not in (None, seconds):
            return f"its {name} is {getattr(record, name)} s, but its trace has {seconds} s"
    return None


def disorder(record: Record, trace: Trace, rounding_error: float) -> str | None:
    """Say what is impossible about a trace in itself, or about the times of its run."""
    if trace[0][0] < 0 or any(later < earlier for (earlier, _), (later, _) in pairwise(trace)):
        return "the times in its trace are negative or out of order"
    if any(record.sense * (earlier - later) > rounding_error for (_, earlier), (_, later) in pairwise(trace)):
        return "a value in its trace is worse than the one before"
    if TIMED_BY in record.details:  # its author's time is reported as it was given, with any overrun
        return None
    last = trace[-1][0] - _TIME_RESOLUTION
    if record.time_limit is not None and last > record.time_limit + record.grace:
        return f"its best solution came at {trace[-1][0]} s, after the time limit of {record.time_limit:g} s"
    if record.elapsed is not None and last > record.elapsed:
        return f"its best solution came at {trace[-1][0]} s, but the run ended at {record.elapsed} s"
    return None


def bound_contradiction(record: Record) -> str | None:
    assert record.value is not None
    if record.bound is not None and record.sense * (record.value - record.bound) > 0:
        return f"its value of {record.value} beats its bound of {record.bound}"
    if record.optimal != (record.bound == record.value):
        return f"it is {'' if record.optimal else 'not '}marked optimal, with a bound of {record.bound}"
    return None
