"""`auto`: reduce the graph, prove what is cheap to prove, and let our methods race on the rest."""

from mqo_bench.graphs.program import as_program
from mqo_bench.problems import BINARY, MAXCUT, MIS, MWIS
from mqo_bench.solvers.auto import by_cores, tiny, warm_ups
from mqo_bench.solvers.auto.alternatives import SHARE_FOR_THE_BEST, find_alternatives
from mqo_bench.solvers.auto.attempt import LARGEST_CUT_TO_PROVE, PENALTY_MODELS, Attempt, may_have_constraints
from mqo_bench.solvers.auto.by_conflicts import solve_as_a_set
from mqo_bench.solvers.auto.portfolio import every_method
from mqo_bench.solvers.auto.programs import ProgramAttempt
from mqo_bench.solvers.built_in import CompiledSolver, WarmUp
from mqo_bench.solvers.external.highs import Highs
from mqo_bench.solvers.parameters import Parameter
from mqo_bench.solvers.proofs import programs
from mqo_bench.solvers.proofs.cuts import low_rank
from mqo_bench.solvers.proofs.sets import linear, satisfiability
from mqo_bench.solvers.reductions import flows
from mqo_bench.solvers.reductions.sets import is_reducible
from mqo_bench.solvers.run import Run
from mqo_bench.solvers.search.constraints import structure
from mqo_bench.solvers.search.method import seconds_left
from mqo_bench.solvers.turns import PassAllOn, turn

_PROOF_SHARE = 0.03
"""The share of the budget for a second try at a proof, once the race has a good solution."""
_SAT_SHARE = 0.6
"""Where a SAT solver is tried at all, it is far more likely than the race to reach the optimum."""


def _needs_no_kernels(run: Run) -> bool:
    if run.problem == BINARY:
        return programs.is_small(as_program(run.graph))
    return run.variety is None and tiny.is_enough(run)


def _families(run: Run) -> list[str]:
    """A model may turn out to be a set problem, and alternatives are found by constraints on their distance."""
    families: list[str] = [MIS if run.problem == MWIS else run.problem]
    if run.problem == BINARY or run.asked_as in PENALTY_MODELS:
        families.append(MIS)
    return [*families, BINARY] if run.variety else families


class Auto(CompiledSolver):
    name = "auto"
    summary = "Our best: exact reductions, a race of our methods, and a proof where one is cheap"
    problems: tuple[str, ...] = (MIS, MAXCUT, MWIS, BINARY)
    is_for_proof = False
    needs_the_complement = False
    gives_alternatives = True

    def solve(self, run: Run) -> None:
        self._structure: structure.Structure | None = None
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
        if _needs_no_kernels(run):
            return ()
        return tuple(dict.fromkeys(library for family in _families(run) for library in self._libraries_of(family, run)))

    def _libraries_of(self, family: str, run: Run) -> tuple[str, ...]:
        if family == BINARY:
            return ("scipy.sparse", *(() if Highs().missing() else (Highs.package,)))
        if family == MIS:
            may_be_a_formula = run.problem in (MAXCUT, BINARY) or is_reducible(run.graph)
            return (flows.LIBRARY, linear.LIBRARY, *((satisfiability.LIBRARY,) if may_be_a_formula else ()))
        for_blocks = ("networkx",) if self.is_for_proof or run.graph.n <= LARGEST_CUT_TO_PROVE else ()
        return (
            low_rank.LIBRARY,
            flows.LIBRARY,
            *for_blocks,
            *((structure.LIBRARY,) if may_have_constraints(run) else ()),
        )

    def warm_ups(self, run: Run) -> list[WarmUp]:
        """All graphs and budgets of a problem get the same, so it is built once."""
        if _needs_no_kernels(run):
            return []
        return list(
            dict.fromkeys(each for family in _families(run) for each in warm_ups.of_family(family, run.threads))
        )

    def every_warm_up(self, threads: int) -> list[WarmUp]:
        return [each for problem in (MAXCUT, MIS, BINARY) for each in warm_ups.of_family(problem, threads)]

    def warm_up_part(self, toy: Run, part: str) -> None:
        (warm_ups.CUT_PARTS | warm_ups.SET_PARTS)[part](toy)
