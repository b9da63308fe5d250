"""A function as a solver."""

import inspect
import math
import numbers
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from mqo_bench.problems import BINARY, MAXCUT, MIS, MWIS, InvalidSolution
from mqo_bench.solvers.base import Solver
from mqo_bench.solvers.own import answers, forms
from mqo_bench.solvers.own.code import UserCode
from mqo_bench.solvers.own.samplers import SamplerSolver, is_sampler
from mqo_bench.solvers.parameters import AnyValue, Parameter
from mqo_bench.solvers.run import Run, clock

_FAULT = "fault"


class FunctionSolver(Solver):
    problems: tuple[str, ...] = (MIS, MAXCUT, MWIS)

    def __init__(self, code: UserCode) -> None:
        assert code.signature is not None
        self.code, self.signature = code, code.signature
        self.summary = f"A function of {', '.join(self.signature.arguments) or 'nothing'}"
        if "cqm" in self.signature.arguments:
            self.problems = (BINARY,)
        self.uses_device = "device" in self.signature.arguments

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {
            name: AnyValue(str, "any value") if default is None else Parameter(type(default), "a setting", default)
            for name, default in self.signature.settings.items()
        }

    def memory(self, run: Run) -> float:
        per_edge = sum(forms.BYTES_PER_EDGE.get(form, 0) for form in self.signature.arguments)
        return super().memory(run) + run.graph.m * per_edge

    def grace(self, time_limit: float) -> float:
        if inspect.isgeneratorfunction(inspect.unwrap(self.code.load())):
            return 0.0
        return answers.grace_of_a_last_step(time_limit)

    def prepare(self, run: Run) -> None:
        function = self.code.load()
        at_hand = {"time_limit": run.time_limit or math.inf, "seed": run.seed, "device": run.device}
        self._named = {name: value for name, value in run.params.items() if value is not None}
        for name in self.signature.arguments:
            self._named[name] = at_hand[name] if name in at_hand else self._form(name, run)
        parameters = inspect.signature(function).parameters.values()
        positional_only = (each for each in parameters if each.kind == each.POSITIONAL_ONLY)
        self._positional = [self._named.pop(each.name, each.default) for each in positional_only]

    def _form(self, name: str, run: Run) -> Any:
        return forms.built(name, run)

    def solve(self, run: Run) -> None:
        result = self.code.load()(*self._positional, **self._named)
        results = _answers(result) if isinstance(result, Iterator) else iter([result])
        for _, answer in zip(run.loop(), results, strict=False):
            self._offer(run, answer)

    def _offer(self, run: Run, answer: Any) -> None:
        n = forms.variable_count(run) if set(forms.MODELS) & set(self.signature.arguments) else run.graph.n
        answers.offer(run, answer, n)


class BatchSolver(FunctionSolver):
    """A function of `graphs`. Its run has the clock, and each graph has a run of its own that keeps its best answer."""

    members: Sequence[Run] = ()

    def _form(self, name: str, run: Run) -> Any:
        return [forms.built(name, member) for member in self.members]

    def solve(self, run: Run) -> None:
        result = self.code.load()(*self._positional, **self._named)
        results = _each_and_the_last(result) if inspect.isgenerator(result) else iter([result])
        for _, answer in zip(run.loop(), results, strict=False):
            self._offer_all(run, list(answer) if isinstance(answer, Iterable) else [])

    def _offer_all(self, run: Run, given: list[Any]) -> None:
        """A wrong answer fails its own graph alone."""
        if len(given) != len(self.members):
            raise InvalidSolution(f"it gave {len(given):,} solutions for {len(self.members):,} graphs")
        values, solutions = list[float | str](), []
        for member, answer in zip(self.members, given, strict=True):
            try:
                self._offer(member, answer)
            except InvalidSolution as error:
                member.details.setdefault(_FAULT, str(error))
            values.append(member.details.get(_FAULT, member.best))
            solutions.append(np.zeros(member.graph.n, np.bool_) if member.solution is None else member.solution)
        run.recorder.solution(clock() - run.started, values, np.concatenate(solutions))  # type: ignore[arg-type]


def _each_and_the_last(iterator: Iterator[Any]) -> Iterator[Any]:
    """Yield what a generator yields, and then what it returns."""
    last = yield from iterator  # type: ignore[func-returns-value]
    if last is not None:
        yield last


def _answers(iterator: Iterator[Any]) -> Iterator[Any]:
    """An iterator over vertices is one answer."""
    for item in (items := _each_and_the_last(iterator)):
        yield [item, *items] if isinstance(item, numbers.Integral) else item


def solver_from(code: UserCode) -> Solver:
    solver: Solver
    if code.signature is not None:
        solver = BatchSolver(code) if code.takes_a_batch else FunctionSolver(code)
    elif is_sampler(loaded := code.load()):
        solver = SamplerSolver(loaded)
    else:
        solver = loaded() if isinstance(loaded, type) else loaded
    solver.name, solver.user_code = code.name, code
    return solver
