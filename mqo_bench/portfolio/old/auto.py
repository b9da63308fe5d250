"""`auto`: reduce the graph, prove what is cheap to prove, and let our methods race on the rest."""

from mqo_bench.model.problems import BINARY, MAXCUT, MIS, MWIS
from mqo_bench.portfolio.old import by_cores, needs, tiny, warm_ups
from mqo_bench.portfolio.old.alternatives import SHARE_FOR_THE_BEST, find_alternatives
from mqo_bench.portfolio.old.attempt import Attempt
from mqo_bench.portfolio.old.by_conflicts import solve_as_a_set
from mqo_bench.portfolio.old.portfolio import every_method
from mqo_bench.portfolio.old.programs import ProgramAttempt
from mqo_bench.portfolio.presolve import penalties
from mqo_bench.portfolio.search.method import seconds_left
from mqo_bench.solvers.base import Parameter
from mqo_bench.solvers.built_in import CompiledSolver, WarmUp
from mqo_bench.solvers.run import Run
from mqo_bench.solvers.turns import PassAllOn, turn

_PROOF_SHARE = 0.03
"""The share of the budget for a second try at a proof, once the race has a good solution."""
_SAT_SHARE = 0.6
"""Where a SAT solver is tried at all, it is far more likely than the race to reach the optimum."""


class Auto(CompiledSolver):
    name = "auto"
    summary = "Our best: exact reductions, a race of our methods, and a proof where one is cheap"
    problems: tuple[str, ...] = (MIS, MAXCUT, MWIS, BINARY)
    is_for_proof = False
    needs_the_complement = False
    gives_alternatives = True

    def solve(self, run: Run) -> None:
        self._structure: penalties.Structure | None = None
        if run.variety is None:
            self._find_the_best(run)
            return
        own = {"seed": run.seed, "params": dict(run.params), "start": run.start}
        first = turn(run, SHARE_FOR_THE_BEST * seconds_left(run), recorder=PassAllOn(run), **own)
        if run.start is not None:
            first.offer(run.start)
        self._find_the_best(first)
        find_alternatives(run, run.variety, self._structure)

    def _find_the_best(self, run: Run) -> None:
        if run.problem == BINARY:
            ProgramAttempt(run, Auto().solve, is_for_proof=self.is_for_proof).solve()
        elif tiny.solve(run):
            return
        elif not by_cores.suits(run):
            self._attempt(run)
        elif on_the_core := by_cores.search(run):
            self._attempt(on_the_core)
            run.note(optimal=run.is_proved)

    def _attempt(self, run: Run) -> None:
        attempt = Attempt(run, is_for_proof=self.is_for_proof)
        if attempt.begin():
            if attempt.conflicts:
                solve_as_a_set(attempt.reduced, attempt.conflicts, attempt.seconds_left(), type(self)().solve)
            else:
                self.go_on(attempt)
            attempt.finish()
        self._structure = attempt.structure

    def go_on(self, attempt: Attempt) -> None:
        attempt.try_cliques(_SAT_SHARE)
        attempt.search(attempt.seconds_left(), proof_seconds=_PROOF_SHARE * attempt.seconds_left())

    def inner_parameters(self, problem: str) -> dict[str, Parameter]:
        known = {}
        for kind, own_problem in every_method(problem):
            known[f"{kind.name}.races"] = Parameter(bool, "whether it may enter the race", True)
            known |= {f"{kind.name}.{name}": each for name, each in kind().parameters(own_problem).items()}
        return known

    def memory(self, run: Run) -> float:
        if run.problem == BINARY:
            return 2e8 + 30 * run.graph.nbytes * run.threads
        rows = 0 if run.graph.is_dense else 6 * run.graph.nbytes + 500 * run.graph.n * run.threads
        return super().memory(run) + rows

    def libraries(self, run: Run) -> tuple[str, ...]:
        return needs.libraries_for(run, is_for_proof=self.is_for_proof)

    def warm_ups(self, run: Run) -> list[WarmUp]:
        return needs.warm_ups_for(run)

    def every_warm_up(self, threads: int) -> list[WarmUp]:
        return [each for problem in (MAXCUT, MIS, BINARY) for each in warm_ups.of_family(problem, threads)]

    def warm_up_part(self, toy: Run, part: str) -> None:
        (warm_ups.CUT_PARTS | warm_ups.SET_PARTS)[part](toy)
