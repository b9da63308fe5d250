"""The readings of mQO, and the baselines' fair runs."""

import numpy as np
import pytest
import torch
from support import matrix_of, new_run, optimum, random_graph, solved

from mqo_bench.model.families import settle
from mqo_bench.solvers.cuts import Cuts
from mqo_bench.solvers.mqo.mqo import CutSearch, MisSearch
from mqo_bench.solvers.registry import load_solver


@pytest.mark.parametrize(("problem", "kind"), [("mis", MisSearch), ("maxcut", CutSearch)])
@pytest.mark.parametrize(("name", "restarts"), [("mqo", True), ("mqo-printed", False)])
def test_a_restart_gives_up_the_incumbent(problem, kind, name, restarts):
    search = kind(new_run(name, problem, random_graph(400, 0.1, 0)), load_solver(name).reading)
    search.restart()
    for _ in range(200):
        search.reset(0.7, 1)
    climbed = search.value
    search.restart()
    assert (search.value < climbed) == restarts


def test_f_l_gives_the_papers_cut():
    graph = settle("er", {"n": 1000, "d": 500}).generate(0)
    params = {"objective": "f_L", "alpha": 0.0025, "rho": 0, "local_search": False}
    assert solved("mqo", "maxcut", graph, params, iterations=1).best == pytest.approx(125046.6, rel=0.005)


def test_an_ascent_cut_off_in_mid_swing_still_cuts():
    cuts = Cuts(graph := random_graph(300, 0.8, 0))
    assert cuts.value(cuts.round_unfinished(np.ones(300, np.float32), np.random.default_rng(0))) > 0.49 * graph.m


@pytest.mark.parametrize("weights", [None, [2, -1, 3]])
def test_climbing_ends_where_no_flip_gains(weights):
    cuts = Cuts(graph := random_graph(600, 0.02, 0, weights))
    before = cuts.value(spins := cuts.random_spins(np.random.default_rng(0)))
    assert cuts.climb(spins, np.inf) == cuts.value(spins) - before > 0
    matrix, s = matrix_of(graph), spins[:600]
    gains = s * (matrix @ s)
    assert gains.max() <= 0 and (gains[:, None] + gains + 2 * matrix)[(matrix != 0) & (s[:, None] != s)].max() <= 0


@pytest.mark.parametrize(("name", "problem"), [("rlsa", "mis"), ("rlsa", "maxcut"), ("pcqo", "mis")])
def test_a_batch_in_torch_does_as_well_as_the_compiled_chains(name, problem):
    graph, size = random_graph(150, 0.15, 0), {"chains" if name == "rlsa" else "batch": 16}
    batch = solved(name, problem, graph, size | {"engine": "torch", "product": "dense"}, iterations=1)
    assert batch.params["engine"] == "torch"
    assert batch.best == pytest.approx(solved(name, problem, graph, iterations=16).best, abs=2, rel=0.005)


def test_emulated_bfloat16_is_not_fast(monkeypatch):
    from mqo_bench.solvers.devices import has_fast_bfloat16

    monkeypatch.setattr(torch.cuda, "is_bf16_supported", lambda including_emulation=True: including_emulation)
    assert not has_fast_bfloat16("cuda")


@pytest.mark.parametrize("name", ["highs", "gurobi"])
def test_tiny_weights_do_not_fool_an_integer_program(name):
    if reason := load_solver(name).missing():
        pytest.skip(reason)
    graph = random_graph(12, 0.6, 0, [1e-7, 2e-7, -1.5e-7])
    run = solved(name, "maxcut", graph, time_limit=20.0)
    assert run.details["optimal"] and run.best == pytest.approx(optimum("maxcut", matrix_of(graph)), rel=1e-9)


def test_an_experiment_that_names_mqo_restart_still_runs_it(cli, tmp_path):
    text = 'problem = "mis"\niterations = 3\nseeds = "0"\nsolvers = ["mqo-restart", "mqo-printed"]\n'
    text += "[[graphs]]\nn = 300\nd = 30\n"
    (tmp_path / "old.toml").write_text(text)
    restarting, printed = cli("reproduce old.toml --set gamma=1.01 --json").rows
    assert (restarting["label"], restarting["params"]["restarts"]) == ("mqo-restart", True)
    assert restarting["details"]["steps"] != printed["details"]["steps"] and "mqo-restart" not in cli("solvers").out
