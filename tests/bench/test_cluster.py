import json
import os
import subprocess
import sys

import psutil
import pytest
from slow_link import slow_link
from support import COMMAND, ROOT, eventually, fake_binary, is_gone

from mqo_bench.bench.record import read_record

distributed = pytest.importorskip("distributed")


def test_every_run_is_recorded_once_over_a_slow_link_when_a_worker_dies(tmp_path):
    marker, graph = tmp_path / "pid", tmp_path / "g.txt"
    graph.write_text("ann bob\nbob cy\n")
    solver = fake_binary(
        tmp_path, "slow", f'[ $3 = 2 ] && [ ! -e {marker} ] && echo $$ > {marker} && sleep 600; echo 1 > "$2"'
    )
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster,
        slow_link(cluster.scheduler_address, delay=0.3) as far_away,
    ):
        address = cluster.scheduler_address
        worker = f"-m distributed.cli.dask_worker {address} --host 127.0.0.1 --nthreads 1 --no-nanny --no-dashboard"
        workers = [subprocess.Popen([sys.executable, *worker.split()], cwd=tmp_path) for _ in range(2)]
        command = f"run --problem mis --file {graph} --seeds 0-5 --time-limit 300 --solver {solver} --json"
        client = subprocess.Popen(
            [*COMMAND, *command.split(), "--scheduler", far_away], cwd=tmp_path, stdout=subprocess.PIPE
        )
        try:
            pid = int(eventually(lambda: marker.exists() and marker.read_text()))
            ancestors = {parent.pid for parent in psutil.Process(pid).parents()}
            next(process for process in workers if process.pid in ancestors).kill()
            rows = list(map(json.loads, client.communicate(timeout=120)[0].splitlines()))
        finally:
            for process in [*workers, client]:
                process.kill()
                process.wait()
    assert client.returncode == 0 and sorted(row["seed"] for row in rows) == list(range(6))
    assert [read_record(path).status for path in tmp_path.rglob("*.csv")] == ["ok"] * 6
    assert {path.read_text() for path in tmp_path.rglob("*.solution")} == {"ann\n"}
    eventually(lambda: is_gone(pid))


def test_a_slurm_job_that_dies_before_its_worker_registers_is_replaced_and_reported(tmp_path):
    """This stand-in for SLURM accepts every job and runs none."""
    pytest.importorskip("dask_jobqueue")
    jobs = tmp_path / "jobs"
    for name, body in {"sbatch": f"echo >> {jobs}; wc -l < {jobs}", "squeue": "", "scancel": ""}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    arguments = "--host 127.0.0.1 --workers 1 --interval 0.3 -- run --problem mis --n 9 --d 3 --solver greedy"
    done = subprocess.run(
        [sys.executable, ROOT / "scripts/slurm_cluster.py", *arguments.split()],
        cwd=tmp_path,
        env=os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 1 and "SLURM job 3 ended without a worker" in done.stderr
    assert "3 jobs in a row gave no worker" in done.stderr
