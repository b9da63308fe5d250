"""Branch and cut for a sparse cut: a linear program with a variable for each edge, and odd-cycle inequalities.

HiGHS solves the programs, and no claim rests on its tolerances. Any multipliers that are not negative give a true
bound, which is computed here.

Violated inequalities are found by shortest paths (Barahona and Mahjoub, 1986).
A cut crosses every cycle an even number of times. Each vertex v gets two copies, 2v and 2v + 1. An edge with the value
x joins like copies at the length x, and unlike ones at the length 1 − x. A path shorter than 1 between the copies of a
vertex is a cycle on which the values are too close to an odd number of crossings.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.jit import hot, step
from mqo_bench.model.graph import Graph
from mqo_bench.portfolio.proofs.prover import Bounded, Report, ignore
from mqo_bench.portfolio.proofs.tree import Explored, Incumbent, Tree
from mqo_bench.solvers.budget import Budget

_LENGTH_OF_A_STEP = 1e-6
"""Of two equal paths, this prefers the one of fewer edges."""
_LEAST_VIOLATION = 1e-3
CYCLES_PER_SOURCE = 3


class Network(NamedTuple):
    indptr: Array
    neighbours: Array
    edges: Array
    """For each entry, the number of its edge."""


class Paths(NamedTuple):
    """Dijkstra's search among the copies."""

    distance: Array
    parent: Array
    edge: Array
    reached: Array
    settled: Array
    """These two hold the last source for which a copy was reached and settled, and start as −1."""
    heap_keys: Array
    heap_copies: Array


class Cycles(NamedTuple):
    """Rows of a sparse matrix. A sign is 1 where the path changed copies, and −1 elsewhere."""

    starts: Array
    edges: Array
    signs: Array


@step
def _push(paths: Paths, size: int, key: float, copy: int) -> None:
    place = size
    while place and paths.heap_keys[(place - 1) >> 1] > key:
        above = (place - 1) >> 1
        paths.heap_keys[place], paths.heap_copies[place] = paths.heap_keys[above], paths.heap_copies[above]
        place = above
    paths.heap_keys[place], paths.heap_copies[place] = key, copy


@step
def _pop(paths: Paths, size: int) -> int:
    """`size` is that of the heap afterwards."""
    first, key, place = paths.heap_copies[0], paths.heap_keys[size], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and paths.heap_keys[child + 1] < paths.heap_keys[child]:
            child += 1
        if paths.heap_keys[child] >= key:
            break
        paths.heap_keys[place], paths.heap_copies[place] = paths.heap_keys[child], paths.heap_copies[child]
        place = child
    paths.heap_keys[place], paths.heap_copies[place] = key, paths.heap_copies[size]
    return first


@step
def _write_cycle(paths: Paths, copy: int, cycles: Cycles, count: int) -> bool:
    """Walk back from both copies of a vertex until the paths meet. Fail if another vertex has both copies on them."""
    ahead, behind, end = copy, copy ^ 1, cycles.starts[count]
    while ahead != behind:
        if paths.distance[ahead] < paths.distance[behind]:
            ahead, behind = behind, ahead
        if end == len(cycles.edges):
            return False
        for earlier in range(cycles.starts[count], end):
            if cycles.edges[earlier] == paths.edge[ahead]:
                return False
        cycles.edges[end] = paths.edge[ahead]
        cycles.signs[end] = 1 if (ahead ^ paths.parent[ahead]) & 1 else -1
        ahead, end = paths.parent[ahead], end + 1
        if ahead == behind ^ 1:
            return False
    cycles.starts[count + 1] = end
    return True


