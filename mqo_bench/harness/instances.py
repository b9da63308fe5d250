"""Where a run's graph comes from: a family and the seed, a file, or the caller's memory."""

import hashlib
import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any, Protocol

import numpy as np

from mqo_bench.errors import InputError, Warn
from mqo_bench.experiments.definitions import COMPLEMENT
from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.labelled import LabelledGraph, Labels, needing_edge_weights
from mqo_bench.graphs.models import MINIMISE, Model
from mqo_bench.graphs.random.families import Family
from mqo_bench.harness import graph_file, machine
from mqo_bench.harness.graph_cache import open_graph
from mqo_bench.problems import Problem, problem_named
from mqo_bench.problems.quadratic import Quadratic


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


@dataclass(frozen=True)
class FileOptions:
    file_format: str | None = None
    header: bool | None = None
    complement: bool = False
    weights: Any = None
    """Vertex weights in place of the graph's own: whatever `read_weights` takes."""

    columns: Sequence[Any] = ()
    adds_parallel: bool = False

    def weighted(self, loaded: LabelledGraph, problem: Problem) -> LabelledGraph:
        from mqo_bench.graphs.formats.weights import read_weights

        if self.weights is None:
            return loaded
        if not problem.has_vertex_weights:
            raise InputError(f"{problem} has no vertex weights; the problem mwis has")
        graph, weights = loaded.graph.with_vertex_weights(None), read_weights(self.weights, loaded.labels)
        return replace(loaded, graph=graph, vertex_weights=weights, vertex_weight_fault="")

    def read(self, path: str | Path, problem: str) -> LabelledGraph:
        from mqo_bench.graphs.formats import read_graph, read_model_file

        if isinstance(posed := problem_named(problem), Quadratic):
            loaded = read_model_file(path, self.file_format, posed.has_spins)
        else:
            with needing_edge_weights(posed.has_edge_weights and not self.complement):
                loaded = read_graph(path, self.file_format, self.header, self.columns, self.adds_parallel)
        loaded, known = self.weighted(loaded, posed), len(loaded.notes)
        try:
            loaded = posed.pose(loaded, complement=self.complement)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        loaded.notes[known:] = [f"{path}: {note}" for note in loaded.notes[known:]]
        return loaded

    def name(self, path: str | Path) -> str:
        name = Path(path).name.encode(errors="replace").decode() if str(path) != "-" else "stdin"
        return name + COMPLEMENT * self.complement


class FromFile:
    """A file, read at once so that a broken one stops the command before any run. The graph waits in the cache."""

    def __init__(self, path: Path, problem: str, options: FileOptions, warn: Warn) -> None:
        self.path, self.problem, self.options = path, problem, options
        loaded = options.read(path, problem)
        for note in loaded.notes:
            warn(note)
        self.name, self.n, self.labels = options.name(path), len(loaded.labels), loaded.labels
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
        graph = self._only_copy or self.options.read(self.path, self.problem).graph
        if graph.fingerprint != self.source["fingerprint"]:
            raise InputError(f"{self.path} has changed since the command started")
        return graph


def _starts_like_a_graph(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(re.search(rb'"(nodes|links|edges)"\s*:\s*\[', file.read(1 << 16)))


def graph_files(paths: list[Path]) -> list[Path]:
    """Expand folders into the files below them, passing over hidden ones and documentation."""
    found: list[Path] = []
    for path in paths:
        if not path.is_dir():
            found.append(path)
            continue
        inside = [
            file
            for file in sorted(path.rglob("*"))
            if file.is_file()
            and not any(part.startswith(".") for part in file.relative_to(path).parts)
            and file.suffix.lower() not in (".md", ".rst", ".pdf", ".html", ".toml", ".py", ".sh")
            and (file.suffix.lower() != ".json" or _starts_like_a_graph(file))
            and file.stem.lower() not in ("readme", "license", "licence", "index")
        ]
        if not inside:
            raise InputError(f"{path}: the folder holds no graph files")
        found += inside
    return list(dict.fromkeys(found))
