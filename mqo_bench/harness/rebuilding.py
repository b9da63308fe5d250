"""Making the graph of a stored run again, from its recipe or its file. The cache of graphs plays no part."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from mqo_bench.errors import InputError
from mqo_bench.experiments import datasets
from mqo_bench.experiments.definitions import DATASETS
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.graphs.random.families import settle
from mqo_bench.harness.instances import check_memory, labels_hash
from mqo_bench.inputs import InputOptions, take_in
from mqo_bench.inputs.options import NO_WEIGHTS
from mqo_bench.problems import problem_named
from mqo_bench.results import kept_graphs
from mqo_bench.results.record import Record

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
    in_any_format = [datasets.find(name, each, folders) for each in fetched]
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
