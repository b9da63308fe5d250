"""The Graph type: a bit matrix when dense, CSR when sparse or weighted.

An input beyond the limits here is refused before memory is set aside for it.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.kernels.arrays import Adjacency, Array, aligned, bit_matrix, bitmap, pack, padded, unpack

MAX_VERTICES = 100_000_000
MAX_EDGES = 1_000_000_000
"""For edge lists and CSR. A bit matrix is limited by its vertices alone."""
MAX_DENSE_VERTICES = 200_000
EVERY_PAIR_UP_TO = 50_000
"""Up to this size ER is `gnp_random_graph`; above it, `fast_gnp_random_graph`."""
MAX_FILE_BYTES = 8 << 30
"""After decompression."""
MAX_EXPANSION = 100
"""How many times its own size an archive may unpack to, once it is past `FREE_EXPANSION_BYTES`."""
FREE_EXPANSION_BYTES = 256 << 20
MIN_WEIGHT, MAX_WEIGHT = 1e-20, 1e15
"""Bounds on the largest absolute edge weight, which keep the kernels' float32 sums in range."""


def check_size(n: int, m: float = 0) -> None:
    if n > MAX_VERTICES:
        raise InputError(f"{n:,} vertices is above the limit of {MAX_VERTICES:,}")
    if m > MAX_EDGES:
        raise InputError(f"{m:,.0f} edges is above the limit of {MAX_EDGES:,}")


def weight_fault(weights: Array, kind: str) -> str:
    """Say why these weights of an "edge" or a "vertex" cannot be used, if they cannot."""
    heaviest = max(abs(weights.min(initial=0)), abs(weights.max(initial=0)))  # NaN if any weight is
    if not np.isfinite(heaviest):
        article = "an" if kind == "edge" else "a"
        return f"{article} {kind} weight is {weights[~np.isfinite(weights)][0]}, which is not a finite number"
    if heaviest > MAX_WEIGHT or 0 < heaviest < MIN_WEIGHT:
        return f"the largest {kind} weight, {heaviest:g}, is outside [{MIN_WEIGHT:g}, {MAX_WEIGHT:g}]"
    return ""


def check_dense_size(n: int) -> None:
    if n > MAX_DENSE_VERTICES:
        raise InputError(f"{n:,} vertices is above the limit of {MAX_DENSE_VERTICES:,} for a dense graph")


def check_unpacked_size(size: int, packed_size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"it holds more than the limit of {MAX_FILE_BYTES >> 30} GiB")
    if size > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * packed_size):
        raise InputError(
            f"the archive unpacks to more than {FREE_EXPANSION_BYTES >> 20} MiB and {MAX_EXPANSION} times its size,"
            " which is the limit; unpack it first if that is intended"
        )


DENSE_FROM = 1 / 40
"""The density from which bit rows are both about as small as CSR and faster to add."""
_LONG_ROWS_FROM = 0.5
_LARGEST_BUILT_COMPLEMENT = 10_000
"""In vertices. Its bit matrix takes 13 MB."""

_ENTRIES_PER_BLOCK, ENTRIES_IN_THE_CACHE = 1 << 22, 1 << 16
_SMALL_MATRIX, _FEW_EDGES = 4096, 100_000
"""Up to so many vertices or edges, NumPy builds a graph in milliseconds, and no kernel has to compile."""


def _rows_by_sorting(n: int, heads: Array, tails: Array, weights: Array) -> tuple[Array, Array, Array, int]:
    """Do as `graph_kernels.sorted_rows`."""
    proper = heads != tails
    keys = (np.minimum(heads, tails).astype(np.int64) * n + np.maximum(heads, tails))[proper]
    edges, first, edge_of = np.unique(keys, return_index=True, return_inverse=True)
    kept = weights[proper][first] if len(weights) else None
    rows = Graph.from_simple_edges(n, *np.divmod(edges, max(n, 1)), kept)
    conflicts = 0 if kept is None else int(np.count_nonzero(weights[proper] != kept[edge_of]))
    return rows.indptr, rows.indices, rows.weights, conflicts


def are_whole(numbers: Array) -> bool:
    """The first few are looked at first, since among fractions they tell at once."""
    return all(np.array_equal(part, np.rint(part)) for part in (numbers[:100], numbers))


