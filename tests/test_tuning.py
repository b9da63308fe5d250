"""Grids, and `tune` as a function and as a command."""

import shlex
import subprocess

import networkx as nx
import pytest
from support import COMMAND, eventually

import mqo_bench
from mqo_bench import study
from mqo_bench.solvers.registry import load_solver

STAR = nx.star_graph(100)
PEAKED = """
import pathlib

def solve(graph, x=1, mode="a,b", sizes=(1, 2)):
    with open("calls.txt", "a") as calls:
        print(x, file=calls)
    while pathlib.Path("calls.txt").read_text().count("\\n") == 4 and pathlib.Path("hold").exists():
        pass
    return range(1, 101 - 2 * abs(x - 13))
"""


def peaked(graph, x=0.5, y=0.5):
    """It takes all 100 leaves only at x = 0.3 and y = 0.8."""
    return range(1, 101 - round(50 * abs(x - 0.3) + 50 * abs(y - 0.8)))


@pytest.fixture
def files(cli, tmp_path):
    (tmp_path / "peaked.py").write_text(PEAKED)
    nx.write_edgelist(STAR, tmp_path / "star.txt", data=False)
    return "--problem mis --file star.txt --solver peaked.py --iterations 1 --seeds 0"


def test_a_grid_gives_a_labelled_line_for_each_combination(cli):
    run = "run --problem mis --n 30 --n-max 40 --d 4 --iterations 1 --solver mqo,greedy --set rho=0.3,0.6"
    rows = cli(run, "--set t_gs=20,100 --json --seeds 0-1").rows
    labels = [f"mqo [rho={rho}, t_gs={t_gs}]" for rho in (0.3, 0.6) for t_gs in (20, 100)]
    assert [row["label"] for row in rows] == [*labels, "greedy"] * 2
    assert [row["params"]["t_gs"] for row in rows[:4]] == [20, 100, 20, 100]
    names = [line.partition("  ")[0] for line in cli("report").out.splitlines()]
    assert names[3:8] == ["greedy", *labels]
    assert cli("report --plots plots --plot-format svg").code == 0
    assert len(list(mqo_bench.load_results().label.unique())) == 5


def test_a_sweep_over_a_set_gets_its_plot(cli, tmp_path):
    mqo_bench.benchmark({"p": peaked}, [STAR, nx.star_graph(101)], params={"x": [0.1, 0.3, 0.9]}, seeds=1, iterations=1)
    assert cli("report --plots plots --plot-format svg").code == 0
    assert "mean value ± 95%" in next(tmp_path.glob("plots/MIS-sweep-of-x.svg")).read_text()


def test_one_solver_appears_twice_with_settings_by_label(cli):
    run = "run --problem mis --n 30 --d 4 --iterations 1 --seeds 0 --json --solver low=mqo,high=mqo,mqo"
    rows = cli(run, "--set low.rho=0.2 --set rho=0.5 --set high.rho=0.8").rows
    assert {row["label"]: row["params"]["rho"] for row in rows} == {"low": 0.2, "high": 0.8, "mqo": 0.5}


def test_a_list_stays_one_value_where_it_can_be_one_unless_it_is_given_as_a_grid(cli, files):
    [row] = cli("run --json", files, "--set mode=c,d --set sizes=3,4").rows
    assert (row["settings"]["mode"], row["settings"]["sizes"]) == ("c,d", [3, 4])
    rows = cli("run --json", files, "--grid mode=c,d --grid sizes=(3,4),5").rows
    assert [(row["settings"]["mode"], row["settings"]["sizes"]) for row in rows] == [
        (mode, sizes) for mode in "cd" for sizes in ([3, 4], 5)
    ]


def test_solve_takes_no_grid():
    with pytest.raises(mqo_bench.InputError, match="one value"):
        mqo_bench.solve(STAR, "mis", solver="mqo", params={"rho": [0.3, 0.6]})


def test_twenty_trials_come_near_the_best_of_two_real_settings(tmp_path):
    space = {"x": (0, 1), "y": (0, 1)}
    tuned = mqo_bench.tune(peaked, [STAR], space, trials=20, iterations=1, out=tmp_path, quiet=True)
    assert abs(tuned.params["x"] - 0.3) < 0.1 and abs(tuned.params["y"] - 0.8) < 0.1
    assert list(tuned.trials) == ["x", "y", "value", "runs", "failed"] and len(tuned.trials) == 20
    assert tuned.value == tuned.trials.value.max() and set(tuned.settings) == {"peaked.x", "peaked.y"}


