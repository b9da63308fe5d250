"""The semidefinite bound on a large cut, from sparse products alone. It is all NumPy and SciPy.

Spins become unit vectors of low rank, which climb sᵀCs together. They suggest a diagonal Y, and for any positive
diagonal D, sᵀCs is at most trace Y + λ·trace D, where λ is the largest eigenvalue of D^-½ (C − Y) D^-½.

No factorisation would fit a large graph, so λ is limited by a Chebyshev polynomial of that matrix, applied to random
vectors: an eigenvalue above 0 would make them grow. That test is wrong with a probability below 10^-14.
"""

import math
from typing import Any

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.portfolio.step import Step, Subproblem
from mqo_bench.solvers.budget import Budget

_SECONDS_TO_START, _SECONDS_PER_CUBED_VERTEX = 2e-4, 2e-10
_LARGEST = 3000
_EIGENVALUE_ERROR = 1e-9
"""As a share of the largest eigenvalue, and far more than LAPACK's."""


def positive_weight(graph: Graph) -> float:
    return float(graph.absolute_degrees.sum() + graph.weighted_degrees.sum()) / 4


def eigenvalue_bound(graph: Graph, budget: Budget) -> float:
    """Return the weight of the positive edges, or an eigenvalue bound if that is lower and there is time for it.

    A cut is W/2 − sᵀAs/4 for spins s. With any positive diagonal D, sᵀAs is at least λmin(D^-½ A D^-½) · trace D.
    """
    positive = positive_weight(graph)
    if graph.n > _LARGEST or not budget.spend(_SECONDS_TO_START + _SECONDS_PER_CUBED_VERTEX * graph.n**3):
        return positive
    matrix = graph.matrix()
    norms = np.linalg.norm(matrix, axis=1)
    if not norms.any():
        return positive
    norms = np.maximum(norms, 1e-9 * norms.max())  # D must be positive, also for a vertex without edges
    spectrum = np.linalg.eigvalsh(matrix / np.sqrt(np.outer(norms, norms)))
    least = spectrum[0] - _EIGENVALUE_ERROR * np.abs(spectrum).max()
    return min(positive, float(matrix.sum() - least * norms.sum()) / 4)


_MOST_SECONDS_PER_PAIR = 1e-6
"""More would hardly lower the bound of a small graph, and would hold up its proof."""
_RANK = 16
_MOMENTUM = 0.85
_CLIMBING_SHARE = 0.6
_FEWEST_STEPS, _MOST_STEPS = 10, 1500
_PROBES, _LEAST_OVERLAP = 2, 1e-7
"""Each random vector has less than this along the top eigenvector with a probability below 10^-7."""
_MOST_PRODUCTS = 5000
"""The rounding error of the recurrence grows with their square, and stays far below the least overlap."""
_ROUNDING_ERROR = 1e-9
_SECONDS_PER_CALL, _SECONDS_PER_ENTRY, _SECONDS_PER_VERTEX = 4e-5, 8e-9, 1.2e-7
"""For a step of the climb."""
_PRODUCTS_PER_STEP = 3
_STEPS_TO_SET_UP = 12
_EIGENVALUE_SHARE = 0.3


def _unit_rows(vectors: Array) -> Array:
    vectors /= np.sqrt(np.einsum("ik,ik->i", vectors, vectors))[:, None] + np.float32(1e-30)
    return vectors


def _climbed(costs: Any, sizes: Array, steps: int, budget: Budget, rng: np.random.Generator) -> Array:
    """Ascend with momentum. Dividing each row by its size keeps the steps stable."""
    scaled = (costs / sizes[:, None]).tocsr().astype(np.float32)
    vectors = _unit_rows(rng.standard_normal((len(sizes), _RANK), np.float32))
    before = vectors.copy()
    for _ in range(steps):
        moved = scaled @ vectors
        moved += vectors
        before -= vectors
        before *= np.float32(_MOMENTUM)
        moved -= before
        before, vectors = vectors, _unit_rows(moved)
        if not budget.is_counted and not budget.left():
            break
    return vectors.astype(np.float64)


