"""Independent sets as a satisfiability problem, for a graph whose partition into cliques is nearly tight.

A set as large as the partition has one vertex of each clique, and a SAT solver decides whether there is one. If not,
each further refutation names some cliques of which one more must be missed, and lowers the bound by 1. That is the
OLL algorithm for MaxSAT (Morgado, Dodaro and Marques-Silva, 2014). It takes no weights.
"""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.portfolio.presolve.set_rules import is_reducible
from mqo_bench.portfolio.proofs import partition
from mqo_bench.portfolio.proofs.prover import Bounded, Prover, Report, ignore
from mqo_bench.portfolio.search.choices import ChoiceSearch, fits
from mqo_bench.portfolio.step import Step, Subproblem
from mqo_bench.solvers.budget import SECONDS_PER_ITERATION, Budget, PassOn
from mqo_bench.solvers.run import Run, clock

_NEARLY_TIGHT = 0.05
"""A partition is searched at length if it has at most this share more cliques than the best set has vertices."""
_FOR_AN_UNLIKELY_PARTITION = 0.2
"""Of the step's budget, unless the graph is made of large cliques."""
_EASY = 260
"""Branch and bound will prove a graph of so few vertices."""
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


def _lower_the_bound(formula: _Formula, best: Bounded, budget: Budget, report: Report) -> Bounded:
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
        report(best)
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


def search_by_cliques(graph: Graph, clique: Array, known: Array, budget: Budget, report: Report = ignore) -> Bounded:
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
        return _lower_the_bound(formula, best, budget, report)


def _may_be_tight(graph: Graph) -> bool:
    if is_reducible(graph):
        return partition.has_many_triangles(graph)
    return fits(graph) and partition.has_large_cliques(graph)


def _is_nearly_tight(sub: Subproblem, tolerance: float = _NEARLY_TIGHT) -> bool:
    if sub.partition is None or sub.graph.n <= _EASY:
        return False
    count = int(sub.partition.max()) + 1
    return count - sub.whole().value <= tolerance * count


class PartitionBound(Step):
    """These steps work on the graph as it was, since the reductions break up cliques."""

    name = "partition"

    def applies(self, sub: Subproblem) -> bool:
        graph = sub.whole().graph
        return not graph.has_vertex_weights and (sub.is_for_proof or _may_be_tight(graph))

    def run(self, sub: Subproblem, budget: Budget) -> None:
        whole = sub.whole()
        share = 1 if fits(whole.graph) and not is_reducible(whole.graph) else _FOR_AN_UNLIKELY_PARTITION
        if partition.seconds_to_partition(whole.graph) <= share * budget.left():
            sub.partition = partition.clique_partition(whole.graph)
            whole.prove(int(sub.partition.max()) + 1)

    def warm_up(self, sample: Run) -> None:
        partition.clique_partition(sample.graph)


class FirstWalk(Step):
    """A short walk of `choices` tells whether the partition is nearly tight."""

    name = "choices"

    def applies(self, sub: Subproblem) -> bool:
        if sub.partition is None or sub.graph.n <= _EASY:
            return False
        return fits(graph := sub.whole().graph) and _may_be_tight(graph)

    def run(self, sub: Subproblem, budget: Budget) -> None:
        assert sub.partition is not None
        whole, lock = sub.whole(), threading.Lock()
        run = budget.as_run(sub.run, problem=whole.problem, graph=whole.graph, recorder=PassOn(whole.keep))
        first = ChoiceSearch(whole.graph, sub.partition, run.rng)
        searches = [first, *(first.another(run.rng) for _ in range(budget.threads - 1))]

        def walk(thread: int) -> None:
            while budget.spend(SECONDS_PER_ITERATION):
                searches[thread].advance()
                with lock:
                    searches[thread].offer(run)

        budget.on_each_thread(walk)

    def warm_up(self, sample: Run) -> None:
        ChoiceSearch(sample.graph, partition.clique_partition(sample.graph), sample.rng).advance()


class LongWalk(FirstWalk):
    """On large cliques a long one beats the race."""

    def applies(self, sub: Subproblem) -> bool:
        return _is_nearly_tight(sub) and not is_reducible(sub.whole().graph) and super().applies(sub)


class Satisfiability(Prover):
    name = "sat"
    imports = ("pysat.solvers", "pysat.card")
    takes_solutions = needs_the_whole = True

    def applies(self, sub: Subproblem) -> bool:
        self._partition = sub.partition
        return _is_nearly_tight(sub, 2 * _NEARLY_TIGHT) and is_reducible(sub.whole().graph)

    def work_to_start(self, graph: Graph) -> float:
        return 0

    def is_within_reach(self, sub: Subproblem) -> bool:
        return _is_nearly_tight(sub)

    def prove(self, sub: Subproblem, budget: Budget, prove: Callable[[float], None]) -> None:
        def take(found: Bounded) -> None:
            sub.keep(found.chosen, found.value)
            prove(found.bound)

        assert self._partition is not None and sub.best is not None
        take(search_by_cliques(sub.graph, self._partition, sub.best, budget, take))
