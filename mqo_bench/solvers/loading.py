"""Loading libraries and kernels ahead of their use, so that neither counts against a time limit."""

import hashlib
import importlib
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.sources import digest
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import problem_named
from mqo_bench.model.program import Constraints, Program
from mqo_bench.solvers.base import Solver
from mqo_bench.solvers.run import Run
from mqo_bench.support.files import cache_root

DENSE, SPARSE, WEIGHTED = FORMS = ("dense", "sparse", "weighted")
PROGRAM = "program"
_ONE_THREAD_AT_A_TIME = threading.RLock()
_warmed_up: set["WarmUp"] = set()


class WarmUp(NamedTuple):
    """A short run on a sample graph, which compiles or loads the kernels that a real run of its kind calls."""

    owner: type["Loadable"]
    problem: str
    form: str
    threads: int = 1
    device: str = "cpu"
    settings: tuple[tuple[str, object], ...] = ()

    def carry_out(self) -> None:
        if self in _warmed_up:
            return
        owner, problem = self.owner(), problem_named(self.problem)
        params = owner.settings(problem, dict(self.settings)) if isinstance(owner, Solver) else {}
        graph = sample_graph(self.form)
        owner.warm_up(Run(problem, graph, iterations=2, params=params, threads=self.threads, device=self.device))
        _warmed_up.add(self)
        mark_of(self).parent.mkdir(parents=True, exist_ok=True)
        mark_of(self).touch()


class Needs(NamedTuple):
    libraries: tuple[str, ...]
    warm_ups: list[WarmUp]

    def load(self) -> None:
        with _ONE_THREAD_AT_A_TIME:
            for library in self.libraries:
                importlib.import_module(library)
            for each in self.warm_ups:
                each.carry_out()


class Loadable:
    """A solver or a step, which says itself what it needs."""

    imports: tuple[str, ...] = ()
    """The large packages that it imports. A run that needs none is spared them."""

    def libraries(self, run: Run) -> tuple[str, ...]:
        return self.imports

    def warm_ups(self, run: Run) -> list[WarmUp]:
        """List what must be compiled for this run. Each entry can compile in a process of its own."""
        return []

    def warm_up(self, sample: Run) -> None:
        """Call each of its kernels."""
        raise NotImplementedError

    def needs(self, run: Run) -> Needs:
        return Needs(self.libraries(run), self.warm_ups(run))


def mark_of(wanted: WarmUp) -> Path:
    """Return the file that says that its kernels have been compiled, from this source and by this compiler."""
    from mqo_bench.kernels.jit import toolchain

    key = repr((wanted, digest(wanted.owner.__module__), toolchain()))
    return cache_root() / "kernels" / "ready" / hashlib.sha256(key.encode()).hexdigest()[:16]


def uncompiled(warm_ups: Iterable[WarmUp]) -> list[WarmUp]:
    return [each for each in warm_ups if each not in _warmed_up and not mark_of(each).exists()]


def form_of(graph: Graph) -> str:
    if graph.is_dense:
        return DENSE
    return WEIGHTED if graph.is_weighted else SPARSE


def sample_graph(form: str) -> Graph:
    """Return a circulant graph that no reduction shrinks, so that a solver has to search it."""
    n, strides = 40, np.array([1, 4, 11])
    heads = np.repeat(np.arange(n), len(strides))
    tails = (heads + np.tile(strides, n)) % n
    if form == PROGRAM:
        one_of_all = Constraints.summing(np.zeros(n), np.arange(n), np.ones(n), np.ones(1), np.ones(1), ["one"])
        return Program.of(np.arange(n), heads, tails, np.ones(len(heads)), one_of_all)
    if form == DENSE:
        return Graph.from_edges(n, heads, tails)
    weighted = Graph.from_edges(n, heads, tails, np.tile([1.5, -1.0, 2.0], n))
    return weighted if form == WEIGHTED else Graph(n, indptr=weighted.indptr, indices=weighted.indices)
