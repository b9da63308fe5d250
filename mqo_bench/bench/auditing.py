"""Checking stored runs afresh. See docs/results.md.

Each graph is made again from its recipe or its file. The cache of graphs plays no part.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mqo_bench.bench import catalogue, kept_graphs
from mqo_bench.bench.experiments import DATASETS
from mqo_bench.bench.instances import check_memory, labels_hash
from mqo_bench.bench.loading import StoredRun
from mqo_bench.bench.record import (
    OK,
    DamagedResult,
    Record,
    Solution,
    bound_contradiction,
    checksum,
    disorder,
    trace_contradiction,
)
from mqo_bench.bench.single import value_of
from mqo_bench.errors import InputError
from mqo_bench.inputs import InputOptions, take_in
from mqo_bench.inputs.options import NO_WEIGHTS
from mqo_bench.inputs.solution_files import spelled
from mqo_bench.kernels.arrays import Array
from mqo_bench.model.families import settle
from mqo_bench.model.labelled import LabelledGraph
from mqo_bench.model.problems import InvalidSolution, agrees, problem_named

_DEEPEST_RUN = 3
"""How far a run's CSV lies below its folder of results."""


class NotAtHand(Exception):
    """The graph cannot be had here. The message says why, in words that other graphs may share."""


class AnotherGraph(Exception):
    """The recipe or the file does not give the graph that the run had."""


def rebuild(record: Record, folders: Sequence[Path], stored_at: Path | None = None) -> LabelledGraph:
    """Return the run's graph, with its fingerprint checked.

    `folders` are searched for its file, and failing that a copy is taken that was kept with the run's own file.
    """
    try:
        return _from_recipe(record) if "family" in record.graph else _from_file(record, folders)
    except MemoryError:
        raise NotAtHand("the graph does not fit in memory") from None
    except (NotAtHand, AnotherGraph):
        name = Path(kept_graphs.FOLDER, kept_graphs.file_name(record))
        above = stored_at.absolute().parents[:_DEEPEST_RUN] if stored_at else ()
        for path in filter(Path.is_file, (folder / name for folder in above)):
            return _from_a_copy(record, path)
        raise


def _from_a_copy(record: Record, path: Path) -> LabelledGraph:
    try:
        loaded = kept_graphs.read(path)
    except ValueError as error:
        raise AnotherGraph(f"{path} is damaged: {error}") from None
    if not loaded.graph.has_fingerprint(record.graph_fingerprint):
        raise AnotherGraph(f"{path} does not hold its graph, {record.graph_fingerprint}")
    return loaded


def _from_recipe(record: Record) -> LabelledGraph:
    options = dict(record.graph)
    try:
        family = settle(options.pop("family"), options)
    except (InputError, TypeError) as error:
        raise AnotherGraph(f"the recipe of its graph is not valid: {error}") from None
    try:
        check_memory(family)
    except InputError:
        raise NotAtHand("the graph does not fit in memory") from None
    graph = family.generate(record.seed)
    if problem_named(record.problem).takes_the_complement:
        graph = graph.complement()
    if not graph.has_fingerprint(record.graph_fingerprint):
        raise AnotherGraph(f"its recipe gives the graph {graph.fingerprint}, not {record.graph_fingerprint}")
    return LabelledGraph(graph, range(graph.n))


def _places(path: str, dataset: str, folders: Sequence[Path]) -> list[Path]:
    """List where a file may be: where it was, below the user's folders, and among the fetched data sets."""
    name, fetched = Path(path).name, [dataset] if dataset else DATASETS
    found = [file for folder in folders for file in sorted(folder.rglob("*")) if file.name == name]
    in_any_format = [catalogue.find(name, each, folders) for each in fetched]
    return [file for file in dict.fromkeys([Path(path), *found, *in_any_format]) if file and file.is_file()]


def _options(record: Record, folders: Sequence[Path]) -> InputOptions:
    if not record.reading:  # an earlier release recorded only these
        direction = record.graph.get("direction")
        complement = bool(record.graph.get("complement"))
        return InputOptions(complement=complement, maximize=direction == "maximise", minimize=direction == "minimise")
    options = InputOptions(**{name: value for name, value in record.reading.items() if name in vars(InputOptions())})
    if options.weights is None or options.ignores_vertex_weights:
        return options
    for weights in _places(options.weights, "", folders):
        return replace(options, weights=weights)
    raise NotAtHand("the file of vertex weights was not found; pass --data-dir")


def _readings(path: Path, problem: str, options: InputOptions) -> Iterator[LabelledGraph]:
    """Yield each graph that the file may mean. An earlier release chose one of them without being told."""
    try:
        yield take_in(path, problem, options)
        others = [replace(options, weights=NO_WEIGHTS)] if options.weights is None else []
    except InputError as error:
        others = [options.changed(reading) for reading in error.readings]
    for other in (other for other in others if other != options):
        yield from _readings(path, problem, other)


def _from_file(record: Record, folders: Sequence[Path]) -> LabelledGraph:
    name = record.reading.get("path") or record.graph.get("file", "")
    places, has_other_labels = _places(name, record.reading.get("dataset", ""), folders), False
    if not places:
        raise NotAtHand("the graph's file was not found (pass --data-dir), or the graph was in no file")
    options = _options(record, folders)
    for loaded in (loaded for path in places for loaded in _readings(path, record.problem, options)):
        if loaded.graph.has_fingerprint(record.graph_fingerprint):
            if labels_hash(loaded.labels) == record.graph.get("labels"):
                return loaded
            has_other_labels = True
    if has_other_labels:
        raise NotAtHand("the graph's file here has other names for the vertices")
    if not record.reading:
        raise NotAtHand("the run does not record how its graph was read")
    raise AnotherGraph(f"{places[0]} does not hold its graph, {record.graph_fingerprint}")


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
        trace_contradiction(record, run.trace)
        or disorder(record, run.trace, rounding_error)
        or bound_contradiction(record)
    ):
        return Verdict(run, fault)
    if solution is not None:
        return None
    if record.checksum or not run.is_packed:
        return Verdict(run, "its solution is missing")
    return Verdict(run, unchecked_because="packed by an earlier release, which kept no solutions")


def _broken_seal(run: StoredRun, solution: Solution | None) -> str | None:
    if run.record.checksum in ("", checksum(run.record, run.trace, solution)):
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
