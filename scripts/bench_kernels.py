"""The kernels' speed beside torch and beside this machine's memory bandwidth. Run it on an idle machine."""

import math
import operator
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import torch
from common import Scorecard, best_seconds, rows, run_groups

from mqo_bench.kernels.arrays import aligned, vector
from mqo_bench.model.families import settle
from mqo_bench.model.graph import Graph
from mqo_bench.solvers.cuts import Cuts
from mqo_bench.solvers.devices import DeviceMatrix
from mqo_bench.solvers.mqo import cut_kernels, set_kernels
from mqo_bench.solvers.mqo.mqo import CutSearch, MisSearch, Mqo
from mqo_bench.solvers.run import Run

torch.set_num_threads(1)


def er(n: int, d: float) -> Graph:
    return settle("er", {"n": n, "d": d}).generate(100)


def torch_ascent(
    matrix: DeviceMatrix, search: MisSearch | CutSearch, start: np.ndarray, steps: int
) -> Callable[[], None]:
    work, shape = search.work, (matrix.n, matrix.n)
    table = torch.sparse_csr_tensor(*matrix.tensors, shape) if matrix.form == "sparse" else matrix.tensors[0]
    coupling, pull, low = (work.gamma, 1, 0) if isinstance(search, MisSearch) else (work.coupling, -work.bias, -1)

    @torch.inference_mode()
    def ascend() -> None:
        x, velocity = torch.tensor(start), torch.zeros(len(start))
        for _ in range(steps):
            velocity.mul_(work.momentum).sub_(table @ x, alpha=coupling).add_(pull)
            x.add_(velocity, alpha=work.alpha).clamp_(low, 1)

    return ascend


def ascent(card: Scorecard, problem: str, n: int, d: int, target: float) -> None:
    """Time mqo as it runs, with its resets and local search. A step in torch costs the same at any point."""
    graph, mqo = er(n, d), Mqo()
    mqo.prepare(Run(problem, graph))
    mqo.solve(run := Run(problem, graph, time_limit=5, params=mqo.settings(problem, {})))
    rate = run.details["steps"] / 5

    search, kernel = (MisSearch, set_kernels) if problem == "mis" else (CutSearch, cut_kernels)
    search, limits = search(run, mqo.reading), [math.inf] if problem == "mis" else [0.0, math.inf]
    start = np.clip(search.base + run.rng.normal(0, 0.15, n), -(problem == "maxcut"), 1).astype(np.float32)

    def first_steps() -> None:
        search.tally[:], search.work.x[:n] = 0, start
        kernel.ascend(graph.adjacency(), search.work._replace(max_steps=100), *limits)

    seconds, steps = best_seconds(first_steps), 200 if problem == "mis" else 10
    rates = {
        form: steps / best_seconds(torch_ascent(DeviceMatrix(graph, form, "cpu"), search, start, steps), 3)
        for form in ("dense", "sparse")
    }
    peer = max(rates.values())
    print(f"      steps a second: ours {rate:,.0f}, " + ", ".join(f"torch {k} {v:,.0f}" for k, v in rates.items()))
    print(
        f"      in the costliest part, a start's first {search.tally[1]} steps: {search.tally[1] / seconds / peer:.1f}×"
    )
    card.at_least(f"steps a second over torch's, {problem} ({n}, {d})", rate / peer, target)


def product(card: Scorecard) -> None:
    graph, x, out = er(30000, 15000), vector(30000), vector(30000)
    x[:30000] = np.random.default_rng(0).uniform(-1, 1, 30000)
    products = [partial(Cuts(graph, threads).multiply, x, out) for threads in (1, 2)]
    separate = [products[0], partial(Cuts(graph).multiply, x, vector(30000))]
    with ThreadPoolExecutor(2) as pool:
        products.append(lambda: list(pool.map(operator.call, separate)))
        one, two, pair = np.median([[best_seconds(work, 20) for work in products] for _ in range(9)], axis=0)
    (memory := aligned(10**8, np.int64))[:] = 1
    bandwidth = memory.nbytes / best_seconds(memory.max) / 1e9
    print(f"      A·x at n = 30000: {one * 1e3:.1f} ms, {graph.n**2 / one / 1e9:.0f} G entries a second")
    print(f"      that reads {graph.nbytes / one / 1e9:.1f} GB/s, and one core streams {bandwidth:.1f} GB/s")
    print(f"      two separate products at once, the most that these cores allow: {2 * one / pair:.2f}×")
    card.at_least("speed-up of the product on two threads", one / two, 1.6)


def pmqo(card: Scorecard) -> None:
    """Resets a second on the paper's first graph, through the real command. The three take turns, three times."""
    ways = {"one thread": [], "two threads": ["--threads", 2], "torch": ["--set", "engine=torch"]}
    rates: dict[str, list[float]] = {way: [] for way in ways}
    with tempfile.TemporaryDirectory() as out:
        command = ["run", "--problem", "mis", "--n", 1000, "--d", 100, "--paper", "--solver", "pmqo", "--out", out]
        for seed in range(3):
            for way, options in ways.items():
                [row] = rows(*command, "--seeds", seed, "--time-limit", 5, *options)
                rates[way].append(row["details"]["resets"] / row["elapsed"])
    one, two, in_torch = (float(np.median(rates[way])) for way in ways)
    print(f"      resets a second: {one:,.0f} on one thread, {two:,.0f} on two, and {in_torch:,.0f} in torch")
    card.at_least("pmqo's resets a second over its torch engine's", one / in_torch, 10)
    card.at_least("speed-up of pmqo on two threads", two / one, 1.8)


def batched(card: Scorecard) -> None:
    """The figures behind pmqo's choice of a matrix form."""
    for n, density in ((n, density) for n in (1000, 3000) for density in (0.01, 0.03, 0.05, 0.1, 0.2, 0.5)):
        graph, x, times = er(n, n * density), torch.rand(32, n), {}
        for form in ("sparse", "dense", "bfloat16"):
            times[form] = best_seconds(partial(DeviceMatrix(graph, form, "cpu").times, x))
        print(f"      n = {n}, density {density}: " + ", ".join(f"{k} {v * 1e3:.2f} ms" for k, v in times.items()))


run_groups(
    {
        "mis": lambda card: ascent(card, "mis", 3000, 100, 20),
        "maxcut": lambda card: ascent(card, "maxcut", 10000, 5000, 5),
        "product": product,
        "pmqo": pmqo,
        "batched": batched,
    },
    sys.argv[1:],
)
