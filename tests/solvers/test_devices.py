"""The solvers that run in torch: what can be checked without a GPU, and, marked `gpu`, what cannot."""

import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from support import ROOT, matrix_of, new_run, random_graph, value_of

import mqo_bench
from mqo_bench.bench import local
from mqo_bench.solvers import batched, loading
from mqo_bench.solvers import run as run_module
from mqo_bench.solvers.baselines import in_torch
from mqo_bench.solvers.devices import DeviceMatrix
from mqo_bench.solvers.mqo import torch_batch
from mqo_bench.solvers.registry import load_solver

SPARSE, DENSE = random_graph(300, 0.01, 0), random_graph(300, 0.5, 0)
ON_A_DEVICE = [("pmqo", "mis"), ("pmqo", "maxcut"), ("pcqo", "mis"), ("rlsa", "mis"), ("rlsa", "maxcut")]


@pytest.mark.parametrize("name", ["pmqo", "pcqo", "rlsa"])
def test_the_warm_up_uses_the_product_of_the_real_graph(monkeypatch, name):
    forms, times = set(), DeviceMatrix.times
    monkeypatch.setattr(DeviceMatrix, "times", lambda matrix, x: forms.add(matrix.form) or times(matrix, x))
    monkeypatch.setattr(loading, "_warmed_up", set())
    monkeypatch.setattr(batched, "_SPARSE_BELOW", 0.05)  # the toy graph is denser than that, and the real one is not
    monkeypatch.setattr(batched, "_SPARSE_BELOW_WITH_BFLOAT16", 0.05)
    solver, run = load_solver(name), new_run(name, "mis", SPARSE, {"engine": "torch"}, iterations=1)
    solver.prepare(run)
    assert solver.matrix(run).form == "sparse" and "sparse" in forms


def test_a_slow_first_call_is_not_taken_for_the_cost_of_every_step(monkeypatch):
    delay, clock, advance = [0], run_module.clock, torch_batch.TorchSetChains.advance

    def slow_at_first(*arguments):
        delay[0] = 300
        advance(*arguments)

    for module in (run_module, torch_batch):
        monkeypatch.setattr(module, "clock", lambda: clock() + delay[0])
    monkeypatch.setattr(torch_batch.TorchSetChains, "advance", slow_at_first)
    run = new_run("pmqo", "mis", DENSE, {"engine": "torch", "batch": 2, "t_gs": 3}, time_limit=1000, iterations=2)
    load_solver("pmqo").solve(run)
    assert run.details["resets"] == 2 * 2 * 3


def test_runs_take_turns_on_one_gpu_and_not_on_two_that_are_both_number_0(monkeypatch):
    def on_gpu(uuid):
        monkeypatch.setattr(torch.cuda, "get_device_properties", lambda _: SimpleNamespace(uuid=uuid))
        batched.gpu_identity.cache_clear()
        return local._gpu_to_itself("cuda", cancelled=lambda: True)

    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "0")
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    with on_gpu("test-first"), on_gpu("test-second"), pytest.raises(local.Cancelled), on_gpu("test-first"):
        pass
    batched.gpu_identity.cache_clear()


def test_a_slurm_job_can_ask_for_a_gpu():
    pytest.importorskip("dask_jobqueue")
    command = [sys.executable, ROOT / "scripts/slurm_cluster.py", "--host", "127.0.0.1", "--show", "--gpu", "a100"]
    assert "#SBATCH --gres=gpu:a100:1" in subprocess.check_output(command, text=True)


@pytest.mark.parametrize("form", ["dense", "bfloat16"])
def test_no_step_leaves_its_device(form):
    """A tensor on the meta device has no values, so reading one back, or mixing in a CPU tensor, raises."""
    matrix, x = DeviceMatrix(DENSE, form, "meta"), torch.zeros(4, DENSE.n, device="meta")
    params = {"gamma": 2, "gamma_clique": 1, "momentum": 0.5, "alpha": 0.1}
    in_torch.advance(matrix, params, x, torch.zeros_like(x), 2)
    batch = in_torch.Batch(matrix, 1.0, np.ones(DENSE.n), flips=3, seed=0)
    made = [matrix.times(x > 0), matrix.cuts(x > 0), *batch.step(batch.random_bits(4), 0.1)]
    assert {tensor.device.type for tensor in made} == {"meta"}


@pytest.mark.gpu
@pytest.mark.parametrize("form", ["dense", "bfloat16", "sparse"])
def test_cuts_on_a_gpu_are_exact(form):
    sides = np.random.default_rng(0).random((3, 700)) < 0.5
    for graph in (random_graph(700, 0.9, 0), random_graph(700, 0.5, 0, [1999, 2001])):
        exact = [value_of("maxcut", matrix_of(graph), side) for side in sides]
        assert DeviceMatrix(graph, form, "cuda").cuts(torch.from_numpy(sides).cuda()).tolist() == exact


@pytest.mark.gpu
@pytest.mark.parametrize("graph", [SPARSE, DENSE], ids=["sparse", "dense"])
@pytest.mark.parametrize(("name", "problem"), ON_A_DEVICE)
def test_a_gpu_gives_a_checked_answer_near_that_of_a_core(name, problem, graph):
    on_gpu = mqo_bench.solve(graph, problem, solver=name, time_limit=2, device="cuda")
    assert on_gpu.value >= 0.85 * mqo_bench.solve(graph, problem, solver=name, time_limit=0.5).value
