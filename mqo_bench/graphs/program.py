"""A binary program, in the form in which a solver gets it."""

import hashlib
import json
import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mqo_bench.graphs.constraints import Constraints
from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array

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
