import copy
import os
import random
import signal
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from support import ROOT, children
from threadpoolctl import threadpool_info, threadpool_limits

import mqo_bench
from mqo_bench.portfolio.auto import Auto
from mqo_bench.portfolio.presolve.simplicial import Simplicial


def test_networkx_labels_and_the_callers_state():
    graph = nx.grid_2d_graph(3, 3)
    before = copy.deepcopy(graph), random.getstate(), np.random.get_state()[1].copy()
    result = mqo_bench.solve(graph, iterations=2)
    assert result.value == result.trace[-1][1] == 5 and set(result.solution) == {v for v in graph if sum(v) % 2 == 0}
    assert nx.utils.graphs_equal(graph, before[0]) and random.getstate() == before[1]
    assert np.array_equal(np.random.get_state()[1], before[2])


def test_matrices_and_paths(tmp_path):
    graph = nx.Graph([(0, 1, {"weight": 2.5}), (1, 2, {"weight": -1}), (0, 2, {"weight": 1})])
    nx.write_weighted_edgelist(graph, tmp_path / "g.edges")
    for given in (graph, nx.to_numpy_array(graph), nx.to_scipy_sparse_array(graph), tmp_path / "g.edges"):
        result = mqo_bench.solve(given, "maxcut", iterations=2)
        assert result.value == 3.5 and result.solution in ([0], [1, 2])


def test_what_is_tidied_warns():
    with pytest.warns(mqo_bench.InputWarning) as caught:
        assert mqo_bench.solve(nx.MultiDiGraph([(1, 1), (1, 2), (2, 1), (1, 2)]), iterations=1).value == 1
    assert [str(each.message) for each in caught] == ["dropped 1 loop"]


@pytest.mark.parametrize(
    "arguments",
    [
        {"graph": [1, 2]},
        {"graph": np.ones((4, 5))},
        {"graph": np.full((2, 2), np.inf), "problem": "maxcut"},
        {"problem": "tsp"},
        {"time_limit": -1},
        {"time_limit": "5"},
        {"seed": 0.5},
        {"solver": "none"},
        {"params": {"nothing": 1}},
    ],
)
def test_bad_arguments(arguments):
    with pytest.raises(mqo_bench.InputError):
        mqo_bench.solve(**{"graph": nx.path_graph(3)} | arguments)


def printed_by(script, **options):
    return subprocess.check_output([sys.executable, "-c", textwrap.dedent(script)], text=True, timeout=300, **options)


@pytest.mark.parametrize("solver", ["auto", "exact"])
def test_ctrl_c_gives_the_best_so_far_and_the_solver_ends(solver):
    script = f"""
        import os, signal, threading, time, networkx, mqo_bench
        graph = networkx.gnp_random_graph(400, 0.1, 0)
        mqo_bench.solve(graph, time_limit=0.2, solver="{solver}")
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            mqo_bench.solve(graph, time_limit=6000, solver="{solver}")
        except KeyboardInterrupt as interrupted:
            while threading.active_count() > 1:
                time.sleep(0.01)
            print(interrupted.result.value)
    """
    assert int(printed_by(script)) > 45


def test_a_tiny_graph_needs_neither_numba_nor_a_process(tmp_path):
    script = """
        import sys, networkx, psutil, mqo_bench
        for problem in ("mis", "maxcut"):
            print(mqo_bench.solve(networkx.karate_club_graph(), problem).bound)
        print({"numba", "scipy", "pandas", "rich"} & set(sys.modules), psutil.Process().children())
    """
    assert printed_by(script, env=os.environ | {"MQO_BENCH_CACHE": str(tmp_path)}) == "20\n179\nset() []\n"


def test_a_later_call_takes_the_compiled_search():
    graph = nx.gnp_random_graph(50, 0.3, seed=0)
    plain = mqo_bench.solve(graph, iterations=5)
    mqo_bench.solve(nx.gnp_random_graph(100, 0.5, seed=0))
    compiled = mqo_bench.solve(graph, time_limit=50)
    assert (list(plain.steps), list(compiled.steps)) == (["plain-search"], ["small-search"])
    assert plain.bound == compiled.bound == compiled.value


