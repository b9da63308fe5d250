"""Solving a whole graph by elimination, where it has a small width or would have without a few stray edges."""

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import MAXCUT, Problem
from mqo_bench.model.subgraphs import clustering
from mqo_bench.portfolio.presolve import orders
from mqo_bench.portfolio.presolve.orders import Terms, restricted, terms_of
from mqo_bench.portfolio.presolve.roof import anchor_of, fused
from mqo_bench.portfolio.presolve.tables import WIDEST, Plan
from mqo_bench.portfolio.proofs.prover import Bounded
from mqo_bench.portfolio.search.regions import has_locality
from mqo_bench.portfolio.step import CUTS, Step, Subproblem, ample
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.run import Run

_SECONDS_PER_EDGE = 3e-7
"""For a sweep and its plan."""
_BALL = 2000
"""In a thin graph, so many vertices around one have hardly more neighbours than the graph has width."""
_QUICK_PLAN = 0.02
"""A sweep that takes less than this share of the budget is not worth a search for a better order."""
_FEW_STRAYS = 0.05
"""More would give a weak bound."""
_MOST_DEGREE_FOR_SQUARES = 12
"""Finding the cycles of four edges takes the cube of the degree."""
_HUB = 3
"""A hub has more than so many times the median degree."""
_LIKE_A_BAND, _LIKE_A_TREE = 0.5, 0.72
"""Clustering coefficients. A mesh lies below the first, and disks in a plane below the second."""
_MUCH_SMALLER = 0.75
"""Elimination is tried again once other steps have left this share of the vertices."""
_POLISHED_FROM, _POLISHED_MEAN_DEGREE = 25_000, 7
"""The race leaves little to gain on a smaller graph, and on a denser one a small width covers too few vertices."""
_FUSING_SHARE = 0.3


def _is_fixed(graph: Graph, problem: Problem) -> Array:
    """A cut and its mirror image are the same, so one vertex may be fixed. That with the most edges helps the most."""
    return np.arange(graph.n) == (anchor_of(graph) if problem == MAXCUT else -1)


def _looks_thin(terms: Terms, is_fixed: Array) -> bool:
    ball = orders.around(terms, np.arange(len(is_fixed)), _BALL, is_seen := is_fixed.copy())
    rim = np.concatenate([terms.indices[terms.indptr[v] : terms.indptr[v + 1]] for v in ball[-4 * WIDEST :]])
    return len(np.unique(rim[~is_seen[rim]])) <= 2 * WIDEST


def _optimum(graph: Graph, problem: Problem, looking: Budget, solving: Budget) -> Array | None:
    terms, is_fixed = terms_of(graph, problem), _is_fixed(graph, problem)
    if graph.n > _BALL and (_looks_thin(terms, is_fixed) or clustering(graph.as_sparse(), is_fixed) >= _LIKE_A_TREE):
        looking = solving
    if not looking.spend(_SECONDS_PER_EDGE * graph.m):
        return None
    free, zeros = np.flatnonzero(~is_fixed), np.zeros(graph.n, np.bool_)
    of_the_free = restricted(terms, free, zeros)
    plan = Plan(terms, free[orders.sweep(of_the_free)], zeros)
    if plan.seconds > _QUICK_PLAN * solving.left():
        order = orders.by_minimum_degree(of_the_free, WIDEST, looking)
        if len(order) == len(free):
            plan = min(plan, Plan(terms, free[order], zeros), key=lambda each: each.seconds)
    return plan.optimum(solving)


def _without_strays(graph: Graph, looking: Budget) -> tuple[Graph, float] | None:
    """Return a graph without its edges that lie on no short cycle, and what those could add to a cut."""
    is_fixed, rows = _is_fixed(graph, MAXCUT), graph.as_sparse()
    terms, has_low_degrees = terms_of(rows, MAXCUT), graph.degrees[~is_fixed].max() <= _MOST_DEGREE_FOR_SQUARES
    if not has_low_degrees and (graph.n <= _BALL or clustering(rows, is_fixed) < _LIKE_A_BAND):
        return None
    if not looking.spend(_SECONDS_PER_EDGE * graph.m):
        return None
    heads, tails, weights = rows.entries(0, graph.n)
    is_inner, is_stray = ~(is_fixed[heads] | is_fixed[tails]), np.zeros(len(heads), np.bool_)
    inner = restricted(terms, np.flatnonzero(~is_fixed), np.zeros(graph.n, np.bool_))
    is_stray[is_inner] = ~(orders.on_short_cycles(inner) if has_low_degrees else orders.on_triangles(inner))
    if not 0 < is_stray.mean() <= _FEW_STRAYS:
        return None
    if graph.degrees[is_fixed] <= _HUB * np.median(graph.degrees):  # it is the largest only by its strays
        is_stray |= ~is_inner
    kept = ~is_stray & (heads < tails)
    lattice = Graph.from_simple_edges(graph.n, heads[kept], tails[kept], weights[kept])
    return lattice, float(np.maximum(weights[is_stray], 0).sum() / 2)


