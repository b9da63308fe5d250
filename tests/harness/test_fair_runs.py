"""Deadlines, targets, the paper's graphs, and the runs of an earlier release."""

import shutil

import numpy as np
import pytest
from support import ROOT, random_graph

import mqo_bench
from mqo_bench.harness.process.journal import Journal, read_journal
from mqo_bench.harness.process.worker import DeadlineRecorder
from mqo_bench.solvers.run import clock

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
    report = cli("report old").out
    assert "mqo [revision 1]" in report and "mqo [revision 2]" in report and "now mqo-printed" in report


def test_released_files_open_whole(cli):
    runs = mqo_bench.load_results(RELEASED / "runs", RELEASED / "packed")
    assert len(runs) == 10 and runs.value.notna().all() and runs.trace.map(len).all()
    assert cli("solvers", RELEASED / "mqlib.toml").code == 0


def test_columns_may_be_added_or_missing(tmp_path):
    (tmp_path / "a.csv").write_text("problem,instance,n,seed,solver,status,value,new\nmis,g,3,0,x,crashed,,1\n")
    assert mqo_bench.load_results(tmp_path).label.tolist() == ["x"]
    with pytest.raises(mqo_bench.InputError):
        mqo_bench.load_results(tmp_path / "absent")
