"""A binary program, in the form in which a solver gets it.

Checking its linear constraints is plain NumPy, and shares no code with the searches.
"""

import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph, weight_fault

_TOLERANCE = 1e-9
"""A sum may miss its limit by this share of its smallest coefficient, so that 0.1 + 0.2 is at most 0.3."""
_SUMMING_ERROR = 1e-14
"""Fractions also lose this share of their absolute total when they are added up."""


@dataclass(frozen=True, eq=False)
class Constraints:
    """`lowest` ≤ A·x ≤ `highest`, with A by rows in CSR. A limit may be infinite."""

    starts: Array
    members: Array
    coefficients: Array
    lowest: Array
    highest: Array
    tolerance: Array
    penalty: Array
    """What a constraint costs, times the square of its violation. It is infinite for one that must hold."""
    names: Sequence[str]

    @staticmethod
    def summing(
        rows: Array, members: Array, coefficients: Array, lowest: Array, highest: Array, names: Sequence[str]
    ) -> "Constraints":
        """Take the entries of A in any order, and add up repeated ones."""
        count, lowest, highest = len(names), np.array(lowest, np.float64), np.array(highest, np.float64)
        if fault := weight_fault(np.asarray(coefficients), "edge"):
            raise InputError(fault.replace("an edge weight", "a coefficient").replace("edge weight", "coefficient"))
        if len(without_a_limit := np.flatnonzero(np.isnan(lowest) | np.isnan(highest))):
            raise InputError(f"the limit of the constraint {names[without_a_limit[0]]!r} is not a number")
        keys, entry = np.unique(np.asarray(rows, np.int64) << 32 | np.asarray(members, np.int64), return_inverse=True)
        coefficients = np.bincount(entry, coefficients, len(keys)).astype(np.float64)
        keys, coefficients = keys[coefficients != 0], coefficients[coefficients != 0]
        rows, sizes = keys >> 32, np.abs(coefficients)
        smallest = np.full(count, np.inf)
        np.minimum.at(smallest, rows, sizes)
        has_fractions = np.bincount(rows, coefficients != np.rint(coefficients), count) > 0
        tolerance = _TOLERANCE * np.where(np.isfinite(smallest), smallest, 1)
        tolerance[~has_fractions] = _TOLERANCE
        tolerance += _SUMMING_ERROR * has_fractions * np.bincount(rows, sizes, count)
        starts = np.searchsorted(rows, np.arange(count + 1))
        return Constraints(
            starts, keys.astype(np.int32), coefficients, lowest, highest, tolerance, np.full(count, np.inf), names
        )

    @staticmethod
    def none() -> "Constraints":
        nothing = np.zeros(0)
        return Constraints.summing(nothing, nothing, nothing, nothing, nothing, [])

    def __len__(self) -> int:
        return len(self.lowest)

    def arrays(self) -> dict[str, Array]:
        return {each.name: getattr(self, each.name) for each in fields(self) if each.name != "names"}

    @cached_property
    def rows(self) -> Array:
        """The constraint of each entry."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    def by_row(self, entries: Array, operation: np.ufunc = np.add) -> Array:
        """Combine one value for each entry into one for each constraint. One without entries gets 0."""
        combined, has_entries = np.zeros(len(self)), self.starts[1:] > self.starts[:-1]
        combined[has_entries] = operation.reduceat(entries, self.starts[:-1][has_entries])
        return combined

    def sums(self, x: Array) -> Array:
        return self.by_row(self.coefficients * x[self.members])

    def violations(self, sums: Array) -> Array:
        """Return by how much each sum misses its limits, or 0 where that is within the tolerance."""
        missed = np.maximum(self.lowest - sums, sums - self.highest)
        return np.where(missed > self.tolerance, missed, 0)

    def broken(self, x: Array) -> Array:
        """List the constraints that must hold, and do not."""
        return np.flatnonzero((self.violations(self.sums(x)) > 0) & np.isinf(self.penalty))

    def penalties(self, sums: Array) -> Array:
        """Return the cost of the constraints that need not hold, for one row of sums or for many."""
        return self.violations(sums) ** 2 @ np.where(np.isinf(self.penalty), 0, self.penalty)

    def reach(self, is_fixed: Array, x: Array) -> tuple[Array, Array]:
        """Return the least and the most that each sum can be, if some variables are fixed as in x."""
        free, given = self.coefficients * ~is_fixed[self.members], self.sums(x & is_fixed)
        return given + self.by_row(np.minimum(free, 0)), given + self.by_row(np.maximum(free, 0))

    def given(self, is_fixed: Array, x: Array) -> "Constraints":
        """Return what they ask of the other variables, which are numbered anew. Those that are met are left out."""
        least, most = self.reach(is_fixed, x)
        is_open = (self.violations(least) > 0) | (self.violations(most) > 0)
        kept, given = is_open[self.rows] & ~is_fixed[self.members], self.sums(x & is_fixed)
        return Constraints(
            starts=np.append(0, np.cumsum(np.bincount(self.rows[kept], minlength=len(self))[is_open])),
            members=(np.cumsum(~is_fixed) - 1)[self.members[kept]].astype(np.int32),
            coefficients=self.coefficients[kept],
            lowest=(self.lowest - given)[is_open],
            highest=(self.highest - given)[is_open],
            tolerance=self.tolerance[is_open],
            penalty=self.penalty[is_open],
            names=[self.names[c] for c in np.flatnonzero(is_open).tolist()],
        )

    def followed_by(self, others: "Constraints") -> "Constraints":
        joined = {name: np.append(own, getattr(others, name)) for name, own in self.arrays().items()}
        joined["starts"] = np.append(self.starts, self.starts[-1] + others.starts[1:])
        return Constraints(**joined, names=[*self.names, *others.names])


_OF_THE_OBJECTIVE = ("indptr", "indices", "weights", "vertex_weights")


@dataclass(frozen=True, eq=False)
class Program(Graph):
    """Maximise the weight of the chosen vertices and of the edges between them, subject to `constraints`.

    So a vertex is a variable, its weight is its linear term, and an edge is a product. All weights are written out.
    """

    constraints: Constraints = field(default_factory=Constraints.none)

    @staticmethod
    def of(linear: Array, heads: Array, tails: Array, products: Array, constraints: Constraints) -> "Program":
        """Each pair of variables may be listed once."""
        used = products != 0
        rows = Graph.from_simple_edges(len(linear), heads[used], tails[used], products[used])
        return Program(
            len(linear),
            indptr=rows.indptr,
            indices=rows.indices,
            weights=rows.weights if rows.is_weighted else np.ones(len(rows.indices)),
            vertex_weights=np.asarray(linear, np.float64),
            constraints=constraints,
        )

    @staticmethod
    def from_arrays(n: int, arrays: dict[str, Array]) -> "Program":
        objective = {name: arrays.pop(name) for name in _OF_THE_OBJECTIVE}
        names = json.loads(arrays.pop("names").tobytes())
        return Program(n, **objective, constraints=Constraints(**arrays, names=names))

    def _numbers(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in _OF_THE_OBJECTIVE} | self.constraints.arrays()

    def arrays(self) -> dict[str, Array]:
        return self._numbers() | {"names": np.frombuffer(json.dumps(list(self.constraints.names)).encode(), np.uint8)}

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self._numbers().values())

    @cached_property
    def fingerprint(self) -> str:
        """The names are left out, as dimod draws them at random."""
        digest = hashlib.sha256(f"program {self.n} {len(self.constraints)}".encode())
        for array in self._numbers().values():
            digest.update(array.tobytes())
        return digest.hexdigest()[:16]

    def in_best_form(self) -> "Program":
        return self

    @property
    def is_linear(self) -> bool:
        return not len(self.indices)

    def gains(self, x: Array) -> Array:
        """Return what each variable adds to the objective by being 1, with the others as in x."""
        return self.vertex_weights + self.row_sums(self.weights * x[self.indices])

    def objective(self, x: Array) -> float:
        """Return the value of x without any penalties, whether or not it is feasible."""
        is_inside = np.repeat(x, self.degrees) & x[self.indices]
        return math.fsum([*self.vertex_weights[x].tolist(), *(self.weights[is_inside] / 2).tolist()])

    def given(self, is_fixed: Array, x: Array) -> "Program":
        """Return the program on the other variables. Its values are lower by the objective of the fixed ones."""
        is_free = ~is_fixed
        kept = np.repeat(is_free, self.degrees) & is_free[self.indices]
        degrees = self.row_sums(kept.astype(np.int64))[is_free].astype(np.int64)
        return Program(
            len(degrees),
            indptr=np.append(0, np.cumsum(degrees)),
            indices=(np.cumsum(is_free) - 1)[self.indices[kept]].astype(np.int32),
            weights=self.weights[kept],
            vertex_weights=self.gains(x & is_fixed)[is_free],
            constraints=self.constraints.given(is_fixed, x),
        )


def as_program(graph: Graph) -> Program:
    """Return the graph of a run on the problem `binary`, as what it is."""
    assert isinstance(graph, Program)
    return graph
