"""Runs that are done together, by a function that takes a whole set of graphs on one clock."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.harness.instances import Generated
from mqo_bench.harness.judge import judge
from mqo_bench.harness.process.journal import read_journal
from mqo_bench.harness.spec import Outcome, RunSpec
from mqo_bench.results import record as results
from mqo_bench.results.record import Record

_TIMES = ("time_to_first", "time_to_best", "elapsed", "grace", "overrun", "prepare_seconds", "cpu_seconds")


def _set_of(spec: RunSpec) -> str:
    """The seeds of a random family are its graphs. Files are solved once for each seed."""
    graphs = spec.instance.name if isinstance(spec.instance, Generated) else [spec.instance.graph_set, spec.seed]
    solver = [spec.label, spec.solver_revision, spec.settings, vars(spec.budget), spec.is_trial]
    return json.dumps([spec.experiment, spec.problem, graphs, solver], sort_keys=True)


def in_batches(specs: Iterable[RunSpec]) -> list[RunSpec]:
    """Make the first run of each batch stand for all of it."""
    groups: dict[str, list[RunSpec]] = {}
    for spec in specs:
        groups.setdefault(_set_of(spec) if spec.takes_a_batch else spec.run_id, []).append(spec)
    return [replace(first, companions=tuple(others)) if others else first for first, *others in groups.values()]


def judge_batch(spec: RunSpec, records: Sequence[Record], graphs: Sequence[Graph], folder: Path) -> Iterator[Outcome]:
    """In the journal each value is a list, with a reason in place of an invalid one, and the solutions are joined."""
    facts, points, packed = read_journal(folder)
    ends = np.cumsum([graph.n for graph in graphs])
    solutions = np.split(np.unpackbits(np.frombuffer(packed or b"", np.uint8), count=ends[-1]), ends[:-1])
    for place, (record, graph) in enumerate(zip(records, graphs, strict=True)):
        own, trace = dict(facts), list[tuple[float, float]]()
        for seconds, values in points:
            if isinstance(value := values[place], str):  # type: ignore[index]
                own |= {"status": results.INVALID, "reason": value}
            elif not trace or value > trace[-1][1]:
                trace.append((seconds, value))
        budget, record.time_limit = record.time_limit, record.time_limit and record.time_limit * len(records)
        outcome = judge(record, graph, folder, (own, trace, packed and np.packbits(solutions[place]).tobytes()))
        batch = {"graphs": len(records), "seconds": record.elapsed, "id": spec.batch_id}
        record.time_limit, record.details = budget, record.details | {results.BATCH: batch}
        yield _with_its_share_of_the_time(outcome, len(records))


def _with_its_share_of_the_time(outcome: Outcome, graphs: int) -> Outcome:
    for name in _TIMES:
        if (seconds := getattr(outcome.record, name)) is not None:
            setattr(outcome.record, name, round(seconds / graphs, 9))
    outcome.trace = [(round(seconds / graphs, 9), value) for seconds, value in outcome.trace]
    return outcome
