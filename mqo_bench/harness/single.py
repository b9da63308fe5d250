"""One run on the caller's own graph, with nothing stored. `solve` on the command line and in Python share it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mqo_bench.errors import InputError, Warn
from mqo_bench.experiments.definitions import Column
from mqo_bench.experiments.seeds import check_seed
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.harness.choices import Choices, far_apart
from mqo_bench.harness.fixing import Fixing
from mqo_bench.harness.instances import InMemory
from mqo_bench.harness.judge import FALSE_BOUND_NOTICE
from mqo_bench.harness.local import Interrupted, LocalExecutor
from mqo_bench.harness.overrides import Overrides
from mqo_bench.harness.plan import check_device, plan_columns, warn_of_cpu_solvers
from mqo_bench.harness.spec import Budget, Outcome, RunSpec
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems import MAXCUT, InvalidSolution, Problem, problem_named
from mqo_bench.problems.base import Translation
from mqo_bench.solvers.run import FALSE_BOUND, Variety
from mqo_bench.support.constraints import UNREAD, unread_in_words
from mqo_bench.support.spelling import option
from mqo_bench.support.words import counted


class SingleRun:
    """The arguments are checked on construction, before a large graph is read."""

    def __init__(
        self,
        problem: str,
        solver: str,
        seed: int,
        budget: Budget,
        overrides: Overrides,
        target: float | str | None,
        variety: Variety | None = None,
    ) -> None:
        self.problem, self.seed, self._device = problem_named(problem), seed, budget.device
        check_seed(seed)
        self._column, *others = plan_columns([Column(solver, solver)], self.problem, budget, overrides, target=target)
        if others:
            raise InputError("solve takes one value for each parameter; a benchmark takes a list")
        if variety and not self._column.solver.gives_alternatives:
            raise InputError(f"{solver} gives one solution; for {option('solutions')} take the solver auto or exact")
        if variety and target is not None:
            raise InputError(
                f"{option('target')} ends a run at its first good solution, so it cannot go with {option('solutions')}"
            )
        self._variety = variety
        overrides.check_all_used()
        check_device(budget.device)

    def solve(
        self,
        loaded: LabelledGraph,
        name: str,
        warn: Warn,
        choices: Choices | None = None,
        watch: Callable[[list[float]], None] | None = None,
    ) -> Outcome:
        """On Ctrl-C, `Interrupted` carries what was found."""
        self.problem = self.problem.weighted_if(loaded.graph.has_vertex_weights)
        spec = self._spec(loaded, name, choices or Choices())
        warn_of_cpu_solvers(self._device, [spec], warn)
        try:
            outcome = LocalExecutor(watch).execute(spec)
        except Interrupted as interrupted:
            self._complete(interrupted.outcome, spec, loaded)
            raise
        self._complete(outcome, spec, loaded)
        _warn_of_doubts(outcome, spec, warn)
        return outcome

    def _spec(self, loaded: LabelledGraph, name: str, choices: Choices) -> RunSpec:
        instance = InMemory(loaded.graph, name, model=loaded.model)
        spec = self._column.spec(instance, self.seed)
        if choices.fixes_any or (self._variety and len(loaded.graph.loops)):  # a loop fixes its vertex too
            nothing = np.zeros(len(loaded.labels), np.bool_)
            include, exclude = (nothing if each is None else each for each in (choices.include, choices.exclude))
            fixing = Fixing(self.problem, loaded, include, exclude)
            instance.graph, instance.terms = fixing.graph, fixing
        start, terms = choices.start, instance.translation(self.problem, loaded.graph)
        if start is not None:
            try:
                value_of(self.problem, loaded, start, terms)
            except InvalidSolution as error:
                raise InputError(f"the start is not valid: {error}") from None
            start = terms.solver_solution(start) if terms else start
        variety = self._variety
        if variety and self.problem == MAXCUT and not choices.fixes_any:
            variety = variety._replace(has_mirror_images=True)
        return replace(spec, start=start, variety=variety)

    def _complete(self, outcome: Outcome, spec: RunSpec, loaded: LabelledGraph) -> None:
        """Make the record one of the whole graph, and check and pick the alternatives."""
        record = outcome.record
        if isinstance(spec.instance, InMemory) and spec.instance.terms:
            record.m, record.graph_fingerprint = loaded.graph.m, loaded.graph.fingerprint
            record.reason = record.reason.replace("infeasible", "infeasible with the variables that are fixed", 1)
        if outcome.solution is None or record.value is None:
            return
        others = [(value_of(self.problem, loaded, each), each) for each in outcome.alternatives]
        scored = [(record.value, outcome.solution), *sorted(others, key=lambda each: -record.sense * each[0])]
        outcome.picked = [scored[i] for i in far_apart([each for _, each in scored], spec.variety or Variety(1, 1))]


def _warn_of_doubts(outcome: Outcome, spec: RunSpec, warn: Warn) -> None:
    record = outcome.record
    if FALSE_BOUND in record.details and outcome.solution is not None:
        warn(f"{spec.solver}: {FALSE_BOUND_NOTICE}")
    if record.starved:
        used = f"{record.cpu_seconds:.3g} s of CPU time in {record.elapsed:.3g} s"
        warn(f"other processes took much of the CPU: {spec.solver} had {used}")
    if UNREAD in record.details:
        warn(unread_in_words(record.details[UNREAD]))
    if spec.variety and 0 < (found := len(outcome.picked)) < spec.variety.solutions:
        places = counted(spec.variety.distance, "place")
        warn(f"found only {found:,} of {spec.variety.solutions:,} solutions that differ in at least {places}")


def value_of(problem: Problem, loaded: LabelledGraph, chosen: Array, terms: Translation | None = None) -> float:
    """Check and score a solution in the user's own terms, which are the problem's unless others are given."""
    if translation := terms or problem.translation(loaded.graph, loaded.model):
        return translation.value(chosen, loaded.labels.__getitem__)
    return problem.weighted_if(loaded.graph.has_vertex_weights).score(loaded.graph, chosen, loaded.labels.__getitem__)
