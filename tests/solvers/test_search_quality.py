"""Each search reaches a value that it misses if its schedule, its rule of acceptance or its tabu tenure is broken.

The budgets are in iterations and the seeds are fixed. `scripts/break_searches.py` plants those faults, and each
threshold lies between what the sound method finds and what the best of its broken forms does.
"""

import numpy as np
import pytest
from support import random_graph, solved

from mqo_bench.model.families import settle
from mqo_bench.model.graph import Graph

SEEDS = range(3)


def sparse(n, degree):
    return settle("er", {"n": n, "d": degree}).generate(0)


def weighted(graph):
    return graph.with_vertex_weights(np.random.default_rng(0).integers(1, 200, graph.n))


def signed_torus(side):
    cells = np.arange(side * side).reshape(side, side)
    tails = np.concatenate([np.roll(cells, 1, axis).ravel() for axis in (0, 1)])
    signs = np.random.default_rng(0).choice([-1.0, 1.0], len(tails))
    return Graph.from_edges(side * side, np.tile(cells.ravel(), 2), tails, signs)


def cliques():
    return settle("rb", {"cliques": 40, "clique_size": 19, "tightness": 0.25}).generate(0)


CASES = {
    "anneal on sparse cuts": ("anneal", "maxcut", lambda: sparse(3000, 6), 40, 7185),
    "anneal on dense cuts": ("anneal", "maxcut", lambda: sparse(2000, 1000), 40, 516_300),
    "bifurcation": ("bifurcation", "maxcut", lambda: sparse(2000, 1000), 40, 516_700),
    "flip-tabu": ("flip-tabu", "maxcut", lambda: random_graph(1000, 0.5, 0, range(-9, 10)), 15, 45600),
    "replicas on bytes": ("replicas", "maxcut", lambda: signed_torus(100), 30, 6965),
    "population": ("population", "maxcut", lambda: sparse(3000, 6), 40, 7189),
    "chains": ("chains", "maxcut", lambda: random_graph(1500, 0.01, 0, range(-9, 10)), 60, 10820),
    "anneal on sparse sets": ("anneal", "mis", lambda: sparse(6000, 12), 60, 1693),
    "anneal on dense sets": ("anneal", "mis", lambda: sparse(3000, 100), 40, 190),
    "tabu": ("tabu", "mis", lambda: sparse(1400, 100), 3, 90),
    "weighting": ("weighting", "mis", cliques, 30, 37),
    "choices": ("choices", "mis", cliques, 20, 37),
    "penalties": ("penalties", "mis", lambda: sparse(1400, 100), 20, 83),
    "recombine": ("recombine", "mis", lambda: sparse(6000, 12), 100, 1705),
    "eviction": ("eviction", "mwis", lambda: weighted(sparse(6000, 12)), 40, 200_400),
    "weighted-gas": ("weighted-gas", "mwis", lambda: weighted(sparse(2000, 100)), 30, 17800),
}
"""The method, the problem, the graph, the iterations, and the least mean value over the seeds."""


def mean_value(case):
    name, problem, make, iterations, _ = CASES[case]
    graph = make()
    return np.mean([solved(name, problem, graph, iterations=iterations, seed=seed).best for seed in SEEDS])


@pytest.mark.parametrize("case", CASES)
def test_a_search_reaches_what_its_broken_forms_do_not(case):
    assert mean_value(case) >= CASES[case][-1]
