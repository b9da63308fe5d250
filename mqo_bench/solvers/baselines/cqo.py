"""CQO and pCQO (Alkhouri et al., 2025): momentum descent on a clique-informed quadratic, restarted with noise.

The quadratic is −Σx + (γ/2)·xᵀAx − (γ′/2)·xᵀA′x, A′ being the complement.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array, bitmap, padded, unpack, vector
from mqo_bench.kernels.bitsets import first_bits, members, size_of
from mqo_bench.kernels.instructions import is_late
from mqo_bench.kernels.jit import hot
from mqo_bench.kernels.products import add_rows, multiply
from mqo_bench.kernels.simd import load, maximum, minimum, splat, store, total, where
from mqo_bench.model.problems import MIS
from mqo_bench.solvers.base import COUNT, FRACTION, NON_NEGATIVE, POSITIVE, Parameter
from mqo_bench.solvers.batched import IN_TORCH, BatchedSolver
from mqo_bench.solvers.built_in import CompiledSolver
from mqo_bench.solvers.run import Params, Run
from mqo_bench.solvers.swaps import is_maximal_independent


class Descent(NamedTuple):
    alpha: float
    momentum: float
    gamma: float
    gamma_clique: float
    period: int
    stop_when_stuck: bool
    product: Array
    change: Array
    rows: Array
    moved: Array
    support: Array
    chosen: Array
    covered: Array


@hot
def descend(adj: Adjacency, work: Descent, x: Array, velocity: Array, deadline: float) -> bool:
    """Run one period from x, whose padding is 0. Tell whether x > ½, left in `work.chosen`, is maximal independent."""
    n = adj.n
    multiply(adj, x, work.rows, work.product)
    sums = splat(x, 0)
    for i in range(0, n, 16):
        sums = sums + load(x, i)
    for step in range(work.period):
        mass, sums, pushed = total(sums), splat(x, 0), 0
        for i in range(0, n, 64):
            live = first_bits(n - i)
            moved, support, chosen = 0, 0, 0
            for lane in range(0, 64, 16):
                old = load(x, i + lane)
                gradient = load(work.product, i + lane) * (work.gamma + work.gamma_clique)
                gradient = gradient - (mass - old) * work.gamma_clique - 1
                speed = load(velocity, i + lane) * work.momentum + gradient * work.alpha
                new = where(live >> lane, minimum(maximum(old - speed, 0), 1), 0)
                store(velocity, i + lane, speed)
                store(x, i + lane, new)
                store(work.change, i + lane, new - old)
                sums = sums + new
                pushed |= (gradient * (new - 0.5) > 0) & (live >> lane)
                moved |= (new != old) << lane
                support |= (new > 0) << lane
                chosen |= (new > 0.5) << lane
            work.moved[i >> 6], work.support[i >> 6], work.chosen[i >> 6] = moved, support, chosen
        moving = size_of(work.moved, n)
        is_stuck = work.stop_when_stuck and moving == 0 and not pushed
        if is_stuck or is_late(n, step, deadline):
            break
        if size_of(work.support, n) <= moving:
            multiply(adj, x, work.rows, work.product)
        else:
            add_rows(adj, work.rows, np.int64(members(work.moved, n, work.rows)), work.change, work.product)
    return is_maximal_independent(adj, work.chosen, work.covered)


_STEP_ABOVE_DENSITY = ((0.4, 4e-5), (0.2, 9e-6), (0.0, 5e-6))
"""Small steps find larger sets, and a denser graph, with its smaller sets, bears a larger one."""
_SPARSE_EDGES_PER_VERTEX = 15
"""Below this the largest step is taken too: the sets are large, so the pull of γ′ is weak."""
_TRAVEL, _SHORTEST_PERIOD = 0.011, 450
"""A period's steps add up to the first, so that it ends at a corner."""


def _derive(run: Run) -> Params:
    """Scale the authors' settings for ER graphs of 750 vertices and density 0.15 to this graph.

    A maximal set is a fixed point only while γ outweighs γ′ times its size, which is estimated from the degrees.
    """
    graph = run.graph
    size = float(np.sum(2 * np.log1p(graph.degrees / 2) / np.maximum(graph.degrees, 1) + (graph.degrees == 0)))
    gamma = run.derive(gamma=350.0)["gamma"]
    run.derive(gamma_clique=min(4.0, gamma / (1.2 * size)))
    is_sparse = graph.m < _SPARSE_EDGES_PER_VERTEX * graph.n
    params = run.derive(alpha=next(step for least, step in _STEP_ABOVE_DENSITY if is_sparse or graph.density > least))
    return run.derive(period=max(_SHORTEST_PERIOD, round(_TRAVEL / params["alpha"])))


class Cqo(CompiledSolver):
    name = "cqo"
    summary = "Clique-informed quadratic optimisation: one chain, restarted whenever it is stuck"
    problems: tuple[str, ...] = (MIS,)
    stops_when_stuck = True

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {
            "alpha": Parameter(float, "step size α", None, POSITIVE),
            "momentum": Parameter(float, "momentum μ", 0.9, FRACTION),
            "gamma": Parameter(float, "edge penalty γ", None, "(1, inf)"),
            "gamma_clique": Parameter(float, "reward γ′ for unjoined pairs", None, NON_NEGATIVE),
            "period": Parameter(int, "steps T between restarts", None, COUNT),
            "sigma": Parameter(float, "deviation σ of the noise at a restart", 2.25, NON_NEGATIVE),
        }

    def memory(self, run: Run) -> float:
        return (8 * run.params.get("batch", 1) + 64) * padded(run.graph.n)

    def solve(self, run: Run) -> None:
        graph, n = run.graph, run.graph.n
        params = _derive(run)
        work = Descent(
            alpha=params["alpha"],
            momentum=params["momentum"],
            gamma=params["gamma"],
            gamma_clique=params["gamma_clique"],
            period=params["period"],
            stop_when_stuck=self.stops_when_stuck,
            product=vector(n),
            change=vector(n),
            rows=vector(n, np.int32),
            moved=bitmap(n),
            support=bitmap(n),
            chosen=bitmap(n),
            covered=bitmap(n),
        )
        adj, batch = graph.adjacency(run.threads), params.get("batch", 1)
        chains = []
        for iteration in run.loop():
            if iteration < batch:
                chains.append((vector(n), vector(n)))
                chains[-1][0][:n] = 1 - graph.degrees / graph.degrees.max()
            x, velocity = chains[iteration % batch]
            x[:n] += run.rng.standard_normal(n, np.float32) * params["sigma"]
            if descend(adj, work, x, velocity, run.deadline):
                run.offer_set(unpack(work.chosen, n))


class Pcqo(Cqo, BatchedSolver):
    name = "pcqo"
    summary = "CQO with a batch of chains on a fixed period; compiled, they take turns"
    stops_when_stuck = False
    short_run = (("period", 2), ("batch", 2))

    def parameters(self, problem: str) -> dict[str, Parameter]:
        batch = Parameter(int, "chains", 256, COUNT)
        return super().parameters(problem) | {"batch": batch} | IN_TORCH

    def chains(self, run: Run) -> int:
        return int(run.params["batch"])

    def memory(self, run: Run) -> float:
        return (BatchedSolver if self.in_torch(run) else Cqo).memory(self, run)

    def solve(self, run: Run) -> None:
        if run.derive(engine="torch" if self.in_torch(run) else "compiled")["engine"] == "compiled":
            return super().solve(run)
        from mqo_bench.solvers.baselines.in_torch import pcqo

        _derive(run)
        return pcqo(run, self.stepper(run), 1 - run.graph.degrees / run.graph.degrees.max())
