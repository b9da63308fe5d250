"""Start a Dask cluster on SLURM, and give a command to it.

    python scripts/slurm_cluster.py --queue QUEUE --workers 64 -- reproduce all --out results/runs

Each job is one worker with one core, so that runs do not disturb each other. The nodes need the Python environment that
this script runs in, and no shared folder for graphs or results. A run whose job reaches its wall time starts again.
"""

import argparse
import subprocess
import sys

from dask_jobqueue import SLURMCluster

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("--queue")
parser.add_argument("--workers", type=int, default=16)
parser.add_argument("--memory", default="8GB")
parser.add_argument("--walltime", default="12:00:00")
parser.add_argument("--show", action="store_true", help="print the job script, and submit nothing")
parser.add_argument("command", nargs="*", help="the arguments of mqo-bench, after --")
options = parser.parse_args()

with SLURMCluster(
    queue=options.queue, cores=1, processes=1, memory=options.memory, walltime=options.walltime
) as cluster:
    if options.show:
        print(cluster.job_script())
    else:
        # Unlike a fixed scale, this submits a new job for each that ends.
        cluster.adapt(minimum_jobs=options.workers, maximum_jobs=options.workers)
        extra = ["--scheduler", cluster.scheduler_address, "--jobs", str(2 * options.workers)]
        sys.exit(subprocess.call([sys.executable, "-m", "mqo_bench", *options.command, *extra]))
