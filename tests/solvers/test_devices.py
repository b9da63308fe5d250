"""The solvers that run in torch: what can be checked without a GPU, and, marked `gpu`, what cannot."""

import subprocess
import sys
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from support import ROOT, matrix_of, new_run, random_graph, value_of
from torch._subclasses.fake_tensor import FakeTensorMode
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_map

import mqo_bench
from mqo_bench.bench import local
from mqo_bench.solvers import batched, devices, stretches
from mqo_bench.solvers.baselines import in_torch
from mqo_bench.solvers.devices import DeviceMatrix
from mqo_bench.solvers.mqo import torch_batch
from mqo_bench.solvers.registry import load_solver

SPARSE, DENSE = random_graph(300, 0.01, 0), random_graph(300, 0.5, 0)
ON_A_DEVICE = [(name, problem) for name in ("pmqo", "pmqo-printed", "rlsa") for problem in ("mis", "maxcut")]
ON_A_DEVICE += [("pcqo", "mis")]
EIGHT_CHAINS_OF_100_STEPS = {
    "pmqo": {"batch": 8, "t_gs": 1, "max_steps": 100, "local_search": False},
    "pcqo": {"batch": 8, "period": 100},
    "rlsa": {"chains": 8, "steps": 99},
}


def short_run(name, problem, graph, params, **others):
    params = {"engine": "torch"} | EIGHT_CHAINS_OF_100_STEPS[name.removesuffix("-printed")] | params
    return new_run(name, problem, graph, params, iterations=1, **others)


def prepared_and_solved(name, run):
    solver = load_solver(name)
    solver.prepare(run)
    with torch.compiler.set_stance("fail_on_recompile"):
        solver.solve(run)
    return run


@pytest.fixture
def traced(monkeypatch):
    """Have `torch.compile` trace the steps but make no machine code, which takes long. List the calls of its graphs."""
    calls = []

    def backend(graph, _):
        return lambda *inputs: calls.append(graph) or graph(*inputs)

    torch.compiler.reset()
    for module in (stretches, in_torch, torch_batch):
        monkeypatch.setattr(module, "STRETCH", 2)
    monkeypatch.setattr(torch, "compile", partial(torch.compile, backend=backend))
    return calls


def time_the_fused_stretch_as(monkeypatch, speed):
    timed, speeds = stretches._timed, iter([1.0, speed])
    monkeypatch.setattr(stretches, "_timed", lambda take: (next(speeds), timed(take)[1]))


@pytest.mark.parametrize(("name", "problem"), ON_A_DEVICE)
def test_a_stretch_is_one_graph_that_is_made_before_the_clock_and_changes_no_answer(monkeypatch, traced, name, problem):
    time_the_fused_stretch_as(monkeypatch, 2.0)
    form = {"product": "sparse" if problem == "mis" else "dense"}
    plain, fused = (
        prepared_and_solved(name, short_run(name, problem, SPARSE, form | {"fuse": fuse})) for fuse in (False, True)
    )
    assert (plain.details["step"], fused.details["step"]) == ("plain", "fused")
    assert len(set(traced)) == 1 and len(traced) > 2 + stretches._TIMINGS
    assert np.array_equal(plain.solution, fused.solution)


@pytest.mark.parametrize(("fault", "reason"), [("slower", ""), ("wrong", "does not agree"), ("broken", "no compiler")])
def test_the_plain_step_is_taken_if_the_fused_one_is_no_better(monkeypatch, fault, reason):
    def fused(stretch, matrix):
        if fault == "broken":
            raise RuntimeError("no compiler\nand more")
        return lambda matrix, rule, state, steps: stretch(matrix, rule, state, 1 if fault == "wrong" else steps)

    monkeypatch.setattr(stretches, "fused", fused)
    time_the_fused_stretch_as(monkeypatch, 0.5 if fault == "slower" else 2.0)
    details = prepared_and_solved("rlsa", short_run("rlsa", "mis", SPARSE, {"fuse": True})).details
    assert details["step"] == "plain" and reason in details.get("not_fused", "")


@pytest.mark.parametrize("name", ["pmqo", "pcqo", "rlsa"])
def test_the_real_batch_is_rehearsed_on_the_real_graph(monkeypatch, name):
    shapes, times = set(), DeviceMatrix.times
    monkeypatch.setattr(DeviceMatrix, "times", lambda matrix, x: shapes.add(tuple(x.shape)) or times(matrix, x))
    load_solver(name).prepare(run := short_run(name, "mis", SPARSE, {}))
    assert (8, SPARSE.n) in shapes and run.solution is None


