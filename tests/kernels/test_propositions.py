"""The paper's propositions and theorems on fixed points, as properties of the compiled ascents."""

import math

import networkx as nx
import numpy as np
import pytest
from support import from_networkx, matrix_of, new_run, random_graph

from mqo_bench.solvers.mqo import cut_kernels, set_kernels
from mqo_bench.solvers.mqo.mqo import CutSearch, MisSearch
from mqo_bench.solvers.mqo.settings import BY_THE_PAPER
from mqo_bench.solvers.swaps import rounded, swapped

pytestmark = pytest.mark.parametrize("seed", range(12))


def after(graph, start, objective, steps=1, **params):
    params = {"objective": objective, "max_steps": steps, "momentum": 0, "tolerance": 0, "lambda": 0.5, **params}
    search = CutSearch(new_run("mqo-printed", "maxcut", graph, params), BY_THE_PAPER)
    search.work.x[: graph.n] = start
    cut_kernels.ascend(search.cuts.adj, search.work, 0.0, math.inf)
    return search.work.x[: graph.n].copy()


def repairable_point(seed):
    graph, spins = random_graph(30, 0.4, seed), np.random.default_rng(seed).choice([-1.0, 1.0], 30)
    gains = spins * (matrix_of(graph) @ spins)
    assert gains.max() > 0
    return graph, spins, gains


def test_ascent_on_h_stalls_where_a_swap_would_gain(seed):
    graph, rng = random_graph(60, 0.15, seed), np.random.default_rng(seed)
    adj = graph.adjacency()
    sets = (rounded(adj, rng.random(60)) for _ in range(100))
    chosen = next(chosen for chosen in sets if swapped(adj, chosen, math.inf).sum() > chosen.sum())
    search = MisSearch(new_run("mqo-printed", "mis", graph, {"gamma": rng.uniform(1.01, 5)}), BY_THE_PAPER)
    search.work.x[:60] = chosen
    set_kernels.ascend(adj, search.work, math.inf)
    assert np.array_equal(search.work.x[:60], chosen)


def test_f_l_has_fixed_points_of_cut_zero_and_f_b_leaves_them(seed):
    graph = random_graph(30, 0.4, seed)
    for level in (1, -1, (seed - 5.5) / 8):
        assert np.all(after(graph, level, "f_L", 50) == level)
        assert np.any(after(graph, level, "f_B") != level)


def test_every_binary_point_is_fixed_under_f_p(seed):
    graph, spins, _ = repairable_point(seed)
    assert np.array_equal(after(graph, spins, "f_P", 20), spins)


def test_f_a_leaves_a_repairable_point(seed):
    graph, spins, gains = repairable_point(seed)
    assert np.array_equal(after(graph, spins, "f_A") != spins, gains > 0)


def test_f_a_has_interior_stationary_points(seed):
    graph = from_networkx(nx.complete_bipartite_graph(2, 2 + seed))
    start = np.array([0.5, -0.5, *[0] * (2 + seed)])
    assert np.array_equal(after(graph, start, "f_A", 20), start)


def test_f_b_leaves_a_repairable_point_for_any_lambda_below_2(seed):
    graph, spins, gains = repairable_point(seed)
    moved = after(graph, spins, "f_B", **{"lambda": 0.01 + 1.98 * seed / 11}) != spins
    assert moved[gains > 0].all()


def test_f_b_ends_at_a_binary_point_that_no_flip_improves(seed):
    graph = random_graph(30, 0.4, seed)
    x = after(graph, np.random.default_rng(seed).uniform(-1, 1, 30), "f_B", 50_000)
    assert np.all(np.abs(x) == 1) and (x * (matrix_of(graph) @ x)).max() <= 0
