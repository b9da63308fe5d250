"""The solvers `auto` and `exact`. `schedules` has their steps, and is imported only if `tiny` leaves work to do."""

from mqo_bench.model.problems import BINARY, MAXCUT, MIS, MWIS
from mqo_bench.model.program import as_program
from mqo_bench.portfolio.loop import Schedules, carry_out
from mqo_bench.portfolio.proofs.enumeration import is_small
from mqo_bench.portfolio.step import CUTS, PENALTIES, PROGRAMS, SETS, Step, Subproblem, kind_of
from mqo_bench.portfolio.tiny import TINY, PlainSearch
from mqo_bench.solvers.base import Parameter, Solver
from mqo_bench.solvers.built_in import CompiledSolver
from mqo_bench.solvers.loading import PROGRAM, SPARSE, Needs, WarmUp, sample_graph
from mqo_bench.solvers.run import Run

_SHARE_FOR_THE_BEST = 0.6
"""Where several solutions are wanted."""
_PROBLEM_OF = {SETS: MIS, CUTS: MAXCUT, PENALTIES: MAXCUT, PROGRAMS: BINARY}


def _kinds(run: Run) -> list[str]:
    """A model may turn out to be of another kind, and alternatives are found by constraints on their distance."""
    if run.problem == BINARY:
        return [] if is_small(as_program(run.graph)) else [PROGRAMS, SETS]
    others = [PENALTIES, SETS] if run.asked_as in ("qubo", "ising") else []
    return [kind_of(run.problem), *others, *([PROGRAMS] if run.pool else [])]


class Auto(CompiledSolver):
    name = "auto"
    summary = "Our best: exact reductions, and a race of our heuristics and provers"
    problems: tuple[str, ...] = (MIS, MAXCUT, MWIS, BINARY)
    needs_the_complement = False
    gives_alternatives = True
    loads_on_demand = True
    is_for_proof = False

    def schedules(self) -> Schedules:
        from mqo_bench.portfolio.schedules import AUTO, EXACT

        return EXACT if self.is_for_proof else AUTO

    def solve(self, run: Run) -> None:
        sub = Subproblem(run, is_for_proof=self.is_for_proof, share=_SHARE_FOR_THE_BEST if run.pool else 1)
        carry_out(TINY, sub)
        if sub.is_open:
            if run.load:
                run.load(Needs(("mqo_bench.portfolio.schedules", "mqo_bench.portfolio.race"), []))
            carry_out(self.schedules(), sub)
        if "constraints" in sub.steps:
            from mqo_bench.portfolio.presolve.penalties import describe_constraints

            describe_constraints(sub)
        run.note(optimal=run.is_proved and run.solution is not None)
        if run.pool and run.solution is not None:
            from mqo_bench.portfolio.alternatives import find_alternatives

            find_alternatives(run, run.pool, sub.structure, 1 - _SHARE_FOR_THE_BEST)

    def runs_in_the_caller(self, run: Run) -> bool:
        """HiGHS cannot be stopped on the parts of a program that `sub-programs` gives it."""
        return run.problem != BINARY or is_small(as_program(run.graph))

    def _steps(self, kind: str) -> list[Step]:
        kinds = dict.fromkeys(each for stage in self.schedules()[kind] for each in stage.every_step())
        return [each() for each in kinds]

    def inner_parameters(self, problem: str) -> dict[str, Parameter]:
        steps = [PlainSearch(), *(step for kind in _PROBLEM_OF for step in self._steps(kind))]
        known = {f"{step.name}.races": Parameter(bool, "whether the step may be taken", True) for step in steps}
        for step in self._steps(kind_of(problem)) + (self._steps(PENALTIES) if problem == MAXCUT else []):
            if isinstance(step, Solver):  # reductions may leave a weighted set without weights
                own = step.parameters(problem if problem in step.problems else step.problems[0])
                known |= {f"{step.name}.{name}": each for name, each in own.items()}
        return known

    def memory(self, run: Run) -> float:
        if run.problem == BINARY:
            return 2e8 + 30 * run.graph.nbytes * run.threads
        rows = 0 if run.graph.is_dense else 6 * run.graph.nbytes + 500 * run.graph.n * run.threads
        return super().memory(run) + rows

    def libraries(self, run: Run) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for kind in _kinds(run) for step in self._steps(kind) for name in step.imports))

    def warm_ups(self, run: Run) -> list[WarmUp]:
        """All graphs and budgets of a problem have the same build, so that a user waits for the compiler once."""
        return self._build(_kinds(run), run.threads)

    def every_warm_up(self, threads: int) -> list[WarmUp]:
        return self._build(list(_PROBLEM_OF), threads)

    def _build(self, kinds: list[str], threads: int) -> list[WarmUp]:
        wanted = []
        for kind in kinds:
            sample = Run(_PROBLEM_OF[kind], sample_graph(PROGRAM if kind == PROGRAMS else SPARSE))
            for step in self._steps(kind):
                if isinstance(step, CompiledSolver) and kind in (SETS, CUTS):
                    every = (each for count in {1, threads} for each in step.every_warm_up(count))
                    wanted += [each for each in every if kind_of(each.problem) == kind]
                else:
                    wanted += step.warm_ups(sample)
        return list(dict.fromkeys(wanted))


class Exact(Auto):
    name = "exact"
    summary = "Proofs: branch and reduce, clique search and SAT for sets, and semidefinite or linear bounds for cuts"
    is_for_proof = True
