"""Reductions, bounds and proofs against brute force. A false claim is the worst fault that the suite can have."""

import math

import networkx as nx
import numpy as np
import pytest
from support import from_matrix, from_networkx, heaviest_set, matrix_of, optimum, random_graph, solved

from mqo_bench.problems import MAXCUT, MWIS
from mqo_bench.solvers.auto.toolkits import TINY
from mqo_bench.solvers.proofs.cuts import spectral
from mqo_bench.solvers.proofs.effort import Effort
from mqo_bench.solvers.proofs.sets import cliques, tiny
from mqo_bench.solvers.reductions.crown import without_crown
from mqo_bench.solvers.reductions.cuts import ReducedCut
from mqo_bench.solvers.reductions.sets import ReducedSet

KINDS = {
    "ones": lambda rng, size: np.ones(size),
    "whole": lambda rng, size: rng.integers(-2, 6, size).astype(float),
    "real": lambda rng, size: rng.normal(1, 1, size),
    "tiny": lambda rng, size: rng.normal(1, 1, size) * 1e-9,
    "mixed": lambda rng, size: rng.choice([-1, 1, 1], size) * 10.0 ** rng.uniform(-7, 3, size),
}


def close(value, best):
    return math.isclose(value, best, rel_tol=1e-12, abs_tol=1e-22)


def ample():
    return Effort(1e3, is_counted=True)


@pytest.mark.parametrize("kind", KINDS)
def test_sets_against_brute_force(kind):
    for seed in range(400):
        rng = np.random.default_rng(seed)
        graph = random_graph(n := int(rng.integers(2, 13)), rng.uniform(0.1, 0.7), seed)
        graph = graph.with_vertex_weights(KINDS[kind](rng, n))
        best, nothing = heaviest_set(graph), np.zeros(n, np.bool_)
        for search in (cliques.search_set, tiny.search_tiny_set):
            found = search(graph, nothing, ample())
            assert close(MWIS.score(graph, found.chosen), best) and close(found.bound, best)
        assert cliques.set_bound(graph, ample()) >= best * (1 - 1e-12)
        for reduced in filter(None, (ReducedSet(graph, math.inf), without_crown(graph))):
            rest = tiny.search_tiny_set(reduced.graph, nothing[: reduced.graph.n], ample())
            assert close(MWIS.score(graph, reduced.lift(rest.chosen)), best) and close(
                rest.value + reduced.offset, best
            )
            MWIS.score(reduced.graph, reduced.project(found.chosen))


@pytest.mark.parametrize("kind", KINDS)
def test_structions_against_branch_and_bound(kind):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        graph = random_graph(60, rng.uniform(0.05, 0.15), seed).with_vertex_weights(KINDS[kind](rng, 60))
        reduced, nothing = ReducedSet(graph, math.inf), np.zeros(60, np.bool_)
        rest = tiny.search_tiny_set(reduced.graph, nothing[: reduced.graph.n], ample())
        assert close(MWIS.score(graph, reduced.lift(rest.chosen)), cliques.search_set(graph, nothing, ample()).value)


@pytest.mark.parametrize("kind", KINDS)
def test_cuts_against_brute_force(kind):
    for seed in range(300):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(3, 14))
        graph = from_matrix((rng.random((n, n)) < rng.uniform(0.2, 0.9)) * KINDS[kind](rng, (n, n)))
        if graph.m:
            best, run = optimum("maxcut", matrix_of(graph)), solved("exact", "maxcut", graph, iterations=1000)
            assert close(MAXCUT.score(graph, run.solution), best) and run.bound == run.best
            assert spectral.cut_bound(graph, ample()) >= best * (1 - 1e-12)
            reduced = ReducedCut(graph, math.inf)
            side = rng.random(reduced.graph.n) < 0.5
            lifted, error = MAXCUT.score(graph, reduced.lift(side)), 1e-13 * np.abs(graph.weights).sum()
            assert abs(lifted - MAXCUT.score(reduced.graph, side) - reduced.offset) <= error


def test_a_search_that_is_cut_off_gives_a_true_bound():
    for seed in range(30):
        graph, nothing = random_graph(130, 0.2, seed), np.zeros(130, np.bool_)
        short = cliques.search_set(graph, nothing, Effort(0.0022, is_counted=True))
        assert short.value < short.bound < math.inf and short.bound >= cliques.search_set(graph, nothing, ample()).value


@pytest.mark.parametrize("problem", ["mis", "mwis", "maxcut"])
def test_auto_proves_many_components_and_stops(problem):
    parts = [nx.gnp_random_graph(12, 0.5, seed) for seed in range(8)]
    graph = from_networkx(nx.disjoint_union_all(parts))
    assert graph.n > TINY
    run = solved("auto", problem, graph, iterations=10**9)
    assert run.best == run.bound == sum(optimum(problem, nx.to_numpy_array(part)) for part in parts)


def test_the_linear_program_solves_a_bipartite_graph():
    graph = from_networkx(nx.convert_node_labels_to_integers(nx.hypercube_graph(8)))
    assert without_crown(graph).offset == 128
