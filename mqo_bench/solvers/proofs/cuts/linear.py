"""Branch and cut for a sparse cut: a linear program with a variable for each edge, and odd-cycle inequalities.

HiGHS solves the programs, and no claim rests on its tolerances. Any multipliers that are not negative give a true
bound, which is computed here.
"""

from collections.abc import Callable

import highspy
import numpy as np
from scipy import sparse

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.proofs.cuts.cycles import FREE, OddCycles, limits_of
from mqo_bench.solvers.proofs.cuts.tree import Explored, Incumbent, Tree
from mqo_bench.solvers.proofs.effort import Effort, Finding

_ROUNDING_ERROR = 1e-13
"""As a share of the sizes of a bound's terms."""
_NEW_ROWS_PER_VERTEX = 1.0
_IDLE_ROUNDS = 4
"""An inequality that has been slack for so many solutions in a row is dropped."""
_SLACK = 1e-6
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

    def solve(self, fixed: Array, seconds: float) -> tuple[Array, Array, float]:
        """Return the edges' values, their reduced weights, and a bound, which holds even if time ran out."""
        highs, lower, upper = self._highs, (fixed == 1).astype(np.float64), (fixed != 0).astype(np.float64)
        highs.changeColsBounds(len(fixed), self._columns, lower, upper)
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        highs.run()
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

    def __init__(self, graph: Graph, incumbent: Incumbent, effort: Effort) -> None:
        self._cycles, self._incumbent, self._effort = OddCycles(graph), incumbent, effort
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
        cycles, incumbent, effort = self._cycles, self._incumbent, self._effort
        if (fixed := cycles.implied(node)) is None:
            return Explored(-np.inf, [])
        if FREE not in fixed:
            incumbent.offer(cycles.nearest_cut(fixed))
            return Explored(-np.inf, [])
        patience, bounds = _PATIENCE_AT_ROOT if (node == FREE).all() else _PATIENCE, [np.inf, np.inf]
        while effort.spend(_SECONDS_PER_ROUND + _SECONDS_PER_ROUND_AND_EDGE * cycles.m):
            values, reduced, bound = self._program.solve(fixed, np.inf if effort.is_counted else effort.left())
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


def search_sparse(graph: Graph, incumbent: Incumbent, bound: float, effort: Effort) -> Finding:
    """`bound` is the best that is known before."""
    root = np.full(graph.m, FREE, np.int8)
    return Tree(root, bound, incumbent, effort).search(lambda: _Relaxation(graph, incumbent, effort))
