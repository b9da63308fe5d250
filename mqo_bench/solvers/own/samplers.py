"""A dimod sampler as a solver."""

import inspect
from typing import Any

from mqo_bench.inputs.arrays import is_instance
from mqo_bench.problems import MAXCUT, MIS, MWIS
from mqo_bench.solvers.base import Solver
from mqo_bench.solvers.own import answers, forms
from mqo_bench.solvers.parameters import AnyValue, Parameter
from mqo_bench.solvers.run import Run, clock

_GIVEN_BY_THE_RUN = ("seed", "time_limit")
_SEEDS = 2**31
"""Samplers that are written in C take no more."""


def is_sampler(given: Any) -> bool:
    """Tell a dimod sampler, or the class of one."""
    if inspect.isclass(given):
        return any((base.__module__.partition(".")[0], base.__name__) == ("dimod", "Sampler") for base in given.__mro__)
    return is_instance(given, "dimod", "Sampler")


class SamplerSolver(Solver):
    """An iteration is one call of `sample`. Calls follow each other, with new seeds, while another fits the budget."""

    problems: tuple[str, ...] = (MIS, MAXCUT, MWIS)

    def __init__(self, sampler: Any) -> None:
        self.sampler: Any = sampler() if inspect.isclass(sampler) else sampler
        self.summary = f"The dimod sampler {type(self.sampler).__name__}"

    def parameters(self, problem: str) -> dict[str, Parameter]:
        names = (name for name in self.sampler.parameters or () if name not in _GIVEN_BY_THE_RUN)
        return {name: AnyValue(str, "passed on to the sampler") for name in names}

    def memory(self, run: Run) -> float:
        return super().memory(run) + forms.BYTES_PER_EDGE["bqm"] * run.graph.m

    def grace(self, time_limit: float) -> float:
        return answers.grace_of_a_last_step(time_limit)

    def prepare(self, run: Run) -> None:
        self._model = forms.built("bqm", run)

    def solve(self, run: Run) -> None:
        settings = {name: value for name, value in run.params.items() if value is not None}
        for _ in run.loop():
            began = clock()
            if "seed" in (self.sampler.parameters or ()):
                settings["seed"] = int(run.rng.integers(_SEEDS))
            if "time_limit" in (self.sampler.parameters or ()) and run.time_limit:
                settings["time_limit"] = run.remaining()
            answers.offer(run, self.sampler.sample(self._model, **settings), forms.variable_count(run))
            if run.remaining() < clock() - began:
                return
