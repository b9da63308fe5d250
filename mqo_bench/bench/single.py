"""One run on the caller's own graph, with nothing stored. `solve` on the command line and in Python share it.

`include` and `exclude` are taken out of the graph before a solver sees it, so every solver heeds them.
"""

import numbers
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mqo_bench.bench.experiments import Column, check_seed
from mqo_bench.bench.in_process import Call
from mqo_bench.bench.instances import InMemory
from mqo_bench.bench.judge import FALSE_BOUND_NOTICE
from mqo_bench.bench.plan import Overrides, check_device, plan_columns, warn_of_cpu_solvers
from mqo_bench.bench.spec import Interrupted, Limits, Outcome, RunSpec
from mqo_bench.errors import InputError, Warn
from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.labelled import LabelledGraph
from mqo_bench.model.problems import (
    MAXCUT,
    InvalidSolution,
    Label,
    Problem,
    Translation,
    broken_in_words,
    problem_named,
)
from mqo_bench.model.program import Program
from mqo_bench.model.reduction import Contracted, Reduction, Substituted, WithoutSolved, propagate
from mqo_bench.model.rounding import Rounding
from mqo_bench.model.subgraphs import weight_of_neighbours
from mqo_bench.solvers.built_in import BuiltIn
from mqo_bench.solvers.run import FALSE_BOUND, SolutionPool
from mqo_bench.support.constraints import UNREAD, unread_in_words
from mqo_bench.support.messages import counted
from mqo_bench.support.spelling import option


@dataclass(frozen=True)
class Wishes:
    start: Array | None = None
    include: Array | None = None
    exclude: Array | None = None
    """Each has a boolean for each label."""

    @property
    def fixes_any(self) -> bool:
        return any(each is not None and each.any() for each in (self.include, self.exclude))


def pool_of(solutions: Any, min_distance: Any) -> SolutionPool | None:
    for name, value in (("solutions", solutions), ("min_distance", min_distance)):
        if not isinstance(value, numbers.Integral) or int(value) < 1:
            raise InputError(f"{option(name)} must be a whole number from 1, not {value!r}")
    return SolutionPool(int(solutions), int(min_distance)) if solutions > 1 else None


def far_apart(solutions: list[Array], pool: SolutionPool) -> list[int]:
    """Return the places of those that are far enough from all that are taken before them, up to the number wanted."""
    rows, left, taken = np.array(solutions), np.arange(len(solutions)), list[int]()
    while len(left) and len(taken) < pool.solutions:
        taken.append(int(left[0]))
        differences = np.count_nonzero(rows[left] != rows[left[0]], axis=1)
        if pool.has_mirror_images:
            differences = np.minimum(differences, rows.shape[1] - differences)
        left = left[differences >= pool.distance]
    return taken


def _contradiction(cause: object) -> InputError:
    return InputError(f"no solution can have what {option('include')} and {option('exclude')} ask for: {cause}")


class Fixing(Translation):
    """Turns the solutions of `graph`, which is what the fixed vertices leave, into the user's."""

    def __init__(self, problem: Problem, loaded: LabelledGraph, include: Array, exclude: Array) -> None:
        """`include` and `exclude` have a boolean for each label."""
        self._problem, self._whole, self._labels = problem, loaded.graph, loaded.labels
        self._outer = problem.translation(loaded.graph, loaded.model)
        self._include, self._exclude = include, exclude
        for v in np.flatnonzero(include & exclude).tolist():
            raise InputError(f"{self._labels[v]} is both included and excluded")
        if isinstance(self._whole, Program):
            self._step = self._in_a_program(self._whole)
        elif problem.solved_as == MAXCUT:
            self._step = self._in_a_cut()
        else:
            self._step = self._in_a_set()
        self.graph: Graph = self._step.graph

    def _in_a_program(self, program: Program) -> Reduction:
        is_fixed, nothing = self._include | self._exclude, np.zeros(program.n, np.bool_)
        impossible = propagate(program.constraints, is_fixed, self._include).impossible
        if len(impossible) and not len(propagate(program.constraints, nothing, nothing).impossible):
            raise _contradiction(f"it would break {broken_in_words(program.constraints, impossible)}")
        return Substituted(program, is_fixed, self._include)

    def _in_a_cut(self) -> Reduction:
        """A model's cut has one more vertex, which is fixed too."""
        more = self._whole.n - len(self._labels)
        is_fixed = np.append(self._include | self._exclude, np.ones(more, np.bool_))
        return Contracted(self._whole, is_fixed, np.append(self._include, np.zeros(more, np.bool_)))

    def _in_a_set(self) -> Reduction:
        """The least set is tried on the judge, which names the pair if there is one. A cover is what a set leaves."""
        is_a_cover = self._outer is not None
        inside, outside = (self._exclude, self._include) if is_a_cover else (self._include, self._exclude)
        try:
            self.value(~inside if is_a_cover else inside, self._labels.__getitem__)
        except InvalidSolution as error:
            raise _contradiction(error) from None
        graph, inside = self._whole, inside.copy()
        inside[graph.loops] = graph.worth[graph.loops] > 0  # as the cover's translation expects
        is_decided = inside | outside | (weight_of_neighbours(graph, inside, np.ones(graph.n)) > 0)
        is_decided[graph.loops] = True
        return WithoutSolved(graph, is_decided, inside, self._problem.score(graph, inside))

    @property
    def sense(self) -> int:
        return self._outer.sense if self._outer else 1

    @cached_property
    def base(self) -> float:
        return (self._outer.base if self._outer else 0) + self.sense * self._step.offset

    @property
    def rounding(self) -> Rounding:
        return self._outer.rounding if self._outer else self._problem.rounding(self._whole)

    def value(self, solution: Array, label: Label = int) -> float:
        for v in np.flatnonzero((self._include & ~solution) | (self._exclude & solution)).tolist():
            raise InvalidSolution(f"{label(v)} is to be {'included' if self._include[v] else 'excluded'}, and is not")
        return self._outer.value(solution, label) if self._outer else self._problem.score(self._whole, solution, label)

    def lift(self, solution: Array) -> Array:
        whole = self._step.lift(solution)
        return self._outer.lift(whole) if self._outer else whole

    def project(self, solution: Array) -> Array:
        return self._step.project(self._outer.project(solution) if self._outer else solution)


