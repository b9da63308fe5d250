"""`mqo` against `pmqo` on the cuts of ER (1000, 100), at equal numbers of ascents and then of outer loops.

The budgets are counted in iterations, so the figures repeat exactly. docs/reproduction.md says what they show.
"""

import tempfile
from statistics import fmean

from common import rows

LOOPS_OF_MQO = 128
BATCHES = (1, 4, 16, 64)
GRAPHS = "run --problem maxcut --n 1000 --d 100 --seeds 0-5 --jobs 2"


def mean_cut(solver: str, loops: int, *options: str) -> float:
    with tempfile.TemporaryDirectory() as out:
        runs = rows(*GRAPHS.split(), "--solver", solver, "--iterations", loops, "--out", out, *options)
    return fmean(run["value"] for run in runs)


def main() -> None:
    print(f"mqo, {LOOPS_OF_MQO} loops: {mean_cut('mqo', LOOPS_OF_MQO):,.1f}")
    for batch in BATCHES:
        loops = LOOPS_OF_MQO // batch
        line = f"pmqo, {loops} loops of {batch} chains: {mean_cut('pmqo', loops, '--set', f'batch={batch}'):,.1f}"
        if batch > 1:
            line += f"; of one chain: {mean_cut('pmqo', loops, '--set', 'batch=1'):,.1f}"
        print(line, flush=True)


if __name__ == "__main__":
    main()
