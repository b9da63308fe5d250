"""`auto`: reduce the graph, prove what is cheap to prove, and let our methods race on the rest."""

import math
from dataclasses import replace

from mqo_bench.kernels.rng import new_state
from mqo_bench.problems import MAXCUT, MIS, MWIS
from mqo_bench.solvers.auto.anneal import Anneal
from mqo_bench.solvers.auto.bifurcation import Bifurcation
from mqo_bench.solvers.auto.flip_tabu import FlipTabu
from mqo_bench.solvers.auto.penalties import Penalties
from mqo_bench.solvers.auto.population import Population
from mqo_bench.solvers.auto.race import SECONDS_PER_ITERATION, Method, Race
from mqo_bench.solvers.auto.recombine import Recombine
from mqo_bench.solvers.auto.replicas import Replicas
from mqo_bench.solvers.auto.tabu import Tabu
from mqo_bench.solvers.auto.weighted_gas import WeightedGas
from mqo_bench.solvers.auto.weighting import Weighting
from mqo_bench.solvers.baselines.greedy import greedy_set
from mqo_bench.solvers.built_in import DENSE, SPARSE, CompiledSolver, Rehearsal, form_of, toy_graph
from mqo_bench.solvers.exact import proofs
from mqo_bench.solvers.exact.effort import Effort
from mqo_bench.solvers.parameters import Parameter
from mqo_bench.solvers.reductions import crown, cuts
from mqo_bench.solvers.reductions.sets import is_reducible
from mqo_bench.solvers.reductions.shrunk import Shrunk
from mqo_bench.solvers.run import Run

_METHODS: dict[str, tuple[type[Method], ...]] = {
    MIS: (Recombine, Tabu, Anneal, Weighting, Penalties),
    MWIS: (Recombine, WeightedGas, Penalties),
    MAXCUT: (Replicas, Population, Anneal, Bifurcation, FlipTabu),
}
"""Where the budget is too short for a race, the first that can work in it gets it all."""
_FIRST_PROOF_SECONDS, _PROOF_SHARE, _BOUND_SHARE = 0.03, 0.03, 0.01
"""A short first try catches the easy graphs. A longer one follows the trials, whose solution prunes its search."""
_TINY_CUT_SHARE, _TINY_SET_SHARE = 0.2, 0.9
"""The proof's share on a tiny graph. For sets it is the only search."""


def _methods(run: Run, problem: str) -> list[Method]:
    if run.graph.n <= proofs.TINY:  # one small kernel does for these
        return [FlipTabu()] * (problem == MAXCUT)
    return [kind() for kind in _METHODS[problem]]


def seconds_left(shrunk: Shrunk) -> float:
    return min(shrunk.remaining(), (shrunk.run.iterations or math.inf) * SECONDS_PER_ITERATION)


class Auto(CompiledSolver):
    name = "auto"
    summary = "Our best: exact reductions, a race of our methods, and a proof where one is cheap"
    problems: tuple[str, ...] = (MIS, MAXCUT, MWIS)

    def inner_parameters(self, problem: str) -> dict[str, Parameter]:
        solved_as = (problem, MIS) if problem == MWIS else (problem,)  # without weights left, the MIS methods race
        return {
            f"{kind.name}.{name}": parameter
            for each in solved_as
            for kind in _METHODS[each]
            for name, parameter in kind().parameters(each).items()
        }

    def memory(self, run: Run) -> float:
        rows = 0 if run.graph.is_dense else 6 * run.graph.nbytes + 500 * run.graph.n * run.threads
        return super().memory(run) + rows

    def _reduces(self, run: Run) -> bool:
        return run.problem == MAXCUT or (run.graph.n > proofs.TINY and is_reducible(run.graph))

    def libraries(self, run: Run) -> tuple[str, ...]:
        return (crown.LIBRARY,) * (run.problem != MAXCUT and self._reduces(run))

    def rehearsals(self, run: Run) -> list[Rehearsal]:
        graph, is_tiny = run.graph, run.graph.n <= proofs.TINY
        may_change = self._reduces(run) and (run.problem != MAXCUT or graph.degrees.min() <= cuts.LARGEST_DEGREE)
        found = [] if is_tiny else [Rehearsal(Auto.name, str(run.problem), SPARSE if may_change else DENSE)]
        for problem in dict.fromkeys([run.problem, *[MIS] * (run.problem == MWIS)]):
            for method in _methods(run, problem):
                if may_change or method.warm_up(graph) < math.inf or isinstance(method, Anneal):
                    threads = run.threads if graph.is_dense else 1
                    found += method.rehearsals(
                        replace(run, problem=problem, params=method.racing(problem), threads=threads)
                    )
        return found

    def every_rehearsal(self, threads: int) -> list[Rehearsal]:
        own = [Rehearsal(Auto.name, str(problem), form) for problem in self.problems for form in (SPARSE, DENSE)]
        return own + [each for kinds in _METHODS.values() for kind in kinds for each in kind().every_rehearsal(threads)]

    def rehearse(self, toy: Run) -> None:
        """Load the kernels around the race."""
        toy.graph.components()
        if toy.problem != MAXCUT:
            for weights in (None, toy.rng.random(toy.graph.n))[: 1 + (toy.problem == MWIS)]:
                greedy_set(toy.graph.with_vertex_weights(weights), new_state(toy.rng))
            proofs.rehearse(toy_graph(DENSE).as_sparse())
            if form_of(toy.graph) == SPARSE:
                toy.start = greedy_set(toy_graph(DENSE), new_state(toy.rng))
                Shrunk(toy).reduce()

    def shrink(self, run: Run) -> Shrunk:
        """Offer a first solution, reduce the graph, and solve the components that take next to no time."""
        self._given = dict(run.params)  # the race adds what its methods derive
        if run.problem == MAXCUT and not run.graph.is_dense:
            run.offer(run.rng.random(run.graph.n) < 0.5)
        elif run.problem != MAXCUT and run.graph.n > proofs.TINY:
            run.offer_set(greedy_set(run.graph, new_state(run.rng)))
        shrunk = Shrunk(run)
        if self._reduces(run):
            shrunk.reduce()
        seconds = min(_FIRST_PROOF_SECONDS, _PROOF_SHARE * seconds_left(shrunk))
        if run.graph.n <= proofs.TINY:
            if run.problem != MAXCUT and run.time_limit:
                proofs.settle(shrunk, Effort(0, is_counted=False))  # gives a first solution
            seconds = seconds_left(shrunk) * (_TINY_CUT_SHARE if run.problem == MAXCUT else _TINY_SET_SHARE)
        proofs.settle(shrunk, Effort(seconds, is_counted=not run.time_limit))
        return shrunk

    def search(self, shrunk: Shrunk, seconds: float, proof_seconds: float) -> None:
        run = shrunk.run

        def prove() -> None:
            proofs.settle(shrunk, Effort(proof_seconds, is_counted=not run.time_limit))

        if run.best < run.bound and (methods := _methods(run, shrunk.problem)):
            proofs.bound(shrunk, Effort(_BOUND_SHARE * seconds, is_counted=not run.time_limit))
            graph = shrunk.graph
            Race(shrunk, methods, min(seconds, seconds_left(shrunk)), self._given).go(prove if proof_seconds else bool)
            if shrunk.graph is not graph:  # more components were solved, and the race starts anew on the others
                self.search(shrunk, seconds, 0)

    def solve(self, run: Run) -> None:
        shrunk = self.shrink(run)
        self.search(shrunk, seconds_left(shrunk), _PROOF_SHARE * seconds_left(shrunk))
        if run.best >= run.bound:
            run.note(optimal=True)
