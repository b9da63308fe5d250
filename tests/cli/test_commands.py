import csv
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import networkx as nx
import pytest
import torch
from support import COMMAND, ROOT

SMALL = "run --problem mis --n 10 --d 3"


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("run --problem mis --n 10 --d 10", "below n"),
        ("run --problem tsp --n 10 --d 3", "unknown problem"),
        ("run --n 10 --d 3", "--problem"),
        ("run --problem mis", "--file"),
        ("run --problem mis --n ten", "--n"),
        ("run --problem mis --file absent.clq", "absent.clq"),
        (f"{SMALL} --set rho=1", "[0, 1)"),
        (f"{SMALL} --set rhoo=0.5", "did you mean 'rho'"),
        (f"{SMALL} --solver mq0", "unknown solver"),
        (f"{SMALL} --solver bls", "does not solve mis"),
        (f"{SMALL} --seeds 3-1", "ascend"),
        (f"{SMALL} --time-limit nan", "time limit"),
        (f"{SMALL} --jobs 0", "--jobs"),
        (f"{SMALL} --solver highs --iterations 3", "time limit"),
        pytest.param(
            f"{SMALL} --device cuda", "CUDA", marks=pytest.mark.skipif(torch.cuda.is_available(), reason="GPU")
        ),
        (f"{SMALL} --solver mqo --skip mqo", "no solver"),
        ("reproduce smoke --skip gurobbi", "did you mean 'gurobi'"),
        ("pack --out packed", "no such folder"),
        ("reproduce", "--list"),
        ("reproduce er-miss", "er-mis"),
        ("reproduce smoke --scale 0", "scale"),
        ("reproduce smoke --only nothing", "nothing to run"),
        ("report", "no such folder"),
        ("report --format pdf", "format"),
        ("generate --n 5 --d 2 -o g.xyz", "suffix"),
        ("solve g --problem mis -o .", "folder"),
        ("fetch imdb", "dimacs"),
        ("frobnicate", "frobnicate"),
    ],
)
def test_bad_usage_gets_one_line_before_any_work(cli, tmp_path, command, cause):
    answer = cli(command)
    assert (answer.code, answer.out, answer.err.count("\n")) == (2, "", 1) and cause in answer.err
    assert not list(tmp_path.iterdir())


def test_help_imports_nothing_heavy():
    script = "import sys; from mqo_bench.cli.main import invoke; invoke(['--help']); print(*sys.modules)"
    words = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "reproduce" in words and not {"numpy", "numba", "torch", "matplotlib"} & set(words)


def test_a_runs_json_csv_and_solution_agree(cli):
    [row] = cli("run --problem maxcut --n 100 --d 50 --solver mqo --seeds 2 --iterations 1 --json").rows
    solution = Path(row.pop("solution_file"))
    [stored] = csv.DictReader(solution.with_suffix(".csv").read_text().splitlines())
    assert list(stored) == list(row) and int(stored["value"]) == row["value"] and row["m"] == 2464
    assert nx.cut_size(nx.gnp_random_graph(100, 0.5, 2), set(map(int, solution.read_text().split()))) == row["value"]
    assert (row["params"]["alpha"], row["params"]["momentum"]) == (0.0025, 0.9)  # the paper's for this graph


@pytest.mark.parametrize(("n", "problem", "value"), [(0, "mis", 0), (0, "maxcut", 0), (4, "mis", 4), (4, "maxcut", 0)])
def test_graphs_without_edges(cli, tmp_path, n, problem, value):
    (tmp_path / "g.clq").write_text(f"p edge {n} 0\n")
    assert cli(f"solve g.clq --problem {problem} --solver mqo --json").rows[0]["value"] == value


def test_generate_solve_and_verify(cli, tmp_path):
    assert cli("generate --graph ba --n 40 --m 3 -o g.metis.gz").code == 0
    size = len(nx.max_weight_clique(nx.barabasi_albert_graph(40, 3, 0), None)[0])
    assert f"clique of {size}" in cli("solve g.metis.gz --problem mis --complement --iterations 9 -o found").out
    assert cli("verify g.metis.gz found --problem mis --complement")[:2] == (0, f"valid: clique of {size}\n")
    assert (answer := cli("verify g.metis.gz found --problem mis")).code == 1 and "adjacent" in answer.out
    assert cli("solve g.metis.gz --problem mis -o g.metis.gz").code == 2