class WithoutADriver(TorchFunctionMode):
    """A build of torch for CPUs cannot index or copy even a fake CUDA tensor. The meta device tells the shapes then."""

    def __torch_function__(self, function, types, arguments=(), named=None):
        def on(device, each):
            if isinstance(each, torch.Tensor) and each.device.type != "cpu":
                return torch.empty(each.shape, dtype=each.dtype, device=device)
            return device if isinstance(each, str | torch.device) and str(each).startswith("cuda") else each

        try:
            return function(*arguments, **named or {})
        except RuntimeError as error:
            if "not linked with support for cuda" not in str(error):
                raise
        arguments, named = tree_map(partial(on, "meta"), (arguments, named or {}))
        return tree_map(partial(on, "cuda"), function(*arguments, **named))


@pytest.mark.parametrize("product", ["dense", "bfloat16", "sparse"])
@pytest.mark.parametrize(("name", "problem"), ON_A_DEVICE)
def test_an_outer_loop_stays_on_the_gpu_and_waits_at_most_once_for_each_stretch(monkeypatch, name, problem, product):
    """A fake tensor has no values, so reading one back raises, and so does mixing it with one of the CPU."""
    events, take = [], stretches.Stepper.take

    def zeros_for(tensor):
        assert tensor.is_cuda
        events.append("wait")
        return np.zeros(tuple(tensor.shape), np.bool_ if tensor.dtype == torch.bool else float)

    def counted(stepper, stretch, rule, state, steps):
        assert steps >= stretches.STRETCH and all(each.is_cuda for each in state)
        events.append("stretch")
        return take(stepper, stretch, rule, state, steps)

    for module in (devices, stretches, in_torch, torch_batch):
        monkeypatch.setattr(module, "to_host", zeros_for)
    monkeypatch.setattr(stretches.Stepper, "take", counted)
    monkeypatch.setattr(devices, "has_fast_bfloat16", lambda device: True)
    with FakeTensorMode(allow_non_fake_inputs=True), WithoutADriver():
        load_solver(name).solve(short_run(name, problem, SPARSE, {"product": product}, device="cuda"))
    batches, most_for_an_answer = 2 if name.startswith("pmqo") else 1, 3
    assert (
        2 <= events.count("stretch") <= events.count("wait") <= events.count("stretch") + most_for_an_answer * batches
    )


def test_a_batch_is_repaired_to_maximal_sets_that_keep_what_was_right():
    matrix, x = matrix_of(SPARSE), torch.rand(6, SPARSE.n, generator=torch.Generator().manual_seed(0))
    chosen = DeviceMatrix(SPARSE, "sparse", "cpu").independent_sets(x, lambda: True).numpy()
    high = x.numpy() > 0.5
    assert np.array_equal(chosen @ matrix == 0, chosen) and chosen[high & (high @ matrix == 0)].all()


def test_a_batch_of_cuts_descends_until_no_flip_gains():
    graph, sides = random_graph(60, 0.3, 0, [2, -1]), torch.rand(6, 60) < 0.5
    spins = 2 * DeviceMatrix(graph, "dense", "cpu").descended(sides, 0, lambda: True).numpy() - 1
    assert (spins * (spins @ matrix_of(graph)) <= 0).all()


def test_a_gpu_gets_the_authors_batch_whatever_the_budget_if_it_fits(monkeypatch):
    solver, run = (
        load_solver("pmqo"),
        new_run("pmqo", "maxcut", random_graph(4000, 0.5, 0), time_limit=1, device="cuda"),
    )
    monkeypatch.setattr(batched, "_gpu_bytes", lambda: 8e9)
    assert solver.chains(run) == 512
    monkeypatch.setattr(batched, "_gpu_bytes", lambda: 8e8)
    assert 1 < solver.chains(run) < 512 and solver.device_memory(run) < 8e8


@pytest.mark.parametrize("product", ["dense", "sparse"])
def test_the_estimate_of_memory_holds_a_weighted_matrix(product):
    graph = random_graph(300, 0.9, 0, [2, -1])
    matrix, run = DeviceMatrix(graph, product, "cpu"), new_run("pmqo", "maxcut", graph, {"product": product})
    assert load_solver("pmqo")._matrix_bytes(run) >= sum(each.nbytes for each in matrix.tensors + matrix._exact) - 2000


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


@pytest.mark.gpu
def test_a_product_of_zeros_and_ones_is_exact_in_bfloat16_on_a_gpu():
    graph, x = random_graph(3000, 0.5, 0), np.random.default_rng(0).random((8, 3000)) < 0.5
    found = DeviceMatrix(graph, "bfloat16", "cuda").times(torch.from_numpy(x).cuda())
    assert np.array_equal(devices.to_host(found), x @ matrix_of(graph))
