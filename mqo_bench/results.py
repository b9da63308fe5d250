"""The result format: a one-row CSV per run, with its trace and its solution beside it. See docs/results.md."""

import csv
import io
import json
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

FORMAT_VERSION = 1
OK, NO_SOLUTION, UNAVAILABLE, TOO_LARGE, INVALID, CRASHED = STATUSES = (
    "ok",
    "no_solution",
    "unavailable",
    "too_large",
    "invalid",
    "crashed",
)
TRACE, SOLUTION, EXPERIMENT = ".trace", ".solution", ".experiment.toml"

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


def record_csv(record: Record) -> str:
    return to_csv([vars(record).keys(), vars(record).values()])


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
    str: lambda text: text.removeprefix("'"),
    dict[str, Any]: _table,
    int | None: lambda text: int(text) if text else None,
    float | None: lambda text: _number(text) if text else None,
}
_COLUMNS = {column.name: _PARSERS[column.type] for column in fields(Record)}


def read_record(path: Path) -> Record:
    try:
        text = path.read_bytes().decode("utf-8-sig")
        rows = [row for row in csv.reader(io.StringIO(text, newline=""), strict=True) if row]
    except (OSError, UnicodeDecodeError, csv.Error) as error:
        raise DamagedResult(getattr(error, "strerror", None) or f"it is not a readable CSV ({error})") from None
    cells = dict(zip(*rows[:2], strict=False)) if len(rows) > 1 else {}
    if cells.get("format_version", "").isdecimal() and int(cells["format_version"]) > FORMAT_VERSION:
        raise DamagedResult(f"its format, version {cells['format_version']}, is from a newer mqo-bench")
    if len(rows) != 2 or len(rows[0]) != len(rows[1]) or not text.endswith("\n"):
        raise DamagedResult("it is not a header and one whole row")
    values = {}
    for name, parse in _COLUMNS.items():
        try:
            values[name] = parse(cells[name])
        except (KeyError, ValueError):
            raise DamagedResult(f"its {name} is {'not valid' if name in cells else 'missing'}") from None
    record = Record(**values)
    if record.status not in STATUSES or (record.status == OK) != (record.value is not None):
        raise DamagedResult("its status does not fit its value")
    if record.problem not in ("mis", "maxcut"):
        raise DamagedResult("its problem is not valid")
    return record


def trace_text(trace: Trace) -> str:
    return "seconds\tvalue\n" + "".join(f"{seconds}\t{value}\n" for seconds, value in trace)


def read_trace(path: Path, record: Record) -> Trace:
    """Read the trace beside a run's CSV."""
    try:
        numbers = list(map(_number, path.with_suffix(TRACE).read_text().split()[2:]))
        trace = list(zip(numbers[::2], numbers[1::2], strict=True))
    except (OSError, ValueError):
        trace = []
    if not trace or trace[-1][1] != record.value:
        raise DamagedResult("its trace is missing or damaged")
    return trace