def largest_eigenvalue(matrix: Any, products: int, budget: Budget, rng: np.random.Generator) -> float:
    """Limit the eigenvalues of a symmetric matrix from above. The limit is close if they are hardly above 0."""
    from scipy import sparse

    # The polynomial stays within ±1 from `-width` to 0. An eigenvalue outside, on either side, only raises the limit.
    scaling = np.sqrt(np.maximum(np.abs(matrix).sum(1), 1e-300))
    width = float((np.abs(matrix) @ scaling / scaling).max()) or 1.0
    doubled = (4 / width * matrix + 2 * sparse.eye_array(len(scaling))).tocsr()
    before = rng.standard_normal((len(scaling), _PROBES))
    latest, degree, logarithm = doubled @ before / 2, 1, 0.0
    while degree < products and (budget.is_counted or budget.left()):
        before, latest, degree = latest, doubled @ latest - before, degree + 1
        if degree % 32 == 0:
            size = float(np.abs(latest).max()) or 1.0
            before, latest, logarithm = before / size, latest / size, logarithm + math.log(size)
    growth = logarithm + math.log(max(1.0, float(np.linalg.norm(latest, axis=0).max())) / _LEAST_OVERLAP)
    return width / 2 * (math.cosh(max(0.0, growth + math.log(2)) / degree) - 1 + _ROUNDING_ERROR)


def low_rank_bound(graph: Graph, budget: Budget) -> float:
    """Return the semidefinite bound as nearly as the budget allows, or the weight of the positive edges."""
    from scipy import sparse

    step_seconds = _SECONDS_PER_CALL + _SECONDS_PER_ENTRY * 2 * graph.m + _SECONDS_PER_VERTEX * graph.n
    affordable = min(budget.left() / step_seconds - _STEPS_TO_SET_UP, _MOST_STEPS / _CLIMBING_SHARE)
    steps = int(_CLIMBING_SHARE * affordable)
    if steps < _FEWEST_STEPS or not graph.absolute_degrees.any():
        return positive_weight(graph)
    rows, rng = graph.as_sparse(), np.random.default_rng(0)
    weights = rows.weights if rows.is_weighted else np.ones(len(rows.indices))
    costs = sparse.csr_array((weights / -4, rows.indices.astype(np.int32), rows.indptr), (graph.n, graph.n))
    sizes = np.maximum(graph.absolute_degrees, 1e-9 * graph.absolute_degrees.max()) / 4
    vectors = _climbed(costs, sizes, steps, budget.part(_CLIMBING_SHARE * budget.left()), rng)
    diagonal = np.einsum("ik,ik->i", costs @ vectors, vectors)
    scaling = sparse.diags_array(sizes**-0.5)
    products = min(_MOST_PRODUCTS, int(_PRODUCTS_PER_STEP * (affordable - steps)))
    largest = largest_eigenvalue(scaling @ (costs - sparse.diags_array(diagonal)) @ scaling, products, budget, rng)
    budget.charge(affordable * step_seconds)
    return min(positive_weight(graph), float(weights.sum() / 4 + diagonal.sum() + largest * sizes.sum()))


def cut_bound(graph: Graph, budget: Budget) -> float:
    """Return the better of this bound and the plain eigenvalue's, which is the quicker on a dense graph."""
    plain = eigenvalue_bound(graph, budget.part(_EIGENVALUE_SHARE * budget.left()))
    return min(plain, low_rank_bound(graph, budget))


class LowRankBound(Step):
    name = "low-rank"
    imports = ("scipy.sparse",)

    def run(self, sub: Subproblem, budget: Budget) -> None:
        sub.prove(cut_bound(sub.graph, budget.part(_MOST_SECONDS_PER_PAIR * sub.graph.n**2)))
