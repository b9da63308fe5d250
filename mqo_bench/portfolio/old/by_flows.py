"""The steps in which a maximum flow solves a cut, a set problem or a program, or else bounds it.

Like those of `by_structure`, each has a small budget for looking, and a large one for what it has found.
"""

import numpy as np

from mqo_bench.model.graph import Graph
from mqo_bench.model.program import as_program
from mqo_bench.model.reduction import Contracted, Renumbered
from mqo_bench.model.rounding import Rounding
from mqo_bench.model.subgraphs import local_order_around
from mqo_bench.portfolio.old.first_answers import in_turn
from mqo_bench.portfolio.old.polishing import polish
from mqo_bench.portfolio.presolve import crown, flows, roof
from mqo_bench.portfolio.presolve.frustration import (
    NO_ANCHOR,
    Packing,
    has_stray_signs,
    short_cycles,
    without_stray_signs,
)
from mqo_bench.portfolio.reduced import Reduced
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.cuts import Cuts

_HEAVY_ANCHOR = 0.1
"""With this share of all weight at one vertex, as in a model with strong linear terms, a flow decides many others."""
_WORTH_A_NEW_GRAPH = 0.01
"""The share of the vertices that a flow must decide."""
_MOSTLY_DECIDED = 0.5
"""A flow that decides a smaller share of the vertices does not give a good cut."""
_RENUMBERED_FROM = 10_000
"""The network of a larger graph outgrows the cache, and a flow is much quicker if neighbours lie near each other."""
_SECONDS_PER_BYTE_OF_A_PROGRAM = 3e-7
"""Ten times what posing it as a cut takes, since that may be in vain."""
_SECONDS_PER_EDGE_OF_A_SET = 2e-6
"""For a whole flow. One that is cut short gives no set, and the race would have done better."""
_FIRST_POLISH_SHARE, _TIGHTENING_SHARE = 0.5, 0.5
_MOST_TIGHTENINGS, _STEP = 3, 0.25
"""Further flows gain little. A step of a quarter keeps whole weights exact."""
_CLOSE_BOUND = 0.04
"""Within this share of the best value, the time is better spent on the search."""


def _apply_roof_duality(reduced: Reduced, budget: Budget) -> None:
    graph = reduced.graph
    dual = roof.roof_dual(graph, roof.anchor_of(graph), budget)
    reduced.keep(dual.sides)
    reduced.prove(dual.bound)
    if not reduced.run.is_proved and not graph.is_dense:  # the guesses for the undecided vertices are rough
        cuts = Cuts(graph)
        reduced.keep(cuts.side(cuts.descent_on_lists(dual.sides, reduced.run.deadline)))
    if not reduced.run.is_proved and np.count_nonzero(dual.is_decided) > 1 + _WORTH_A_NEW_GRAPH * graph.n:
        reduced.apply(Contracted(graph, dual.is_decided, dual.sides))


def _bound_by(reduced: Reduced, packing: Packing, budget: Budget) -> roof.RoofDual:
    dual = roof.roof_dual(packing.lighter, roof.anchor_of(reduced.graph), budget)
    reduced.keep(dual.sides)
    reduced.prove(dual.bound + packing.difference + Rounding.of(packing.lighter.weights).error)
    return dual


def _tighten(reduced: Reduced, packing: Packing, dual: roof.RoofDual, budget: Budget) -> None:
    """Move the packing towards cycles that the flow's own cut does not break twice over (Frank and Wolfe's method)."""
    run = reduced.run
    for _ in range(_MOST_TIGHTENINGS):
        if reduced.best is None or run.bound - run.best <= _CLOSE_BOUND * abs(run.best) or not budget.left():
            return
        best = reduced.best != reduced.best[dual.anchor]
        if not (other := short_cycles(reduced.graph, np.where(dual.is_decided, dual.sides, best))):
            return
        packing = packing.mixed(other, _STEP)
        dual = _bound_by(reduced, packing, budget)


