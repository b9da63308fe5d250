"""Whether a run's record, trace and solution tell one story. None of this needs the graph."""

import hashlib
import json
from itertools import pairwise

from mqo_bench.results.record import TIMED_BY, Record, Trace
from mqo_bench.results.solutions import Solution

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