class SingleRun:
    """The arguments are checked on construction, before a large graph is read."""

    def __init__(
        self,
        problem: str,
        solver: str,
        seed: int,
        budget: Limits,
        overrides: Overrides,
        target: float | str | None,
        pool: SolutionPool | None = None,
    ) -> None:
        self.problem, self.seed, self._device = problem_named(problem), seed, budget.device
        check_seed(seed)
        self._column, *others = plan_columns([Column(solver, solver)], self.problem, budget, overrides, target=target)
        if others:
            raise InputError("solve takes one value for each parameter; a benchmark takes a list")
        if pool and not self._column.solver.gives_alternatives:
            raise InputError(f"{solver} gives one solution; for {option('solutions')} take the solver auto or exact")
        if pool and target is not None:
            raise InputError(
                f"{option('target')} ends a run at its first good solution, so it cannot go with {option('solutions')}"
            )
        self._pool = pool
        overrides.check_all_used()
        check_device(budget.device)

    def solve(
        self,
        loaded: LabelledGraph,
        name: str,
        warn: Warn,
        choices: Wishes | None = None,
        watch: Callable[[list[float]], None] | None = None,
    ) -> Outcome:
        """On Ctrl-C, `Interrupted` carries what was found."""
        self.problem = self.problem.weighted_if(loaded.graph.has_vertex_weights)
        spec = self._spec(loaded, name, choices or Wishes())
        warn_of_cpu_solvers(self._device, [spec], warn)
        try:
            outcome = self._execute(spec, watch)
        except Interrupted as interrupted:
            self._complete(interrupted.outcome, spec, loaded)
            raise
        self._complete(outcome, spec, loaded)
        _warn_of_doubts(outcome, spec, warn)
        return outcome

    def _execute(self, spec: RunSpec, watch: Callable[[list[float]], None] | None) -> Outcome:
        assert isinstance(spec.instance, InMemory)
        solver, run = self._column.solver, spec.as_run(self._column.solver, spec.instance.graph)
        if isinstance(solver, BuiltIn) and solver.runs_in_the_caller(run):
            return Call(spec, solver, run).carry_out(watch)
        from mqo_bench.bench.local import LocalExecutor

        return LocalExecutor(watch).execute(spec)

    def _spec(self, loaded: LabelledGraph, name: str, choices: Wishes) -> RunSpec:
        instance = InMemory(loaded.graph, name, model=loaded.model)
        spec = self._column.spec(instance, self.seed)
        if choices.fixes_any or (self._pool and len(loaded.graph.loops)):  # a loop fixes its vertex too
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
            start = terms.project(start) if terms else start
        pool = self._pool
        if pool and self.problem == MAXCUT and not choices.fixes_any:
            pool = pool._replace(has_mirror_images=True)
        return replace(spec, start=start, pool=pool)

    def _complete(self, outcome: Outcome, spec: RunSpec, loaded: LabelledGraph) -> None:
        """Make the record one of the whole graph, and check and pick the alternatives."""
        record = outcome.record
        if isinstance(spec.instance, InMemory) and spec.instance.terms:
            record.reason = record.reason.replace("infeasible", "infeasible with the variables that are fixed", 1)
        if outcome.solution is None or record.value is None:
            return
        others = [(value_of(self.problem, loaded, each), each) for each in outcome.alternatives]
        scored = [(record.value, outcome.solution), *sorted(others, key=lambda each: -record.sense * each[0])]
        outcome.picked = [scored[i] for i in far_apart([each for _, each in scored], spec.pool or SolutionPool(1, 1))]


def _warn_of_doubts(outcome: Outcome, spec: RunSpec, warn: Warn) -> None:
    record = outcome.record
    if FALSE_BOUND in record.details and outcome.solution is not None:
        warn(f"{spec.solver}: {FALSE_BOUND_NOTICE}")
    if record.starved:
        used = f"{record.cpu_seconds:.3g} s of CPU time in {record.elapsed:.3g} s"
        warn(f"other processes took much of the CPU: {spec.solver} had {used}")
    if UNREAD in record.details:
        warn(unread_in_words(record.details[UNREAD]))
    if spec.pool and 0 < (found := len(outcome.picked)) < spec.pool.solutions:
        places = counted(spec.pool.distance, "place")
        warn(f"found only {found:,} of {spec.pool.solutions:,} solutions that differ in at least {places}")


def value_of(problem: Problem, loaded: LabelledGraph, chosen: Array, terms: Translation | None = None) -> float:
    """Check and score a solution in the user's own terms, which are the problem's unless others are given."""
    if translation := terms or problem.translation(loaded.graph, loaded.model):
        return translation.value(chosen, loaded.labels.__getitem__)
    return problem.weighted_if(loaded.graph.has_vertex_weights).score(loaded.graph, chosen, loaded.labels.__getitem__)
