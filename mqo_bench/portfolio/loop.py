"""The one loop, which takes the stages of a schedule in their order until the problem is solved."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from mqo_bench.portfolio.step import Step, Subproblem
from mqo_bench.solvers.budget import Budget


class Stage(NamedTuple):
    """One step, or several that race, and the most that they may take. Most steps end long before that."""

    steps: type[Step] | tuple[type[Step], ...]
    share: float = 1.0
    """Of the time that is left."""
    seconds: float = math.inf
    seconds_per_megabyte: float = 0.0
    """What a large problem gets on top of `seconds`."""
    then: "tuple[Stage, ...]" = ()
    """Steps that follow a race, whose time is kept back for them if they apply."""

    def every_step(self) -> list[type[Step]]:
        own = list(self.steps) if isinstance(self.steps, tuple) else [self.steps]
        return own + [step for stage in self.then for step in stage.every_step()]

    def budget(self, sub: Subproblem) -> Budget:
        most = self.seconds + self.seconds_per_megabyte * sub.graph.nbytes / 1e6
        return sub.budget().share(self.share).part(most)


Schedules = Mapping[str, tuple[Stage, ...]]
"""For each kind of subproblem."""


def _wanted(kinds: type[Step] | tuple[type[Step], ...], sub: Subproblem) -> list[Step]:
    kinds = kinds if isinstance(kinds, tuple) else (kinds,)
    steps = (kind() for kind in kinds if sub.given.get(f"{kind.name}.races", True))
    return [step for step in steps if step.applies(sub)]


def _take(stage: Stage, sub: Subproblem) -> None:
    if not (steps := _wanted(stage.steps, sub)):
        return
    if not isinstance(stage.steps, tuple):
        steps[0].load(sub)
        steps[0].take(sub, stage.budget(sub))
        return
    from mqo_bench.portfolio.race import Race  # a tiny problem is solved without Numba, which this imports

    kept_back = [(step, last.budget(sub).seconds) for last in stage.then for step in _wanted(last.steps, sub)]
    Race(steps, sub, stage.budget(sub).seconds - sum(seconds for _, seconds in kept_back)).run()
    for step, seconds in kept_back:
        if sub.is_open:
            step.load(sub)
            step.take(sub, sub.budget().part(seconds))


def carry_out(schedules: Schedules, sub: Subproblem) -> None:
    restarts = sub.restarts
    for stage in schedules[sub.kind]:
        if not sub.is_open:
            return
        _take(stage, sub)
        if sub.restarts > restarts:
            carry_out(schedules, sub)
            return
