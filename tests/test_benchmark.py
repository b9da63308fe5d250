"""A user's own function as a solver, from a file and from Python."""

import os
import re
import subprocess
import sys
import textwrap
import time

import networkx as nx
import numpy as np
import pytest
from support import ROOT, eventually, is_gone

import mqo_bench

PATHS = [nx.path_graph(5), nx.path_graph(8)]
RUN = "run --problem mis --n 30 --d 4 --time-limit 0.3 --json --solver"


@pytest.fixture
def benchmark(tmp_path):
    def call(solvers, graphs=PATHS, **options):
        options = {"seeds": [0], "time_limit": 0.3, "out": tmp_path / "runs", "quiet": True} | options
        return mqo_bench.benchmark(solvers, graphs, **options)

    return call


@pytest.fixture
def write(tmp_path):
    return lambda text, name="mine.py": (tmp_path / name).write_text(textwrap.dedent(text))


def tutorial(part):
    text = (ROOT / "docs/tutorial.md").read_text().split("## A trained model")[part]
    return re.findall(r"```python\n(.*?)```", text, re.DOTALL), re.findall(r"(?m)^mqo-bench (.*)", text)


def test_the_tutorials_trained_model(cli, tmp_path):
    import torch

    [code], (run, report) = tutorial(1)
    assert len(code.splitlines()) + 2 <= 20
    (tmp_path / "learned.py").write_text(code)
    lines = (f"{' '.join(f'{v} {v + 1}' for v in range(2 * k - 1))} label{' 1 0' * k}\n" for k in (10, 15, 20))
    (tmp_path / "test.txt").write_text("".join(lines))
    skipped = []
    for slope in (-1.0, -1.0, 1.0):
        torch.save({"weight": torch.tensor([[slope]]), "bias": torch.zeros(1)}, tmp_path / "model.pt")
        answer = cli(run, "--seeds 0")
        assert answer.code == 0
        skipped += re.findall(r"Skipping (\d+)", answer.err)
    assert skipped == ["6", "3"] and cli(report, "--plot-format pdf").code == 0
    assert re.search(
        r"Obj. & Gap .* & Time(?s:.*)\nlearned & .* & \d+\.\d\d & .* s", (tmp_path / "learned.tex").read_text()
    )
    plots = " ".join(path.name for path in (tmp_path / "learned-plots").iterdir())
    assert "gap-against-time" in plots and "time-to-solution-against-size" in plots


def test_the_tutorial_as_it_is_written(cli, tmp_path):
    files, [command] = tutorial(0)
    assert len("".join(files).splitlines()) + 1 <= 25
    for block in files:
        (tmp_path / block.split()[1]).write_text(block)
    printed = subprocess.check_output([sys.executable, "compare.py"], cwd=tmp_path, text=True)
    assert re.search(r"\nmine \[noise=.* \d+/30 ", printed) and "Graph by graph" in printed
    assert (answer := cli(command)).code == 0 and "tuned on" not in answer.err
    assert "\nmine & " in (tmp_path / "table.tex").read_text()
    assert [path.read_bytes()[:4] for path in (tmp_path / "plots").glob("*.pdf")] == [b"%PDF"] * 5
    assert "mqo had 12 trials on 8 graphs; mine had 12 trials on 8 graphs" in " ".join(cli("report runs").out.split())


def test_the_readmes_example(tmp_path):
    example = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[0]
    printed = subprocess.check_output([sys.executable, "-c", example], cwd=tmp_path, text=True)
    assert re.search(r"\nmine .* 5/5 ", printed)


def test_lambdas_and_closures_run_under_their_labels(benchmark):
    step = 2
    solvers = {"even": lambda graph: range(0, len(graph), step), "greedy": lambda graph: {0}, "theirs": "greedy"}
    frame = benchmark(solvers, {"five": PATHS[0], "eight": PATHS[1]})
    assert frame[["instance", "solver", "value"]].values.tolist() == [
        [graph, solver, value]
        for graph, best in (("five", 3), ("eight", 4))
        for solver, value in (("even", best), ("greedy", 1), ("theirs", best))
    ]
    assert benchmark([lambda: [0], lambda: [0, 2]], PATHS[:1]).solver.tolist() == ["lambda", "lambda-2"]


