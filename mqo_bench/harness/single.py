"""One run on the caller's own graph, with nothing stored. `solve` on the command line and in Python share it."""

from mqo_bench.experiments.definitions import Column
from mqo_bench.experiments.seeds import check_seed
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.harness.instances import InMemory
from mqo_bench.harness.local import LocalExecutor
from mqo_bench.harness.plan import Entrant, Overrides, check_device, check_problem
from mqo_bench.harness.spec import Budget, Outcome


class SingleRun:
    """The arguments are checked on construction, before a large graph is read."""

    def __init__(self, problem: str, solver: str, seed: int, budget: Budget, overrides: Overrides) -> None:
        self.problem, self.seed = check_problem(problem), seed
        check_seed(seed)
        self._entrant = Entrant(Column(solver, solver), self.problem, budget, overrides)
        overrides.check_all_used()
        check_device(budget.device)

    def solve(self, loaded: LabelledGraph, name: str) -> Outcome:
        return LocalExecutor().execute(self._entrant.spec(InMemory(loaded.graph, name), self.seed))
