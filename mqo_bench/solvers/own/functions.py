"""A function as a solver."""

import inspect
import math
import numbers
import random
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from mqo_bench.problems import BINARY, MAXCUT, MIS, MWIS
from mqo_bench.solvers.base import Solver
from mqo_bench.solvers.own import answers, forms
from mqo_bench.solvers.own.code import UserCode
from mqo_bench.solvers.own.samplers import SamplerSolver, is_sampler
from mqo_bench.solvers.parameters import AnyValue, Parameter
from mqo_bench.solvers.run import Run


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
            self._named[name] = at_hand[name] if name in at_hand else forms.built(name, run)
        parameters = inspect.signature(function).parameters.values()
        positional_only = (each for each in parameters if each.kind == each.POSITIONAL_ONLY)
        self._positional = [self._named.pop(each.name, each.default) for each in positional_only]
        random.seed(run.seed)
        np.random.seed(run.seed)
        if torch := sys.modules.get("torch"):
            torch.manual_seed(run.seed)

    def solve(self, run: Run) -> None:
        result = self.code.load()(*self._positional, **self._named)
        results = _answers(result) if isinstance(result, Iterator) else iter([result])
        n = forms.variable_count(run) if set(forms.MODELS) & set(self.signature.arguments) else run.graph.n
        for _, answer in zip(run.loop(), results, strict=False):
            answers.offer(run, answer, n)


def _answers(iterator: Iterator[Any]) -> Iterator[Any]:
    """Yield what a generator yields, and then what it returns. An iterator over vertices is one answer."""
    while True:
        try:
            item = next(iterator)
        except StopIteration as end:
            if end.value is not None:
                yield end.value
            return
        yield [item, *iterator] if isinstance(item, numbers.Integral) else item


def solver_from(code: UserCode) -> Solver:
    solver: Solver
    if code.signature is not None:
        solver = FunctionSolver(code)
    elif is_sampler(loaded := code.load()):
        solver = SamplerSolver(loaded)
    else:
        solver = loaded() if isinstance(loaded, type) else loaded
    solver.name, solver.user_code = code.name, code
    return solver
