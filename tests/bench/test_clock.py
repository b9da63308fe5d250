"""A run's times are the harness's, whatever the solver does to its own clock, and whatever else the machine does."""

import os
import subprocess
import sys

import pytest
from support import COMMAND

from mqo_bench.bench import machine

RUN = "run --problem mis --n 20 --d 3 --seeds 0 --json --solver mine.py"
STOPPING_EVERY_CLOCK = """
import sys, time

def stop_the_clocks():
    real, now = time.clock_gettime, time.clock_gettime(time.CLOCK_MONOTONIC)
    for module in list(sys.modules.values()):
        if vars(module).get("clock_gettime") is real:
            module.clock_gettime = lambda _: now
"""
A_CLASS = """
import time
from mqo_bench.solvers import Solver

class Mine(Solver):
    name, problems = "mine", ("mis",)

    def grace(self, time_limit):
        return 5

    def prepare(self, run):
        time.sleep({preparing})

    def solve(self, run):
        run.offer([0], seconds={seconds})
"""


def test_an_answer_is_late_whatever_the_solvers_clock_says(cli, tmp_path):
    body = "def solve(graph):\n    stop_the_clocks()\n    time.sleep(0.6)\n    return [0]\n"
    (tmp_path / "mine.py").write_text(STOPPING_EVERY_CLOCK + body)
    assert cli(RUN, "--time-limit 0.2").rows[0]["status"] == "no_solution"


def test_late_answers_do_not_displace_the_one_in_time(cli, tmp_path):
    body = """
def solve(graph):
    import networkx
    chosen = networkx.maximal_independent_set(graph, seed=0)
    stop_the_clocks()
    yield chosen[:1]
    time.sleep(1.3)
    yield from (chosen[:size] for size in (2, 3, 4))
"""
    (tmp_path / "mine.py").write_text(STOPPING_EVERY_CLOCK + body)
    assert cli(RUN, "--time-limit 1").rows[0]["value"] == 1


def test_an_answer_in_time_is_not_earlier_than_the_harness_saw_it(cli, tmp_path):
    body = "def solve(graph):\n    stop_the_clocks()\n    time.sleep(0.6)\n    return [0]\n"
    (tmp_path / "mine.py").write_text(STOPPING_EVERY_CLOCK + body)
    [row] = cli(RUN, "--time-limit 60").rows
    assert 0.2 < row["time_to_best"] <= row["elapsed"]


@pytest.mark.parametrize("seconds", ["-5", "float('nan')", "1e9"])
def test_an_impossible_time_is_replaced_by_that_of_the_offer(cli, tmp_path, seconds):
    (tmp_path / "mine.py").write_text(A_CLASS.format(preparing=0, seconds=seconds))
    [row] = cli(RUN, "--time-limit 5").rows
    assert 0 < row["time_to_best"] <= row["elapsed"]


def test_a_long_preparation_is_recorded_and_reported(cli, tmp_path):
    (tmp_path / "mine.py").write_text(A_CLASS.format(preparing=0.3, seconds=None))
    assert cli(RUN, "--time-limit 1").rows[0]["prepare_seconds"] >= 0.3
    assert "to prepare for a run" in cli("report").out
    assert cli(RUN, "--time-limit 1000 --out long").code == 0 and "to prepare" not in cli("report long").out


def test_a_solver_that_sleeps_is_not_starved(cli, tmp_path, monkeypatch):
    monkeypatch.delenv("MQO_BENCH_STARVED_PERCENT")
    (tmp_path / "mine.py").write_text("import time\ndef solve(graph):\n    time.sleep(0.6)\n    return [0]\n")
    [row] = cli(RUN, "--time-limit 60").rows
    assert row["cpu_seconds"] < row["elapsed"] / 2 and not row["starved"]


@pytest.mark.skipif(not os.path.exists("/proc/self/schedstat"), reason="only Linux counts the wait for a core")
def test_a_starved_run_is_warned_of_marked_and_repeated(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        """
import os, subprocess, sys

def solve(graph):
    os.sched_setaffinity(0, {int(os.environ.get("CORE", min(os.sched_getaffinity(0))))})
    while True:
        yield [0]
"""
    )
    core = min(os.sched_getaffinity(0))
    hog = f"import os\nos.sched_setaffinity(0, {{{core}}})\nprint(flush=True)\nwhile True: pass"
    environment = {name: value for name, value in os.environ.items() if name != "MQO_BENCH_STARVED_PERCENT"}
    hogs = [subprocess.Popen([sys.executable, "-c", hog], stdout=subprocess.PIPE, start_new_session=True) for _ in "ab"]
    try:
        for process in hogs:
            process.stdout.readline()
        command = [*COMMAND, *RUN.split(), "--time-limit", "0.6"]
        crowded = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    finally:
        for process in hogs:
            process.kill()
            process.communicate()
    assert '"starved": true' in crowded.stdout and "warning: other processes took much of the CPU" in crowded.stderr
    assert "! mine was starved in 1 run" in cli("report").out
    assert cli("pack --out results/runs").code == 0
    again = cli(RUN, "--time-limit 0.6")
    assert "Skipping" not in again.err and not again.rows[0]["starved"]
    assert "starved" not in cli("report").out


def test_generations_of_one_name_are_told_apart(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "_CPU_INFO", info := tmp_path / "cpuinfo")
    info.write_text("cpu family\t: 26\nmodel\t\t: 2\nmodel name\t: AMD EPYC\nflags\t\t: avx2 avx512f\n\nmodel\t: 9\n")
    assert machine.cpu_name.__wrapped__() == "AMD EPYC (family 26, model 2, avx512f)"
