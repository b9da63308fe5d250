"""The steps that `auto` and `exact` are made of."""

import math

from mqo_bench.graphs.graph import Graph
from mqo_bench.problems import MAXCUT
from mqo_bench.solvers.auto import first_answers
from mqo_bench.solvers.auto.race import Race
from mqo_bench.solvers.auto.toolkits import toolkit_for
from mqo_bench.solvers.proofs import settling
from mqo_bench.solvers.proofs.effort import Effort
from mqo_bench.solvers.reductions.sets import is_reducible
from mqo_bench.solvers.reductions.shrunk import Shrunk
from mqo_bench.solvers.run import Run
from mqo_bench.solvers.search.method import SECONDS_PER_ITERATION

_FIRST_PROOF_SECONDS, _FIRST_PROOF_SHARE = 0.03, 0.03
"""A short first try, of the lesser of these, catches the easy graphs."""
_BOUND_SHARE = 0.01


def is_worth_reducing(problem: str, graph: Graph) -> bool:
    """The reductions for cuts compile nothing, and those for sets do."""
    return problem == MAXCUT or (not toolkit_for(problem, graph).is_tiny and is_reducible(graph))


class Attempt:
    """One run, with what is left of its graph."""

    def __init__(self, run: Run) -> None:
        self.run, self.shrunk = run, Shrunk(run)
        self.toolkit = toolkit_for(run.problem, run.graph)
        self._given = dict(run.params)  # the race adds what its methods derive

    def seconds_left(self) -> float:
        """A budget in iterations counts in full throughout, so that a run repeats exactly."""
        return min(self.shrunk.remaining(), (self.run.iterations or math.inf) * SECONDS_PER_ITERATION)

    def _effort(self, seconds: float) -> Effort:
        return Effort(seconds, is_counted=not self.run.time_limit)

    def begin(self) -> bool:
        """Offer first solutions, reduce the graph, and solve the components that take next to no time.

        Return whether the budget allows a search.
        """
        if not self._offer_first_solutions():
            return False
        if is_worth_reducing(self.run.problem, self.run.graph):
            self.shrunk.reduce()
        if self.toolkit.first_proof_share is None:
            self.prove(min(_FIRST_PROOF_SECONDS, _FIRST_PROOF_SHARE * self.seconds_left()))
        else:
            self.prove(self.toolkit.first_proof_share * self.seconds_left())
        return True

    def _offer_first_solutions(self) -> bool:
        run = self.run
        first_answers.offer_trivial(run)
        if self.toolkit.is_tiny:
            if run.problem != MAXCUT and run.time_limit:
                self.prove(0)  # without time, the exact search completes one set greedily
        elif run.problem != MAXCUT:
            return first_answers.offer_greedy_set(run)
        elif not run.graph.is_dense:  # on bit rows there is no set-up, and each method begins with a descent
            first_answers.offer_descent(run)
        return True

    def prove(self, seconds: float) -> None:
        """Solve as many components exactly as the time allows, and take them out of the graph."""
        settling.settle(self.shrunk, self.toolkit.prover, self._effort(seconds))

    def search(self, seconds: float, proof_seconds: float = 0) -> None:
        """Race the methods. With `proof_seconds`, a proof is tried after the trials, whose solution prunes it."""
        shrunk, graph = self.shrunk, self.shrunk.graph
        methods = self.toolkit.new_methods(shrunk.problem)
        if self.run.is_proved or not graph.n or not methods:
            return
        settling.bound(shrunk, self.toolkit.prover, self._effort(_BOUND_SHARE * seconds))
        race = Race(shrunk, methods, min(seconds, self.seconds_left()), self._given)
        race.go(after_trials=(lambda: self.prove(proof_seconds)) if proof_seconds else None)
        if shrunk.graph is not graph:  # more components were solved, and the race starts anew on the others
            self.search(seconds)
