"""Handing a model that is an independent set problem to the steps for sets, which are far better at it."""

from collections.abc import Callable

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.problems import MIS, MWIS
from mqo_bench.portfolio.presolve.conflicts import Conflicts
from mqo_bench.portfolio.reduced import Reduced
from mqo_bench.solvers.run import Params, Recorder, Run
from mqo_bench.solvers.turns import turn

Solve = Callable[[Run], None]


class _ToTheModel(Recorder):
    def __init__(self, reduced: Reduced, conflicts: Conflicts, unit: float) -> None:
        self._reduced, self._conflicts, self._unit = reduced, conflicts, unit

    def solution(self, seconds: float, value: float, chosen: Array | None) -> None:
        assert chosen is not None
        is_exact = self._reduced.run.rounding.unit > 0
        self._reduced.keep(self._conflicts.lift(chosen), self._of_the_model(value) if is_exact else None)

    def bound(self, value: float) -> None:
        self._reduced.prove(self._of_the_model(value))

    def facts(self, params: Params, details: Params) -> None:
        self._reduced.run.note(as_a_set=details)

    def _of_the_model(self, value: float) -> float:
        return self._unit * value + self._conflicts.offset


def solve_as_a_set(reduced: Reduced, conflicts: Conflicts, seconds: float, solve: Solve) -> None:
    """Equal weights are left out, as more methods and provers take a graph without any."""
    graph, weights = conflicts.graph, conflicts.graph.worth
    are_equal = weights[0] > 0 and bool(np.all(weights == weights[0]))
    part = turn(
        reduced.run,
        seconds,
        problem=MIS if are_equal else MWIS,
        graph=graph.with_vertex_weights(None) if are_equal else graph,
        asked_as="",
        recorder=_ToTheModel(reduced, conflicts, float(weights[0]) if are_equal else 1.0),
    )
    solve(part)
