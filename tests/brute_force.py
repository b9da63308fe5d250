"""Optima in exact arithmetic, and random inputs to hold our claims against them.

Nothing here shares code with the package, and no sum is rounded.
"""

from fractions import Fraction
from functools import cache
from itertools import combinations

import networkx as nx
import numpy as np
from hypothesis import strategies as st

from mqo_bench.model.graph import Graph

WEIGHTS = {
    "ones": lambda rng, size: np.ones(size),
    "whole, with zeros and negatives": lambda rng, size: rng.integers(-2, 7, size).astype(float),
    "signs": lambda rng, size: rng.choice([-1.0, 1.0], size),
    "halves": lambda rng, size: rng.integers(-3, 9, size) / 2,
    "fractional": lambda rng, size: rng.normal(1, 1, size),
    "tiny": lambda rng, size: rng.normal(1, 1, size) * 1e-12,
    "of every size": lambda rng, size: rng.choice([-1, 1, 1], size) * 10.0 ** rng.uniform(-7, 4, size),
    "huge and nearly equal": lambda rng, size: 1e15 - rng.integers(0, 4, size),
    "huge beside small": lambda rng, size: np.where(
        rng.random(size) < 0.4, rng.choice([-1e15, -1e15, 1e15], size), rng.integers(-2, 4, size)
    ),
}
LARGEST_BLOCK = 10


def edges_of(graph):
    return [(u, v, Fraction(w)) for u, v, w in zip(*(part.tolist() for part in graph.edges()), strict=True)]


def exact_value(problem, graph, chosen):
    if problem == "maxcut":
        return sum(w for u, v, w in edges_of(graph) if chosen[u] != chosen[v])
    assert not any(chosen[u] and chosen[v] for u, v, _ in edges_of(graph)), "the set is not independent"
    return sum(map(Fraction, graph.worth[chosen].tolist()))


def _best_cut_of_block(edges):
    vertices = sorted({end for u, v, _ in edges for end in (u, v)})
    sides = np.arange(1 << (len(vertices) - 1))[:, None] >> np.arange(len(vertices)) & 1
    is_cut = np.array([sides[:, vertices.index(u)] != sides[:, vertices.index(v)] for u, v, _ in edges])
    scale = max(w.denominator for *_, w in edges)  # each is a power of two
    whole = np.array([int(w * scale) for *_, w in edges], object)
    return Fraction(max(whole @ is_cut.astype(object)), scale)


def _best_cut(graph):
    """The parts that share only one vertex can be cut each by itself."""
    network = nx.Graph((u, v, {"weight": w}) for u, v, w in edges_of(graph))
    blocks = nx.biconnected_component_edges(network)
    return sum(_best_cut_of_block([(u, v, network[u][v]["weight"]) for u, v in block]) for block in blocks)


def _best_set(graph):
    weights, near = list(map(Fraction, graph.worth.tolist())), [1 << v for v in range(graph.n)]
    for u, v, _ in edges_of(graph):
        near[u] |= 1 << v
        near[v] |= 1 << u

    @cache
    def best(free):
        if not free:
            return 0
        v = (free & -free).bit_length() - 1
        return max(best(free & ~(1 << v)), weights[v] + best(free & ~near[v]))

    return best((1 << graph.n) - 1)


def exact_optimum(problem, graph):
    return _best_cut(graph) if problem == "maxcut" else _best_set(graph)


def tolerance(weights, optimum):
    """A claim on whole weights is exact. On others it is good to nine digits, or to a millionth of the lightest."""
    sizes = np.abs(weights[weights != 0])
    if np.array_equal(sizes, np.rint(sizes)):
        return 0
    return Fraction(max(4e-9 * abs(float(optimum)), 4e-6 * sizes.min()))


def weights_of(problem, graph):
    return graph.weights if problem == "maxcut" else graph.vertex_weights


def check_claim(problem, graph, chosen, bound, is_optimal):
    """Fail on any false promise. Return the optimum."""
    optimum = exact_optimum(problem, graph)
    if is_optimal:
        assert exact_value(problem, graph, chosen) >= optimum - tolerance(weights_of(problem, graph), optimum)
    elif bound is not None and bound < np.inf:
        assert Fraction(bound) >= optimum
    return optimum


def _chain_of_blocks(rng, n):
    """Small random graphs, each of which is apart from the last or shares one vertex with it."""
    edges, first = [], 0
    while first < n - 1:
        block, p = range(first, min(n, first + rng.integers(2, LARGEST_BLOCK + 1))), rng.uniform(0.2, 1)
        edges += [pair for pair in combinations(block, 2) if rng.random() < p]
        first = block[-1] + rng.integers(0, 2)
    return edges


@st.composite
def graphs(draw, problem, sizes=((2, 12), (13, 64), (65, 100)), kinds=tuple(WEIGHTS)):
    """Graphs with an edge at least, on both sides of the size at which `auto` starts to compile."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n = int(rng.integers(*draw(st.sampled_from(sizes)), endpoint=True))
    is_in_one_piece = n <= 12 or (problem != "maxcut" and draw(st.booleans()))
    if is_in_one_piece:  # a large one must be dense, or brute force would not end
        p = rng.uniform(0.15 if n <= 25 else 0.6, 0.9)
        edges = [pair for pair in combinations(range(n), 2) if rng.random() < p]
    else:
        edges = _chain_of_blocks(rng, n)
    heads, tails = np.array(edges or [(0, 1)]).T
    weights = WEIGHTS["ones" if problem == "mis" else draw(st.sampled_from(kinds))]
    if problem == "maxcut":
        return Graph.from_edges(n, heads, tails, weights(rng, len(heads)))
    return Graph.from_edges(n, heads, tails).with_vertex_weights(weights(rng, n))


def random_solution(problem, graph, seed):
    """A set may hold vertices of any weight, and need not be maximal."""
    chosen = np.random.default_rng(seed).random(graph.n) < 0.5
    if problem != "maxcut":
        for u, v, _ in edges_of(graph):
            chosen[v] &= not chosen[u]
    return chosen