def _may_be_narrow(graph: Graph) -> bool:
    return graph.n > 1 and graph.m <= (WIDEST + 1) * graph.n and graph.degrees.min() <= WIDEST + 1


def search(graph: Graph, problem: Problem, looking: Budget, solving: Budget) -> Bounded | None:
    """`looking` is for finding out whether there is a good order, and `solving` is spent only when there is."""
    if not _may_be_narrow(graph):
        return None
    relaxed = _without_strays(graph, looking) if problem == MAXCUT else None  # before an order uses up the budget
    if (chosen := _optimum(graph, problem, looking, solving)) is not None:
        value = problem.score(graph, chosen)
        return Bounded(chosen, value, value)
    if relaxed is None:
        return None
    lattice, from_strays = relaxed
    if (chosen := _optimum(lattice, problem, looking, solving)) is None:
        return None
    return Bounded(chosen, problem.score(graph, chosen), problem.score(lattice, chosen) + from_strays)


_REGION, _WIDTH = 3000, 10
"""Of so many vertices of a planar lattice, this width leaves out a few in a hundred."""
_SECONDS_PER_EDGE_OF_A_REGION = 1e-6
_MOST_DEGREE_IN_A_REGION = 200
"""A vertex of a higher degree would be left out in any case, and would join regions that are far apart."""


def improved(graph: Graph, problem: Problem, chosen: Array, budget: Budget, rng: np.random.Generator) -> Array:
    """Pass over the graph, region by region, until the budget is spent or a pass gains nothing."""
    terms, value = terms_of(graph, problem), problem.score(graph, chosen)
    is_hub, seconds_per_region = (
        graph.degrees > _MOST_DEGREE_IN_A_REGION,
        _SECONDS_PER_EDGE_OF_A_REGION * graph.m * min(1, _REGION / graph.n),
    )
    while True:
        is_covered = is_hub.copy()
        while not is_covered.all():
            if not budget.spend(seconds_per_region):
                return chosen
            roots = np.roll(np.flatnonzero(~is_covered), -rng.integers(graph.n))
            region = orders.around(terms, roots, _REGION, is_hub.copy())
            is_covered[region] = True
            order = orders.by_minimum_degree(restricted(terms, region, chosen), _WIDTH, budget, may_leave_out=True)
            if (better := Plan(terms, region[order], chosen, _WIDTH).optimum(budget)) is not None:
                chosen = better
        before, value = value, problem.score(graph, chosen)
        if value <= before:
            return chosen


def improve_the_incumbent(sub: Subproblem, budget: Budget) -> None:
    if sub.best is not None:
        sub.keep(improved(sub.graph, sub.problem, sub.best, budget, sub.run.rng))


class Eliminate(Step):
    """It solves a graph of small width. One that has a few edges too many gets a good solution and a bound."""

    name = "elimination"

    def applies(self, sub: Subproblem) -> bool:
        was_tried = self.name in sub.steps and sub.graph.n >= _MUCH_SMALLER * sub.steps[self.name]["vertices"]
        return not was_tried and _may_be_narrow(sub.graph)

    def run(self, sub: Subproblem, budget: Budget) -> None:
        if found := search(sub.graph, sub.problem, sub.glance(), budget):
            sub.keep(found.chosen, found.value)
            sub.prove(found.bound)
            if found.bound > found.value:
                improve_the_incumbent(sub, budget)

    def warm_up(self, sample: Run) -> None:
        if sample.problem == MAXCUT:
            orders.on_short_cycles(terms := terms_of(sample.graph, sample.problem))
            orders.on_triangles(terms)
        improved(sample.graph, sample.problem, np.zeros(sample.graph.n, np.bool_), ample(), sample.rng)


class Polish(Eliminate):
    """Flows fuse the best cut with those of the other heuristics, and elimination then improves the solution."""

    name = "polish"

    def applies(self, sub: Subproblem) -> bool:
        graph = sub.graph
        return graph.n >= _POLISHED_FROM and 2 * graph.m <= _POLISHED_MEAN_DEGREE * graph.n and has_locality(graph)

    def run(self, sub: Subproblem, budget: Budget) -> None:
        fusing = budget.share(_FUSING_SHARE)
        for other in sub.pool.values() if sub.kind == CUTS else ():
            assert sub.best is not None
            sub.keep(fused(sub.graph, sub.best, other, fusing))
        improve_the_incumbent(sub, budget)