def test_a_function_gets_what_its_parameters_name(benchmark):
    def checking(graph, adjacency, edge_index, /, weights, q, *, time_limit, seed, device, depth=3):
        assert list(graph.nodes(data="weight")) == [(0, 1), (1, 5), (2, 1)] and weights.tolist() == [1, 5, 1]
        assert adjacency.format == "csr" and adjacency.toarray().tolist() == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
        assert edge_index.tolist() == [[0, 1, 1, 2], [1, 0, 2, 1]] and q.tolist() == [
            [-1, 5, 0],
            [5, -5, 5],
            [0, 5, -1],
        ]
        assert (time_limit, seed, device, depth) == (0.3, 7, "cpu", 9)
        return np.array([False, True, False])

    graph = nx.path_graph("abc")
    nx.set_node_attributes(graph, {"a": 1, "b": 5, "c": 1}, "weight")
    [row] = benchmark([checking], [graph], problem="mwis", seeds=[7], params={"depth": 9}).itertuples()
    assert (row.reason, row.value, row.params) == ("", 5, {"depth": 9})


def test_a_model_comes_as_its_own_matrix_and_is_scored_in_its_own_terms(benchmark):
    matrix = np.array([[-3.0, 2, 0], [2, -1, -4], [0, -4, 1]])
    frame = benchmark([lambda q: [0, 1, 1] if (q == matrix).all() else []], [matrix], problem="qubo")
    assert frame.value.tolist() == [-8]


def test_a_generator_keeps_its_best_answer_from_before_the_deadline_even_if_it_hangs(benchmark):
    def hanging(time_limit):
        yield [0]
        yield [0, 2]
        yield [1]
        time.sleep(time_limit + 0.05)
        yield [0, 2, 4]
        time.sleep(600)

    def stuck():
        yield [0]
        time.sleep(600)

    def late(time_limit):
        time.sleep(time_limit + 0.2)
        return [0]

    frame = benchmark([hanging, stuck, late], PATHS[:1], time_limit=0.2)
    assert [[value for _, value in trace] for trace in frame.trace] == [[1, 2], [1], []]
    assert frame.status.tolist() == ["ok", "ok", "no_solution"]


@pytest.mark.parametrize(
    ("body", "status", "reason", "traceback"),
    [
        ("return list(graph)", "invalid", "are adjacent", None),
        ("return [99]", "invalid", "names 99", None),
        ("return None", "invalid", "no collection of vertices", None),
        ("return [0.5]", "invalid", "names 0.5", None),
        ("return 1 / 0", "crashed", "ZeroDivisionError", 'mine.py", line 4, in solve\n    return 1 / 0'),
        ("sys.exit(3)", "crashed", "SystemExit: 3", 'mine.py", line 4, in solve'),
        ("ctypes.string_at(0)", "crashed", "SIGSEGV", 'mine.py", line 4 in solve'),
    ],
)
def test_a_failure_is_a_row_and_the_other_runs_go_on(cli, write, body, status, reason, traceback):
    write(f"import ctypes, sys\ndef solve(graph, seed):\n    if seed: return (v for v in [0])\n    {body}\n")
    answer = cli(RUN, "mine.py --seeds 0-1")
    bad, good = answer.rows
    assert (answer.code, bad["status"], good["value"]) == (1, status, 1) and reason in bad["reason"]
    if traceback:
        assert traceback in bad["details"]["traceback"] and "mqo_bench/" not in bad["details"]["traceback"]
        assert "line 4" in answer.err


@pytest.mark.parametrize("starts_a_thread", [False, True])
def test_a_model_is_loaded_once_and_off_the_clock(cli, write, tmp_path, starts_a_thread):
    """With a thread, as a GPU's context has, the runs cannot be forked."""
    write(f"""
        import threading, time
        with open("loads", "a") as loads:
            print("loaded", file=loads)
        time.sleep(0.5)
        if {starts_a_thread}:
            threading.Thread(target=time.sleep, args=(60,), daemon=True).start()
        def solve(graph):
            return [0] if threading.active_count() == {1 + starts_a_thread} else []
    """)
    rows = cli(RUN, "mine.py --seeds 0-3").rows
    assert [row["value"] for row in rows] == [1] * 4 and (tmp_path / "loads").read_text() == "loaded\n"


