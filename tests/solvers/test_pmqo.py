"""pmQO's two engines and three readings."""

import numpy as np
import pytest
import torch
from support import matrix_of, new_run, random_graph, solved, value_of

from mqo_bench.solvers.devices import DeviceMatrix
from mqo_bench.solvers.mqo.batch import Batch, Engine, Pool
from mqo_bench.solvers.mqo.compiled_batch import CompiledCutChains, CompiledSetChains
from mqo_bench.solvers.mqo.pmqo import BatchSearch, affordable_chains
from mqo_bench.solvers.mqo.torch_batch import TorchCutChains, TorchSetChains
from mqo_bench.solvers.registry import load_solver
from mqo_bench.solvers.stretches import Stepper

both_problems = pytest.mark.parametrize("problem", ["mis", "maxcut"])
both_solvers = pytest.mark.parametrize("name", ["pmqo", "pmqo-printed"])


def engine(kind, name, problem, graph, params):
    run, reading = new_run(name, problem, graph, params), load_solver(name).reading
    if kind == "compiled":
        return (CompiledSetChains if problem == "mis" else CompiledCutChains)(run, reading)
    stepper = Stepper(DeviceMatrix(graph, "dense", "cpu"), params["batch"])
    return (TorchSetChains if problem == "mis" else TorchCutChains)(run, reading, stepper)


@both_solvers
@both_problems
@pytest.mark.parametrize("form", ["as_dense", "as_sparse"])
def test_both_engines_do_the_same_from_the_same_start(name, problem, form):
    graph = getattr(random_graph(90, 0.2, 1), form)()
    starts = np.random.default_rng(0).uniform(0 if problem == "mis" else -1, 1, (12, 90)).astype(np.float32)
    params = {"batch": 12, "pool": 12, "alpha": 0.05 if problem == "mis" else 0.02}
    compiled, in_torch = (engine(kind, name, problem, graph, params).ascend(starts) for kind in ("compiled", "torch"))
    assert compiled.has_converged and in_torch.has_converged
    assert compiled.values.tolist() == in_torch.values.tolist()
    assert np.array_equal(compiled.solutions, in_torch.solutions)
    assert compiled.values.tolist() == [value_of(problem, matrix_of(graph), each) for each in compiled.solutions]


@pytest.mark.parametrize("kind", ["compiled", "torch"])
def test_a_reset_keeps_the_rest_of_its_parent(kind):
    graph = random_graph(200, 0.1, 0)
    chains = engine(kind, "pmqo", "mis", graph, {"batch": 16, "pool": 16, "rho": 0.3})
    parent = chains.start(0.0).solutions[0]
    children = chains.reset(parent[None]).solutions
    kept = (children & parent).sum(1)
    assert kept.min() >= 0.7 * parent.sum() and kept.min() < parent.sum()


@both_solvers
@both_problems
def test_threads_change_no_result(name, problem):
    graph, params = random_graph(150, 0.1, 0), {"batch": 9, "t_gs": 4}
    one, two = (solved(name, problem, graph, params, iterations=2, threads=threads) for threads in (1, 2))
    assert np.array_equal(one.solution, two.solution) and one.details["resets"] == 2 * 4 * 9


class ScriptedChains(Engine):
    """Each start is worse than the one before, so the parents of a reset show whether the pool was kept."""

    def __init__(self, run, reading):
        super().__init__(run, reading)
        self.calls = []

    def _batch(self, vertex):
        return Batch(np.eye(self.run.graph.n, dtype=bool)[[vertex]], np.array([1 / (1 + vertex)]), has_converged=True)

    def start(self, sigma):
        self.calls.append("start")
        return self._batch(self.calls.count("start"))

    def reset(self, parents):
        self.calls.append(f"reset {parents[0].argmax()}")
        return self._batch(9)


@pytest.mark.parametrize(
    ("name", "params", "calls"),
    [
        ("pmqo", {}, ["start", "reset 1", "reset 1", "start", "reset 2", "reset 2"]),
        ("pmqo", {"restarts": False}, ["start", "reset 1", "reset 1"]),
        ("pmqo-printed", {}, ["start", "reset 1", "reset 1", "start", "reset 1", "reset 1"]),
    ],
)
def test_the_readings_differ_in_their_starts_and_pools(name, params, calls):
    run = new_run(name, "mis", random_graph(10, 0.3, 0), params | {"t_gs": 2, "batch": 1, "local_search": False})
    search = BatchSearch(chains := ScriptedChains(run, load_solver(name).reading))
    search.outer_loop(0)
    search.outer_loop(1)
    assert chains.calls == calls


@pytest.mark.parametrize(("keeps_repeats", "values"), [(True, [9, 9, 5]), (False, [9, 5, 3])])
def test_the_pool_keeps_the_best_solutions(keeps_repeats, values):
    pool, solutions = Pool(4, 3, keeps_repeats=keeps_repeats), np.eye(4, dtype=bool)[[0, 0, 1, 2]]
    pool.merge(Batch(solutions, np.array([9.0, 9, 3, 5]), has_converged=True))
    assert pool.values.tolist() == values


def test_the_batch_is_the_authors_where_the_budget_allows():
    graph = random_graph(1000, 0.1, 0)
    runs = [new_run("pmqo", "mis", graph, time_limit=seconds) for seconds in (0.1, 60)]
    short, long = (affordable_chains(run, in_torch=False) for run in runs)
    assert short < 50 and long == 512


@pytest.mark.parametrize(("params", "used"), [({}, "compiled"), ({"engine": "torch"}, "torch")])
def test_the_engine_is_compiled_unless_torch_is_asked_for(params, used):
    params = params | {"batch": 4, "pool": 2, "check_every": 10, "t_gs": 2}
    assert solved("pmqo", "mis", random_graph(40, 0.3, 0), params, iterations=1).params["engine"] == used


@pytest.mark.parametrize("form", ["dense", "bfloat16", "sparse", "compiled"])
def test_cuts_in_torch_are_exact(form):
    sides = np.random.default_rng(0).random((700, 3)) < 0.5
    for graph in (random_graph(700, 0.9, 0), random_graph(700, 0.5, 0, [1999, 2001])):
        exact = [value_of("maxcut", matrix_of(graph), side) for side in sides.T]
        assert DeviceMatrix(graph, form, "cpu").cuts(torch.from_numpy(sides.T)).tolist() == exact
    assert min(exact) > 1e8


def test_on_the_papers_graphs_only_pmqo_takes_the_scripts_rho(cli):
    rows = cli("run --problem mis --n 1000 --d 500 --paper --seeds 0 --iterations 1 --solver pmqo,mqo --json").rows
    assert [row["params"]["rho"] for row in rows] == [0.7, 0.6]