@pytest.mark.parametrize(
    ("solution", "flags", "code", "said"),
    [
        ("Bo Li\n", "", 0, "cut of 1.5"),
        ("\ufeffAl\r\n\r\nCy\r\n", "", 0, "cut of 1.5"),
        ("", "", 0, "cut of 0"),
        ("1 -1 -1", "--assignment", 0, "cut of 2"),
        ("1\n0\n0\n", "", 0, "cut of 2"),
        ("Al\nDi\n", "", 2, "line 2: 'Di' is not a vertex"),
        ("Al\nAl\n", "", 2, "twice"),
    ],
)
def test_verify_reads_other_peoples_solutions(cli, tmp_path, solution, flags, code, said):
    (tmp_path / "g.csv").write_text("source,target,weight\nAl,Bo Li,2\nBo Li,Cy,-0.5\n")
    (tmp_path / "s").write_text(solution)
    answer = cli("verify g.csv s --problem maxcut", flags)
    assert answer.code == code and said in answer.out + answer.err


def test_standard_input_and_names():
    command = [*COMMAND, *["solve", "-", "--problem", "mis", "--iterations", "1"]]
    assert subprocess.check_output(command, input="ann bob\nbob cy\n", text=True) == "ann\ncy\n"


def test_a_users_own_experiment(cli, tmp_path):
    (tmp_path / "g.txt").write_text("a b\nb c\n")
    text = 'problem = "mis"\nseeds = "0"\niterations = 1\nsolvers = ["greedy"]\n[[graphs]]\nfile = "g.txt"\n'
    (tmp_path / "mine.toml").write_text(text + "published = { greedy = 1 }\n")
    assert cli("reproduce mine.toml").code == 0 and "1 exceeded" in cli("report").out
    (tmp_path / "mine.toml").write_text(text + "publishd = 1\n")
    assert "mine.toml: graphs 1: unknown key 'publishd'" in cli("reproduce mine.toml").err


def test_an_experiment_with_several_metrics(cli):
    assert cli("reproduce escape-flip --seeds 0 --only *10.56* --solver f_L,f_B --jobs 2").code == 0
    rows = csv.DictReader(cli("report --format csv").out.splitlines())
    increase = {row["solver"]: float(row["mean"]) for row in rows if row["metric"] == "increase" and row["mean"]}
    assert increase["f_L"] == 0 < increase["f_B"]


def test_skip_leaves_out_a_solver_or_a_column(cli):
    plan = cli("reproduce rb-mis formulations --dry-run --skip gurobi,f_P").out.split()
    assert {"highs", "f_A"} <= set(plan) and not {"gurobi", "f_P"} & set(plan)
    [row] = cli(f"{SMALL} --solver mqo,greedy --skip mqo --seeds 0 --iterations 1 --json").rows
    assert row["solver"] == "greedy"


def test_the_wheel_works_without_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path)
    script = (
        "import mqo_bench.cli.main as m; print(m.__file__); m.invoke(['reproduce', '--list']); m.invoke(['solvers'])"
    )
    out = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert out.startswith(str(tmp_path)) and "local-search" in out and "mqlib" in out


def test_a_terminal_shows_the_gap_while_exact_runs(cli, monkeypatch):
    cli("generate --n 300 --d 100 -o edges.csv")
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    shown = cli("solve edges.csv --problem maxcut --solver exact --time-limit 1.5").err
    value, bound, gap = map(float, re.findall(r"best so far: (\d+); bound: (\d+), a gap of ([\d.]+)%", shown)[-1])
    assert value < bound and gap == pytest.approx(100 * (bound - value) / value, abs=0.01)


def test_windows_gets_one_line():
    code = "import sys; sys.platform = 'win32'; import mqo_bench"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 1 and "WSL" in done.stderr and done.stderr.count("\n") == 1