def _solve_without_frustration(reduced: Reduced, budget: Budget) -> None:
    """Where a few stray signs spoil the balance, get a good cut and a close bound from graphs without them."""
    graph, anchor = reduced.graph, roof.anchor_of(reduced.graph)
    packing = short_cycles(graph)
    dual = _bound_by(reduced, packing, budget) if packing else None
    if (not dual or dual.is_decided.mean() < _MOSTLY_DECIDED) and budget.left():  # longer frustrated cycles are left
        balanced = without_stray_signs(graph, anchor, budget.deadline)
        reduced.keep(roof.roof_dual(balanced, anchor, budget).sides)
    if not reduced.run.is_proved:
        polish(reduced, [], budget.part(_FIRST_POLISH_SHARE * budget.left()))
    if packing and dual:
        _tighten(reduced, packing, dual, budget.part(_TIGHTENING_SHARE * budget.left()))


def fix_by_flow(reduced: Reduced, looking: Budget, solving: Budget) -> None:
    """Bound a cut by roof duality, and fix the vertices that it decides."""
    graph = reduced.graph
    if not graph.m or solving.left() < flows.SECONDS_PER_EDGE * graph.m:
        return
    anchor, sizes = roof.anchor_of(graph), graph.absolute_degrees
    if roof.looks_balanced(graph, looking):
        if graph.n >= _RENUMBERED_FROM and not graph.is_dense:
            reduced.apply(Renumbered(graph, local_order_around(graph, anchor)))
        if has_stray_signs(reduced.graph, roof.anchor_of(reduced.graph)):
            _solve_without_frustration(reduced, solving)
        if not reduced.run.is_proved and solving.left():
            _apply_roof_duality(reduced, solving)
    elif sizes[anchor] >= _HEAVY_ANCHOR * sizes.sum() / 2 and looking.spend(flows.SECONDS_PER_EDGE * graph.m):
        _apply_roof_duality(reduced, looking)


def solve_precedences(reduced: Reduced, budget: Budget) -> None:
    """Solve a program by a flow, if it is a minimum cut: each constraint says that one choice needs another."""
    program = as_program(reduced.graph)
    if budget.left() < _SECONDS_PER_BYTE_OF_A_PROGRAM * program.nbytes or not (posed := roof.as_a_cut(program)):
        return
    graph, offset = posed
    if graph.m and roof.looks_balanced(graph, budget):
        dual = roof.roof_dual(graph, program.n, budget)
        if not len(program.constraints.broken(x := dual.sides[:-1])):
            reduced.keep(x)
        reduced.prove(dual.bound + offset + Rounding.of(graph.weights, program.vertex_weights, program.weights).error)


def _has_time_for_a_flow(graph: Graph, budget: Budget) -> bool:
    return 0 < _SECONDS_PER_EDGE_OF_A_SET * graph.m <= budget.left()


def solve_bipartite(reduced: Reduced, looking: Budget, solving: Budget) -> None:
    """Solve a set problem on a bipartite graph by a flow. With a few odd cycles it gets a good set and a bound.

    This comes before the local rules, which add edges within the sides.
    """
    graph = reduced.graph
    if not _has_time_for_a_flow(graph, solving):
        return
    if not roof.looks_balanced(graph, looking):  # the cut between the sides satisfies all edges
        return
    if not (solved := crown.relaxation(graph, solving)):
        return
    reduced.prove(solved.bound)
    if step := solved.reduction(graph):
        reduced.apply(step)
    if _has_time_for_a_flow(graph := reduced.graph, solving):
        heads, tails, is_kept = without_stray_signs(graph, NO_ANCHOR, solving.deadline).edges()
        bipartite = Graph.from_simple_edges(graph.n, heads[is_kept > 0], tails[is_kept > 0])
        if nearly := crown.relaxation(bipartite.with_vertex_weights(graph.worth), solving):
            order = np.lexsort((-graph.worth, ~nearly.taken))
            reduced.keep(in_turn(graph, order[graph.worth[order] > 0]))
