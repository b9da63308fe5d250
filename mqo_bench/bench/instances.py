"""Where a run's graph comes from: a family and the seed, a file, or the caller's memory."""

import hashlib
import os
import tempfile
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np

from mqo_bench.bench import graph_file, machine
from mqo_bench.bench.graph_file import open_graph
from mqo_bench.errors import InputError, SeveralGraphs, Warn
from mqo_bench.inputs import InputOptions, name_of, take_in
from mqo_bench.inputs.intake import graph_files, without_suffix
from mqo_bench.kernels.arrays import Array
from mqo_bench.model.families import Family
from mqo_bench.model.graph import Graph
from mqo_bench.model.labelled import COMPLEMENT, MINIMISE, LabelledGraph, Labels, Model
from mqo_bench.model.problems import Problem, Translation, problem_named

_LARGEST_IN_MEMORY = 1 << 20
"""A graph of up to so many bytes is made or kept in less time than the cache on disk would take."""


class Instance:
    name: str
    n: int
    m: int | None = None
    """None where it depends on the seed."""
    source: dict[str, Any]
    """What identifies the graph, given the seed. It is recorded with the run."""
    labels: Labels
    model: Model | None = None
    """The QUBO or Ising model that the graph stands for."""
    has_vertex_weights = False
    helpers: Collection[str] = ()
    """As `LabelledGraph` has them."""
    graph_set: str = ""
    reference: Array | None = None
    """The solution that its file has for it."""
    reading: Mapping[str, Any] = {}
    """How to read its file again. It is recorded with the run, for an audit, and is no part of the run's identity."""

    @property
    def sense(self) -> int:
        """1 if a larger value is better, and −1 if a smaller one is."""
        return -1 if self.source.get("direction") == "minimise" else 1

    def posed_as(self, problem: Problem) -> "Instance":
        """Return the graph that the solvers of this problem see. What was taken in is posed already."""
        return self

    def translation(self, problem: Problem, graph: Graph) -> Translation | None:
        """Return what turns the solutions of its graph into the user's, where they differ."""
        return problem.translation(graph, self.model)

    def open(self, seed: int) -> IO[bytes]:
        """Return the graph as an open `graph_file`."""
        raise NotImplementedError

    def loaded(self, seed: int) -> LabelledGraph:
        """Return the graph with all that it takes to read and check a solution."""
        with self.open(seed) as file:
            graph = graph_file.load(file, mapped=False)
        labels = range(graph.n) if isinstance(self, Generated) else self.labels
        return LabelledGraph(graph, labels, model=self.model, helpers=self.helpers)


def _as_file(graph: Graph) -> IO[bytes]:
    file = tempfile.TemporaryFile()  # noqa: SIM115  # the caller closes it
    graph_file.save(graph, file)
    return file


def check_memory(family: Family) -> None:
    if family.bytes_needed > (available := machine.memory()):
        needed = family.bytes_needed / 1e9
        raise InputError(
            f"generating {family.title} takes about {needed:,.2f} GB, and {available / 1e9:,.2f} GB is free"
        )


def _identity(model: Model | None) -> dict[str, Any]:
    """Return what sets a model apart from another with the same graph."""
    return {} if model is None else {"direction": "minimise" if model.sense == MINIMISE else "maximise"}


def labels_hash(labels: Labels) -> str:
    spelled = labels.tobytes() if isinstance(labels, np.ndarray) else repr(labels).encode()
    return hashlib.sha256(spelled).hexdigest()[:16]


class Generated(Instance):
    def __init__(self, family: Family, *, complement: bool = False) -> None:
        self._is_complement = complement
        self.family, self.name, self.n, self.labels = family, family.name, family.n, range(family.n)
        self.source = {"family": family.family, **family.options}
        self._latest: tuple[int, Graph] | None = None

    @cached_property
    def _complement(self) -> "Generated":
        return Generated(self.family, complement=True)

    def posed_as(self, problem: Problem) -> Instance:
        return self._complement if problem.takes_the_complement and not self._is_complement else self

    def _generate(self, seed: int) -> Graph:
        graph = self.family.generate(seed)
        return graph.complement() if self._is_complement else graph

    def open(self, seed: int) -> IO[bytes]:
        def build() -> Graph:
            check_memory(self.family)
            return self._generate(seed)

        if self.n**2 / 8 > _LARGEST_IN_MEMORY:
            return open_graph(f"{self.source} {seed} {self._is_complement}", build)
        latest = self._latest  # the solvers take their turns on one graph
        if latest is None or latest[0] != seed:
            latest = self._latest = seed, self._generate(seed)
        return _as_file(latest[1])