def test_what_a_run_leaves_behind_is_ended_and_the_next_run_is_served(cli, write, tmp_path):
    write("""
        import pathlib, subprocess, time
        def solve(seed):
            if seed == 0:
                pathlib.Path("pid").write_text(str(subprocess.Popen(["sleep", "600"], start_new_session=True).pid))
                time.sleep(600)
            return [0]
    """)
    assert [row["status"] for row in cli(RUN, "mine.py --seeds 0-1").rows] == ["no_solution", "ok"]
    eventually(lambda: is_gone(int((tmp_path / "pid").read_text())))


def test_editing_a_file_or_what_it_imports_makes_its_runs_stale(cli, write):
    write("from helper import ANSWER\ndef solve(graph):\n    return ANSWER\n")
    write("ANSWER = []", "helper.py")
    assert cli(RUN, "mine.py --seeds 0").rows[0]["value"] == 0
    assert "Skipping 1 run" in cli(RUN, "mine.py --seeds 0").err
    write("ANSWER = [0]", "helper.py")
    assert cli(RUN, "mine.py --seeds 0").rows[0]["value"] == 1


def test_a_function_is_known_by_its_code_and_its_data_in_any_process(tmp_path):
    script = """
import sys, numpy
from mqo_bench.solvers.own.fingerprints import fingerprint
class Model:
    def __init__(self): self.table, self.names = numpy.full(3, float(sys.argv[1])), {"a", "b", "c"}
    def pick(self): return [0]
model = Model()
print(fingerprint(lambda graph: model.pick()))
"""

    def digest(text, number, hash_seed):
        environment = os.environ | {"PYTHONHASHSEED": hash_seed}
        return subprocess.check_output([sys.executable, "-c", text, number], env=environment)

    first = digest(script, "1", "1")
    assert digest(f"\n\n{script}", "1", "2") == first
    assert digest(script, "2", "1") != first != digest(script.replace("[0]", "[1]"), "1", "1")


def test_a_file_may_hold_named_functions_settings_and_a_class(cli, write):
    write("""
        from mqo_bench.solvers import Solver
        VERTICES = [0]
        def first(graph, count=0, vertices=VERTICES):
            return vertices[:count]
        class Mine(Solver):
            def solve(self, run):
                run.offer([1])
    """)
    rows = cli(RUN, "mine.py:first,mine.py --seeds 0 --set count=1 --set vertices=[2]").rows
    assert [(row["solver"], row["value"]) for row in rows] == [("first", 1), ("mine", 1)]
    assert rows[0]["params"] == {"count": 1, "vertices": [2]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("def solve(H):\n    pass", "parameter 'H' without a default; it can be given only graph, adjacency"),
        ("def solve(graph:\n", "mine.py, line 1: "),
        ("def other(graph):\n    pass", "no function called solve; name one, as in mine.py:other"),
    ],
)
def test_a_bad_file_is_refused_in_one_line(cli, write, text, cause):
    write(text)
    answer = cli(RUN, "mine.py")
    assert answer.code == 2 and cause in answer.err and answer.err.count("\n") == 1


def test_a_file_that_fails_to_load_gives_its_traceback(cli, write):
    write("import absent_package\ndef solve(graph):\n    pass")
    rows = cli(RUN, "mine.py --seeds 0-1").rows
    assert all("absent_package" in row["reason"] and "line 1" in row["details"]["traceback"] for row in rows)


def test_functions_and_files_travel_to_a_dask_worker(benchmark, write, tmp_path):
    distributed = pytest.importorskip("distributed")
    write("from helper import ANSWER\ndef solve(graph):\n    return ANSWER\n")
    write("ANSWER = [0, 2]", "helper.py")

    def remove_the_files():
        for name in ("mine.py", "helper.py"):
            (tmp_path / name).unlink()
        return [0]

    options = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", protocol="tcp", **options) as cluster:
        solvers = [remove_the_files, tmp_path / "mine.py"]
        frame = benchmark(solvers, PATHS[:1], scheduler=cluster.scheduler_address, jobs=1)
    assert frame.value.tolist() == [1, 2]
