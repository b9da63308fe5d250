"""The exact search for one component's cuts: split it into blocks, and choose a relaxation for each."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.subgraphs import induced
from mqo_bench.portfolio.proofs import enumeration, semidefinite
from mqo_bench.portfolio.proofs.cut_bounds import cut_bound, positive_weight
from mqo_bench.portfolio.proofs.prover import (
    Bounded,
    Components,
    ExactSearch,
    Prover,
    Report,
    ignore,
    largest_component,
)
from mqo_bench.portfolio.proofs.tree import Incumbent
from mqo_bench.portfolio.search.regions import has_locality
from mqo_bench.portfolio.step import Step, Subproblem
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.external.highs import HIGHS
from mqo_bench.solvers.run import Run

LARGEST = 10_000
_ENUMERATED = 24
"""Trying all cuts of so few vertices takes about 10 ms."""
_SPARSE_EDGES_PER_VERTEX = 3.2
"""Lattices in three dimensions have 3. Beyond that the odd cycles leave a wide gap."""
_MOST_SPARSE_EDGES = 20_000
_VERY_SPARSE, _EITHER_WAY = 2.3, 450
"""With more edges per vertex, and at most so many vertices, either relaxation may win."""
_DENSE_WITHIN_REACH = 160
_LARGEST_EASY = 520
"""A larger component is not proved in a moment."""
_WORK_PER_EDGE, _WORK_PER_PAIR = 1e4, 4e3
"""For the first rounds of odd cycles, and for those of the semidefinite relaxation."""
_SECONDS_TO_SPLIT, _SECONDS_TO_SPLIT_AN_EDGE = 1e-3, 3e-6


def is_sparse(graph: Graph) -> bool:
    return bool(HIGHS) and graph.m <= min(_MOST_SPARSE_EDGES, _SPARSE_EDGES_PER_VERTEX * graph.n)


def _is_either_way(graph: Graph) -> bool:
    return graph.n <= _EITHER_WAY and graph.m > _VERY_SPARSE * graph.n


def _search_block(graph: Graph, known: Array, budget: Budget, report: Report, prefers_cycles: bool) -> Bounded:
    if graph.n <= _ENUMERATED:
        return enumeration.search_cut(graph, known, budget)
    incumbent = Incumbent(graph, known)
    if is_sparse(graph) and (prefers_cycles or not _is_either_way(graph)):
        from mqo_bench.portfolio.proofs.odd_cycles import search_sparse

        return search_sparse(graph, incumbent, np.inf, budget, report)
    if graph.n <= semidefinite.LARGEST and budget.left():
        return semidefinite.search_dense(graph, incumbent, np.inf, budget, report)
    return incumbent.finding(np.inf)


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


def search_component(
    graph: Graph, known: Array, budget: Budget, report: Report = ignore, *, prefers_cycles: bool = True
) -> Bounded:
    if graph.n <= _ENUMERATED:
        return enumeration.search_cut(graph, known, budget)
    is_within_reach = graph.n <= semidefinite.LARGEST or graph.m <= _MOST_SPARSE_EDGES
    if not is_within_reach or not budget.spend(_SECONDS_TO_SPLIT + _SECONDS_TO_SPLIT_AN_EDGE * graph.m):
        return Bounded(known, Incumbent(graph, known).value, np.inf)
    blocks = _Blocks(graph, known)
    for i in sorted(range(len(blocks.graphs)), key=lambda i: blocks.graphs[i].n):

        def report_block(found: Bounded, i: int = i) -> Array | None:
            blocks.learn(i, found)
            return None if (others := report(blocks.whole())) is None else others[blocks.vertices[i]]

        blocks.learn(
            i, _search_block(blocks.graphs[i], blocks.findings[i].chosen, budget, report_block, prefers_cycles)
        )
    return blocks.whole()


class BranchAndCut(Prover):
    name = "odd-cycles"
    exact = ExactSearch(search_component, cut_bound, LARGEST)
    imports = ("networkx", "scipy.sparse", *(["mqo_bench.portfolio.proofs.odd_cycles"] if HIGHS else []))
    takes_solutions = True

    def applies(self, sub: Subproblem) -> bool:
        return is_sparse(sub.graph) and super().applies(sub)

    def work_to_start(self, graph: Graph) -> float:
        """In a large graph without locality the cycles leave a wide gap."""
        return _WORK_PER_EDGE * graph.m if graph.n <= _EITHER_WAY or has_locality(graph) else np.inf

    def is_within_reach(self, sub: Subproblem) -> bool:
        return largest_component(sub.graph) <= _EITHER_WAY and not _is_either_way(sub.graph)

    def warm_up(self, sample: Run) -> None:
        semidefinite.warm_up(sample.graph)
        if HIGHS:
            from mqo_bench.portfolio.proofs.odd_cycles import OddCycles

            OddCycles(sample.graph).violated(np.ones(sample.graph.m), 1)


class Semidefinite(BranchAndCut):
    name = "semidefinite"
    exact = ExactSearch(partial(search_component, prefers_cycles=False), cut_bound, LARGEST)

    def applies(self, sub: Subproblem) -> bool:
        may_win = not is_sparse(sub.graph) or _is_either_way(sub.graph)
        return may_win and largest_component(sub.graph) <= semidefinite.LARGEST

    def work_to_start(self, graph: Graph) -> float:
        return _WORK_PER_PAIR * largest_component(graph) ** 2

    def is_within_reach(self, sub: Subproblem) -> bool:
        return largest_component(sub.graph) <= _DENSE_WITHIN_REACH


class SmallCuts(Step):
    """The components that take next to no time are solved exactly, and taken out."""

    name = "components"
    imports, warm_up = BranchAndCut.imports, BranchAndCut.warm_up

    def applies(self, sub: Subproblem) -> bool:
        return bool(sub.graph.components()[1].min() <= _LARGEST_EASY)

    def run(self, sub: Subproblem, budget: Budget) -> None:
        if solved := Components(sub, BranchAndCut.exact._replace(largest=_LARGEST_EASY), budget, sub.prove).solve():
            sub.reduce(solved)
