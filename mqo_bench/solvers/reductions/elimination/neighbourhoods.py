"""Improving a solution on a wide graph, by solving induced subgraphs of small width (Hamze, de Freitas and Selby)."""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems import Problem
from mqo_bench.solvers.proofs.effort import Effort
from mqo_bench.solvers.reductions.elimination import orders
from mqo_bench.solvers.reductions.elimination.tables import Plan
from mqo_bench.solvers.reductions.elimination.terms import restricted, terms_of

_REGION, _WIDTH = 3000, 10
"""Of so many vertices of a planar lattice, this width leaves out a few in a hundred."""
_SECONDS_PER_EDGE = 1e-6
_HUB = 200
"""A vertex of a higher degree would be left out in any case, and would join regions that are far apart."""


def improved(graph: Graph, problem: Problem, chosen: Array, effort: Effort, rng: np.random.Generator) -> Array:
    """Pass over the graph, region by region, until the effort is spent or a pass gains nothing."""
    terms, value = terms_of(graph, problem), problem.score(graph, chosen)
    is_hub, seconds_per_region = graph.degrees > _HUB, _SECONDS_PER_EDGE * graph.m * min(1, _REGION / graph.n)
    while True:
        is_covered = is_hub.copy()
        while not is_covered.all():
            if not effort.spend(seconds_per_region):
                return chosen
            roots = np.roll(np.flatnonzero(~is_covered), -rng.integers(graph.n))
            region = orders.around(terms, roots, _REGION, is_hub.copy())
            is_covered[region] = True
            order = orders.by_minimum_degree(restricted(terms, region, chosen), _WIDTH, effort, may_leave_out=True)
            if (better := Plan(terms, region[order], chosen, _WIDTH).optimum(effort)) is not None:
                chosen = better
        before, value = value, problem.score(graph, chosen)
        if value <= before:
            return chosen
