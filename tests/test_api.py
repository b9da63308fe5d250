import copy
import random
import signal
import subprocess
import sys

import networkx as nx
import numpy as np
import psutil
import pytest
from support import eventually, is_gone

import mqo_bench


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


def test_a_script_without_a_guard_stops_on_ctrl_c(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "import signal, networkx, mqo_bench\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "print('once', flush=True)\n"
        "mqo_bench.solve(networkx.gnp_random_graph(60, 0.5, 0), 'maxcut', 600)\n"
    )
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        children = eventually(lambda: psutil.Process(process.pid).children(recursive=True)[1:])
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    assert out == b"once\n" and b"KeyboardInterrupt" in err
    eventually(lambda: all(is_gone(child.pid) for child in children))


@pytest.mark.parametrize("problem", ["mis", "maxcut"])
def test_the_parameters_of_auto_can_be_passed_back(problem):
    graph = nx.gnp_random_graph(300, 0.3, seed=0)
    first = mqo_bench.solve(graph, problem, iterations=300, params={"tabu.steps": 2000} if problem == "mis" else {})
    changed = first.params | {"anneal.sweeps": 77}
    assert first.params["anneal.sweeps"] != 77
    assert mqo_bench.solve(graph, problem, iterations=300, params=changed).params == changed
