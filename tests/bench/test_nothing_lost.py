"""Damaged caches, awkward solvers and commands that race must lose no run, and falsify none."""

import errno
import json
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from support import COMMAND, random_graph, solved

import mqo_bench
from mqo_bench.bench import graph_file, loading
from mqo_bench.cli.main import invoke
from mqo_bench.solvers.base import SolverFailed
from mqo_bench.support.files import cache_root

RUN = "run --problem mis --n 20 --d 3 --iterations 1"
A_CLASS = """
from mqo_bench.solvers import Solver

class Mine(Solver):
    name, problems = "mine", ("mis",)

    def solve(self, run):
        run.offer([0])
        {last_line}
"""


def test_two_commands_that_pack_into_one_folder_keep_each_others_runs(cli, tmp_path, monkeypatch):
    for seed in "01":
        assert cli(RUN, f"--solver greedy --seeds {seed} --out runs{seed}").code == 0
    write_pack = loading.write_pack
    monkeypatch.setattr(loading, "write_pack", lambda *arguments: time.sleep(0.3) or write_pack(*arguments))
    commands = [threading.Thread(target=invoke, args=[["pack", f"runs{seed}", "--out", "packed"]]) for seed in "01"]
    for command in commands:
        command.start()
    for command in commands:
        command.join()
    assert sorted(mqo_bench.load_results(tmp_path / "packed").seed) == [0, 1]


def test_zeros_inside_a_cached_graph_have_it_built_again(tmp_path, monkeypatch):
    monkeypatch.setattr(graph_file, "cache_root", lambda: tmp_path)
    graph = random_graph(500, 0.5, 0)
    graph_file.open_graph("key", lambda: graph).close()
    [path] = tmp_path.rglob("*.graph")
    with path.open("r+b") as file:
        file.seek(10_000)
        file.write(bytes(1000))
    os.utime(path, (0, 0))  # the clock of a file system may be too coarse to show so quick a change
    with graph_file.open_graph("key", lambda: graph) as file:
        assert (graph_file.load(file, mapped=False).bits == graph.bits).all()
    graph_file.open_graph("key", pytest.fail).close()


def test_a_damaged_kernel_is_compiled_again(tmp_path):
    (tmp_path / "doubling.py").write_text(
        "from mqo_bench.kernels.jit import hot\n\n@hot\ndef double(x):\n    return 2 * x\n"
    )
    call = "from doubling import double; print(double(21), double.stats.cache_hits.total())"

    def answer():
        environment = os.environ | {"MQO_BENCH_CACHE": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, "-c", call], cwd=tmp_path, env=environment, text=True).split()

    assert answer() == ["42", "0"]
    for pattern, damage in (("*.nbi", lambda data: b""), ("*.nbc", lambda data: data[:300] + bytes(200) + data[500:])):
        [file] = tmp_path.rglob(pattern)
        file.write_bytes(damage(file.read_bytes()))
        assert answer() == ["42", "0"]
    assert answer() == ["42", "1"]


@pytest.mark.parametrize("part", ["graphs", "kernels", "kernels/one"])
def test_a_cache_that_is_read_only_in_part_is_bypassed(tmp_path, monkeypatch, part):
    (tmp_path / part).mkdir(parents=True)
    monkeypatch.setenv("MQO_BENCH_CACHE", str(tmp_path))
    assert cache_root.__wrapped__() == tmp_path
    monkeypatch.setattr(os, "access", lambda path, mode: path != tmp_path / part)  # root may write anywhere
    assert cache_root.__wrapped__() != tmp_path


