"""Calls from Python, each with its right answer. Run this file to try them all, or name some to try only those."""

import contextlib
import io
import json
import re
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import networkx as nx
import numpy as np

import mqo_bench
from mqo_bench.cli.main import invoke

SECONDS = 0.2
HERE = Path(__file__).parent


def _expect(found, right):
    assert found == right, f"got {found}, and the right answer is {right}"


def _verified(graph, solution, problem, right):
    """`verify` must accept the solution and print its value."""
    with contextlib.chdir(HERE), contextlib.redirect_stdout(io.StringIO()) as printed:
        assert invoke(["verify", graph, solution, "--problem", problem]) == 0
    assert re.search(rf"\b{right}\b", printed.getvalue())


def _benchmarked(solver, graphs, problem, folder, seeds=1):
    runs = mqo_bench.benchmark(
        [solver], graphs, problem=problem, time_limit=SECONDS, seeds=seeds, out=folder, quiet=True
    )
    assert (runs["status"] == "ok").all(), runs["reason"].tolist()
    return runs["value"].tolist()


def _right_or_refused(given, problem, right, **options):
    """A warning is not enough."""
    try:
        _expect(mqo_bench.solve(given, problem, SECONDS, **options).value, right)
    except mqo_bench.InputError:
        pass


def _without_a_warning(given, problem, right, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        _expect(mqo_bench.solve(given, problem, SECONDS, **options).value, right)
    _expect([str(each.message) for each in caught if each.category is mqo_bench.InputWarning], [])


def _command(folder, *args):
    return subprocess.run([sys.executable, "-m", "mqo_bench", *args], cwd=folder, capture_output=True, text=True)


def _mean_of(folder, solver):
    done = _command(
        folder,
        "run",
        "--problem",
        "mis",
        "--file",
        "path.edges",
        "--solver",
        solver,
        "--seeds",
        "0",
        "--time-limit",
        "1",
        "--out",
        "runs",
        "--json",
    )
    return json.loads(done.stdout)["value"]


def case_verify_a_solution_of_cbc():
    """As CBC wrote it: a status line, then index, name, value and cost (Cbc 631; python-mip 119)."""
    _verified("plan.lp", "cbc.sol", "binary", 32)


def case_verify_a_solution_of_scip():
    """As SCIP wrote it: 'objective value:', then name, value and (obj:...)."""
    _verified("plan.lp", "scip.sol", "binary", 32)


def case_verify_a_solution_of_highs():
    """As HiGHS wrote it: a status, then the sections Columns and Rows (HiGHS 1971)."""
    _verified("plan.lp", "highs.sol", "binary", 32)


def case_verify_a_solution_with_a_helper_variable():
    """Gurobi's solution also lists the helper variable for the model's offset."""
    _verified("helper.lp", "helper.sol", "binary", 57)


def case_verify_names_with_commas():
    """Gurobi's addVars puts a comma between two indices."""
    _verified("assign.lp", "assign.sol", "binary", 11)


def case_verify_values_from_savetxt():
    """numpy.savetxt writes 1 as 1.000000000000000000e+00."""
    _verified("towns.rudy", "savetxt.sol", "maxcut", 39)


def case_verify_a_table_with_a_header():
    """A data frame of vertices and sides, saved with to_csv."""
    _verified("towns.rudy", "table.sol", "maxcut", 39)


def case_verify_sides_one_and_two():
    """RLSolver's results: comments after //, then each vertex and its side, 1 or 2."""
    _verified("towns.rudy", "sides.sol", "maxcut", 39)


def case_verify_a_cover_as_pace_asks():
    """PACE 2019's answers open with 's vc n k'."""
    _verified("towns.gr", "towns.vc", "vertex-cover", 4)


def case_generator_made_outside_the_function():
    """Each run is a fork, so it repeats the draws of a generator made at the top (NumPy 9650). The seeds must give different draws."""
    rng = np.random.default_rng()

    def mine(graph):
        return rng.random(len(graph)) < 0.5

    graph = nx.path_graph(24)
    nx.set_edge_attributes(graph, {(v, v + 1): 2**v for v in range(23)}, "weight")
    with tempfile.TemporaryDirectory() as folder:
        values = _benchmarked(mine, [graph], "maxcut", folder, seeds=3)
    assert len(set(values)) > 1, f"three seeds gave {values}"


def case_setting_changed_in_an_imported_module():
    """A script or notebook sets a value in the user's own module between two calls (like nengo 1054)."""
    sys.path.insert(0, str(HERE))
    import my_settings

    def mine(graph):
        return list(range(0, 2 * my_settings.PICKS, 2))

    with tempfile.TemporaryDirectory() as folder:
        _benchmarked(mine, [nx.path_graph(20)], "mis", folder)
        my_settings.PICKS = 7
        values = _benchmarked(mine, [nx.path_graph(20)], "mis", folder)
    assert values == [7], f"got {values}, and the right answer is 7"


def case_graph_corrected_between_two_benchmarks():
    """The runs on a file's earlier content must not count in the folder's mean, which is (9 + 3) / 2."""
    with tempfile.TemporaryDirectory() as folder:
        graphs, out = Path(folder, "graphs"), Path(folder, "runs")
        graphs.mkdir()
        nx.write_edgelist(nx.path_graph(6), graphs / "south.edges", data=False)
        for n in (4, 18):
            nx.write_edgelist(nx.path_graph(n), graphs / "north.edges", data=False)
            _benchmarked("greedy", graphs, "mis", out)
        _expect(mqo_bench.results_table(out).to_numpy().ravel().tolist(), [6])


def case_groups_of_three_names():
    """The third name is no weight, and must not vanish."""
    try:
        _expect(set(mqo_bench.solve([("a", "b", "c"), ("c", "d", "e")], "mis", SECONDS).solution) == {"a", "c"}, False)
    except mqo_bench.InputError:
        pass


def case_two_directions_with_different_weights():
    _right_or_refused(
        nx.DiGraph([("a", "b", {"weight": 1}), ("b", "a", {"weight": 100}), ("b", "c", {"weight": 5})]), "maxcut", 106
    )


def case_weights_under_another_name():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: 1, 1: 9, 2: 1}, "value")
    _right_or_refused(graph, "mwis", 9)


