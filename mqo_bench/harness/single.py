"""One run on the caller's own graph, with nothing stored. `solve` on the command line and in Python share it."""

from collections.abc import Callable
from dataclasses import replace

from mqo_bench.errors import InputError, Warn
from mqo_bench.experiments.definitions import Column
from mqo_bench.experiments.seeds import check_seed
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.harness.instances import InMemory
from mqo_bench.harness.judge import FALSE_BOUND_NOTICE
from mqo_bench.harness.local import LocalExecutor
from mqo_bench.harness.overrides import Overrides
from mqo_bench.harness.plan import check_device, plan_columns, warn_of_cpu_solvers
from mqo_bench.harness.spec import Budget, Outcome
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems import InvalidSolution, Problem, problem_named
from mqo_bench.solvers.run import FALSE_BOUND


class SingleRun:
    """The arguments are checked on construction, before a large graph is read."""

    def __init__(
        self, problem: str, solver: str, seed: int, budget: Budget, overrides: Overrides, target: float | str | None
    ) -> None:
        self.problem, self.seed, self._device = problem_named(problem), seed, budget.device
        check_seed(seed)
        self._column, *others = plan_columns([Column(solver, solver)], self.problem, budget, overrides, target=target)
        if others:
            raise InputError("solve takes one value for each parameter; a benchmark takes a list")
        overrides.check_all_used()
        check_device(budget.device)

    def solve(
        self,
        loaded: LabelledGraph,
        name: str,
        warn: Warn,
        start: Array | None = None,
        watch: Callable[[list[float]], None] | None = None,
    ) -> Outcome:
        """`start` has a boolean for each label. On Ctrl-C, `Interrupted` carries what was found."""
        if start is not None:
            try:
                value_of(self.problem, loaded, start)
            except InvalidSolution as error:
                raise InputError(f"the start is not valid: {error}") from None
            if translation := self.problem.translation(loaded.graph, loaded.model):
                start = translation.solver_solution(start)
        spec = replace(self._column.spec(InMemory(loaded.graph, name, model=loaded.model), self.seed), start=start)
        warn_of_cpu_solvers(self._device, [spec], warn)
        outcome = LocalExecutor(watch).execute(spec)
        if FALSE_BOUND in outcome.record.details and outcome.solution is not None:
            warn(f"{spec.solver}: {FALSE_BOUND_NOTICE}")
        if outcome.record.starved:
            used = f"{outcome.record.cpu_seconds:.3g} s of CPU time in {outcome.record.elapsed:.3g} s"
            warn(f"other processes took much of the CPU: {spec.solver} had {used}")
        return outcome


def value_of(problem: Problem, loaded: LabelledGraph, chosen: Array) -> float:
    """Check and score a solution in the user's own terms."""
    if translation := problem.translation(loaded.graph, loaded.model):
        return translation.value(chosen, loaded.labels.__getitem__)
    return problem.score(loaded.graph, chosen, loaded.labels.__getitem__)