def test_a_killed_command_resumes_without_repeating_a_trial_and_finds_the_best(cli, files, tmp_path):
    command, calls = f"tune {files} --space x=1:50 --trials 20", tmp_path / "calls.txt"
    (tmp_path / "hold").touch()
    with subprocess.Popen([*COMMAND, *command.split()], cwd=tmp_path) as first:
        eventually(lambda: calls.exists() and len(calls.read_text().split()) == 4)
        first.kill()
    (tmp_path / "hold").unlink()
    answer, tried = cli(command), calls.read_text().split()
    assert answer.out == "--set peaked.x=13\n" and "[20/20]" in answer.err
    assert len(set(tried)) == 20 and len(tried) == 21, "only the run that was killed is done again"
    assert cli(command).out == answer.out and calls.read_text().split() == tried
    assert cli("run --json", files, *shlex.split(answer.out)).rows[0]["value"] == 100
    assert "21 checked" in cli("audit").out


def test_a_small_space_is_tried_once_and_a_cover_is_minimised(tmp_path):
    def cover(graph, extra=0):
        return range(1 + extra)

    tuned = mqo_bench.tune(cover, [STAR], {"extra": [4, 2, 9]}, problem="vertex-cover", iterations=1, out=tmp_path)
    assert tuned.params == {"extra": 2} and sorted(tuned.trials.extra) == [2, 4, 9]


def test_trials_are_on_other_graphs_and_in_no_comparison(cli):
    assert cli("tune rb-200-300 --solver greedy --trials 3 --seeds 0-1 --iterations 1").code == 0
    assert cli("reproduce rb-200-300 --solver greedy,mqo --seeds 0-2 --iterations 1").code == 0
    runs = mqo_bench.load_results()
    assert set(runs[runs.is_trial].graph_fingerprint).isdisjoint(runs[~runs.is_trial].graph_fingerprint)
    answer = cli("report")
    assert answer.err == "" and "(rb-200-300): 3 graphs" in answer.out and "(tuning)" not in answer.out
    assert "greedy had 3 trials on 2 graphs; mqo had none" in answer.out


def test_a_report_warns_of_tuning_on_the_test_graphs(cli, files):
    assert cli("tune", files, "--space x=1,13").code == 0 and cli("run", files).code == 0
    assert "peaked was tuned on 1 of the 1 graph that it is judged on" in cli("report").err


def test_an_experiment_can_keep_files_for_tuning(cli, files, tmp_path):
    (tmp_path / "test.txt").write_text("0 1\n")
    text = 'problem = "mis"\niterations = 1\nsolvers = ["greedy"]\n[[graphs]]\nfile = "test.txt"\n'
    (tmp_path / "e.toml").write_text(text)
    assert "judged on" in cli("tune e.toml --solver greedy --trials 1 --out other").err
    (tmp_path / "e.toml").write_text(text + '[[tuning_graphs]]\nfile = "star.txt"\n')
    assert "judged on" not in cli("tune e.toml --solver greedy --trials 1").err
    assert set(mqo_bench.load_results().instance) == {"star.txt"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "has no search space"),
        ("--space y=1:2", "unknown parameter 'y'"),
        ("--space x=5:2", "must ascend"),
        ("--space x=1:2.5", "whole number"),
        ("--space mode=a:b", "list of choices"),
        ("--space x", "NAME=LOW:HIGH"),
        ("--space x=1:5 --set x=3", "both set and"),
        ("--space x=1:5 --n 9", "give one of"),
    ],
)
def test_a_bad_request_gets_one_line(cli, files, options, cause):
    answer = cli("tune", files, options)
    assert answer.code == 2 and cause in answer.err and answer.err.count("\n") == 1


def test_a_solver_that_always_fails_has_no_best_setting(tmp_path):
    with pytest.raises(mqo_bench.SolveError, match="ZeroDivisionError"):
        mqo_bench.tune(lambda graph, x=0: 1 / 0, [STAR], {"x": [1, 2]}, iterations=1, out=tmp_path)


@pytest.mark.parametrize("name", study._BUILT_IN)
def test_a_built_in_space_fits_its_solver(name):
    for problem in set(study._BUILT_IN[name]) & set(load_solver(name).problems):
        assert study.checked_space(None, load_solver(name), problem)
