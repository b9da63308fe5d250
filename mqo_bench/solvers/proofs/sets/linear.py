"""The linear program over cliques: each vertex is in the set by a share, and a clique's shares add up to 1 at most.

With all cliques it is tight for perfect graphs, which include the matchings of a bipartite graph. HiGHS solves it,
through SciPy. Its objective is not trusted: the bound is worked out afresh from its prices for the cliques.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.proofs.effort import Effort
from mqo_bench.solvers.proofs.sets import linear_kernels as kernels

LIBRARY = "scipy.optimize"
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


def _room(rows: Graph) -> kernels.Cliques:
    starts = np.zeros(_CLIQUES_PER_VERTEX * rows.n + 1, np.int32)
    members = np.empty(2 * len(rows.indices) + rows.n, np.int32)
    return kernels.Cliques(starts, members, np.empty(rows.n, np.int32), np.full(rows.n, -1, np.int32))


def _as_matrix(found: kernels.Cliques, count: int) -> Any:
    from scipy import sparse

    members = found.members[: found.starts[count]].copy()
    return sparse.csr_array(
        (np.ones(len(members)), members, found.starts[: count + 1].copy()), (count, len(found.near))
    )


def covering_cliques(graph: Graph, effort: Effort, *, must_be_few: bool) -> Any:
    """Return cliques that cover the edges, as the rows of a matrix, or None if the graph is not made of a few."""
    if not effort.spend(_SECONDS_PER_EDGE * graph.m):
        return None
    rows = graph.as_sparse()
    found, is_covered = _room(rows), np.zeros(len(rows.indices), np.bool_)
    count = kernels.cover_edges(rows.indptr, rows.indices, found, is_covered, np.zeros(rows.n), effort.deadline)
    if not count or _EDGES_PER_CLIQUE * count > graph.m or (must_be_few and not is_covered.all()):
        return None
    return _as_matrix(found, count)


def verified_bound(cliques: Any, weights: Array, prices: Array) -> float:
    """Any prices that are not negative give a bound: their sum, and what each vertex weighs beyond its cliques'."""
    prices = np.maximum(prices, 0)
    bound = float(prices.sum() + np.maximum(weights - cliques.T @ prices, 0).sum())
    return bound * (1 + _SUMMING_ERROR)


def relaxations(graph: Graph, cliques: Any, effort: Effort) -> Iterator[tuple[Array, float]]:
    """Yield the vertices' shares and a bound, and add the cliques that the shares violate, while the effort lasts."""
    from scipy import optimize, sparse

    rows, weights = graph.as_sparse(), np.maximum(graph.worth, 0)
    scale = 2.0 ** np.ceil(np.log2(weights.max() or 1))  # HiGHS's tolerances are absolute
    while effort.spend(_SECONDS_PER_CALL + _SECONDS_PER_ENTRY * cliques.nnz):
        pivots = int(min(effort.left() / _SECONDS_PER_PIVOT, 2**30))
        limit = {"maxiter": pivots} if effort.is_counted else {"time_limit": effort.left()}
        result = optimize.linprog(-weights / scale, cliques, np.ones(cliques.shape[0]), method="highs", options=limit)
        if not result.success:
            return
        effort.charge(_SECONDS_PER_PIVOT * result.nit)
        prices = -scale * result.ineqlin.marginals
        tried = prices, _PRICE_GRID * np.rint(prices / _PRICE_GRID)
        yield result.x, min(verified_bound(cliques, weights, each) for each in tried)
        count = kernels.find_violated(rows.indptr, rows.indices, found := _room(rows), result.x, effort.deadline)
        if not count:
            return
        cliques = sparse.vstack([cliques, _as_matrix(found, count)], format="csr")


def warm_up(rows: Graph) -> None:
    covering_cliques(rows, Effort(1, is_counted=True), must_be_few=True)
    kernels.find_violated(rows.indptr, rows.indices, _room(rows), np.ones(rows.n), np.inf)
