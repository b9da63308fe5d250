"""Start a Dask cluster on SLURM, and give a command to it.

    python scripts/slurm_cluster.py --queue QUEUE --workers 64 -- reproduce all --out results/runs

Each job is one worker with one core, so that runs do not disturb each other. The nodes need the Python environment that
this script runs in, and no shared folder for graphs or results. A run whose job reaches its wall time starts again.
"""

import argparse
import getpass
import subprocess
import sys
from contextlib import suppress

from dask_jobqueue import SLURMCluster

_TRIES_PER_WORKER = 3
"""If so many jobs for each worker die in a row, the fault lies in the job script or the nodes' environment."""


def dead_jobs(cluster: SLURMCluster) -> dict[str, str]:
    """Return, by worker, the jobs that have left the queue and are no worker. Dask would wait for them for ever."""
    submitted = {name: job.job_id for name, job in cluster.workers.copy().items() if job.job_id}
    query = ["squeue", "--noheader", "--format=%i", "--user", getpass.getuser()]
    answer = subprocess.run(query, capture_output=True, text=True)
    if answer.returncode:  # SLURM is busy, and will be asked again
        return {}
    workers = {worker["name"] for worker in cluster.scheduler_info["workers"].values()}
    return {name: job for name, job in submitted.items() if job not in answer.stdout.split() and name not in workers}


def see_through(command: subprocess.Popen[bytes], cluster: SLURMCluster, workers: int, interval: float) -> int:
    """Wait for the command, and replace the jobs that die meanwhile."""
    deaths_in_a_row = 0
    while True:
        with suppress(subprocess.TimeoutExpired):
            return command.wait(interval)
        dead = dead_jobs(cluster)
        for job in dead.values():
            print(f"warning: SLURM job {job} ended without a worker; see slurm-{job}.out", file=sys.stderr)
        cluster.sync(cluster.scale_down, list(dead))  # `adapt` then submits new ones
        deaths_in_a_row = 0 if cluster.scheduler_info["workers"] else deaths_in_a_row + len(dead)
        if deaths_in_a_row >= _TRIES_PER_WORKER * workers:
            print(f"error: {deaths_in_a_row} jobs in a row gave no worker; finished runs are kept", file=sys.stderr)
            command.terminate()
            command.wait()
            return 1


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--queue")
    parser.add_argument("--workers", type=int, default=16)
    parser.add_argument("--memory", default="8GB")
    parser.add_argument("--walltime", default="12:00:00")
    parser.add_argument("--gpu", nargs="?", const="", metavar="TYPE", help="give each job a GPU, for --device cuda")
    parser.add_argument("--host", help="the address at which the nodes reach this machine")
    parser.add_argument("--interval", type=float, default=30, help="seconds between looks at SLURM's queue")
    parser.add_argument("--show", action="store_true", help="print the job script, and submit nothing")
    parser.add_argument("command", nargs="*", help="the arguments of mqo-bench, after --")
    options = parser.parse_args()

    job = {"queue": options.queue, "cores": 1, "processes": 1, "memory": options.memory, "walltime": options.walltime}
    if options.gpu is not None:
        job["job_extra_directives"] = [f"--gres=gpu:{options.gpu}:1" if options.gpu else "--gres=gpu:1"]
    scheduler = {"host": options.host, "dashboard_address": f"{options.host}:0"} if options.host else {}
    with SLURMCluster(**job, scheduler_options=scheduler) as cluster:
        if options.show:
            print(cluster.job_script())
            return 0
        # Unlike a fixed scale, this submits a new job for each worker that leaves.
        cluster.adapt(minimum_jobs=options.workers, maximum_jobs=options.workers)
        extra = ["--scheduler", cluster.scheduler_address, "--jobs", str(2 * options.workers)]
        with subprocess.Popen([sys.executable, "-m", "mqo_bench", *options.command, *extra]) as command:
            return see_through(command, cluster, options.workers, options.interval)


if __name__ == "__main__":
    sys.exit(main())
