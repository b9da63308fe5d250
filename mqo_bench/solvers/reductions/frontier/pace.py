"""The limit on a sweep's work, which makes it give up early on a graph that it does not suit."""

from typing import NamedTuple

from mqo_bench.solvers.proofs.effort import Effort


class Pace(NamedTuple):
    """A sweep may do `at_first` units of work, and `per_vertex` more for each vertex that it has passed."""

    at_first: float
    per_vertex: float
    deadline: float


def pace_for(n: int, looking: Effort, solving: Effort, seconds_per_unit: float) -> Pace:
    """Each pass gets the whole of `looking` anew, since one is begun only when the last has gone well."""
    return Pace(looking.seconds / seconds_per_unit, solving.left() / seconds_per_unit / n, solving.deadline)
