"""Large sparse graphs of the kinds that applications give, for the benchmarks."""

import numpy as np
from scipy.spatial import Delaunay, KDTree

from mqo_bench.model.graph import Graph


def _with_weights(n: int, ends: np.ndarray, rng: np.random.Generator) -> Graph:
    return Graph.from_edges(n, *ends.T).with_vertex_weights(rng.integers(1, 200, n))


def delaunay(rng: np.random.Generator) -> Graph:
    """A mesh of 100,000 random points, without weights."""
    corners = Delaunay(rng.random((n := 100_000, 2))).simplices
    return Graph.from_edges(n, corners.ravel(), np.roll(corners, 1, axis=1).ravel())


def disks(rng: np.random.Generator) -> Graph:
    n, degree = 50_000, 20
    radius = np.sqrt(degree / (np.pi * n))
    return _with_weights(n, KDTree(rng.random((n, 2))).query_pairs(radius, output_type="ndarray"), rng)


def uniform(rng: np.random.Generator, n: int = 50_000) -> Graph:
    """A mean degree of 10."""
    return _with_weights(n, rng.integers(n, size=(5 * n, 2)), rng)


def power_law(rng: np.random.Generator) -> Graph:
    """A mean degree of 20, and a vertex's degree falls with the root of its rank."""
    n = 100_000
    popularity = 1 / np.sqrt(np.arange(1, n + 1))
    return _with_weights(n, rng.choice(n, (10 * n, 2), p=popularity / popularity.sum()), rng)


def one_heavy(rng: np.random.Generator) -> Graph:
    graph = uniform(rng, 20_000)
    return graph.with_vertex_weights(np.append(1e9, graph.worth[1:]))
