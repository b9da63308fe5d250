"""One run on the caller's own graph, with nothing stored. `solve` on the command line and in Python share it."""

from mqo_bench.errors import Warn
from mqo_bench.experiments.definitions import Column
from mqo_bench.experiments.seeds import check_seed
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.harness.instances import InMemory
from mqo_bench.harness.local import LocalExecutor
from mqo_bench.harness.plan import Overrides, PlannedColumn, check_device, warn_of_cpu_solvers
from mqo_bench.harness.spec import Budget, Outcome
from mqo_bench.problems import problem_named


class SingleRun:
    """The arguments are checked on construction, before a large graph is read."""

    def __init__(
        self, problem: str, solver: str, seed: int, budget: Budget, overrides: Overrides, target: float | str | None
    ) -> None:
        self.problem, self.seed, self._device = problem_named(problem), seed, budget.device
        check_seed(seed)
        self._column = PlannedColumn(Column(solver, solver), self.problem, budget, overrides, target=target)
        overrides.check_all_used()
        check_device(budget.device)

    def solve(self, loaded: LabelledGraph, name: str, warn: Warn) -> Outcome:
        spec = self._column.spec(InMemory(loaded.graph, name), self.seed)
        warn_of_cpu_solvers(self._device, [spec], warn)
        return LocalExecutor().execute(spec)