@hot
def violated_cycles(network: Network, values: Array, sources: Array, paths: Paths, cycles: Cycles) -> np.int64:
    """Search from each source, and return how many cycles were written. Some may be there more than once."""
    count = np.int64(0)
    for source in sources:
        size, found = np.int64(1), 0
        paths.distance[2 * source], paths.reached[2 * source] = 0, source
        paths.heap_keys[0], paths.heap_copies[0] = 0, 2 * source
        while size and found < CYCLES_PER_SOURCE:
            size -= 1
            copy = _pop(paths, size)
            if paths.settled[copy] == source:
                continue
            paths.settled[copy], distance = source, paths.distance[copy]
            if paths.settled[copy ^ 1] == source:
                if distance + paths.distance[copy ^ 1] < 1 - _LEAST_VIOLATION and _write_cycle(
                    paths, copy, cycles, count
                ):
                    count, found = count + 1, found + 1
                continue
            for entry in range(network.indptr[copy >> 1], network.indptr[(copy >> 1) + 1]):
                edge = network.edges[entry]
                for crosses in range(2):
                    other = 2 * network.neighbours[entry] + ((copy & 1) ^ crosses)
                    further = distance + _LENGTH_OF_A_STEP + (1 - values[edge] if crosses else values[edge])
                    if further < 1 and (paths.reached[other] != source or further < paths.distance[other]):
                        paths.distance[other], paths.reached[other] = further, source
                        paths.parent[other], paths.edge[other] = copy, edge
                        _push(paths, size, further, other)
                        size += 1
    return count


_MOST_SOURCES = 1500
_MEAN_LENGTH_ALLOWED = 100
FREE = -1
"""An edge is fixed as uncut (0) or cut (1), or else it is free."""


def limits_of(rows: Any) -> Array:
    """Of the edges with the sign 1, at least one is uncut, or else one with the sign −1 is cut."""
    return np.asarray((rows > 0).sum(1) - 1.0).ravel()


class OddCycles:
    def __init__(self, graph: Graph) -> None:
        self.n, (self.heads, self.tails, self.weights) = graph.n, graph.edges()
        self.m, self._rng = len(self.heads), np.random.default_rng(0)
        ends = np.append(self.heads, self.tails)
        order, starts = np.argsort(ends, kind="stable"), np.append(0, np.cumsum(np.bincount(ends, minlength=self.n)))
        self._network = Network(starts, np.append(self.tails, self.heads).astype(np.int64)[order], order % self.m)
        self._codes = self._rng.random(self.m)

    def violated(self, values: Array, most: int) -> Any:
        """Return the rows of up to `most` different inequalities, those that cut deepest first."""
        copies, sources = 2 * self.n, self._rng.permutation(self.n)[:_MOST_SOURCES]
        parent, edge, reached, settled = np.full((4, copies), -1)
        heap = np.empty(8 * self.m + 2), np.empty(8 * self.m + 2, np.int64)
        paths = Paths(np.empty(copies), parent, edge, reached, settled, *heap)
        room = CYCLES_PER_SOURCE * len(sources)
        entries = _MEAN_LENGTH_ALLOWED * room
        cycles = Cycles(np.zeros(room + 1, np.int64), np.empty(entries, np.int64), np.empty(entries))
        count = violated_cycles(self._network, values.clip(0, 1), sources, paths, cycles)
        end = cycles.starts[count]
        rows = sparse.csr_array((cycles.signs[:end], cycles.edges[:end], cycles.starts[: count + 1]), (count, self.m))
        rows.sort_indices()
        rows = rows[np.unique(rows @ self._codes, return_index=True)[1]]
        depths = (rows @ values - limits_of(rows)) / np.sqrt(np.diff(rows.indptr))
        return rows[np.argsort(-depths)[:most]]

    def _copies_joined(self, fixed: Array) -> Array:
        """Label the copies of the vertices by what the fixed edges join. It has a row for each vertex."""
        edges = np.flatnonzero(fixed != FREE)
        heads, tails = 2 * self.heads[edges].astype(np.int64), 2 * self.tails[edges].astype(np.int64) + fixed[edges]
        joins = np.ones(2 * len(edges)), (np.append(heads, heads ^ 1), np.append(tails, tails ^ 1))
        labels = csgraph.connected_components(sparse.coo_array(joins, (2 * self.n, 2 * self.n)), directed=False)[1]
        return np.asarray(labels.reshape(self.n, 2))

    def implied(self, fixed: Array) -> Array | None:
        """Fix each edge whose ends a path of fixed edges joins. Return None if no cut agrees with `fixed`."""
        labels = self._copies_joined(fixed)
        if (labels[:, 0] == labels[:, 1]).any():
            return None
        is_uncut, is_cut = (labels[self.heads, 0] == labels[self.tails, copy] for copy in (0, 1))
        return np.where(is_uncut, 0, np.where(is_cut, 1, FREE)).astype(np.int8)

    def nearest_cut(self, values: Array) -> Array:
        """Return the cut that agrees with the rounded values on a spanning tree of the most decided edges."""
        doubt = 1 - np.abs(values - 0.5)
        tree = csgraph.minimum_spanning_tree(sparse.coo_array((doubt, (self.heads, self.tails)), (self.n, self.n)))
        is_in_tree = np.asarray((tree + tree.T).tocsr()[self.heads, self.tails]).ravel() > 0
        labels = self._copies_joined(np.where(is_in_tree, values > 0.5, FREE))
        return np.asarray(labels[:, 0] < labels[:, 1])


