"""The part of a problem in which other good solutions are looked for, as a program."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import BINARY, MAXCUT
from mqo_bench.model.program import Constraints, Program, as_program
from mqo_bench.model.subgraphs import induced, weight_of_neighbours
from mqo_bench.portfolio.presolve.penalties import Structure
from mqo_bench.solvers.run import Run

_MOST_EDGES, _MOST_VERTICES = 100_000, 10_000
"""A program of this size is set up in hundredths of a second, and it has to be set up anew for each solution."""
_VERTICES_PER_DIFFERENCE = 4
"""For a large distance the part is larger, so that there is a choice of where to differ."""


class Flexible(NamedTuple):
    program: Program
    best: Array
    """The point that stands for the run's best solution."""
    lift: Callable[[Array], Array]
    """Turns a point into a solution of the run."""
    graph: Graph | None = None
    """For a set, the graph whose independent sets are the program's points."""


def _cheapest(graph: Graph, losses: Array, distance: int) -> Array:
    """Return the vertices that cost the least to change, as many as the part can have."""
    count = min(_MOST_VERTICES, math.sqrt(2 * _MOST_EDGES / graph.density) if graph.m else math.inf)
    return np.argsort(losses, kind="stable")[: int(max(count, _VERTICES_PER_DIFFERENCE * distance))]


def _of_a_set(graph: Graph, best: Array, distance: int) -> Flexible:
    """An edge becomes a constraint. A vertex that may join comes with the members that it would push out."""
    losses = np.where(best, graph.worth, weight_of_neighbours(graph, best, graph.worth) - graph.worth)
    is_free = np.zeros(graph.n, np.bool_)
    is_free[_cheapest(graph, losses, distance)] = True
    is_free |= best & (weight_of_neighbours(graph, is_free & ~best, np.ones(graph.n)) > 0)
    part = induced(graph, np.flatnonzero(is_free)).built()
    heads, tails, _ = part.edges()
    ones, nothing = np.ones(len(heads)), np.zeros(0, np.int64)
    rows = np.tile(np.arange(len(heads)), 2)
    edges = Constraints.summing(rows, np.append(heads, tails), np.tile(ones, 2), -np.inf * ones, ones, [""] * len(ones))

    def lift(x: Array) -> Array:
        whole = best.copy()
        whole[is_free] = x
        return whole

    return Flexible(Program.of(graph.worth[is_free], nothing, nothing, nothing, edges), best[is_free], lift, part)


def _of_a_cut(graph: Graph, best: Array, distance: int) -> Flexible:
    """A variable says that its vertex changes sides. The last vertex stays, as moving all of them changes nothing."""
    spins = np.where(best, 1.0, -1.0)
    if graph.is_weighted:
        pulls = graph.row_sums(graph.weights * spins[graph.indices])
    else:
        pulls = 2 * weight_of_neighbours(graph, best, spins) - graph.degrees
    gains = spins * pulls
    free = _cheapest(graph, -gains[:-1], distance)
    heads, tails, weights = induced(graph, free).edges()
    products = -2 * weights * spins[free[heads]] * spins[free[tails]]

    def lift(x: Array) -> Array:
        whole = best.copy()
        whole[free] ^= x
        return whole

    return Flexible(
        Program.of(gains[free], heads, tails, products, Constraints.none()), np.zeros(len(free), np.bool_), lift
    )


def flexible_part(run: Run, structure: Structure | None, distance: int) -> Flexible:
    """With constraints that were found in a QUBO, its slack bits are no part of it, and so make no difference."""
    best = run.solution
    assert best is not None
    if run.problem == BINARY:
        return Flexible(as_program(run.graph), best, lambda x: x)
    if structure:
        return Flexible(structure.program, (best != best[-1])[structure.searched], structure.as_cut)
    return (_of_a_cut if run.problem == MAXCUT else _of_a_set)(run.graph, best, distance)
