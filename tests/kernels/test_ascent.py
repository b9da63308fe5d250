"""The compiled ascents against plain NumPy statements of them."""

import math

import numpy as np
import pytest
from support import matrix_of, new_run, random_graph

from mqo_bench.kernels.arrays import unpack, vector
from mqo_bench.solvers.cuts import Cuts
from mqo_bench.solvers.mqo import cut_kernels, set_kernels
from mqo_bench.solvers.mqo.mqo import CutSearch, MisSearch
from mqo_bench.solvers.mqo.settings import BY_THE_PAPER

FORMS = ["as_dense", "as_sparse"]


def is_maximal_independent(matrix, chosen):
    return np.array_equal(matrix @ chosen == 0, chosen)


def plain_ascent(gradient, x, alpha, momentum, low, steps, is_done=lambda x: False):
    velocity = np.zeros(len(x))
    for step in range(1, steps + 1):  # noqa: B007
        velocity = momentum * velocity + gradient(x)
        x = np.clip(x + alpha * velocity, low, 1)
        if is_done(x):
            break
    return x, step


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("n", [17, 64, 150, 530])
def test_mis_ascent(form, n):
    graph = getattr(random_graph(n, min(0.1, 12 / n), n), form)()
    matrix, start = matrix_of(graph), np.random.default_rng(n).random(n).astype(np.float32) / 8
    search = MisSearch(
        new_run("mqo-printed", "mis", graph, {"alpha": 0.1, "momentum": 0.3, "gamma": 1.5, "max_steps": 900}),
        BY_THE_PAPER,
    )
    search.work.x[:n] = start
    set_kernels.ascend(search.adj, search.work, math.inf)
    x, steps = plain_ascent(
        lambda x: 1 - 1.5 * matrix @ x, start, 0.1, 0.3, 0, 900, lambda x: is_maximal_independent(matrix, x > 0.5)
    )
    assert search.tally[1] == steps < 900
    np.testing.assert_allclose(search.work.x[:n], x, atol=5e-3)
    assert np.array_equal(unpack(search.work.chosen, n), x > 0.5)


def test_an_ascent_that_is_cut_off_is_repaired():
    graph = random_graph(90, 0.3, 1)
    search = MisSearch(new_run("mqo-printed", "mis", graph, {"max_steps": 1}), BY_THE_PAPER)
    search.restart()
    assert search.tally[2] == 1 and is_maximal_independent(matrix_of(graph), search.run.solution)


@pytest.mark.parametrize("objective", ["f_B", "f_A", "f_L", "f_P"])
@pytest.mark.parametrize("form", [*FORMS, "weighted"])
def test_maxcut_ascent(objective, form):
    graph = (
        random_graph(130, 0.3, 2, [0.5, -1, 2]) if form == "weighted" else getattr(random_graph(130, 0.3, 2), form)()
    )
    matrix, start = matrix_of(graph), np.random.default_rng(0).uniform(-0.3, 0.3, 130).astype(np.float32)
    laplacian = np.diag(matrix.sum(1)) - matrix
    gradient = {
        "f_B": lambda x: -0.4 - 2 * matrix @ x,
        "f_A": lambda x: -2 * matrix @ x,
        "f_L": lambda x: laplacian @ x / 2,
        "f_P": lambda x: 2 * (laplacian @ x + 0.4 * x),
    }[objective]
    for steps in (3, 40):
        params = {"objective": objective, "alpha": 0.002, "lambda": 0.4, "max_steps": steps, "tolerance": 0}
        search = CutSearch(new_run("mqo-printed", "maxcut", graph, params), BY_THE_PAPER)
        search.work.x[:130] = start
        cut_kernels.ascend(search.cuts.adj, search.work, 0.0, math.inf)
        np.testing.assert_allclose(
            search.work.x[:130], plain_ascent(gradient, start, 0.002, 0.8, -1, steps)[0], atol=2e-3
        )


@pytest.mark.too_slow_uncompiled
def test_leaving_out_pressed_coordinates_keeps_the_trajectory():
    search = CutSearch(
        new_run("mqo-printed", "maxcut", random_graph(4200, 0.5, 0), {"alpha": 1e-4, "max_steps": 1500}), BY_THE_PAPER
    )
    start, narrowing, ends = np.random.default_rng(0).uniform(-1, 1, 4200), search.work.narrowing, []
    for margin in (0.0, narrowing.margin):
        search.work.x[:4200] = start
        cut_kernels.ascend(
            search.cuts.adj, search.work._replace(narrowing=narrowing._replace(margin=margin)), 0.0, math.inf
        )
        assert narrowing.inside.any() == (margin > 0)
        ends.append(search.work.x.copy())
    np.testing.assert_allclose(*ends, atol=0.02)


@pytest.mark.parametrize(("n", "threads"), [(3, 1), (511, 1), (513, 1), (2600, 2)])
def test_products(n, threads):
    graph, x, out = random_graph(n, 0.5, n).as_dense(), vector(n), vector(n)
    x[:n] = np.random.default_rng(n).integers(-9, 9, n) / 4
    Cuts(graph, threads).multiply(x, out)
    assert np.array_equal(out[:n], matrix_of(graph) @ x[:n])


def test_a_reset_zeroes_the_stated_share():
    search = CutSearch(
        new_run("mqo-printed", "maxcut", random_graph(101, 0.5, 0), {"alpha": 1e-30, "max_steps": 1}), BY_THE_PAPER
    )
    search.restart()
    search.reset(0.8, 1)
    assert np.count_nonzero(np.abs(search.work.x[:101]) < 0.5) == 80


@pytest.mark.too_slow_uncompiled
def test_resets_accept_only_gains():
    graph = random_graph(400, 0.1, 3)
    for problem, kind in (("mis", MisSearch), ("maxcut", CutSearch)):
        search, gains = kind(new_run("mqo-printed", problem, graph), BY_THE_PAPER), 0
        search.restart()
        best = search.state.best if problem == "mis" else search.best.state.best
        for _ in range(200):
            value, before = search.value, best.copy()
            search.reset(0.6, 1)
            assert search.value > value or np.array_equal(best, before)
            gains += search.value > value
        assert gains


def test_an_unstable_step_is_lowered_and_recorded():
    search = CutSearch(
        run := new_run("mqo-printed", "maxcut", random_graph(300, 0.8, 0), {"alpha": 0.02}), BY_THE_PAPER
    )
    search.restart()
    assert run.params["step_used"] < 1.8 / np.linalg.eigvalsh(matrix_of(run.graph)).max() and run.best > run.graph.m / 2
