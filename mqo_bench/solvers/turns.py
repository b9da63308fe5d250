"""A part of a run's budget, as a run of its own."""

from collections.abc import Callable
from dataclasses import replace

from mqo_bench.kernels.arrays import Array
from mqo_bench.portfolio.search.method import SECONDS_PER_ITERATION
from mqo_bench.solvers.run import Params, Recorder, Run

LEAST_SECONDS = 1e-4
"""A time limit must be positive, also when an earlier turn has overrun."""


class PassOn(Recorder):
    """Hands each solution, with its value, to a function."""

    def __init__(self, keep: Callable[[Array, float], None]) -> None:
        self.keep = keep

    def solution(self, seconds: float, value: float, chosen: Array | None) -> None:
        assert chosen is not None
        self.keep(chosen, value)


class PassAllOn(PassOn):
    """Hands solutions, bounds and facts to a run on the same graph."""

    def __init__(self, run: Run) -> None:
        super().__init__(run.offer)
        self._run = run

    def bound(self, value: float) -> None:
        self._run.prove(value)

    def facts(self, params: Params, details: Params) -> None:
        self._run.params.update(params)
        self._run.note(**details)


def turn(run: Run, seconds: float, **changes: object) -> Run:
    """Return a run like this one, of so many seconds or of the iterations that stand for them. It records nothing."""
    own: dict[str, object] = {
        "time_limit": max(min(seconds, run.remaining()), LEAST_SECONDS) if run.time_limit else None,
        "iterations": None if run.iterations is None else max(1, round(seconds / SECONDS_PER_ITERATION)),
        "seed": int(run.rng.integers(2**31)),
        "params": {},
        "recorder": Recorder(),
        "start": None,
        "variety": None,
    }
    return replace(run, **own | changes)  # type: ignore[arg-type]
