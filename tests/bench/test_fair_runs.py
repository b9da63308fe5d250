"""Deadlines, targets, the paper's graphs, and the runs of an earlier release."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT, fake_binary, random_graph

import mqo_bench
from mqo_bench.bench.process.journal import Journal, read_journal
from mqo_bench.bench.process.worker import DeadlineRecorder
from mqo_bench.solvers.run import clock
from mqo_bench.support.children import environment_for

RELEASED = ROOT / "tests/released"


def test_the_worker_drops_a_late_offer(tmp_path):
    recorder = DeadlineRecorder(Journal(tmp_path))
    recorder.started, recorder.allowed = clock(), 100
    recorder.solution(0, 1, np.array([True, False]))
    recorder.started -= 200
    recorder.solution(0, 2, np.array([True, True]))
    assert [value for _, value in read_journal(tmp_path)[1]] == [1]


def test_a_target_ends_the_run():
    result = mqo_bench.solve(random_graph(200, 0.3, 0), "maxcut", iterations=10**9, target=100)
    assert result.value >= 100


def test_auto_reports_its_parameters():
    assert mqo_bench.solve(random_graph(200, 0.3, 0), "mis", iterations=4).params


def test_the_papers_draw_and_its_family(cli):
    command = "run --problem mis --n 1000 --d 100 --solver mqo --seeds 0 --iterations 1"
    assert "not the same draw" in " ".join(cli(command).out.split())
    assert cli(command, "--paper --json").rows[0]["graph"] == {"family": "er", "n": 1000, "p": 0.1001}


def test_released_runs_resume_only_where_the_solver_is_unchanged(cli, tmp_path):
    shutil.copytree(RELEASED / "runs", tmp_path / "old")
    answer = cli("run --problem mis --n 60 --d 10 --seeds 0 --time-limit 0.2 --solver greedy,mqo --out old")
    assert "Skipping 1 run" in answer.err
    assert "of an earlier version of mqo" in cli("report old").err
    assert {"", "2"} <= set(mqo_bench.load_results("old").query("solver == 'mqo'").solver_revision)


def test_released_files_open_whole(cli):
    runs = mqo_bench.load_results(RELEASED / "runs", RELEASED / "packed")
    assert len(runs) == 10 and runs.value.notna().all() and runs.trace.map(len).all()
    assert cli("solvers", RELEASED / "mqlib.toml").code == 0


@pytest.mark.parametrize("folder", ["runs", "packed"])
def test_released_models_weights_and_bounds_open_whole(cli, folder):
    stored = RELEASED / "aaf3bc5" / folder
    runs = mqo_bench.load_results(stored).sort_values("problem")
    assert len(runs) == 4 and runs.trace.map(len).all()
    ours = runs[runs.solver == "auto"][["problem", "value", "bound", "optimal"]]
    assert ours.values.tolist() == [["mwis", 6, 7, False], ["qubo", -4, -4, True]]
    assert "model.qubo" in cli("report", stored).out


def test_columns_may_be_added_or_missing(tmp_path):
    (tmp_path / "a.csv").write_text("problem,instance,n,seed,solver,status,value,new\nmis,g,3,0,x,crashed,,1\n")
    assert mqo_bench.load_results(tmp_path).label.tolist() == ["x"]
    with pytest.raises(mqo_bench.InputError):
        mqo_bench.load_results(tmp_path / "absent")


def test_a_solver_that_cannot_answer_in_time_is_tried_once(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("mqo_bench.solvers.external.binary.Executable.time_to_answer", lambda self, run: 50.0)
    silent = fake_binary(tmp_path, "silent", f"echo >> {tmp_path}/calls; : > $2; sleep 30")
    rows = cli("run --problem mis --n 50 --d 5 --seeds 0-2 --time-limit 0.1 --json --solver", silent).rows
    assert len(rows) == 3 and all("--time-limit 50" in row["reason"] for row in rows)
    assert (tmp_path / "calls").read_text() == "\n"


def test_a_path_in_sys_path_and_a_disabled_jit():
    script = "import sys, pathlib, numpy, mqo_bench; sys.path.append(pathlib.Path('.'))\n"
    script += "assert mqo_bench.solve(1 - numpy.eye(9), solver='greedy', iterations=1).value == 1"
    subprocess.run([sys.executable, "-c", script], env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True)


def test_dasks_allocator_setting_stays_away_from_the_worker(monkeypatch):
    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", "65536")
    assert "MALLOC_TRIM_THRESHOLD_" not in environment_for(1)
