"""A bound on the maximum cut from one eigenvalue. It is all NumPy."""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.solvers.proofs.effort import Effort

_SECONDS_TO_START, _SECONDS_PER_CUBED_VERTEX = 2e-4, 2e-10
_LARGEST = 3000
_EIGENVALUE_ERROR = 1e-9
"""As a share of the largest eigenvalue, and far more than LAPACK's."""


def positive_weight(graph: Graph) -> float:
    return float(graph.absolute_degrees.sum() + graph.weighted_degrees.sum()) / 4


def cut_bound(graph: Graph, effort: Effort) -> float:
    """Return the weight of the positive edges, or an eigenvalue bound if that is lower and there is time for it.

    A cut is W/2 − sᵀAs/4 for spins s. With any positive diagonal D, sᵀAs is at least λmin(D^-½ A D^-½) · trace D.
    """
    positive = positive_weight(graph)
    if graph.n > _LARGEST or not effort.spend(_SECONDS_TO_START + _SECONDS_PER_CUBED_VERTEX * graph.n**3):
        return positive
    matrix = graph.matrix()
    norms = np.linalg.norm(matrix, axis=1)
    if not norms.any():
        return positive
    norms = np.maximum(norms, 1e-9 * norms.max())  # D must be positive, also for a vertex without edges
    spectrum = np.linalg.eigvalsh(matrix / np.sqrt(np.outer(norms, norms)))
    least = spectrum[0] - _EIGENVALUE_ERROR * np.abs(spectrum).max()
    return min(positive, float(matrix.sum() - least * norms.sum()) / 4)
