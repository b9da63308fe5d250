"""Cuts on what is left of a graph without its vertices of degree 3 or less. It is all NumPy, and compiles nothing."""

import math
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph, summed_pairs
from mqo_bench.model.reduction import Reduction
from mqo_bench.portfolio.step import Step, Subproblem
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.run import clock

_MOST_DENSE_EDGES = 100_000
"""A larger bit matrix is worth more than the few vertices that could go, since what is left would have weights."""
_LEAST_PROGRESS = 0.002
"""A round of reductions passes over all edges, so they end once one removes less than this share of the vertices."""
LARGEST_DEGREE = 3
_SECONDS_PER_EDGE = 6e-7
"""For a first round, and for building the graph that it leaves."""


class _Round(NamedTuple):
    """Vertices that were removed together, each with three neighbours and the weights to them, padded with 0."""

    vertices: Array
    neighbours: Array
    weights: Array


def _removable(n: int, heads: Array, tails: Array, degrees: Array) -> Array:
    """Choose vertices of degree 1 to 3, no two of them joined: the lower degree first, then by a fixed shuffle."""
    rank = degrees << 32 | (np.arange(n) * 2654435761) & 0xFFFFFFFF
    chosen = (degrees > 0) & (degrees <= LARGEST_DEGREE)
    chosen[np.where(rank[heads] > rank[tails], heads, tails)] = False
    return chosen


def _star(chosen: Array, heads: Array, tails: Array, weights: Array) -> _Round:
    centres, others = np.where(chosen[heads], heads, tails), np.where(chosen[heads], tails, heads)
    order = np.argsort(centres, kind="stable")
    vertices, first, row = np.unique(centres[order], return_index=True, return_inverse=True)
    removed = _Round(vertices, np.zeros((len(vertices), 3), np.int64), np.zeros((len(vertices), 3)))
    column = np.arange(len(order)) - first[row]
    removed.neighbours[row, column], removed.weights[row, column] = others[order], weights[order]
    return removed


def _triangle(removed: _Round) -> tuple[Array, Array, Array]:
    """Return the edges that stand in for a round's vertices.

    On its better side a vertex adds |Σ wᵢsᵢ|/2 to a constant. With three spins or fewer, that is a constant and a term
    for each pair of them.
    """
    a, b, c = (np.roll(removed.weights, -turn, 1) for turn in range(3))
    # This is (|a−b+c| + |a−b−c| − |a+b+c| − |a+b−c|)/4, in a form in which a light edge is not lost beside heavy ones.
    light, heavy = np.minimum(abs(a), abs(b)), np.maximum(abs(a), abs(b))
    weights = -np.sign(a) * np.sign(b) * np.clip((heavy - abs(c) + light) / 2, 0, light)
    return removed.neighbours[weights != 0], np.roll(removed.neighbours, -1, 1)[weights != 0], weights[weights != 0]


def _is_worthwhile(graph: Graph, seconds: float) -> bool:
    """The more vertices can go at once, the further the reductions may overrun their time."""
    staying = np.count_nonzero(graph.degrees > LARGEST_DEGREE) / max(1, graph.n)
    if staying == 1 or (graph.is_dense and graph.m > _MOST_DENSE_EDGES):
        return False
    return bool(staying * _SECONDS_PER_EDGE * graph.m < seconds)


class ReducedCut(Reduction):
    def __init__(self, whole: Graph, deadline: float) -> None:
        super().__init__(whole)
        self._n, self._left, self._rounds = whole.n, np.arange(whole.n), list[_Round]()
        if not _is_worthwhile(whole, deadline - clock()):
            return
        n, (heads, tails, weights) = whole.n, whole.edges()
        heads, tails, weights = (part[weights != 0] for part in (heads.astype(np.int64), tails, weights))
        while True:
            degrees = np.bincount(heads, minlength=n) + np.bincount(tails, minlength=n)
            chosen = _removable(n, heads, tails, degrees)
            if np.count_nonzero(chosen) <= _LEAST_PROGRESS * np.count_nonzero(degrees) or clock() > deadline:
                break
            gone = chosen[heads] | chosen[tails]
            self._rounds.append(removed := _star(chosen, heads[gone], tails[gone], weights[gone]))
            # With all its neighbours on one side, no new edge is cut, and the vertex cuts all of its own or none.
            self.offset += math.fsum(np.maximum(removed.weights.sum(1), 0))
            added = _triangle(removed)
            edges = (np.append(a[~gone], b) for a, b in zip((heads, tails, weights), added, strict=True))
            heads, tails, weights = summed_pairs(n, *edges)
            heads, tails, weights = (part[weights != 0] for part in (heads, tails, weights))
        self._left, place = np.flatnonzero(degrees), np.cumsum(degrees > 0) - 1
        self.graph = Graph.from_simple_edges(len(self._left), place[heads], place[tails], weights)

    def project(self, chosen: Array) -> Array:
        return chosen[self._left]

    def lift(self, chosen: Array) -> Array:
        whole = np.zeros(self._n, np.bool_)
        whole[self._left] = chosen
        for removed in reversed(self._rounds):
            whole[removed.vertices] = np.where(whole[removed.neighbours], removed.weights, -removed.weights).sum(1) < 0
        return whole


class LowDegrees(Step):
    name = "low-degrees"

    def run(self, sub: Subproblem, budget: Budget) -> None:
        if (reduction := ReducedCut(sub.graph, budget.deadline)).graph is not sub.graph:
            sub.reduce(reduction)
