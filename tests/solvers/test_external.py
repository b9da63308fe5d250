"""Binaries and plug-ins, well behaved and not."""

import re
from pathlib import Path

import dimod
import pytest
from support import ROOT, fake_binary, is_gone, new_run, random_graph, solved

from mqo_bench.inputs import InputOptions, take_in
from mqo_bench.solvers.registry import load_solver
from mqo_bench.support import children

RUN = "run --problem mis --n 6 --d 5.999 --seeds 0 --time-limit 0.2 --json --solver"
BEHAVIOURS = {
    "good": ('echo "best 1"; echo 3 > "$2"', "ok"),
    "comments": (r'printf "# the set\n3\nc steps = 12\n" > "$2"', "ok"),
    "hangs": ("trap '' TERM; echo $$ >> PIDS; sleep 600", "no_solution"),
    "crashes": ("kill -SEGV $$", "crashed"),
    "fails": ("exit 3", "crashed"),
    "silent": ("true", "crashed"),
    "rubbish": ('echo "hello world" > "$2"', "invalid"),
    "outside": ('echo 7 > "$2"', "invalid"),
    "dependent": ('echo 1 2 > "$2"', "invalid"),
    "forks": ('sleep 600 & echo $! >> PIDS; setsid sleep 600 & echo $! >> PIDS; echo 1 > "$2"', "ok"),
}


def test_each_behaviour_gets_its_status_and_leaves_no_process(cli, tmp_path):
    pids = tmp_path / "pids"
    files = [fake_binary(tmp_path, name, body.replace("PIDS", str(pids))) for name, (body, _) in BEHAVIOURS.items()]
    answer = cli(RUN, ",".join(path.name for path in files), "--jobs 2")
    assert {row["solver"]: row["status"] for row in answer.rows} == {name: end for name, (_, end) in BEHAVIOURS.items()}
    assert all(row["reason"] and row["value"] is None for row in answer.rows if row["status"] != "ok")
    assert answer.code == 1 and [is_gone(int(pid)) for pid in pids.read_text().split()] == [True] * 3


def test_progress_lines_become_the_trace(cli, tmp_path):
    body = 'echo "size 1"; sleep 0.1; echo "size 2"; echo 1 2 > "$2"'
    path = fake_binary(tmp_path, "talks", body, "progress = 'size (?P<value>\\d+)'")
    (tmp_path / "g.clq").write_text("p edge 3 1\ne 2 3\n")
    [row] = cli("run --problem mis --file g.clq --seeds 0 --time-limit 5 --json --solver", path).rows
    assert Path(row["solution_file"]).with_suffix(".trace").read_text().split()[3::2] == ["1", "2"]


@pytest.mark.parametrize(
    ("name", "problem", "body"),
    [
        ("redumis", "mis", r'printf "1\tInitial\t\t2\t2\t0.001\n"; printf "1\n0\n1\n" > "${2#--output=}"'),
        ("bls", "maxcut", 'echo 1 2 1 > "$4"'),
        ("mqlib", "maxcut", r'printf "1,X,\"g\",2,1,[0:0;2:0.001]\n\nSolution:\n1 -1 1\n"'),
    ],
)
def test_the_shipped_solver_files(cli, tmp_path, monkeypatch, name, problem, body):
    fake_binary(tmp_path, "program", body)
    monkeypatch.setenv(f"MQO_BENCH_{name.upper()}", str(tmp_path / "program.sh"))
    (tmp_path / "g.clq").write_text("p edge 3 2\ne 1 2\ne 2 3\n")
    [row] = cli(f"solve g.clq --problem {problem} --solver {name} --json").rows
    assert (row["value"], row["solution"], row["details"]["implementation"]) == (2, [1, 3], "binary program.sh")


def test_a_missing_binary_is_unavailable(cli, monkeypatch):
    monkeypatch.setenv("MQO_BENCH_REDUMIS", "/nowhere/redumis")
    answer = cli(RUN, "redumis")
    assert (answer.code, answer.rows[0]["status"]) == (1, "unavailable")


def example(marker):
    blocks = re.findall(r"```\w+\n(.*?)```", (ROOT / "docs/adding-a-solver.md").read_text(), re.DOTALL)
    return next(block for block in blocks if block.startswith(marker))


def test_the_manuals_binary(cli, tmp_path):
    (tmp_path / "first-fit.toml").write_text(example("# first-fit.toml"))
    (tmp_path / "first-fit.sh").write_text(example("#!/bin/sh"))
    (tmp_path / "first-fit.sh").chmod(0o755)
    [row] = cli("run --problem mis --n 60 --d 5 --seeds 0 --json --solver first-fit.toml").rows
    assert row["status"] == "ok" and row["value"] > 10


def test_the_manuals_plug_in(cli, tmp_path, monkeypatch):
    (tmp_path / "coin_flips.py").write_text(example("# coin_flips.py"))
    (info := tmp_path / "coin_flips-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: coin-flips\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[mqo_bench.solvers]\ncoin = coin_flips:CoinFlips\nbroken = absent:Thing\n")
    monkeypatch.syspath_prepend(tmp_path)
    [row] = cli("run --problem maxcut --n 20 --d 5 --seeds 0 --iterations 50 --set bias=0.4 --json --solver coin").rows
    assert row["status"] == "ok" and row["params"] == {"bias": 0.4}
    assert "broken (): could not be loaded" in cli("solvers").out


def test_highs_runs_whatever_thread_count_it_had_before():
    pytest.importorskip("highspy")
    for threads in (2, 1, 3):
        assert solved("highs", "maxcut", random_graph(12, 0.6, 0), time_limit=20.0, threads=threads).is_proved


@pytest.mark.parametrize(("variables", "constraints", "fits"), [(150, 400, True), (300, 1, False)])
def test_the_free_gurobi_licence_limits_a_quadratic_models_variables_and_not_its_rows(variables, constraints, fits):
    pytest.importorskip("gurobipy")
    x, model = list(dimod.Binaries(range(variables))), dimod.CQM()
    model.set_objective(x[0] * x[1] - dimod.quicksum(x))
    for row in range(constraints):
        model.add_constraint(x[row % variables] + x[(7 * row + 1) % variables] <= 1)
    run = new_run("gurobi", "binary", take_in(model, "binary", InputOptions()).graph, time_limit=10)
    solver = load_solver("gurobi")
    if not solver.decline(run):  # as with a full licence
        solver.prepare(run)
        solver.solve(run)
    assert run.solution is not None or not fits


def test_every_blas_gets_the_runs_threads():
    environment = children.environment_for(3)
    assert {environment[name] for name in ("OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")} == {"3"}
