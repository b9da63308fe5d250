"""Whole sets of graphs: writing them, and scoring solutions that were made elsewhere."""

import re

import networkx as nx
import numpy as np
import pytest

from mqo_bench.bench.catalogue import LEARNING_SETS, find_experiments


@pytest.fixture
def solutions(tmp_path):
    (tmp_path / "theirs").mkdir()
    return tmp_path / "theirs"


def test_a_missing_or_invalid_solution_is_shown_and_counted(cli, tmp_path, solutions):
    (tmp_path / "graphs").mkdir()
    for name in "abcd":
        nx.write_edgelist(nx.path_graph(7), tmp_path / f"graphs/{name}.edges", data=False)
    (solutions / "a.txt").write_text("0\n2\n4\n6\n")
    np.save(solutions / "b.edges.npy", np.arange(7) % 3 == 1)
    (solutions / "c.sol").write_text("0 1")
    (solutions / "stray.txt").write_text("0")
    (tmp_path / "times.csv").write_text("seconds;graph\n1,5;a.edges\n2;b\n")
    answer = cli("score graphs theirs --problem mis --times times.csv --json")
    assert [(row["status"], row["value"], row["elapsed"]) for row in answer.rows] == [
        ("ok", 4, 1.5),
        ("ok", 2, 2),
        ("invalid", None, None),
        ("no_solution", None, None),
    ]
    assert answer.code == 1 and "stray.txt" in answer.err and answer.rows[0]["details"] == {"timed_by": "author"}
    cli("run --problem mis --file graphs --solver auto --seeds 0 --iterations 9")
    report = re.sub(" +", " ", cli("report").out)
    assert "\ntheirs not stated 1.50 ± 3.05 0 1 3 2/4 3.5†\n" in report and "timed by its author" in report
    assert "theirs: invalid in 1 run" in report and "theirs: no solution in 1 run" in report


def test_a_set_is_written_solved_elsewhere_and_scored_beside_our_runs(cli, tmp_path, solutions):
    assert cli("generate ba-200-300 --seeds 0-2 -o graphs").code == 0
    cuts = []
    for path in sorted((tmp_path / "graphs").iterdir()):
        graph = nx.read_edgelist(path, nodetype=int)
        cuts.append(nx.cut_size(graph, range(50)))
        (solutions / path.with_suffix(".txt").name).write_text(str(list(range(50))))
    scored = cli("score ba-200-300 theirs --seeds 0-2 --json").rows
    ours = cli("reproduce ba-200-300 --seeds 0-2 --solver greedy --iterations 1 --json").rows
    assert [row["value"] for row in scored] == cuts
    assert [(row["n"], row["graph_fingerprint"]) for row in scored] == [(r["n"], r["graph_fingerprint"]) for r in ours]
    report = cli("report").out
    assert len(re.findall(r"\n(theirs|greedy)  ", report)) == 2
    assert not re.search(r"\*\d", report), "neither had the other's budget, so neither is the best"


def test_solutions_that_fit_no_graph_are_refused(cli, solutions):
    (solutions / "other.txt").write_text("0")
    answer = cli("score rb-200-300 theirs")
    assert answer.code == 2 and "such as rb-200-300-000.txt" in answer.err


@pytest.mark.parametrize(("name", "count"), list(zip(LEARNING_SETS, (128, 16, 500, 500, 500, 500), strict=True)))
def test_each_bundled_set_draws_its_sizes_from_its_range(name, count):
    [row] = find_experiments(name)[0].rows
    low, high = map(int, name.split("-")[1:])
    sizes = [row.family.member(seed).n for seed in row.seeds]
    assert len(sizes) == count and low <= min(sizes) < (low + high) / 2 < max(sizes) <= high and not row.published


def test_an_experiment_file_takes_a_folder_of_models_and_a_table_of_weights(cli, tmp_path):
    (tmp_path / "models").mkdir()
    for name, value in (("a", -2), ("b", -5)):
        (tmp_path / f"models/{name}.qubo").write_text(f"p qubo 0 2 2 1\n0 0 -1\n1 1 {value}\n0 1 9\n")
    (tmp_path / "g.txt").write_text("a b\nb c\n")
    (tmp_path / "w.csv").write_text("a,1\nb,7\nc,2\n")
    common = 'format_version = 1\niterations = 9\nseeds = "0"\nsolvers = ["auto"]\n'
    (tmp_path / "q.toml").write_text(f'{common}problem = "qubo"\n[[graphs]]\nfile = "models"')
    (tmp_path / "w.toml").write_text(f'{common}problem = "mwis"\n[[graphs]]\nfile = "g.txt"\nweights = "w.csv"')
    assert [row["value"] for row in cli("reproduce q.toml w.toml --json").rows] == [-2, -5, 7]
    assert "-3.50 ± " in (report := cli("report").out) and "ot run" not in report
