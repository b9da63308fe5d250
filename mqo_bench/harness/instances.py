"""Where a run's graph comes from: a family and the seed, a file, or the caller's memory."""

import hashlib
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, Protocol

import numpy as np

from mqo_bench.errors import InputError, Warn
from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.labelled import COMPLEMENT, Labels
from mqo_bench.graphs.models import MINIMISE, Model
from mqo_bench.graphs.random.families import Family
from mqo_bench.harness import graph_file, machine
from mqo_bench.harness.graph_cache import open_graph
from mqo_bench.inputs import InputOptions, name_of, take_in
from mqo_bench.problems import problem_named


class Instance(Protocol):
    name: str
    n: int
    m: int | None
    """None where it depends on the seed."""
    source: dict[str, Any]
    """What identifies the graph, given the seed. It is recorded with the run."""
    labels: Labels
    model: Model | None
    """The QUBO or Ising model that the graph stands for."""

    def open(self, seed: int) -> IO[bytes]:
        """Return the graph as an open `graph_file`."""


def check_memory(family: Family) -> None:
    if family.bytes_needed > (available := machine.memory()):
        needed = family.bytes_needed / 1e9
        raise InputError(
            f"generating {family.title} takes about {needed:,.2f} GB, and {available / 1e9:,.2f} GB is free"
        )


def _identity(model: Model | None) -> dict[str, Any]:
    """Return what sets a model apart from another with the same graph."""
    return {} if model is None else {"direction": "minimise" if model.sense == MINIMISE else "maximise"}


class Generated:
    def __init__(self, family: Family) -> None:
        self.family, self.name, self.n = family, family.name, family.n
        self.m: int | None = None
        self.source: dict[str, Any] = {"family": family.family, **family.options}
        self.labels: Labels = range(family.n)
        self.model: Model | None = None

    def open(self, seed: int) -> IO[bytes]:
        def build() -> Graph:
            check_memory(self.family)
            return self.family.generate(seed)

        return open_graph(f"{self.source} {seed}", build)


@dataclass
class InMemory:
    graph: Graph
    name: str = "graph"
    source: dict[str, Any] = field(default_factory=dict)
    labels: Labels = ()
    model: Model | None = None

    def __post_init__(self) -> None:
        self.n, self.source = self.graph.n - (self.model is not None), self.source | _identity(self.model)
        self.m: int | None = self.graph.m

    def open(self, seed: int) -> IO[bytes]:
        file = tempfile.TemporaryFile()  # noqa: SIM115  # the caller closes it
        graph_file.save(self.graph, file)
        return file


class FromFile:
    """A file, read at once so that a broken one stops the command before any run. The graph waits in the cache."""

    def __init__(self, path: Path, problem: str, options: InputOptions, warn: Warn) -> None:
        self.path, self.problem, self.options = path, problem_named(problem), options
        loaded = take_in(path, self.problem, options)
        for note in loaded.notes:
            warn(note)
        self.name, self.n, self.labels = name_of(path, options), len(loaded.labels), loaded.labels
        self.model = loaded.model
        self.m: int | None = loaded.graph.m
        spelled = self.labels.tobytes() if isinstance(self.labels, np.ndarray) else repr(self.labels).encode()
        self.source: dict[str, Any] = {
            "file": self.name.removesuffix(COMPLEMENT),
            "complement": options.complement,
            "fingerprint": loaded.graph.fingerprint,
            "labels": hashlib.sha256(spelled).hexdigest()[:16],
        } | _identity(self.model)
        self._only_copy = None if path.is_file() else loaded.graph  # a pipe cannot be read again
        open_graph(loaded.graph.fingerprint, lambda: loaded.graph).close()

    def open(self, seed: int) -> IO[bytes]:
        return open_graph(self.source["fingerprint"], self._read_again)

    def _read_again(self) -> Graph:
        graph = self._only_copy or take_in(self.path, self.problem, self.options).graph
        if graph.fingerprint != self.source["fingerprint"]:
            raise InputError(f"{self.path} has changed since the command started")
        return graph
