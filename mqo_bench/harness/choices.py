"""What a user may ask of `solve` beyond the best solution: fixed vertices, and alternatives."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.run import Variety
from mqo_bench.support.spelling import option


@dataclass(frozen=True)
class Choices:
    start: Array | None = None
    include: Array | None = None
    exclude: Array | None = None
    """Each has a boolean for each label."""

    @property
    def fixes_any(self) -> bool:
        return any(each is not None and each.any() for each in (self.include, self.exclude))


def variety_of(solutions: Any, min_distance: Any) -> Variety | None:
    for name, value in (("solutions", solutions), ("min_distance", min_distance)):
        if not isinstance(value, numbers.Integral) or int(value) < 1:
            raise InputError(f"{option(name)} must be a whole number from 1, not {value!r}")
    return Variety(int(solutions), int(min_distance)) if solutions > 1 else None


def far_apart(solutions: list[Array], variety: Variety) -> list[int]:
    """Return the places of those that are far enough from all that are taken before them, up to the number wanted."""
    rows, left, taken = np.array(solutions), np.arange(len(solutions)), list[int]()
    while len(left) and len(taken) < variety.solutions:
        taken.append(int(left[0]))
        differences = np.count_nonzero(rows[left] != rows[left[0]], axis=1)
        if variety.has_mirror_images:
            differences = np.minimum(differences, rows.shape[1] - differences)
        left = left[differences >= variety.distance]
    return taken
