"""The linear program over cliques: each vertex is in the set by a share, and a clique's shares add up to 1 at most.

With all cliques it is tight for perfect graphs, which include the matchings of a bipartite graph. HiGHS solves it,
through SciPy. Its objective is not trusted: the bound is worked out afresh from its prices for the cliques.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.instructions import now
from mqo_bench.kernels.jit import hot, step
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import BINARY
from mqo_bench.model.program import Constraints, Program
from mqo_bench.portfolio.presolve.first_solutions import in_turn
from mqo_bench.portfolio.proofs.prover import Prover
from mqo_bench.portfolio.step import Step, Subproblem, ample
from mqo_bench.solvers.budget import Budget, PassOn
from mqo_bench.solvers.external.highs import HIGHS, HighsApart
from mqo_bench.solvers.loading import Needs
from mqo_bench.solvers.run import Run

_VIOLATION = 1e-4
"""A clique that exceeds 1 by less would hardly lower the bound."""


class Cliques(NamedTuple):
    starts: Array
    members: Array
    """Those found, as in CSR. A search ends when either is full."""
    near: Array
    marks: Array
    """Scratch space by vertex."""


@step
def _grow(indptr: Array, indices: Array, found: Cliques, count: int, seed: int, priority: Array) -> None:
    """Write, as clique number `count`, a maximal one that has the seed and takes vertices by their priority."""
    end, candidates = found.starts[count], indptr[seed + 1] - indptr[seed]
    for i in range(candidates):
        found.near[i] = indices[indptr[seed] + i]
    found.members[end] = seed
    while candidates:
        v = found.near[0]
        for i in range(candidates):
            v = found.near[i] if priority[found.near[i]] > priority[v] else v
        end += 1
        found.members[end] = v
        for entry in range(indptr[v], indptr[v + 1]):
            found.marks[indices[entry]] = v
        kept = 0
        for i in range(candidates):
            found.near[kept] = found.near[i]
            kept += found.marks[found.near[i]] == v
        candidates = kept
    found.starts[count + 1] = end + 1


@step
def _has_room(indptr: Array, found: Cliques, count: int, seed: int) -> bool:
    largest = indptr[seed + 1] - indptr[seed] + 1
    return bool(count + 1 < len(found.starts) and found.starts[count] + largest <= len(found.members))


@hot
def cover_edges(indptr: Array, indices: Array, found: Cliques, is_covered: Array, flags: Array, deadline: float) -> int:
    """Find cliques until each edge is in one, or there is no room or time. Return their number. `flags` are all 0."""
    count = 0
    for seed in range(len(flags)):
        for wanted in range(indptr[seed], indptr[seed + 1]):
            if is_covered[wanted]:
                continue
            if not _has_room(indptr, found, count, seed) or now() > deadline:
                return count
            flags[indices[wanted]] = 1
            _grow(indptr, indices, found, count, seed, flags)
            first, end = found.starts[count], found.starts[count + 1]
            for i in range(first, end):
                flags[found.members[i]] = 1
            for i in range(first, end):
                for entry in range(indptr[found.members[i]], indptr[found.members[i] + 1]):
                    is_covered[entry] |= flags[indices[entry]] > 0
            for i in range(first, end):
                flags[found.members[i]] = 0
            count += 1
    return count


@hot
def find_violated(indptr: Array, indices: Array, found: Cliques, x: Array, deadline: float) -> int:
    """Find cliques whose values add up to more than 1, and return their number."""
    count = 0
    for seed in range(len(x)):
        if x[seed] > _VIOLATION and _has_room(indptr, found, count, seed) and now() < deadline:
            _grow(indptr, indices, found, count, seed, x)
            total = 0.0
            for i in range(found.starts[count], found.starts[count + 1]):
                total += x[found.members[i]]
            if total > 1 + _VIOLATION:
                count += 1
    return count


_LARGEST_MIP = 5000
_MIP_WITHIN_REACH, _NARROW_GAP = 1200, 0.05
"""Its bound falls by whole steps, which say little. So many vertices with such a gap are often proved in seconds."""
_WITHOUT_HEURISTICS: dict[str, object] = {
    "mip_heuristic_effort": 0.0,
    **{f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")},
}
"""Ours give it the incumbent."""
_MIP_SECONDS_AT_ONCE = 0.05
_WORK_PER_EDGE_OF_A_MIP = 1e4
_CLIQUES_PER_VERTEX = 3
"""Chordal graphs, line graphs and maps have fewer maximal cliques than this. A random graph has far more."""
_EDGES_PER_CLIQUE = 2.5
"""With fewer, most cliques are single edges, and the reduction by flows has done what this program can."""
_SECONDS_PER_EDGE, _SECONDS_PER_ENTRY, _SECONDS_PER_CALL = 2e-8, 5e-6, 0.01
"""For finding the cliques, and for a program that HiGHS finds easy."""
_SECONDS_PER_PIVOT = 1e-4
_SUMMING_ERROR = 1e-13
"""As a share of the bound."""
_PRICE_GRID = 2.0**-10
"""Prices are also tried rounded to this share of a whole weight. That takes off the noise of an integral solution."""


def _room(rows: Graph) -> Cliques:
    starts = np.zeros(_CLIQUES_PER_VERTEX * rows.n + 1, np.int32)
    members = np.empty(2 * len(rows.indices) + rows.n, np.int32)
    return Cliques(starts, members, np.empty(rows.n, np.int32), np.full(rows.n, -1, np.int32))


def _as_matrix(found: Cliques, count: int) -> Any:
    from scipy import sparse

    members = found.members[: found.starts[count]].copy()
    return sparse.csr_array(
        (np.ones(len(members)), members, found.starts[: count + 1].copy()), (count, len(found.near))
    )


def covering_cliques(graph: Graph, budget: Budget, *, must_be_few: bool) -> Any:
    """Return cliques that cover the edges, as the rows of a matrix, or None if the graph is not made of a few."""
    if not budget.spend(_SECONDS_PER_EDGE * graph.m):
        return None
    rows = graph.as_sparse()
    found, is_covered = _room(rows), np.zeros(len(rows.indices), np.bool_)
    count = cover_edges(rows.indptr, rows.indices, found, is_covered, np.zeros(rows.n), budget.deadline)
    if not count or _EDGES_PER_CLIQUE * count > graph.m or (must_be_few and not is_covered.all()):
        return None
    return _as_matrix(found, count)


def verified_bound(cliques: Any, weights: Array, prices: Array) -> float:
    """Any prices that are not negative give a bound: their sum, and what each vertex weighs beyond its cliques'."""
    prices = np.maximum(prices, 0)
    bound = float(prices.sum() + np.maximum(weights - cliques.T @ prices, 0).sum())
    return bound * (1 + _SUMMING_ERROR)


