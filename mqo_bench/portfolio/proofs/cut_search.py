"""The exact search for one component's cuts: split it into blocks, and choose a relaxation for each."""

import importlib.util
from collections.abc import Iterator

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.subgraphs import induced
from mqo_bench.portfolio.proofs import enumeration, semidefinite
from mqo_bench.portfolio.proofs.cut_bounds import positive_weight
from mqo_bench.portfolio.proofs.tree import Incumbent
from mqo_bench.solvers.budget import Bounded, Budget

LARGEST = 10_000
HAS_HIGHS = importlib.util.find_spec("highspy") is not None
_ENUMERATED = 24
"""Trying all cuts of so few vertices takes about 10 ms."""
_SPARSE_EDGES_PER_VERTEX = 3.2
"""Lattices in three dimensions have 3. Beyond that the odd cycles leave a wide gap."""
_MOST_SPARSE_EDGES = 20_000
_VERY_SPARSE, _EITHER_WAY, _CYCLES_FIRST = 2.3, 450, 0.15
"""With more edges per vertex, and at most so many vertices, either relaxation may win. The linear goes first."""
_SECONDS_TO_SPLIT, _SECONDS_TO_SPLIT_AN_EDGE = 1e-3, 3e-6


def is_sparse(graph: Graph) -> bool:
    return HAS_HIGHS and graph.m <= min(_MOST_SPARSE_EDGES, _SPARSE_EDGES_PER_VERTEX * graph.n)


def _search_block(graph: Graph, known: Array, budget: Budget) -> Bounded:
    if graph.n <= _ENUMERATED:
        return enumeration.search_cut(graph, known, budget)
    incumbent = Incumbent(graph, known)
    found = incumbent.finding(np.inf)
    if is_sparse(graph):
        from mqo_bench.portfolio.proofs.odd_cycles import search_sparse

        is_either_way = graph.n <= _EITHER_WAY and graph.m > _VERY_SPARSE * graph.n
        share = budget.part((_CYCLES_FIRST if is_either_way else 1) * budget.left())
        share.report = budget.report
        found = search_sparse(graph, incumbent, found.bound, share)
    if found.bound > found.value and graph.n <= semidefinite.LARGEST and budget.left():
        found = semidefinite.search_dense(graph, incumbent, found.bound, budget)
    return found


def _blocks(graph: Graph) -> Iterator[Array]:
    """Yield the biconnected parts of a connected graph. Each shares one vertex at most with those before it."""
    import networkx as nx

    if 2 * graph.degrees.min() >= graph.n:  # then a cycle runs through all vertices
        yield np.arange(graph.n)
        return
    heads, tails, _ = graph.edges()
    network = nx.Graph(zip(heads.tolist(), tails.tolist(), strict=True))
    # The depth-first search finishes a block before the one from which it entered it.
    for block in reversed(list(nx.biconnected_components(network))):
        yield np.array(sorted(block))


class _Blocks:
    """A cut of the whole is one of each block, as a block's sides can be exchanged to agree on the shared vertex."""

    def __init__(self, graph: Graph, known: Array) -> None:
        self._n, self.vertices = graph.n, list(_blocks(graph))
        self.graphs = [induced(graph, vertices) for vertices in self.vertices]
        self.findings = [
            Incumbent(part, known[vertices]).finding(np.inf)._replace(bound=positive_weight(part))
            for vertices, part in zip(self.vertices, self.graphs, strict=True)
        ]

    def learn(self, i: int, found: Bounded) -> None:
        self.findings[i] = found._replace(bound=max(found.value, min(found.bound, self.findings[i].bound)))

    def whole(self) -> Bounded:
        chosen, is_placed = np.zeros((2, self._n), np.bool_)
        for vertices, found in zip(self.vertices, self.findings, strict=True):
            must_turn = (is_placed[vertices] & (chosen[vertices] != found.chosen)).any()
            chosen[vertices], is_placed[vertices] = found.chosen ^ must_turn, True
        return Bounded(chosen, sum(found.value for found in self.findings), sum(found.bound for found in self.findings))


def search_component(graph: Graph, known: Array, budget: Budget) -> Bounded:
    if graph.n <= _ENUMERATED:
        return enumeration.search_cut(graph, known, budget)
    is_within_reach = graph.n <= semidefinite.LARGEST or graph.m <= _MOST_SPARSE_EDGES
    if not is_within_reach or not budget.spend(_SECONDS_TO_SPLIT + _SECONDS_TO_SPLIT_AN_EDGE * graph.m):
        return Bounded(known, Incumbent(graph, known).value, np.inf)
    blocks = _Blocks(graph, known)
    for i in sorted(range(len(blocks.graphs)), key=lambda i: blocks.graphs[i].n):

        def report(found: Bounded, i: int = i) -> None:
            blocks.learn(i, found)
            budget.report(blocks.whole())

        share = budget.part(np.inf)
        share.report = report
        blocks.learn(i, _search_block(blocks.graphs[i], blocks.findings[i].chosen, share))
    return blocks.whole()
