"""Checking stored runs afresh. See docs/results.md."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.harness.rebuilding import AnotherGraph, NotAtHand, rebuild
from mqo_bench.harness.single import value_of
from mqo_bench.inputs.solution_files import spelled
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems import InvalidSolution, problem_named
from mqo_bench.problems.base import agrees
from mqo_bench.results import consistency
from mqo_bench.results.loading import StoredRun
from mqo_bench.results.record import OK, DamagedResult, Record
from mqo_bench.results.solutions import Solution

_ROUNDING = 1e-9
"""A solver's own sums of fractional weights may be off by this share of the largest value in its trace."""


@dataclass(frozen=True)
class Verdict:
    """With neither text, the run was checked, and agrees."""

    run: StoredRun
    disagreement: str | None = None
    unchecked_because: str | None = None


def audit(runs: Sequence[StoredRun], folders: Sequence[Path]) -> Iterator[Verdict]:
    """Yield a verdict on each run. A graph is rebuilt once for all its runs, and `folders` are searched for files."""
    by_graph = defaultdict(list)
    for run in runs:
        by_graph[_graph_of(run.record)].append(run)
    for together in by_graph.values():
        to_score = []
        for run in together:
            if verdict := _without_the_graph(run):
                yield verdict
            else:
                to_score.append(run)
        if to_score:
            yield from _on_their_graph(to_score, folders)


def _graph_of(record: Record) -> str:
    seed = record.seed if "family" in record.graph else None
    return json.dumps([record.problem, record.graph, record.reading, record.graph_fingerprint, seed], sort_keys=True)


def _without_the_graph(run: StoredRun) -> Verdict | None:
    """Return the verdict, if the run's own files settle it."""
    record = run.record
    try:
        solution = run.solution()
    except DamagedResult as error:
        return Verdict(run, str(error))
    if record.status != OK:
        return Verdict(run, _broken_seal(run, None))
    if not run.trace:
        return Verdict(run, "its trace is missing or damaged")
    rounding_error = _ROUNDING * max(abs(value) for _, value in run.trace)
    if fault := (
        consistency.trace_contradiction(record, run.trace)
        or consistency.disorder(record, run.trace, rounding_error)
        or consistency.bound_contradiction(record)
    ):
        return Verdict(run, fault)
    if solution is not None:
        return None
    if record.checksum or not run.is_packed:
        return Verdict(run, "its solution is missing")
    return Verdict(run, unchecked_because="packed by an earlier release, which kept no solutions")


def _broken_seal(run: StoredRun, solution: Solution | None) -> str | None:
    if run.record.checksum in ("", consistency.checksum(run.record, run.trace, solution)):
        return None
    return "its record, trace or solution has changed since it was stored: the checksum differs"


def _on_their_graph(runs: list[StoredRun], folders: Sequence[Path]) -> Iterator[Verdict]:
    try:
        loaded = rebuild(runs[0].record, folders, runs[0].path)
    except AnotherGraph as error:
        yield from (Verdict(run, str(error)) for run in runs)
    except NotAtHand as error:
        for run in runs:
            changed = _broken_seal(run, run.solution())
            yield Verdict(run, changed) if changed else Verdict(run, unchecked_because=str(error))
    else:
        vertices = {spelled(label): vertex for vertex, label in enumerate(loaded.labels)}
        for run in runs:
            solution = run.solution()
            assert solution is not None
            if len(vertices) < len(loaded.labels):
                yield Verdict(run, _broken_seal(run, solution), "the vertices cannot be told apart by a line of text")
            else:
                yield Verdict(run, _rescored(run.record, solution, loaded, vertices) or _broken_seal(run, solution))


def _chosen(solution: Solution, vertices: dict[str, int]) -> Array:
    chosen = np.zeros(len(vertices), np.bool_)
    try:
        chosen[[vertices[label] for label in solution]] = True
    except KeyError as error:
        raise InvalidSolution(f"{error} is not a vertex of its graph") from None
    if np.count_nonzero(chosen) != len(solution):
        raise InvalidSolution("it lists a vertex twice")
    return chosen


def _rescored(record: Record, solution: Solution, loaded: LabelledGraph, vertices: dict[str, int]) -> str | None:
    """Say how the solution, scored on the rebuilt graph, differs from what the record says."""
    try:
        value = value_of(problem_named(record.problem), loaded, _chosen(solution, vertices))
    except InvalidSolution as error:
        return f"its solution is not valid: {error}"
    assert record.value is not None
    if not agrees(record.value, value, loaded.graph):
        return f"its value is {record.value}, but its solution is worth {value}"
    return None
