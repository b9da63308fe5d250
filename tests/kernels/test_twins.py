"""The searches' kernels against plain statements of what they keep up to date."""

import networkx as nx
import numpy as np
import pytest
from support import from_networkx, matrix_of, new_run, random_graph, solved, value_of

from mqo_bench.kernels.arrays import unpack
from mqo_bench.kernels.rng import new_state
from mqo_bench.model.graph import Graph
from mqo_bench.portfolio.search import recombine, weighting
from mqo_bench.portfolio.search.lanes import Chance, Lanes
from mqo_bench.portfolio.search.lattice_gas import DenseGas, SparseGas
from mqo_bench.portfolio.search.regions import Couplings


def finish(work):
    try:
        while True:
            next(work)
    except StopIteration as end:
        return end.value


@pytest.mark.parametrize("weights", [[1, -1], [90, -70, 3], [1000.5, -3, 0.25, 7e4]])
@pytest.mark.parametrize("spread", [0, 2])
def test_a_cold_sweep_in_lanes_flips_what_does_not_lose(weights, spread):
    graph, chance = random_graph(50, 0.3, 0, weights), Chance(np.random.default_rng(0))
    lanes, matrix = Lanes(Couplings.of(graph)), matrix_of(graph)
    cuts = lanes.random_cuts(chance)
    swept, steering = finish(lanes.anneal(cuts, 0, 0, 1, chance, quench=0, spread=spread)), matrix
    if lanes._factor:
        steering = np.rint(matrix * lanes._factor)
    for v in range(50):
        cuts[:, v] *= np.where(cuts[:, v] * (cuts @ steering[v]) >= 0, -1, 1).astype(np.int8)
    assert np.array_equal(swept, cuts)
    assert lanes.values(cuts).tolist() == [value_of("maxcut", matrix, cut > 0) for cut in cuts]


def test_contraction_and_absorption_keep_count():
    graph, chance = random_graph(200, 0.02, 0, [1, -2, 3]), Chance(np.random.default_rng(0))
    lanes = Lanes(Couplings.of(graph))
    cuts = lanes.random_cuts(chance)
    small, region = lanes.contract(cuts[:2])
    children = small.random_cuts(chance)
    lifted = np.ascontiguousarray(cuts[0] * children[:, region])
    assert small.n < 200 and np.array_equal(lanes.values(lifted), lanes.values(cuts[:1]) + small.values(children))
    before = lanes.values(cuts[:1])[0]
    assert 0 < lanes.absorb(cuts[0], cuts[1:]) == lanes.values(cuts[:1])[0] - before


def test_a_set_absorbs_each_heavier_region():
    graph = from_networkx(nx.disjoint_union(nx.path_graph(3), nx.path_graph(3)))
    chosen, other = np.array([1, 0, 1, 0, 1, 0], bool), np.array([0, 1, 0, 1, 0, 1], bool)
    recombine.absorb(*Couplings.of(graph)[:2], np.ones(6), chosen, other, np.empty(6, bool), np.empty(7, np.uint32))
    assert chosen.tolist() == [1, 0, 1, 1, 0, 1]


def test_edge_weighting_knows_its_costs_and_conflicts():
    graph = random_graph(90, 0.1, 0)
    state = weighting._begin(new_run("weighting", "mis", graph))
    weighting.search(state, 5.0, 5000)
    inside, heads = state.cost[:90] >= weighting.INSIDE, np.repeat(np.arange(90), graph.degrees)
    costs = np.bincount(heads, state.weight * inside[state.indices], 90)
    assert np.array_equal(state.cost[:90] % weighting.INSIDE & -2, costs)
    assert 2 * state.counts[weighting.CONFLICTS] == matrix_of(graph)[inside][:, inside].sum()


@pytest.mark.too_slow_uncompiled
def test_the_gases_know_each_vertexs_neighbours_in_the_set():
    graph, rng = random_graph(700, 0.03, 0), new_state(np.random.default_rng(0))
    dense, sparse = DenseGas(graph, rng), SparseGas(graph, rng)
    for gas in (dense, sparse):
        gas.advance(2.0, 3.0, 0.3)
    chosen = unpack(dense.state.chosen, 700)
    assert np.array_equal(unpack(dense.state.single, 700), (matrix_of(graph) @ chosen == 1) & ~chosen)
    assert np.array_equal(sparse.state.around[:700] >> 32, matrix_of(graph) @ unpack(sparse.state.chosen, 700))


@pytest.mark.too_slow_uncompiled
def test_a_graph_made_of_cliques_freezes_later_than_a_sparse_random_one():
    cliques = Graph.from_edges(600, *np.nonzero(np.triu(np.arange(600)[:, None] // 20 == np.arange(600) // 20, 1)))
    early, late = (
        DenseGas(graph, new_state(np.random.default_rng(0))).freezing_point(0.5)
        for graph in (random_graph(2000, 0.015, 0), cliques)
    )
    assert early + 1 < late


@pytest.mark.parametrize("problem", ["mis", "maxcut"])
@pytest.mark.too_slow_uncompiled
def test_threads_share_a_search(problem):
    graph = random_graph(400, 0.02, 0)
    timed = solved("auto", problem, graph, time_limit=0.3, threads=2)
    assert timed.best == value_of(problem, matrix_of(graph), timed.solution)
    first, again = (solved("auto", problem, graph, iterations=60, threads=2).solution for _ in range(2))
    assert np.array_equal(first, again)
