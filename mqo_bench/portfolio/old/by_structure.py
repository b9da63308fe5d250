"""The steps that solve a graph outright where it has a structure, and what `auto` spends on looking for one.

Each step has a small budget for looking, and a large one that it touches only when it has found what it looks for.
"""

import math

import numpy as np

from mqo_bench.portfolio.old.first_answers import in_turn
from mqo_bench.portfolio.old.polishing import polish
from mqo_bench.portfolio.presolve import elimination, frontier
from mqo_bench.portfolio.proofs import clique_program
from mqo_bench.portfolio.reduced import Reduced
from mqo_bench.solvers.budget import Budget


def eliminate(reduced: Reduced, looking: Budget, solving: Budget) -> None:
    """Solve a graph of small width. One that has a few edges too many gets a good solution and a bound."""
    if found := elimination.search(reduced.graph, reduced.problem, looking, solving):
        reduced.keep(found.chosen, found.value)
        reduced.prove(found.bound)
        if found.bound > found.value:
            polish(reduced, [], solving)


def sweep_along_a_line(reduced: Reduced, looking: Budget, solving: Budget) -> None:
    """Solve a set problem that is nearly one of intervals. With stray edges it gets a good solution and a bound."""
    graph = reduced.graph
    for place, chosen in enumerate(frontier.relaxed_optima(graph, looking, solving)):
        heaviest_first = np.flatnonzero(chosen)[np.argsort(-graph.worth[chosen])]
        reduced.keep(in_turn(graph, heaviest_first))
        if place == 0:
            reduced.prove(math.fsum(graph.worth[chosen]))


def relax_over_cliques(reduced: Reduced, looking: Budget, solving: Budget, *, is_for_proof: bool) -> None:
    """Bound a set by the linear program over cliques, and round its solution."""
    graph = reduced.graph
    cliques = clique_program.covering_cliques(graph, solving if is_for_proof else looking, must_be_few=not is_for_proof)
    if cliques is None:
        return
    for shares, bound in clique_program.relaxations(graph, cliques, solving):
        order = np.lexsort((-graph.worth, -shares))
        reduced.keep(in_turn(graph, order[graph.worth[order] > 0]))
        reduced.prove(bound)
        if reduced.run.is_proved:
            return
