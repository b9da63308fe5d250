"""The steps that solve a graph outright where it has a structure, and what `auto` spends on looking for one.

Each step has a small effort for looking, and a large one that it touches only when it has found what it looks for.
"""

import math

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.program import as_program
from mqo_bench.graphs.subgraphs import local_order_around
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems import MAXCUT
from mqo_bench.problems.cuts import Cuts
from mqo_bench.problems.rounding import Rounding
from mqo_bench.solvers.auto.first_answers import in_turn
from mqo_bench.solvers.proofs.effort import Effort
from mqo_bench.solvers.proofs.sets import linear
from mqo_bench.solvers.reductions import crown, flows, pairwise, roof
from mqo_bench.solvers.reductions.elimination import narrow, neighbourhoods
from mqo_bench.solvers.reductions.frontier import states
from mqo_bench.solvers.reductions.reduced import Reduced
from mqo_bench.solvers.reductions.reduction import Contracted, Renumbered
from mqo_bench.solvers.reductions.stray_signs import NO_ANCHOR, has_stray_signs, without_stray_signs
from mqo_bench.solvers.search.lanes.regions import has_locality

_HEAVY_ANCHOR = 0.1
"""With this share of all weight at one vertex, as in a model with strong linear terms, a flow decides many others."""
_WORTH_A_NEW_GRAPH = 0.01
"""The share of the vertices that a flow must decide."""
_MOSTLY_DECIDED = 0.5
"""A flow that decides a smaller share of the vertices does not give a good cut."""
_RENUMBERED_FROM = 10_000
"""The network of a larger graph outgrows the cache, and a flow is much quicker if neighbours lie near each other."""
_POLISHED_FROM, _POLISHED_MEAN_DEGREE = 25_000, 7
"""The race leaves little to gain on a smaller graph, and on a denser one a small width covers too few vertices."""
_SECONDS_PER_BYTE_OF_A_PROGRAM = 3e-7
"""Ten times what posing it as a cut takes, since that may be in vain."""
_FUSING_SHARE, _FIRST_POLISH_SHARE = 0.3, 0.5


def _apply_roof_duality(reduced: Reduced, effort: Effort) -> None:
    graph = reduced.graph
    dual = roof.roof_dual(graph, roof.anchor_of(graph), effort)
    reduced.keep(dual.sides)
    reduced.prove(dual.bound)
    if not reduced.run.is_proved and not graph.is_dense:  # the guesses for the undecided vertices are rough
        cuts = Cuts(graph)
        reduced.keep(cuts.side(cuts.descent_on_lists(dual.sides, reduced.run.deadline)))
    if not reduced.run.is_proved and np.count_nonzero(dual.is_decided) > 1 + _WORTH_A_NEW_GRAPH * graph.n:
        reduced.apply(Contracted(graph, dual.is_decided, dual.sides))


def _solve_without_frustration(reduced: Reduced, effort: Effort) -> None:
    """Where a few stray signs spoil the balance, get a good cut and a close bound from graphs without them."""
    graph, anchor = reduced.graph, roof.anchor_of(reduced.graph)
    decided = 0.0
    if nearly := roof.without_short_frustration(graph):
        lighter, difference = nearly
        dual = roof.roof_dual(lighter, anchor, effort)
        reduced.keep(dual.sides)
        reduced.prove(dual.bound + difference)
        decided = float(dual.is_decided.mean())
    if decided < _MOSTLY_DECIDED and effort.left():  # longer frustrated cycles are left
        balanced = without_stray_signs(graph, anchor, effort.deadline)
        reduced.keep(roof.roof_dual(balanced, anchor, effort).sides)
    if not reduced.run.is_proved:
        polish(reduced, [], effort.part(_FIRST_POLISH_SHARE * effort.left()))


def fix_by_flow(reduced: Reduced, looking: Effort, solving: Effort) -> None:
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