def test_a_long_note_can_be_read_back(cli, tmp_path):
    (tmp_path / "mine.py").write_text(A_CLASS.format(last_line="run.note(losses=run.rng.random(10_000))"))
    assert cli(RUN, "--seeds 0 --solver mine.py").code == 0
    done = subprocess.run([*COMMAND, "report"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "") and "mine" in done.stdout


def test_an_exception_that_is_no_valid_text_fails_only_its_own_run(cli, tmp_path):
    (tmp_path / "mine.py").write_text(A_CLASS.format(last_line=r"raise ValueError('caf\udce9')"))
    assert cli(RUN, "--seeds 0 --solver mine.py,greedy").code == 1
    runs = mqo_bench.load_results("results/runs").set_index("solver")
    assert runs.status.to_dict() == {"mine": "crashed", "greedy": "ok"} and "caf" in runs.reason["mine"]


@pytest.mark.parametrize("damage", [lambda text: "", lambda text: text.partition("\n")[2]], ids=["emptied", "cut"])
def test_a_run_whose_solution_is_damaged_is_done_again(cli, tmp_path, damage):
    assert cli(RUN, "--seeds 0 --solver greedy").code == 0
    [path] = tmp_path.rglob("*.solution")
    path.write_text(damage(whole := path.read_text()))
    assert cli(RUN, "--seeds 0 --solver greedy").code == 0 and path.read_text() == whole


def test_json_output_is_strict(cli, tmp_path):
    (tmp_path / "mine.py").write_text(A_CLASS.format(last_line="run.note(loss=float('nan'), all=[float('inf')])"))
    (tmp_path / "g.txt").write_text("0 1\n1 2\n")
    for command in (f"{RUN} --seeds 0", "solve g.txt --problem mis"):
        row = json.loads(cli(command, "--solver mine.py --json").out, parse_constant=pytest.fail)
        assert (row["details"]["loss"], row["details"]["all"]) == (None, [None])


def test_an_error_of_highs_is_a_crash(monkeypatch):
    highspy = pytest.importorskip("highspy")
    monkeypatch.setattr(highspy.Highs, "run", lambda self: highspy.HighsStatus.kError)
    with pytest.raises(SolverFailed, match="HiGHS ended with an error"):
        solved("highs", "mis", random_graph(20, 0.3, 0), time_limit=5)


def test_several_solutions_go_into_the_one_file_that_was_named(cli, tmp_path):
    (tmp_path / "g.edges").write_text("a b\nb c\nc d\nd e\n")
    assert cli("solve g.edges --problem mis --solutions 2 --time-limit 0.3 -o best.txt").code == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["best.txt", "g.edges"]
    assert (tmp_path / "best.txt").read_text().count("# solution") == 2
    assert "independent set of 3" in cli("verify g.edges best.txt --problem mis").out


def test_a_pack_that_runs_out_of_space_leaves_the_old_one_whole(cli, tmp_path, monkeypatch):
    def contents():
        return {path: path.read_bytes() for path in (tmp_path / "packed").rglob("*.*sv")}

    def full_at_the_last_file(path, mode="r", *others, **named):
        if mode == "wb" and len(list(path.parent.glob("*.partial"))) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        return opened(path, mode, *others, **named)

    run, opened = "run --problem mis --n 60 --d 6 --solver greedy --iterations 1 --seeds", Path.open
    assert cli(run, "0").code == cli("pack --out packed").code == cli(run, "1").code == 0
    before = contents()
    with monkeypatch.context() as patched:
        patched.setattr(Path, "open", full_at_the_last_file)
        assert cli("pack --out packed").code and contents() == before
    assert cli("pack --out packed").code == 0 and "2 checked" in cli("audit packed").out


KILLS_ITS_SUPERVISOR = """
import os, pathlib, subprocess, time, psutil
def solve(graph):
    child = subprocess.Popen(["sleep", "60"], start_new_session=True)
    pathlib.Path("child").write_text(str(child.pid))
    psutil.Process(os.getsid(0)).kill()
    time.sleep(60)
"""
CHATTERS = """
import os, time
def solve(graph):
    for _ in range(8):
        os.write(2, b"x" * 2**20)
    time.sleep(0.5)
    return [0] if os.fstat(2).st_size < 2**21 else []
"""


def test_a_solvers_child_ends_when_the_supervisor_is_killed(cli, tmp_path):
    (tmp_path / "mine.py").write_text(KILLS_ITS_SUPERVISOR)
    assert cli("run --problem mis --n 20 --d 4 --solver mine.py --seeds 0 --json").rows[0]["status"] == "crashed"
    with suppress(psutil.NoSuchProcess):
        assert psutil.Process(int((tmp_path / "child").read_text())).status() == psutil.STATUS_ZOMBIE


def test_a_solvers_standard_error_does_not_pile_up(cli, tmp_path):
    (tmp_path / "mine.py").write_text(CHATTERS)
    assert cli("run --problem mis --n 20 --d 4 --solver mine.py --seeds 0 --json").rows[0]["value"] == 1
