"""The kernels' speed beside torch and beside this machine's memory bandwidth. Run it on an idle machine."""

import math
import sys
from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from common import Scorecard, best_seconds, run_groups

from mqo_bench.arrays import aligned, vector
from mqo_bench.graphs.families import settle
from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels import box_ascent, mqo_mis
from mqo_bench.problems.cuts import Cuts
from mqo_bench.solvers.batched import DeviceMatrix
from mqo_bench.solvers.mqo import CutSearch, MisSearch, Mqo
from mqo_bench.solvers.run import Run

torch.set_num_threads(1)


def er(n: int, d: float) -> Graph:
    return settle("er", {"n": n, "d": d}).generate(100)


def torch_ascent(
    matrix: DeviceMatrix, search: MisSearch | CutSearch, start: np.ndarray, steps: int
) -> Callable[[], None]:
    work, table = search.work, matrix._matrix
    coupling, pull, low = (work.gamma, 1, 0) if isinstance(search, MisSearch) else (work.coupling, -work.bias, -1)

    @torch.inference_mode()
    def ascend() -> None:
        x, velocity = torch.tensor(start), torch.zeros(len(start))
        for _ in range(steps):
            velocity.mul_(work.momentum).sub_(table @ x, alpha=coupling).add_(pull)
            x.add_(velocity, alpha=work.alpha).clamp_(low, 1)

    return ascend


def ascent(card: Scorecard, problem: str, n: int, d: int, target: float) -> None:
    """Time whole ascents on the whole graph from mQO's own start. A step in torch costs the same at any point."""
    run = Run(problem, er(n, d), params=Mqo().settings(problem, {}))
    search, kernel = (MisSearch(run), mqo_mis) if problem == "mis" else (CutSearch(run), box_ascent)
    start = np.clip(search.base + run.rng.normal(0, 0.15, n), -(problem == "maxcut"), 1).astype(np.float32)

    def ours() -> None:
        search.tally[:], search.work.x[:n] = 0, start
        kernel.ascend(run.graph.adjacency(), search.work, math.inf)

    seconds = best_seconds(ours)
    rate, steps = search.tally[1] / seconds, 200 if problem == "mis" else 10
    rates = {
        form: steps / best_seconds(torch_ascent(DeviceMatrix(run.graph, form, "cpu"), search, start, steps), 3)
        for form in ("dense", "sparse")
    }
    print(f"      steps a second: ours {rate:,.0f}, " + ", ".join(f"torch {k} {v:,.0f}" for k, v in rates.items()))
    card.at_least(f"ascent speed over torch's, {problem} ({n}, {d})", rate / max(rates.values()), target)


def product(card: Scorecard) -> None:
    graph, x, out = er(30000, 15000), vector(30000), vector(30000)
    x[:30000] = np.random.default_rng(0).uniform(-1, 1, 30000)
    one, two = (best_seconds(partial(Cuts(graph, threads).multiply, x, out), 15) for threads in (1, 2))
    (memory := aligned(10**8, np.int64))[:] = 1
    bandwidth = memory.nbytes / best_seconds(memory.max) / 1e9
    print(f"      A·x at n = 30000: {one * 1e3:.1f} ms, {graph.n**2 / one / 1e9:.0f} G entries a second")
    print(f"      that reads {graph.nbytes / one / 1e9:.1f} GB/s, and one core streams {bandwidth:.1f} GB/s")
    card.at_least("speed-up of the product on two threads", one / two, 1.6)


def batched(card: Scorecard) -> None:
    """The figures behind pmqo's choice of a matrix form."""
    for n, density in ((n, density) for n in (1000, 3000) for density in (0.01, 0.03, 0.05, 0.1, 0.2, 0.5)):
        graph, x, times = er(n, n * density), torch.rand(n, 32), {}
        for form in ("sparse", "dense", "bfloat16"):
            times[form] = best_seconds(partial(DeviceMatrix(graph, form, "cpu").times, x))
        print(f"      n = {n}, density {density}: " + ", ".join(f"{k} {v * 1e3:.2f} ms" for k, v in times.items()))


run_groups(
    {
        "mis": lambda card: ascent(card, "mis", 3000, 100, 20),
        "maxcut": lambda card: ascent(card, "maxcut", 10000, 5000, 5),
        "product": product,
        "batched": batched,
    },
    sys.argv[1:],
)
