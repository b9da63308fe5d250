"""A function as a solver."""

import ast
import inspect
import math
import numbers
import random
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.problems import MAXCUT, MIS, MWIS, problem_named
from mqo_bench.solvers.base import Solver
from mqo_bench.solvers.own import forms
from mqo_bench.solvers.own.code import UserCode
from mqo_bench.solvers.parameters import Parameter
from mqo_bench.solvers.run import Run

_GRACE_SECONDS, _GRACE_SHARE = 0.02, 0.02
"""A function that works until its time is up, and then returns, is late by its last step."""
_BYTES_PER_EDGE = {"graph": 400, "adjacency": 100, "edge_index": 100, "q": 150}


class _Setting(Parameter):
    """A parameter that takes whatever value is spelled, where its default does not tell a type."""

    def parse(self, name: str, given: object) -> Any:
        with suppress(ValueError, SyntaxError):
            return ast.literal_eval(given) if isinstance(given, str) else given
        return given


class FunctionSolver(Solver):
    problems: tuple[str, ...] = (MIS, MAXCUT, MWIS)

    def __init__(self, code: UserCode) -> None:
        assert code.signature is not None
        self.code, self.signature = code, code.signature
        self.summary = f"A function of {', '.join(self.signature.arguments) or 'nothing'}"
        self.uses_device = "device" in self.signature.arguments

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {
            name: _Setting(str, "any value") if default is None else Parameter(type(default), "a setting", default)
            for name, default in self.signature.settings.items()
        }

    def memory(self, run: Run) -> float:
        return super().memory(run) + run.graph.m * sum(_BYTES_PER_EDGE.get(a, 0) for a in self.signature.arguments)

    def grace(self, time_limit: float) -> float:
        if inspect.isgeneratorfunction(inspect.unwrap(self.code.load())):
            return 0.0
        return _GRACE_SECONDS + _GRACE_SHARE * time_limit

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
        answers = _answers(result) if isinstance(result, Iterator) else iter([result])
        n = forms.variable_count(run) if "q" in self.signature.arguments else run.graph.n
        for _, answer in zip(run.loop(), answers, strict=False):
            chosen = run.as_mask(forms.chosen_vertices(answer, n))
            if run.asked_as == "vertex-cover":
                chosen = ~chosen
            run.offer(chosen, _value(run, chosen))


def _value(run: Run, chosen: Array) -> float:
    """Score an answer. If it is wrong, say so in the words of the problem that the function was given."""
    asked = problem_named(run.asked_as or run.problem)
    if run.asked_as == "vertex-cover" and (translation := asked.translation(run.graph, None)):
        translation.value(~chosen)
    return asked.score(run.graph, chosen)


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
    if code.signature is None:
        loaded = code.load()
        solver = loaded() if isinstance(loaded, type) else loaded
    else:
        solver = FunctionSolver(code)
    solver.name, solver.user_code = code.name, code
    return solver
