"""Whether a graph falls into regions with few edges between them, and sharing such regions among threads."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.subgraphs import row_entries
from mqo_bench.solvers.run import Run, clock

_EDGES_SAMPLED = 4000
_APEX_SHARE = 0.25
_LOCAL_SPAN = 0.15
"""Breadth first, the ends of an edge lie a quarter of the vertices apart in a random graph, and a tenth or less in a
lattice of thousands."""
_FEWEST_VERTICES_TO_SPLIT = 10_000
"""On fewer, the threads would spend their time in meeting."""


def has_locality(graph: Graph) -> bool:
    """Tell whether the graph falls into regions with few edges between them, as a lattice or a map does."""
    if graph.degrees.max() > _APEX_SHARE * graph.n:
        return True  # such a vertex, as for a model's linear terms, hides the rest from the test
    place = np.empty(graph.n, np.int64)
    place[graph.local_order()] = np.arange(graph.n)
    rows = graph.as_sparse()
    entries = np.linspace(0, len(rows.indices) - 1, _EDGES_SAMPLED).astype(np.int64)
    heads, tails = np.searchsorted(rows.indptr, entries, "right") - 1, rows.indices[entries]
    return bool(np.abs(place[heads] - place[tails]).mean() < _LOCAL_SPAN * graph.n)


def is_worth_splitting(graph: Graph) -> bool:
    has_apex = graph.degrees.max() > _APEX_SHARE * graph.n
    return graph.n >= _FEWEST_VERTICES_TO_SPLIT and not has_apex and has_locality(graph)


def split_by_region(graph: Graph, order: Array, threads: int) -> tuple[Array, list[int]]:
    """Rearrange an order into the interior of each thread's region, and then the borders. Return where each ends.

    An interior vertex has all its neighbours in its own region, so the threads never touch the same vertex. Where a
    split does not pay, all vertices count as the border.
    """
    if threads == 1 or not is_worth_splitting(graph):
        return order, [graph.n]
    region = np.empty(graph.n, np.int64)
    work = np.cumsum(graph.degrees[graph.local_order()] + 1)
    region[graph.local_order()] = (work - 1) * threads // work[-1]
    rows = graph.as_sparse()
    is_border = rows.row_sums((region[rows.indices] != np.repeat(region, rows.degrees)).astype(np.int32)) > 0
    part = np.where(is_border, threads, region)
    return order[np.argsort(part[order], kind="stable")], np.cumsum(np.bincount(part, minlength=threads + 1)).tolist()


_CHUNK_BITS = 12
"""The lanes of 2^12 vertices fit in a core's own cache."""


def sweep_order(graph: Graph, rng: np.random.Generator) -> Array:
    """Order the vertices in chunks of close ones, and in each by degree, so that the length of a row is predictable.

    Equal degrees are shuffled: a vertex that came right after its neighbour would have to wait for its result.
    """
    order = graph.local_order()
    chunks, degrees = np.arange(graph.n) >> _CHUNK_BITS, np.minimum(graph.degrees[order], 4095)
    shuffle = rng.integers(0, 1 << 28, graph.n)
    return order[np.argsort((chunks << 40) + (degrees << 28) + shuffle)]  # one key sorts faster than three


def threshold_count(n: int) -> int:
    """Return how many random thresholds a sweep draws: a power of two, few enough to cost little beside the sweep."""
    return 1 << min(13, max(8, n.bit_length() + 1))


class Couplings(NamedTuple):
    """CSR, with a float64 weight for every entry and the neighbours in any order."""

    indptr: Array
    indices: Array
    weights: Array

    @staticmethod
    def of(graph: Graph) -> "Couplings":
        rows = graph.as_sparse()
        weights = rows.weights if rows.is_weighted else np.ones(len(rows.indices))
        return Couplings(rows.indptr, rows.indices.view(np.uint32), weights)

    @property
    def n(self) -> int:
        return len(self.indptr) - 1

    def row_sums(self, entries: Array) -> Array:
        """Sum, by row, one value per entry."""
        sums = np.add.reduceat(np.append(entries, 0), self.indptr[:-1])
        return np.where(self.indptr[1:] > self.indptr[:-1], sums, 0)

    def in_order(self, order: Array) -> "Couplings":
        """Return the graph whose vertex i is `order[i]`."""
        place = np.empty(self.n, np.uint32)
        place[order] = np.arange(self.n)
        indptr, entries = row_entries(self.indptr, order)
        return Couplings(indptr, place[self.indices[entries]], self.weights[entries])


_T = TypeVar("_T")
Work = Generator[None, None, _T]
"""A computation that yields every few milliseconds, so that its caller can stop it or put it aside."""

_SECONDS_APART = 0.05
"""Threads meet so often at least, so that a run ends soon after another method has proved its answer."""


class Team:
    def __init__(self, threads: int) -> None:
        self.threads = threads

    @cached_property
    def _pool(self) -> ThreadPoolExecutor:
        """Its threads end when the team is dropped."""
        return ThreadPoolExecutor(self.threads)

    def each(self, work: Callable[[_T], None], parts: Sequence[_T]) -> None:
        """Do the work on all parts at once. They must not touch each other."""
        if parts:
            others = self._pool.map(work, parts[1:])
            work(parts[0])
            list(others)

    def together(self, works: Sequence[Work[_T]], current: Callable[[], Run]) -> Work[list[_T]]:
        """Carry out a piece of work on each thread. `current` gives the run, which changes with each turn.

        Without a time limit the pieces take turns, so that the run repeats.
        """
        results: dict[int, _T] = {}

        def advance(i: int, until: float) -> None:
            try:
                next(works[i])
                while clock() < until:
                    next(works[i])
            except StopIteration as end:
                results[i] = end.value

        while waiting := [i for i in range(len(works)) if i not in results]:
            run = current()
            if len(waiting) > 1 and run.time_limit:
                until = min(run.deadline, clock() + _SECONDS_APART)
                list(self._pool.map(advance, waiting, [until] * len(waiting)))
            else:
                for i in waiting:
                    advance(i, 0)
            if len(results) < len(works) or len(works) > 1:
                yield
        return [results[i] for i in range(len(works))]
