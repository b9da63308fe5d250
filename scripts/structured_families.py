"""Problems that a textbook algorithm solves, shuffled, and with an option to disturb some of their edges."""

from collections.abc import Callable
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse

Rng = np.random.Generator


class Instance(NamedTuple):
    problem: str
    matrix: Any
    vertex_weights: np.ndarray | None = None


def _matrix(rng: Rng, n: int, ends: np.ndarray, weights: np.ndarray, disturbed: float) -> Any:
    """Return a symmetric matrix, in which that share of the edges joins two random vertices instead."""
    ends = np.where(rng.random((len(ends), 1)) < disturbed, rng.integers(n, size=ends.shape), ends)
    ends, first = np.unique(np.sort(ends, 1), axis=0, return_index=True)
    proper = ends[:, 0] != ends[:, 1]
    upper = sparse.coo_array((weights[first][proper], tuple(ends[proper].T)), (n, n))
    return (upper + upper.T).tocsr()


def _grid(rng: Rng, rows: int, columns: int) -> np.ndarray:
    cells = rng.permutation(rows * columns).reshape(rows, columns)
    return np.c_[np.append(cells[1:], cells[:, 1:]), np.append(cells[:-1], cells[:, :-1])]


def denoising(rng: Rng, n: int, disturbed: float) -> Instance:
    """Pixels with a preference each, and a cost where neighbours differ. Disturbed pairs want to differ instead."""
    side = int(n**0.5)
    ends = _grid(rng, side, side)
    costs = rng.integers(20, 100, len(ends)) * np.where(rng.random(len(ends)) < disturbed, -1.0, 1.0)
    pairs = _matrix(rng, side**2, ends, costs, 0)
    return Instance("qubo", (sparse.diags_array(rng.integers(-90, 91, side**2) + pairs.sum(1)) - pairs).tocsr())


def balanced(rng: Rng, n: int, disturbed: float) -> Instance:
    """A grid with fractional weights, whose signs one cut satisfies."""
    side = int(n**0.5)
    ends, spins = _grid(rng, side, side), rng.choice([-1, 1], side**2)
    weights = -spins[ends].prod(1) * rng.uniform(1, 100, len(ends))
    return Instance("maxcut", _matrix(rng, side**2, ends, weights, disturbed))


def ribbon(rng: Rng, n: int, disturbed: float) -> Instance:
    """A spin glass that is eight sites wide."""
    ends = _grid(rng, n // 8, 8)
    return Instance("maxcut", _matrix(rng, n // 8 * 8, ends, np.rint(rng.normal(0, 1000, len(ends))), disturbed))


def intervals(rng: Rng, n: int, disturbed: float) -> Instance:
    starts, lengths = np.sort(rng.uniform(0, n, n)), rng.exponential(60, n)
    overlapping = np.searchsorted(starts, starts + lengths) - np.arange(n) - 1
    heads = np.repeat(np.arange(n), overlapping)
    tails = heads + 1 + np.arange(len(heads)) - np.repeat(np.cumsum(overlapping) - overlapping, overlapping)
    names = rng.permutation(n)
    weights = (lengths * rng.uniform(50, 150, n))[np.argsort(names)]
    return Instance("mwis", _matrix(rng, n, names[np.c_[heads, tails]], np.ones(len(heads)), disturbed), weights)


def matchings(rng: Rng, n: int, disturbed: float) -> Instance:
    """The line graph of a random bipartite graph of mean degree 12."""
    lines = nx.convert_node_labels_to_integers(nx.line_graph(nx.bipartite.gnmk_random_graph(n // 12, n // 12, n, rng)))
    ends = rng.permutation(n)[np.array(lines.edges)]
    return Instance("mwis", _matrix(rng, n, ends, np.ones(len(ends)), disturbed), rng.integers(1, 1000, n))


def network(rng: Rng, n: int, disturbed: float) -> Instance:
    """Degrees from a power law, and a planted clique of 15."""
    popularity = np.arange(1, n + 1) ** -0.5
    planted = np.array(nx.complete_graph(rng.choice(n, 15, replace=False)).edges)
    ends = rng.permutation(n)[np.r_[rng.choice(n, (5 * n, 2), p=popularity / popularity.sum()), planted]]
    return Instance("clique", _matrix(rng, n, ends, np.ones(len(ends)), disturbed))


FAMILIES: dict[Callable[[Rng, int, float], Instance], int] = {
    denoising: 90_000,
    balanced: 160_000,
    ribbon: 24_000,
    intervals: 20_000,
    matchings: 3000,
    network: 60_000,
}
"""Each with its usual number of vertices."""
