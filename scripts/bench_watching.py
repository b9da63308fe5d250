"""What it costs a solver that the harness watches what it reads: its CPU time with the watcher, over that without."""

import copy
import multiprocessing
import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import networkx
import torch
from common import Scorecard

from mqo_bench.solvers.own.dependencies import Places, Watcher

ROUNDS = 15
GRAPH = networkx.gnp_random_graph(500, 0.05, seed=0)
MATRIX = torch.tensor(networkx.to_numpy_array(GRAPH), dtype=torch.float32)
WORK: dict[str, Callable[[], object]] = {
    "NetworkX": lambda: [networkx.maximal_independent_set(GRAPH, seed=seed) for seed in range(60)],
    "torch": lambda: [(MATRIX @ torch.rand(500, 8)).relu().argsort(0).tolist() for _ in range(100)],
    "deepcopy, the worst that we know": lambda: copy.deepcopy(GRAPH),
}


def seconds(name: str, is_watched: bool) -> float:
    """A watcher stays for good, so each figure needs a process of its own."""
    with tempfile.TemporaryDirectory() as scratch:
        if is_watched:
            Watcher().begin(Places(os.getcwd(), os.getcwd(), {}), Path(scratch))
        times = []
        for _ in range(3):
            start = time.process_time()
            WORK[name]()
            times.append(time.process_time() - start)
    return min(times)


def main() -> int:
    torch.set_num_threads(1)
    card = Scorecard()
    with multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool:
        for name in WORK:
            ratios = [pool.apply(seconds, (name, True)) / pool.apply(seconds, (name, False)) for _ in range(ROUNDS)]
            card.at_most(f"{name}: watched over unwatched", median(ratios), 1.02)
    return int(card.short > 0)


if __name__ == "__main__":
    raise SystemExit(main())