def summed_pairs(n: int, heads: Array, tails: Array, weights: Array | None) -> tuple[Array, Array, Array]:
    """Return each pair of ends once, the smaller first, with the sum of its weights or else its count."""
    keys = np.minimum(heads, tails).astype(np.int64) * n + np.maximum(heads, tails)
    keys, pair = np.unique(keys, return_inverse=True)
    return *np.divmod(keys, max(n, 1)), np.bincount(pair, weights, len(keys)).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Graph:
    """A simple undirected graph on the vertices 0 … n-1. Build one with `from_edges` or `from_bits`."""

    n: int
    bits: Array = field(default_factory=lambda: np.zeros((0, 0), np.int64))
    """If dense, n padded rows of int64 words; bit v of row u is set for an edge."""
    indptr: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    indices: Array = field(default_factory=lambda: np.zeros(0, np.int32))
    """If sparse, each vertex's neighbours in ascending order."""
    weights: Array = field(default_factory=lambda: np.zeros(0, np.float64))
    """A float64 for each of `indices`, or empty if every weight is 1."""
    vertex_weights: Array = field(default_factory=lambda: np.zeros(0, np.float64))
    """A float64 for each vertex, or empty if every weight is 1."""
    loops: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    """For a vertex cover, the vertices that it must have. They have no edges here, so solvers can ignore them."""

    @staticmethod
    def from_edges(n: int, heads: Array, tails: Array, weights: Array | None = None) -> "Graph":
        """Build a graph from its edges' ends. Loops are dropped, and of repeated edges the first is kept."""
        return Graph.merging_edges(n, heads, tails, weights)[0]

    @staticmethod
    def merging_edges(n: int, heads: Array, tails: Array, weights: Array | None = None) -> tuple["Graph", int]:
        """Do as `from_edges`, and also count the repeats whose weight differs from the one kept."""

        ends = [np.require(end, np.int32, ["C", "W"]) for end in (heads, tails)]
        if len(ends[0]) != len(ends[1]) or any(len(end) and not 0 <= end.min() <= end.max() < n for end in ends):
            raise ValueError(f"every edge needs two ends from 0 to {n - 1}")
        values = np.zeros(0) if weights is None or np.all(weights == 1) else np.require(weights, np.float64, ["C", "W"])
        if len(values) not in (0, len(ends[0])):
            raise ValueError("every edge needs one weight")
        if not len(values) and n <= _SMALL_MATRIX and len(ends[0]) >= DENSE_FROM * n * (n - 1) / 2:
            matrix = np.zeros((n, padded(n)), np.bool_)
            matrix[ends[0], ends[1]] = matrix[ends[1], ends[0]] = True
            np.fill_diagonal(matrix, False)
            (bits := bit_matrix(n))[:] = np.packbits(matrix, axis=1, bitorder="little").view(np.int64)
            return Graph(n, bits).in_best_form(), 0
        if len(ends[0]) <= _FEW_EDGES:
            indptr, indices, values, conflicts = _rows_by_sorting(n, ends[0], ends[1], values)
        else:
            from mqo_bench.model.graph_kernels import sorted_rows

            indptr, indices, values, conflicts = sorted_rows(n, *ends, values)
        values = values[:0] if np.all(values == 1) else values
        return Graph(n, indptr=indptr, indices=indices, weights=values).in_best_form(), conflicts

    @staticmethod
    def from_simple_edges(n: int, heads: Array, tails: Array, weights: Array | None = None) -> "Graph":
        """Build a graph from edges that are all different and no loops. It is CSR, and needs no kernel."""
        rows, columns = np.concatenate([heads, tails]).astype(np.int64), np.concatenate([tails, heads])
        keys, values = rows << 32 | columns, np.zeros(0)
        if weights is None or np.all(weights == 1):
            keys.sort()
        else:
            order = np.argsort(keys)
            keys, values = keys[order], np.tile(weights, 2)[order]
        indptr = np.concatenate([[0], np.cumsum(np.bincount(rows, minlength=n))])
        return Graph(n, indptr=indptr, indices=keys.astype(np.int32), weights=values)

    @staticmethod
    def from_bits(bits: Array) -> "Graph":
        """Take over a `bit_matrix` with an empty diagonal, in which each edge is set in one direction or both."""
        from mqo_bench.model.graph_kernels import symmetrise

        symmetrise(bits)
        return Graph(len(bits), bits).in_best_form()

    @property
    def is_dense(self) -> bool:
        return self.bits.shape[1] > 0

    @property
    def is_weighted(self) -> bool:
        return len(self.weights) > 0

    @property
    def has_vertex_weights(self) -> bool:
        return len(self.vertex_weights) > 0

    @cached_property
    def worth(self) -> Array:
        """Each vertex's weight, also where all are 1."""
        return self.vertex_weights if self.has_vertex_weights else np.ones(self.n)

    @cached_property
    def has_whole_weights(self) -> bool:
        """Whether all weights are whole numbers, and small enough for float64 to add them exactly."""
        return all(are_whole(each) and np.abs(each).sum() < 2**50 for each in (self.weights, self.vertex_weights))

    def row_sums(self, entries: Array) -> Array:
        """Sum, by row, one value for each entry of a CSR graph."""
        sums, has_edges = np.zeros(self.n), self.degrees > 0
        sums[has_edges] = np.add.reduceat(entries, self.indptr[:-1][has_edges])
        return sums

    @cached_property
    def weighted_degrees(self) -> Array:
        return self.row_sums(self.weights) if self.is_weighted else self.degrees

    @cached_property
    def absolute_degrees(self) -> Array:
        """The sum of the absolute weights at each vertex. It is taken by blocks, to spare a copy of all weights."""
        if not self.is_weighted:
            return self.degrees
        sums = np.zeros(self.n)
        for start, stop in self.row_blocks(ENTRIES_IN_THE_CACHE):
            rows = start + np.flatnonzero(self.degrees[start:stop])
            sizes = np.abs(self.weights[self.indptr[start] : self.indptr[stop]])
            sums[rows] = np.add.reduceat(sizes, self.indptr[rows] - self.indptr[start])
        return sums

    def with_vertex_weights(self, weights: Array | None) -> "Graph":
        is_plain = weights is None or bool(np.all(weights == 1))
        return replace(self, vertex_weights=np.zeros(0) if is_plain else np.array(weights, np.float64))

    @cached_property
    def degrees(self) -> Array:
        if self.is_dense:
            return np.bitwise_count(self.bits.view(np.uint64)).sum(axis=1, dtype=np.int64)
        return np.diff(self.indptr)

    @cached_property
    def m(self) -> int:
        return int(self.degrees.sum()) // 2

    @property
    def density(self) -> float:
        return 2 * self.m / max(1, self.n * (self.n - 1))

    @property
    def has_long_rows(self) -> bool:
        """Whether a pass over the edges reads memory in order, which is several times faster than jumping about."""
        return self.is_dense or self.density >= _LONG_ROWS_FROM

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.arrays().values())

    def arrays(self) -> dict[str, Array]:
        names = ("bits", "indptr", "indices", "weights", "vertex_weights", "loops")
        return {name: getattr(self, name) for name in names}

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the vertices, edges and weights, whatever the file or generator they came from."""
        digest = hashlib.sha256(str(self.n).encode())
        for array in self.in_best_form().arrays().values():
            digest.update(array.reshape(-1).data)
        return digest.hexdigest()[:16]

    def has_fingerprint(self, fingerprint: str) -> bool:
        return fingerprint == self.fingerprint

    def adjacency(self, threads: int = 1) -> Adjacency:
        flat, indices = self.bits.reshape(-1), self.indices.view(np.uint32)
        if threads > 1:
            import numba

            numba.get_num_threads()  # starts the threading layer, which a cached parallel kernel fails to do
        shared = threads if threads > 1 else None
        return Adjacency(self.n, self.bits.shape[1], flat, self.indptr, indices, self.weights, shared)

    def room(self) -> Adjacency:
        """Return blank arrays that can hold any induced subgraph. Pages that stay unused cost no memory."""
        indptr, indices = np.zeros(len(self.indptr), np.int64), np.zeros(len(self.indices), np.uint32)
        return Adjacency(0, 0, aligned(self.bits.size, np.int64), indptr, indices, np.zeros(0), None)

    def in_best_form(self) -> "Graph":
        return self.as_dense() if self.density >= DENSE_FROM and not self.is_weighted else self.as_sparse()

    def as_dense(self) -> "Graph":
        """Return the graph as a bit matrix, without its edge weights."""
        if self.is_dense:
            return self
        from mqo_bench.model.graph_kernels import fill_bits

        check_dense_size(self.n)
        bits = bit_matrix(self.n)
        fill_bits(self.indptr, self.indices, bits)
        return Graph(self.n, bits, vertex_weights=self.vertex_weights)

    def as_sparse(self) -> "Graph":
        if not self.is_dense:
            return self
        from mqo_bench.model.graph_kernels import fill_indices

        indptr, indices = np.concatenate([[0], np.cumsum(self.degrees)]), np.empty(2 * self.m, np.int32)
        fill_indices(self.adjacency(), indptr, indices)
        return Graph(self.n, indptr=indptr, indices=indices, vertex_weights=self.vertex_weights)

    def unweighted(self) -> "Graph":
        """Return the graph without its edge weights."""
        return replace(self, weights=np.zeros(0)).in_best_form() if self.is_weighted else self

    def complement(self) -> "Graph":
        """Return the graph with exactly the other edges, and no edge weights."""
        if self.n > _LARGEST_BUILT_COMPLEMENT and self.density < DENSE_FROM:
            return Complement(self.unweighted().as_sparse())
        return Graph(self.n, self.complement_bits(), vertex_weights=self.vertex_weights).in_best_form()

    def complement_bits(self) -> Array:
        bits = bit_matrix(self.n) if self.is_dense else self.as_dense().bits
        np.bitwise_xor(self.bits if self.is_dense else bits, pack(np.ones(self.n, np.bool_)), out=bits)
        vertices = np.arange(self.n)
        bits[vertices, vertices >> 6] ^= 1 << (vertices & 63)
        return bits

    def built(self) -> "Graph":
        """Return the graph with all its arrays in memory, which a `Complement` need not have."""
        return self

    @cached_property
    def _breadth_first(self) -> tuple[Array, Array]:
        from mqo_bench.model.graph_kernels import label_components

        labels, order = np.zeros((2, self.n), np.int32)
        label_components(self.adjacency(), ~bitmap(self.n), order, labels)
        return labels, order

    def components(self) -> tuple[Array, Array]:
        """Return each vertex's component, and each component's size."""
        return self._breadth_first[0], np.bincount(self._breadth_first[0])

    def local_order(self) -> Array:
        """Return the vertices breadth first, by component. Stored in that order, neighbours share the cache."""
        return self._breadth_first[1]

    def row_blocks(self, entries: int = _ENTRIES_PER_BLOCK) -> Iterator[tuple[int, int]]:
        """Split the vertices into ranges whose rows are small enough to unpack."""
        per_row = self.n if self.is_dense else 2 * self.m // max(1, self.n)
        step = max(1, entries // max(1, per_row))
        return ((start, min(start + step, self.n)) for start in range(0, self.n, step))

    def entries(self, start: int, stop: int) -> tuple[Array, Array, Array]:
        """Return the rows, columns and weights of the matrix entries in a range of rows, in order."""
        if self.is_dense:
            rows, columns = np.nonzero(unpack(self.bits[start:stop], self.n))
            return rows + start, columns, np.ones(len(rows))
        rows = np.repeat(np.arange(start, stop), self.degrees[start:stop])
        span = slice(self.indptr[start], self.indptr[stop])
        return rows, self.indices[span], self.weights[span] if self.is_weighted else np.ones(len(rows))

    def edge_blocks(self) -> Iterator[tuple[Array, Array, Array]]:
        """Yield the heads, tails and weights of all edges, each once with head < tail, a block at a time."""
        for start, stop in self.row_blocks():
            rows, columns, weights = self.entries(start, stop)
            upper = rows < columns
            yield rows[upper], columns[upper], weights[upper]

    def matrix(self) -> Array:
        """Return the weights as an n × n array."""
        matrix = np.zeros((self.n, self.n))
        for start, stop in self.row_blocks():
            rows, columns, weights = self.entries(start, stop)
            matrix[rows, columns] = weights
        return matrix

    def edges(self) -> tuple[Array, Array, Array]:
        """Return `edge_blocks` joined."""
        blocks = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)), *self.edge_blocks()]
        heads, tails, weights = (np.concatenate(part) for part in zip(*blocks, strict=True))
        return heads, tails, weights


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