@pytest.fixture
def two_blas_threads():
    def set_to(limits):  # on a thread that ends, as no other can change a limit while that lives
        with ThreadPoolExecutor(1) as another:
            another.submit(threadpool_limits, limits).result()

    before = threadpool_info()
    set_to({"blas": 2})
    yield
    set_to(before)


def test_calls_from_several_threads_run_side_by_side_and_leave_the_callers_state(monkeypatch, two_blas_threads):
    graph, both_run, solve = nx.gnp_random_graph(500, 0.1, seed=0), threading.Barrier(2, timeout=120), Auto.solve
    alone = mqo_bench.solve(graph, iterations=50)

    def solve_with_the_other(self, run):
        both_run.wait()
        assert {each["num_threads"] for each in threadpool_info() if "numpy" in each["filepath"]} <= {1}
        solve(self, run)

    monkeypatch.setattr(Auto, "solve", solve_with_the_other)
    with ThreadPoolExecutor(2) as pool:
        before = threadpool_info(), signal.getsignal(signal.SIGINT), children()
        results = list(pool.map(lambda _: mqo_bench.solve(graph, iterations=50), range(2)))
        assert (threadpool_info(), signal.getsignal(signal.SIGINT)) == before[:2] and children() <= before[2]
    assert [each.solution for each in results] == [alone.solution] * 2


@pytest.mark.parametrize("solver", ["auto", "exact", "mqo", "anneal"])
@pytest.mark.parametrize("problem", ["mis", "maxcut", "vertex-cover"])
def test_there_is_an_answer_however_short_the_limit(solver, problem):
    assert mqo_bench.solve(nx.gnm_random_graph(3000, 20_000, seed=0), problem, 1e-6, solver).value > 0


def test_the_time_limit_holds_although_a_step_goes_on(monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(Simplicial, "run", lambda *_: released.wait(600))
    result = mqo_bench.solve(nx.gnm_random_graph(500, 2000, seed=0), time_limit=0.3)
    released.set()
    assert result.value > 100 and "simplicial" not in result.steps


def test_the_assignment_has_every_label():
    assert mqo_bench.solve({("a", "b"): 2, ("b", "c"): 1}).assignment == {"a": 1, "b": 0, "c": 1}
    assert mqo_bench.solve(({"a": 1}, {("a", "b"): 1}), "ising").assignment == {"a": -1, "b": 1}


@pytest.mark.parametrize("problem", ["mis", "maxcut"])
def test_the_parameters_of_auto_can_be_passed_back(problem):
    graph = nx.gnp_random_graph(300, 0.3, seed=0)
    first = mqo_bench.solve(graph, problem, iterations=300, params={"tabu.steps": 2000} if problem == "mis" else {})
    changed = first.params | {"anneal.sweeps": 77}
    assert first.params["anneal.sweeps"] != 77
    assert mqo_bench.solve(graph, problem, iterations=300, params=changed).params == changed


FIRST_CALLS = """
import os, numba.core.dispatcher, mqo_bench
from support import random_graph
from mqo_bench.bench.in_process import Call
add, load, is_timed = numba.core.dispatcher.Dispatcher.add_overload, Call._load, False
def watch(self, result):
    if is_timed:
        print(self.py_func.__name__, flush=True)
    add(self, result)
def untimed(call, needs):
    global is_timed
    is_timed = False
    load(call, needs)
    is_timed = True
numba.core.dispatcher.Dispatcher.add_overload, Call._load = watch, untimed
sparse, dense = random_graph(2000, 0.0025, 0), random_graph(400, 0.3, 0)
signed = random_graph(60, 0.5, 0, [1, -2])
for graph, problem in ((sparse, "mis"), (dense, "mis"), (sparse, "maxcut"), (signed, "maxcut")):
    if not os.fork():
        mqo_bench.solve(graph, problem, iterations=200)
        os._exit(0)
    assert os.wait()[1] == 0
"""


def test_a_scripts_first_call_loads_no_kernel_on_the_clock():
    environment = os.environ | {"PYTHONPATH": str(ROOT / "tests")}
    assert subprocess.check_output([sys.executable, "-c", FIRST_CALLS], env=environment, text=True) == ""


def test_a_misspelt_step_gets_the_nearest_names():
    with pytest.raises(mqo_bench.InputError, match=r"did you mean 'auto\.greedy\.races'"):
        mqo_bench.solve([(0, 1)], params={"grredy.races": False})
