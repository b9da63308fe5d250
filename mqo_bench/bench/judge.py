"""Turning what a worker left behind into a run's status, value and trace."""

import math
import os
import signal
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from mqo_bench.bench import machine
from mqo_bench.bench import record as results
from mqo_bench.bench.process.journal import LOG, LOG_BYTES_KEPT, Contents
from mqo_bench.bench.record import Record
from mqo_bench.bench.spec import Outcome
from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import InvalidSolution, Translation, agrees, plain, problem_named
from mqo_bench.solvers.run import BEST_ATTEMPT, FALSE_BOUND

FALSE_BOUND_NOTICE = "the solver claimed a bound that its own solution beats, which is a bug; the claim was dropped"
_LEAST_SECONDS_LOST = 0.1
"""A run may lose this much to the scheduler on an idle machine, and is not called starved for it."""
_FATAL_SIGNAL = "Fatal Python error"
"""How `faulthandler` opens the stack of a process that a signal has ended."""
_OUR_FOLDER = f"{Path(__file__).parents[1]}{os.sep}"
_EARLY_ENDS = {
    "killed": "killed after the deadline; this is its best before it",
    "stopped": "interrupted; this is its best until then",
}


def failed(record: Record, status: str, reason: str) -> Outcome:
    record.status, record.reason = status, " ".join(reason.split())[:500]
    return Outcome(record)


def _crashed(record: Record, reason: str, facts: dict[str, Any], folder: Path) -> Outcome:
    """Add the user's traceback, or else the last line on standard error."""
    with (folder / LOG).open("rb") as log:
        log.seek(max(0, log.seek(0, os.SEEK_END) - LOG_BYTES_KEPT))
        text = log.read().decode(errors="replace").strip()
    if results.TRACEBACK in facts:
        record.details[results.TRACEBACK] = facts[results.TRACEBACK]
    elif _FATAL_SIGNAL in text:
        lines = text[text.index(_FATAL_SIGNAL) :].partition("\nExtension modules")[0].splitlines()
        record.details[results.TRACEBACK] = "\n".join(takewhile(lambda line: _OUR_FOLDER not in line, lines))
    elif text:
        reason += f"; last on standard error: {text.splitlines()[-1][:200]}"
    return failed(record, results.CRASHED, reason)


def _why_no_solution(facts: dict[str, Any]) -> str:
    broken = facts.get("details", {}).get(BEST_ATTEMPT)
    attempt = f"; the best attempt breaks {broken}" if broken else ""
    if facts.get("bound") == -math.inf:
        return f"it is proved that the model is infeasible{attempt}"
    if attempt:
        return f"no point that meets all constraints was found in time{attempt}"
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
        return results.CRASHED, "the run's supervisor process was lost"
    if code := facts.get("code"):
        cause = f"was ended by {signal.Signals(-code).name}" if code < 0 else f"exited with code {code}"
        return results.CRASHED, f"the worker {cause}"
    if "started" not in facts:
        return results.CRASHED, "the solver never finished preparing"
    return None if has_solution else (results.NO_SOLUTION, _why_no_solution(facts))


def _note_times(record: Record, facts: dict[str, Any]) -> None:
    if "prepare_seconds" in facts:
        record.prepare_seconds = round(facts["prepare_seconds"], 6)
    if "started" not in facts or "ended" not in facts:
        return
    record.elapsed = round(facts.get("finished", facts["ended"]) - facts["started"], 6)
    record.overrun = round(max(0, record.elapsed - (record.time_limit or record.elapsed)), 6)
    # The supervisor misses what comes after its last look, and the worker misses processes that it has not waited for.
    counts = [facts["metered_cpu"]] if "metered_cpu" in facts else []
    if "cpu_at_end" in facts:
        counts.append(facts["cpu_at_end"] - facts["cpu_at_start"])
    if not counts:
        return
    record.cpu_seconds = round(max(counts), 6)
    allotted = record.elapsed * (1 if record.threads == 1 else min(record.threads, machine.cores()))
    lost = min(facts.get("waited", 0), allotted - record.cpu_seconds)
    is_much = lost > max(_LEAST_SECONDS_LOST, machine.tolerated_wait() * allotted)
    record.starved = is_much and record.time_limit is not None


