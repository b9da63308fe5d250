"""Turning what a worker left behind into a run's status, value and trace."""

import signal
from pathlib import Path
from typing import Any

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.harness.process.journal import LOG, read_journal
from mqo_bench.harness.spec import Outcome
from mqo_bench.problems import InvalidSolution, problem_named
from mqo_bench.problems.base import agrees, plain
from mqo_bench.problems.quadratic import Terms
from mqo_bench.results import record as results
from mqo_bench.results.record import Record

_EARLY_ENDS = {
    "killed": "killed after the deadline; this is its best before it",
    "stopped": "interrupted; this is its best until then",
}


def failed(record: Record, status: str, reason: str) -> Outcome:
    record.status, record.reason = status, " ".join(reason.split())[:500]
    return Outcome(record)


def _last_words(folder: Path) -> str:
    with (folder / LOG).open("rb") as log:
        log.seek(max(0, log.seek(0, 2) - 2000))
        lines = log.read().decode(errors="replace").strip().splitlines()
    return f"; last on standard error: {lines[-1][:200]}" if lines else ""


def _why_no_solution(facts: dict[str, Any]) -> str:
    if facts["ending"] == "stopped":
        return "it was interrupted before its first solution"
    if facts["ending"] != "killed":
        return "no solution in time"
    if grace := facts.get("grace"):
        return f"it answers only at its end, and was killed {grace:.3g} s after the time limit"
    return "no solution in time; it was killed"


def _failure(facts: dict[str, Any], has_solution: bool) -> tuple[str, str] | None:
    if "status" in facts:
        return facts["status"], facts["reason"]
    if "ending" not in facts:
        return results.CRASHED, "the run's guard process was lost"
    if code := facts.get("code"):
        cause = f"was ended by {signal.Signals(-code).name}" if code < 0 else f"exited with code {code}"
        return results.CRASHED, f"the worker {cause}"
    if "started" not in facts:
        return results.CRASHED, "the solver never finished preparing"
    return None if has_solution else (results.NO_SOLUTION, _why_no_solution(facts))


def judge(record: Record, graph: Graph, folder: Path) -> Outcome:
    facts, trace, packed = read_journal(folder)
    record.params, record.details = facts.get("params", record.params), facts.get("details", {})
    record.grace, record.gpu = facts.get("grace", 0), facts.get("gpu", "")
    if "peak" in facts:
        record.peak_memory_mb = round(facts["peak"] / 1e6, 1)
    if "started" in facts and "ended" in facts:
        record.elapsed = round(facts.get("finished", facts["ended"]) - facts["started"], 6)
        record.overrun = round(max(0, record.elapsed - (record.time_limit or record.elapsed)), 6)
    if failure := _failure(facts, packed is not None):
        return failed(record, failure[0], failure[1] + (_last_words(folder) if failure[0] == results.CRASHED else ""))

    assert packed is not None
    chosen = np.unpackbits(np.frombuffer(packed, np.uint8), count=graph.n).view(np.bool_)
    try:
        value = problem_named(record.problem).score(graph, chosen)
    except InvalidSolution as error:
        return failed(record, results.INVALID, str(error))
    if not agrees(trace[-1][1], value, graph):
        return failed(record, results.INVALID, f"the solver claimed {plain(trace[-1][1])} for a solution worth {value}")
    if (bound := facts.get("bound")) is not None:
        if bound < trace[-1][1] and not agrees(bound, value, graph):
            return failed(record, results.INVALID, f"the solver claimed a bound of {bound}, below its own solution")
        record.optimal = bound <= trace[-1][1]
        record.bound = value if record.optimal else plain(max(bound, value))
    trace = [(round(seconds, 6), plain(claimed)) for seconds, claimed in [*trace[:-1], (trace[-1][0], value)]]
    record.status, record.value, record.time_to_first, record.time_to_best = (
        results.OK,
        value,
        trace[0][0],
        trace[-1][0],
    )
    record.reason = _EARLY_ENDS.get(facts["ending"], "")
    return Outcome(record, trace, chosen)


def in_own_terms(outcome: Outcome, terms: Terms) -> Outcome:
    """Turn a judged cut into the solution of the model that its graph stands for, and score that by the model."""
    record = outcome.record
    if outcome.solution is not None:
        outcome.solution = terms.solution(outcome.solution)
        record.value, (times, cuts) = terms.value(outcome.solution), zip(*outcome.trace, strict=True)
        outcome.trace = list(zip(times, [*terms.from_cuts(list(cuts[:-1])), record.value], strict=True))
        if record.bound is not None:
            record.bound = record.value if record.optimal else terms.from_cuts([record.bound])[0]
    return outcome