def relaxations(graph: Graph, cliques: Any, budget: Budget) -> Iterator[tuple[Array, float]]:
    """Yield the vertices' shares and a bound, and add the cliques that the shares violate, while the budget lasts."""
    from scipy import optimize, sparse

    rows, weights = graph.as_sparse(), np.maximum(graph.worth, 0)
    scale = 2.0 ** np.ceil(np.log2(weights.max() or 1))  # HiGHS's tolerances are absolute
    while budget.spend(_SECONDS_PER_CALL + _SECONDS_PER_ENTRY * cliques.nnz):
        pivots = int(min(budget.left() / _SECONDS_PER_PIVOT, 2**30))
        limit = {"maxiter": pivots} if budget.is_counted else {"time_limit": budget.left()}
        result = optimize.linprog(-weights / scale, cliques, np.ones(cliques.shape[0]), method="highs", options=limit)
        if not result.success:
            return
        budget.charge(_SECONDS_PER_PIVOT * result.nit)
        prices = -scale * result.ineqlin.marginals
        tried = prices, _PRICE_GRID * np.rint(prices / _PRICE_GRID)
        yield result.x, min(verified_bound(cliques, weights, each) for each in tried)
        count = find_violated(rows.indptr, rows.indices, found := _room(rows), result.x, budget.deadline)
        if not count:
            return
        cliques = sparse.vstack([cliques, _as_matrix(found, count)], format="csr")


def _look_for_cliques(sub: Subproblem, *, must_be_few: bool) -> Any:
    """The look itself takes a kernel, so that is loaded before any step is known to apply."""
    if sub.run.load:
        sub.run.load(Needs(("scipy.sparse",), CliqueProgram().warm_ups(Run(sub.problem, sub.graph))))
    return covering_cliques(sub.graph, sub.glance() if must_be_few else sub.budget(), must_be_few=must_be_few)


class CliqueProgram(Step):
    """A bound from the linear program, and its solution rounded."""

    name = "clique-program"
    imports = ("scipy.optimize",)

    def applies(self, sub: Subproblem) -> bool:
        self._cliques = _look_for_cliques(sub, must_be_few=not sub.is_for_proof)
        return self._cliques is not None

    def run(self, sub: Subproblem, budget: Budget) -> None:
        for shares, bound in relaxations(sub.graph, self._cliques, budget):
            sub.keep(in_turn(sub.graph, np.lexsort((-sub.graph.worth, -shares))))
            sub.prove(bound)

    def warm_up(self, sample: Run) -> None:
        covering_cliques(rows := sample.graph, ample(), must_be_few=True)
        find_violated(rows.indptr, rows.indices, _room(rows), np.ones(rows.n), np.inf)


class CliqueMip(Prover):
    """HiGHS on the integer program with a row for each clique, for a graph of many small cliques."""

    name = "clique-mip"
    imports = HIGHS

    def applies(self, sub: Subproblem) -> bool:
        if not HIGHS or not sub.run.time_limit or sub.graph.n > _LARGEST_MIP:
            return False
        self._cliques = _look_for_cliques(sub, must_be_few=True)
        return self._cliques is not None

    def work_to_start(self, graph: Graph) -> float:
        return _WORK_PER_EDGE_OF_A_MIP * graph.m

    def is_within_reach(self, sub: Subproblem) -> bool:
        return sub.graph.n <= _MIP_WITHIN_REACH and sub.run.bound - sub.run.best <= _NARROW_GAP * abs(sub.run.best)

    def prove(self, sub: Subproblem, budget: Budget, prove: Callable[[float], None]) -> None:
        entries, nothing, ones = self._cliques.tocoo(), np.zeros(0, np.int64), np.ones(self._cliques.shape[0])
        rows = Constraints.summing(entries.row, entries.col, entries.data, -np.inf * ones, ones, [""] * len(ones))
        program = Program.of(sub.graph.worth, nothing, nothing, nothing, rows)
        run = budget.as_run(sub.run, problem=BINARY, graph=program, start=sub.best, seed=sub.run.seed)
        run.recorder = PassOn(sub.keep, prove)
        with HighsApart(run, _WITHOUT_HEURISTICS) as highs:
            while budget.spend() and highs.go_on(budget.part(_MIP_SECONDS_AT_ONCE)):
                pass
