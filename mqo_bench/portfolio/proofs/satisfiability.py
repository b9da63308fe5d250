"""Independent sets as a satisfiability problem, for a graph whose partition into cliques is nearly tight.

A set as large as the partition has one vertex of each clique, and a SAT solver decides whether there is one. If not,
each further refutation names some cliques of which one more must be missed, and lowers the bound by 1. That is the
OLL algorithm for MaxSAT (Morgado, Dodaro and Marques-Silva, 2014). It takes no weights.
"""

from typing import Any

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.solvers.budget import Bounded, Budget
from mqo_bench.solvers.run import clock

LIBRARY = "pysat.solvers"
_SECONDS_PER_CLAUSE = 3e-6
_CONFLICTS_AT_ONCE = 1000
"""CaDiCaL cannot be interrupted, so the clock is read between calls of this length."""
_SECONDS_PER_CALL, _SECONDS_PER_CALL_AND_VERTEX = 0.02, 5e-6


class _Formula:
    """Vertex v is the variable v + 1. Two vertices of one clique may both be true, as either can then be taken."""

    def __init__(self, graph: Graph, clique: Array, budget: Budget) -> None:
        from pysat.solvers import Cadical195

        self.n, self._clique, self._budget = graph.n, clique, budget
        heads, tails, _ = graph.edges()
        edges = np.column_stack([heads, tails])[clique[heads] != clique[tails]].astype(np.int64)
        self.solver: Any = Cadical195(bootstrap_with=(-1 - edges).tolist())
        ends, variables = np.cumsum(np.bincount(clique)).tolist(), (np.argsort(clique) + 1).tolist()
        self.cliques = [variables[start:end] for start, end in zip([0, *ends], ends, strict=False)]

    def solve(self, assumptions: list[int]) -> bool | None:
        """Return None if the budget runs out."""
        seconds = _SECONDS_PER_CALL + _SECONDS_PER_CALL_AND_VERTEX * self.n
        while self._budget.spend(seconds):
            started = clock()
            self.solver.conf_budget(_CONFLICTS_AT_ONCE)
            if (answer := self.solver.solve_limited(assumptions)) is not None:
                return bool(answer)
            if not self._budget.is_counted:
                seconds = clock() - started
        return None

    def found(self) -> Bounded:
        """Return the set that the solver's model stands for, as an optimum."""
        true = np.array([literal - 1 for literal in self.solver.get_model() if 0 < literal <= self.n], np.int64)
        chosen = np.zeros(self.n, np.bool_)
        chosen[true[np.unique(self._clique[true], return_index=True)[1]]] = True
        return Bounded(chosen, float(chosen.sum()), float(chosen.sum()))


def _lower_the_bound(formula: _Formula, best: Bounded, budget: Budget) -> Bounded:
    """Each assumption says that a clique is met, or that at most so many of some earlier assumptions fail."""
    from pysat.card import ITotalizer

    bound, top = len(formula.cliques), formula.n
    for members in formula.cliques:
        top += 1
        formula.solver.add_clause([*members, top])
    weaker: dict[int, list[int]] = {-missed: [] for missed in range(formula.n + 1, top + 1)}
    """The assumptions in force, each with those that take its place in turn."""
    while bound > best.value:
        answer = formula.solve(list(weaker))
        if answer is None:
            break
        if answer:
            return formula.found()
        core, bound = formula.solver.get_core(), bound - 1
        best = best._replace(bound=min(best.bound, bound))
        budget.report(best)
        for assumption in core:
            if successors := weaker.pop(assumption):
                weaker[successors[0]] = successors[1:]
        if len(core) > 1:  # one of them must fail, so assume that no second does, and after that no third
            most = min(len(core) - 1, int(bound - best.value) + 1)
            with ITotalizer([-assumption for assumption in core], most, top) as counter:
                formula.solver.append_formula(counter.cnf.clauses)
                top, limits = counter.top_id, [-more_than for more_than in counter.rhs[1:]]
            weaker[limits[0]] = limits[1:]
    return best


def search_by_cliques(graph: Graph, clique: Array, known: Array, budget: Budget) -> Bounded:
    """`clique` numbers each vertex's clique from 0."""
    best = Bounded(known, float(known.sum()), float(clique.max() + 1))
    if best.value == best.bound or not budget.spend(_SECONDS_PER_CLAUSE * (graph.m + graph.n)):
        return best
    # The first question needs no assumptions, and without them the solver can simplify far more.
    formula = _Formula(graph, clique, budget)
    with formula.solver:
        formula.solver.append_formula(formula.cliques)
        answer = formula.solve([])
        if answer is not False:
            return formula.found() if answer else best
    best = best._replace(bound=best.bound - 1)
    if best.value == best.bound or not budget.spend(_SECONDS_PER_CLAUSE * (graph.m + graph.n)):
        return best
    formula = _Formula(graph, clique, budget)
    with formula.solver:
        return _lower_the_bound(formula, best, budget)