@dataclass
class InMemory(Instance):
    graph: Graph
    name: str = "graph"
    source: dict[str, Any] = field(default_factory=dict)
    labels: Labels = ()
    model: Model | None = None
    graph_set: str = ""
    terms: Translation | None = None
    """In place of the problem's own, where the graph is not the whole."""

    def translation(self, problem: Problem, graph: Graph) -> Translation | None:
        return self.terms or super().translation(problem, graph)

    def __post_init__(self) -> None:
        self.n = self.graph.n if self.model is None else len(self.model.linear)
        self.has_vertex_weights = self.graph.has_vertex_weights
        self.m, self.source = self.graph.m, self.source | _identity(self.model)

    def open(self, seed: int) -> IO[bytes]:
        return _as_file(self.graph)


class Given(Instance):
    """A file or an object, taken in at once so that a broken one stops the command before any run.

    A large graph from a file waits in the cache on disk.
    """

    def __init__(self, given: Any, problem: str, options: InputOptions, warn: Warn, name: str = "") -> None:
        self._given, self._problem, self._options = given, problem_named(problem), options
        loaded = take_in(given, self._problem, options)
        for note in loaded.notes:
            warn(note)
        self.name, self.labels, self.model = name or name_of(given, options), loaded.labels, loaded.model
        self.n, self.m, self.has_vertex_weights = len(loaded.labels), loaded.graph.m, loaded.graph.has_vertex_weights
        self.helpers, self.reference = loaded.helpers, loaded.reference
        self.source = {
            "file": self.name.removesuffix(COMPLEMENT),
            "complement": options.complement,
            "fingerprint": loaded.graph.fingerprint,
            "labels": labels_hash(self.labels),
        } | _identity(self.model)
        can_be_read_again = isinstance(given, str | os.PathLike) and Path(given).is_file()  # which a pipe cannot
        if can_be_read_again and (recorded := options.as_record()) is not None:
            self.reading = {"path": os.fspath(given), **recorded}
        self._kept = None if can_be_read_again and loaded.graph.nbytes > _LARGEST_IN_MEMORY else loaded.graph
        if self._kept is None:
            open_graph(loaded.graph.fingerprint, lambda: loaded.graph).close()

    def open(self, seed: int) -> IO[bytes]:
        return _as_file(self._kept) if self._kept else open_graph(self.source["fingerprint"], self._read_again)

    def _read_again(self) -> Graph:
        graph = take_in(self._given, self._problem, self._options).graph
        if graph.fingerprint != self.source["fingerprint"]:
            raise InputError(f"{self._given} has changed since the command started")
        return graph


def _in_file(file: Path, problem: str, options: InputOptions, warn: Warn) -> list[Given]:
    try:
        return [Given(file, problem, options, warn)]
    except SeveralGraphs as several:
        if not file.is_file():  # a pipe can be read only once
            raise
        members = [Given(file, problem, replace(options, member=place), warn) for place in range(several.count)]
    for member in members:
        member.graph_set = without_suffix(file.name)
    return members


def from_files(paths: Sequence[Path], problem: str, options: InputOptions, warn: Warn) -> list[Given]:
    """Take in files, and the files below folders. Each folder is a set, and so is a file of several graphs."""
    instances: dict[Path, list[Given]] = {}
    for path in paths:
        for file in (file for file in graph_files([path]) if file not in instances):
            instances[file] = _in_file(file, problem, options, warn)
            for instance in instances[file]:
                instance.graph_set = instance.graph_set or (path.resolve().name if path.is_dir() else "")
    return [instance for own in instances.values() for instance in own]