def solve_precedences(reduced: Reduced, effort: Effort) -> None:
    """Solve a program by a flow, if it is a minimum cut: each constraint says that one choice needs another."""
    program = as_program(reduced.graph)
    if effort.left() < _SECONDS_PER_BYTE_OF_A_PROGRAM * program.nbytes or not (posed := pairwise.as_a_cut(program)):
        return
    graph, offset = posed
    if graph.m and roof.looks_balanced(graph, effort):
        dual = roof.roof_dual(graph, program.n, effort)
        if not len(program.constraints.broken(x := dual.sides[:-1])):
            reduced.keep(x)
        reduced.prove(dual.bound + offset + Rounding.of(graph.weights, program.vertex_weights, program.weights).error)


def solve_bipartite(reduced: Reduced, looking: Effort, solving: Effort) -> None:
    """Solve a set problem on a bipartite graph by a flow. With a few odd cycles it gets a good set and a bound.

    This comes before the local rules, which add edges within the sides.
    """
    graph = reduced.graph
    if not graph.m or not roof.looks_balanced(graph, looking):  # the cut between the sides satisfies all edges
        return
    if not (solved := crown.relaxation(graph, solving)):
        return
    reduced.prove(solved.bound)
    if step := solved.reduction(graph):
        reduced.apply(step)
    if (graph := reduced.graph).m:
        heads, tails, is_kept = without_stray_signs(graph, NO_ANCHOR, solving.deadline).edges()
        bipartite = Graph.from_simple_edges(graph.n, heads[is_kept > 0], tails[is_kept > 0])
        if nearly := crown.relaxation(bipartite.with_vertex_weights(graph.worth), solving):
            order = np.lexsort((-graph.worth, ~nearly.taken))
            reduced.keep(in_turn(graph, order[graph.worth[order] > 0]))


def eliminate(reduced: Reduced, looking: Effort, solving: Effort) -> None:
    """Solve a graph of small width. One that has a few edges too many gets a good solution and a bound."""
    if found := narrow.search(reduced.graph, reduced.problem, looking, solving):
        reduced.keep(found.chosen, found.value)
        reduced.prove(found.bound)
        if found.bound > found.value:
            polish(reduced, [], solving)


def sweep_along_a_line(reduced: Reduced, looking: Effort, solving: Effort) -> None:
    """Solve a set problem that is nearly one of intervals. With stray edges it gets a good solution and a bound."""
    graph = reduced.graph
    for place, chosen in enumerate(states.relaxed_optima(graph, looking, solving)):
        heaviest_first = np.flatnonzero(chosen)[np.argsort(-graph.worth[chosen])]
        reduced.keep(in_turn(graph, heaviest_first))
        if place == 0:
            reduced.prove(math.fsum(graph.worth[chosen]))


def relax_over_cliques(reduced: Reduced, looking: Effort, solving: Effort, *, is_for_proof: bool) -> None:
    """Bound a set by the linear program over cliques, and round its solution."""
    graph = reduced.graph
    cliques = linear.covering_cliques(graph, solving if is_for_proof else looking, must_be_few=not is_for_proof)
    if cliques is None:
        return
    for shares, bound in linear.relaxations(graph, cliques, solving):
        order = np.lexsort((-graph.worth, -shares))
        reduced.keep(in_turn(graph, order[graph.worth[order] > 0]))
        reduced.prove(bound)
        if reduced.run.is_proved:
            return


def gains_by_polishing(graph: Graph) -> bool:
    return graph.n >= _POLISHED_FROM and 2 * graph.m <= _POLISHED_MEAN_DEGREE * graph.n and has_locality(graph)


def polish(reduced: Reduced, others: list[Array], effort: Effort) -> None:
    """Fuse the best cut with the other methods' by flows, and then improve the solution by elimination."""
    best, fusing = reduced.best, effort.part(_FUSING_SHARE * effort.left())
    if best is None:
        return
    for other in others if reduced.problem == MAXCUT else ():
        best = roof.fused(reduced.graph, best, other, fusing)
    reduced.keep(neighbourhoods.improved(reduced.graph, reduced.problem, best, effort, reduced.run.rng))
