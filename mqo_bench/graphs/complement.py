"""The complement of a large sparse graph, whose bit matrix is built only if something reads it."""

import hashlib
from functools import cached_property

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.limits import MAX_DENSE_VERTICES
from mqo_bench.kernels.arrays import Array


class Complement(Graph):
    """It is a dense graph like any other. Its degrees, its fingerprint and its files come from `original`."""

    original: Graph

    def __init__(self, original: Graph) -> None:
        empty = Graph(original.n, vertex_weights=original.vertex_weights)
        vars(self).update({name: value for name, value in vars(empty).items() if name != "bits"}, original=original)

    @cached_property
    def bits(self) -> Array:
        return self.original.complement_bits()

    @property
    def is_dense(self) -> bool:
        return True

    @cached_property
    def degrees(self) -> Array:
        return np.asarray(self.n - 1 - self.original.degrees)

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256(f"complement of {self.original.fingerprint}".encode()).hexdigest()[:16]

    def has_fingerprint(self, fingerprint: str) -> bool:
        """Earlier releases recorded that of the bit matrix."""
        if fingerprint == self.fingerprint:
            return True
        return self.n <= MAX_DENSE_VERTICES and self.built().fingerprint == fingerprint

    def built(self) -> Graph:
        return Graph(self.n, self.bits, vertex_weights=self.vertex_weights)

    def arrays(self) -> dict[str, Array]:
        return self.original.arrays()

    def with_vertex_weights(self, weights: Array | None) -> Graph:
        return Complement(self.original.with_vertex_weights(weights))

    def complement(self) -> Graph:
        return self.original