def case_dictionary_of_weighted_pairs():
    _without_a_warning({("a", "b"): 3, ("b", "c"): 4}, "maxcut", 7)


def case_correlations_are_ordinary():
    """The two halves of the matrix differ in their last bits, and its diagonal is no loop."""
    rng = np.random.default_rng(0)
    data = np.repeat(rng.normal(size=(5, 200)), 4, axis=0) + rng.normal(0, 0.1, (20, 200))
    _without_a_warning(np.corrcoef(data), "mis", 5, threshold=0.8)
    _without_a_warning(np.corrcoef(data) > 0.8, "mis", 5)


def case_a_file_that_states_its_direction_is_ordinary():
    _without_a_warning(HERE / "plan.lp", "binary", 32)


def case_alternatives_touch_no_other_file():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "day-2.txt").write_text("a b\nb c\nc d\n")
        _command(
            folder, "solve", "day-2.txt", "--problem", "mis", "--solutions", "2", "--time-limit", "0.3", "-o", "day.txt"
        )
        _expect(Path(folder, "day-2.txt").read_text(), "a b\nb c\nc d\n")


def case_retrained_weights():
    """Nobody has told the suite that the solver reads this file."""
    with tempfile.TemporaryDirectory() as folder:
        nx.write_edgelist(nx.path_graph(20), Path(folder, "path.edges"), data=False)
        Path(folder, "mine.py").write_text(
            "import numpy\nCHOSEN = numpy.load('weights.npy')\ndef solve(graph):\n    return CHOSEN.tolist()\n"
        )
        for size in (3, 8):
            np.save(Path(folder, "weights.npy"), 2 * np.arange(size))
            _expect(_mean_of(folder, "mine.py"), size)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    cases = {name: f for name, f in globals().items() if name.startswith("case_") and name in (sys.argv[1:] or [name])}
    wrong = 0
    for name, case in cases.items():
        try:
            case()
        except Exception as error:
            wrong += 1
            print(f"{name}: {type(error).__name__}: {' '.join(str(error).split())[:260]}", flush=True)
    print(f"{wrong} of {len(cases)} wrong")
    sys.exit(1 if wrong else 0)