def _unpacked(packed: bytes, n: int) -> Array:
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=n).view(np.bool_)


def judge(record: Record, graph: Graph, journal: Contents, folder: Path | None = None) -> Outcome:
    """`folder` has the log of a run that had a process of its own."""
    facts, trace, packed = journal
    record.params, record.details = facts.get("params", record.params), dict(facts.get("details", {}))
    record.grace, record.gpu = facts.get("grace", 0), facts.get("gpu", "")
    if "peak" in facts:
        record.peak_memory_mb = round(facts["peak"] / 1e6, 1)
    _note_times(record, facts)
    if failure := _failure(facts, packed is not None):
        status, reason = failure
        if status == results.NO_SOLUTION and facts.get("bound") == -math.inf:
            record.details[results.INFEASIBLE] = True
        if folder and status == results.CRASHED:
            return _crashed(record, reason, facts, folder)
        return failed(record, status, reason)

    assert packed is not None
    record.details.pop(BEST_ATTEMPT, None)
    chosen = _unpacked(packed, graph.n)
    try:
        value = problem_named(record.problem).score(graph, chosen)
    except InvalidSolution as error:
        return failed(record, results.INVALID, str(error))
    if not agrees(trace[-1][1], value, graph):
        return failed(record, results.INVALID, f"the solver claimed {plain(trace[-1][1])} for a solution worth {value}")
    trace = [(round(seconds, 6), plain(claimed)) for seconds, claimed in [*trace[:-1], (trace[-1][0], value)]]
    record.status, record.value = results.OK, value
    record.time_to_first, record.time_to_best = trace[0][0], trace[-1][0]
    record.reason = _EARLY_ENDS.get(facts["ending"], "")
    _judge_bound(record, graph, record.details.get(FALSE_BOUND, facts.get("bound")))
    alternatives = [_unpacked(bytes.fromhex(each), graph.n) for each in facts.get("alternatives", ())]
    return Outcome(record, trace, chosen, alternatives=alternatives)


def _judge_bound(record: Record, graph: Graph, claimed: float | None) -> None:
    """Hold a solver's bound against the checked value. A false one is dropped, and the solution is kept."""
    assert record.value is not None
    bound = None
    if claimed is not None:
        rounding = problem_named(record.problem).rounding(graph)
        if FALSE_BOUND in record.details or rounding.contradicts(claimed, record.value):
            record.details[FALSE_BOUND] = claimed
            record.reason = "; ".join(filter(None, (FALSE_BOUND_NOTICE, record.reason)))
        else:
            bound = plain(rounding.safe_bound(claimed, record.value))
    _set_bound(record, bound)


def _set_bound(record: Record, bound: float | None) -> None:
    record.bound, record.optimal = bound, bound == record.value
    if "optimal" in record.details:  # the solver's own note
        record.details["optimal"] = record.optimal


def in_own_terms(outcome: Outcome, terms: Translation) -> Outcome:
    """Turn a judged solution into one of the problem that the user posed, and score it afresh as that."""
    record, solver_value = outcome.record, outcome.record.value
    if outcome.solution is None or solver_value is None:
        return outcome
    outcome.solution = terms.lift(outcome.solution)
    outcome.alternatives = [terms.lift(each) for each in outcome.alternatives]
    record.value = terms.value(outcome.solution)
    times, values = zip(*outcome.trace, strict=True)
    outcome.trace = list(zip(times, [*terms.own_values(values[:-1]), record.value], strict=True))
    if record.bound is not None:
        _set_bound(record, terms.own_bound(record.bound, solver_value, record.value))
    return outcome


def stamped(outcome: Outcome) -> Outcome:
    outcome.record.cpu, outcome.record.versions = machine.cpu_name(), machine.versions()
    outcome.record.finished_at = results.now()
    return outcome