_ROUNDING_ERROR = 1e-13
"""As a share of the sizes of a bound's terms."""
_NEW_ROWS_PER_VERTEX = 1.0
_IDLE_ROUNDS = 4
"""An inequality that has been slack for so many solutions in a row is dropped."""
_SLACK = 1e-6
_SECONDS_AT_ONCE = 0.1
"""HiGHS then hands back, so that a turn can end, and goes on from its basis."""
_DEVEX = 1
"""The pricing rule that costs least to restart after rows were added."""
_PATIENCE, _PATIENCE_AT_ROOT = 5, 100
"""A node is split once so many more rounds, at the pace of the last, would not prune it."""
_SECONDS_PER_ROUND, _SECONDS_PER_ROUND_AND_EDGE = 2e-3, 1e-5


class _Program:
    """One linear program, which each node gives its own limits. The inequalities hold everywhere, and are shared."""

    def __init__(self, weights: Array) -> None:
        self._weights, self._scale, m = weights, float(np.abs(weights).mean()) or 1.0, len(weights)
        self._columns = np.arange(m, dtype=np.int32)
        highspy.Highs.resetGlobalScheduler(True)  # or it refuses any thread count but that of its last run
        self._highs = highs = highspy.Highs()
        for name, value in {
            "output_flag": False,
            "threads": 1,
            "presolve": "off",
            "simplex_dual_edge_weight_strategy": _DEVEX,
            "dual_feasibility_tolerance": 1e-9,
        }.items():
            highs.setOptionValue(name, value)
        highs.addVars(m, np.zeros(m), np.ones(m))
        highs.changeColsCost(m, self._columns, -weights / self._scale)  # HiGHS minimises
        self._rows, self._limits, self._idle = sparse.csr_array((0, m)), np.zeros(0), np.zeros(0, np.int64)

    def add(self, rows: sparse.csr_array) -> None:
        is_kept = self._idle < _IDLE_ROUNDS
        dropped = np.flatnonzero(~is_kept).astype(np.int32)
        self._highs.deleteRows(len(dropped), dropped)
        count, limits = rows.shape[0], limits_of(rows)
        entries = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32), rows.data
        self._highs.addRows(count, np.full(count, -np.inf), limits, rows.nnz, *entries)
        self._rows = sparse.vstack([self._rows[is_kept], rows], format="csr")
        self._limits = np.append(self._limits[is_kept], limits)
        self._idle = np.append(self._idle[is_kept], np.zeros(count, np.int64))

    def solve(self, fixed: Array, budget: Budget) -> tuple[Array, Array, float]:
        """Return the edges' values, their reduced weights, and a bound, which holds even if time ran out."""
        highs, lower, upper = self._highs, (fixed == 1).astype(np.float64), (fixed != 0).astype(np.float64)
        highs.changeColsBounds(len(fixed), self._columns, lower, upper)
        while True:
            seconds = np.inf if budget.is_counted else min(_SECONDS_AT_ONCE, budget.left())
            highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kTimeLimit or not budget.spend():
                break
        solution = highs.getSolution()
        values, multipliers = np.full(len(fixed), 0.5), np.zeros(len(self._limits))
        if solution.value_valid and solution.dual_valid:
            values = np.array(solution.col_value).clip(lower, upper)
            multipliers = np.maximum(-np.array(solution.row_dual) * self._scale, 0)
        self._idle = np.where(self._rows @ values < self._limits - _SLACK, self._idle + 1, 0)
        reduced = self._weights - multipliers @ self._rows
        error = _ROUNDING_ERROR * (np.abs(self._weights).sum() + multipliers @ np.diff(self._rows.indptr))
        bound = multipliers @ self._limits + np.maximum(reduced * lower, reduced * upper).sum() + error
        return values, reduced, float(bound) if np.isfinite(bound) else np.inf


