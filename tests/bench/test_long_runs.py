"""Resuming, interruption, shared folders and memory."""

import os
import signal
import subprocess
from pathlib import Path

import pytest
from support import COMMAND, eventually, fake_binary, is_gone

from mqo_bench.bench import graph_file
from mqo_bench.bench.record import read_record
from mqo_bench.model.families import settle

RUN = "run --problem mis --n 30 --d 5 --solver greedy --iterations 2 --seeds 0-1 --json"


def test_only_what_is_missing_or_changed_runs(cli):
    first = cli(RUN).rows
    assert "Skipping 2 runs" in (again := cli(RUN)).err and again.rows == first
    Path(first[0]["solution_file"]).with_suffix(".csv").write_text("format_version,problem\n1")
    assert "1 to do" in cli(RUN).err
    assert "Skipping" not in cli(RUN, "--force").err
    for change in ("--set noise=1", "--iterations 3"):
        assert cli(RUN, change, "--seeds 0").rows[0]["run_id"] != first[0]["run_id"]


def test_a_changed_file_is_a_new_run(cli, tmp_path):
    for edges, value in (("a b\nb c\n", 2), ("a b\nb c\na c\n", 1)):
        (tmp_path / "g.txt").write_text(edges)
        assert (
            cli("run --problem mis --file g.txt --solver greedy --iterations 1 --seeds 0 --json").rows[0]["value"]
            == value
        )
    assert "1 run of an earlier version of g.txt" in cli("report").err


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interruption_keeps_finished_runs_and_ends_the_solver(cli, tmp_path, ending):
    body = f'[ $3 = 1 ] && [ ! -e {tmp_path}/pid ] && echo $$ > {tmp_path}/pid && exec sleep 600; echo 1 > "$2"'
    command = (
        f"run --problem mis --n 9 --d 3 --seeds 0-1 --time-limit 300 --solver {fake_binary(tmp_path, 'slow', body)}"
    )
    listen = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731  # a background shell ignores SIGINT
    with subprocess.Popen([*COMMAND, *command.split()], stderr=subprocess.PIPE, preexec_fn=listen) as process:
        pid = int(eventually(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text()))
        process.send_signal(ending)
        assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == (-9 if ending == signal.SIGKILL else 130)
    eventually(lambda: is_gone(pid))
    assert [read_record(path).seed for path in tmp_path.rglob("*.csv")] == [0]
    assert "1 to do" in (resumed := cli(command)).err and resumed.code == 0


def test_two_commands_share_a_folder(tmp_path):
    solver = fake_binary(tmp_path, "counted", f'echo $3 >> {tmp_path}/calls; echo 1 > "$2"')
    command = [*COMMAND, *f"run --problem mis --n 9 --d 3 --seeds 0-3 --solver {solver} --out {tmp_path}/out".split()]
    processes = [subprocess.Popen(command, stdout=subprocess.DEVNULL) for _ in range(2)]
    assert [process.wait() for process in processes] == [0, 0]
    assert sorted((tmp_path / "calls").read_text().split()) == list("0123") and len(list(tmp_path.rglob("*.csv"))) == 4


def test_a_solver_that_would_not_fit_declines_with_its_estimate(cli, monkeypatch):
    monkeypatch.setenv("MQO_BENCH_MEMORY_MB", "400")
    rows = cli(RUN, "--solver pmqo --set engine=torch --seeds 0").rows
    assert [row["status"] for row in rows] == ["ok", "too_large"] and "GB" in rows[1]["reason"]


def test_the_graph_cache_builds_once_and_stays_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(graph_file, "cache_root", lambda: tmp_path)
    monkeypatch.setenv("MQO_BENCH_GRAPH_CACHE_MB", "0.05")
    built = []
    for key in "aabcdefg":
        graph_file.open_graph(key, lambda: built.append(1) or settle("er", {"n": 200, "d": 50}).generate(0)).close()
    assert len(built) == 7 and 0 < sum(map(os.path.getsize, tmp_path.rglob("*.graph"))) <= 50_000


def test_a_solver_that_needs_far_longer_is_skipped_unless_it_is_named(cli, tmp_path, monkeypatch):
    (program := tmp_path / "redumis").write_text(f"#!/bin/sh\ntouch {tmp_path}/started\n")
    program.chmod(0o755)
    monkeypatch.setenv("MQO_BENCH_REDUMIS", str(program))
    run = "run --problem mis --n 1000 --d 300 --time-limit 0.1 --seeds 0-1 --json"
    answer = cli(run, "--solver paper --skip greedy,cqo,pcqo,gurobi,online-mis,rlsa,mqo,pmqo,auto")
    assert answer.code == 0 and not (tmp_path / "started").exists()
    assert [row["status"] for row in answer.rows] == ["no_solution"] * 2
    assert all("needs far longer" in row["reason"] and "try --time-limit" in row["reason"] for row in answer.rows)
    cli(run, "--solver redumis")
    assert (tmp_path / "started").exists()
