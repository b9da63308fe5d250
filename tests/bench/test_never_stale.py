"""A run is what it read, and a table has one version of each solver and graph."""

import importlib
import random
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import mqo_bench

READS_EVERYTHING = """
import glob, logging, os, subprocess, sys
sys.path.append(os.path.join(os.path.dirname(__file__), "..", "lib"))
import helper
logging.basicConfig(filename="solver.log", level=logging.INFO)

def solve(graph):
    logging.info("%d lines so far", len(open("solver.log").readlines()))
    open(f"logs/{len(os.listdir('logs'))}.txt", "w").close()
    subprocess.run(["sh", "-c", "echo $$ > scratch.txt"])
    open("scratch.txt").read()
    picks = helper.PICKS + int(open(sorted(glob.glob("saved/*.txt"))[-1]).read()) + int(os.environ.get("MORE", 0))
    if len(graph) > 50:
        picks += int(open("large.txt").read())
    return range(0, 2 * picks, 2)
"""


def benchmarked(solver, graphs, problem="mis", seeds=1):
    runs = mqo_bench.benchmark([solver], graphs, problem=problem, iterations=1, seeds=seeds, out="runs", quiet=True)
    assert (runs["status"] == "ok").all(), runs["reason"].tolist()
    return runs


def means():
    return mqo_bench.results_table("runs").to_numpy().ravel().tolist()


def test_a_change_repeats_just_the_runs_that_read_it(cli, monkeypatch):
    files = {"own/mine.py": READS_EVERYTHING, "lib/helper.py": "PICKS = 1", "saved/1.txt": "1", "large.txt": "1"}
    for name, text in (files | {"logs/0.txt": ""}).items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    times = [None, None]

    def values_and_repeats():
        runs = benchmarked("own/mine.py", [nx.path_graph(50), nx.path_graph(51)])
        repeats = [new != old for new, old in zip(runs["finished_at"], times, strict=True)]
        times[:] = runs["finished_at"]
        return runs["value"].tolist(), repeats

    assert values_and_repeats() == ([2, 3], [True, True])
    Path("saved/1.txt").write_text("1")
    Path("saved/notes.md").write_text("")
    assert values_and_repeats() == ([2, 3], [False, False])
    Path("large.txt").write_text("2")
    assert values_and_repeats() == ([2, 4], [False, True])
    Path("lib/helper.py").write_text("PICKS = 10")
    assert values_and_repeats() == ([11, 13], [True, True])
    Path("saved/2.txt").write_text("2")
    assert values_and_repeats() == ([12, 14], [True, True])
    monkeypatch.setenv("MORE", "1")
    assert values_and_repeats() == ([13, 15], [True, True])
    assert means() == [14]
    assert str(Path.cwd()) not in str(mqo_bench.load_results("runs")["read"].tolist())


def test_a_table_has_the_weights_that_ran_last(cli):
    Path("mine.py").write_text("SIZE = int(open('size').read())\ndef solve(graph):\n    return range(0, 2 * SIZE, 2)")
    for size, name in (("3", "first"), ("5", "second")):
        Path("size").write_text(size)
        Path(name).mkdir()
        for n in (10 * int(size), 10 * int(size) + 1):
            nx.write_edgelist(nx.path_graph(n), f"{name}/{n}.edges", data=False)
        benchmarked("mine.py", name)
    with pytest.warns(RuntimeWarning, match="left out 2 runs of an earlier version of mine"):
        assert means() == [5]
    Path("size").write_text("3")
    assert (benchmarked("mine.py", "first")["reused_at"] > "").all()
    with pytest.warns(RuntimeWarning):
        assert means() == [3]
    assert len(mqo_bench.load_results("runs")) == 4


@pytest.mark.filterwarnings("ignore:left out")
def test_going_back_to_a_graph_brings_its_runs_back(cli):
    for n in (4, 18, 4):
        nx.write_edgelist(nx.path_graph(n), "north.edges", data=False)
        benchmarked("greedy", "north.edges")
        assert means() == [n // 2]


def test_values_in_modules_and_classes_reach_the_worker(cli, monkeypatch):
    Path("knobs_of_a_test.py").write_text(
        "LOG = open('log', 'a')\nA = 1\nclass Config:\n    b = 1\ndef picks():\n    return LOG and A + Config.b\n"
    )
    monkeypatch.syspath_prepend(Path.cwd())
    knobs = importlib.import_module("knobs_of_a_test")

    def mine(graph):
        import knobs_of_a_test

        return range(0, 2 * knobs_of_a_test.picks(), 2)

    with knobs.LOG:
        benchmarked(mine, [nx.path_graph(20)])
        knobs.A, knobs.Config.b = 3, 4
        assert benchmarked(mine, [nx.path_graph(20)])["value"].tolist() == [7]


def test_every_generator_follows_the_seed(cli):
    def solver():
        numpys, pythons = np.random.default_rng(), {"in a dictionary": random.Random(1)}
        return lambda graph: [
            *(numpys.random(15) < 0.5),
            *(pythons["in a dictionary"].random() < 0.5 for _ in range(15)),
        ]

    graph = nx.path_graph(30)
    nx.set_edge_attributes(graph, {(v, v + 1): 2**v for v in range(29)}, "weight")
    first = benchmarked(solver(), [graph], "maxcut", seeds=3)
    cuts = first["value"].to_numpy(int)
    assert len(set(cuts % 2**14)) == len(set(cuts >> 15)) == 3
    assert benchmarked(solver(), [graph], "maxcut", seeds=3)["finished_at"].tolist() == first["finished_at"].tolist()
    again = mqo_bench.benchmark([solver()], [graph], problem="maxcut", iterations=1, seeds=3, out="other", quiet=True)
    assert again["value"].tolist() == first["value"].tolist()


def test_a_killed_solver_has_its_peak_memory_and_is_found_by_a_claim(cli):
    Path("lazy.py").write_text("def solve(graph):\n    held = b'x' * 200_000_000\n    yield [0]\n    while held: pass")
    Path("e.toml").write_text(
        'problem = "mis"\ntime_limit = 0.4\nseeds = "0-2"\nsolvers = ["greedy", "lazy.py"]\n[[graphs]]\nn = 60\nd = 3\n'
        '[[claims]]\ntitle = "Greedy wins"\nbetter = "greedy"\nthan = "lazy.py"\n'
    )
    rows = cli("reproduce e.toml --json").rows
    assert all(row["peak_memory_mb"] > 200 for row in rows if row["solver"] == "lazy")
    claim = next(line for line in cli("report").out.splitlines() if line.startswith("Greedy wins"))
    assert "not run" not in claim and "undecided" not in claim


def test_a_program_beside_its_solver_file_is_a_part_of_it(cli):
    Path("one.toml").write_text(
        'problems = ["mis"]\n[command]\nexecutable = "sh"\narguments = ["{folder}/one.sh"]\n'
        '[input]\nformat = "metis"\n[answer]\nkind = "vertices"\n'
    )
    for answer, size in (("1", 1), ("1 3", 2)):
        Path("one.sh").write_text(f"echo {answer}")
        runs = mqo_bench.benchmark("one.toml", [nx.path_graph(5)], seeds=1, quiet=True)
        assert runs["value"].tolist() == [size]