class _Relaxation:
    """A node says of each edge whether it is fixed as cut or uncut, or free."""

    def __init__(self, graph: Graph, incumbent: Incumbent, budget: Budget) -> None:
        self._cycles, self._incumbent, self._budget = OddCycles(graph), incumbent, budget
        self._program = _Program(self._cycles.weights)
        sizes = graph.absolute_degrees
        self._importance = np.abs(self._cycles.weights) + np.minimum(
            sizes[self._cycles.heads], sizes[self._cycles.tails]
        )

    def _children(self, fixed: Array, values: Array) -> list[Array]:
        merit = (0.5 + _SLACK - np.abs(values - 0.5)) * self._importance
        children = [fixed.copy(), fixed.copy()]
        edge = np.where(fixed == FREE, merit, -np.inf).argmax()
        children[0][edge], children[1][edge] = 0, 1
        return children

    def explore(self, node: Array, progress: Callable[[float], None]) -> Explored[Array]:
        cycles, incumbent, budget = self._cycles, self._incumbent, self._budget
        if (fixed := cycles.implied(node)) is None:
            return Explored(-np.inf, [])
        if FREE not in fixed:
            incumbent.offer(cycles.nearest_cut(fixed))
            return Explored(-np.inf, [])
        patience, bounds = _PATIENCE_AT_ROOT if (node == FREE).all() else _PATIENCE, [np.inf, np.inf]
        while budget.spend(_SECONDS_PER_ROUND + _SECONDS_PER_ROUND_AND_EDGE * cycles.m):
            values, reduced, bound = self._program.solve(fixed, budget)
            bounds.append(min(bound, bounds[-1]))
            progress(bounds[-1])
            if bound < incumbent.threshold:
                return Explored(bound, [])
            rows = cycles.violated(values, int(_NEW_ROWS_PER_VERTEX * cycles.n))
            self._program.add(rows)
            if not rows.shape[0] or patience * (bounds[-3] - bounds[-1]) / 2 < bounds[-1] - incumbent.threshold:
                incumbent.offer(cycles.nearest_cut(values))
                # An edge stays as the bound has it if turning it would take the bound below the threshold.
                is_settled = (fixed == FREE) & (bound - np.abs(reduced) < incumbent.threshold)
                fixed = np.where(is_settled, reduced > 0, fixed).astype(np.int8)
                return Explored(bounds[-1], self._children(fixed, values) if FREE in fixed else [fixed])
        return Explored(bounds[-1], None)


def search_sparse(graph: Graph, incumbent: Incumbent, bound: float, budget: Budget, report: Report = ignore) -> Bounded:
    """`bound` is the best that is known before."""
    root = np.full(graph.m, FREE, np.int8)
    return Tree(root, bound, incumbent, budget, report).search(lambda: _Relaxation(graph, incumbent, budget))
