"""CQO and pCQO (Alkhouri et al., 2025): momentum descent on a clique-informed quadratic, restarted with noise."""

import numpy as np

from mqo_bench.kernels.arrays import bitmap, padded, unpack, vector
from mqo_bench.problems import MIS
from mqo_bench.solvers.baselines import cqo_kernels
from mqo_bench.solvers.batched import ENGINE, PRODUCT, BatchedSolver
from mqo_bench.solvers.built_in import CompiledSolver
from mqo_bench.solvers.parameters import COUNT, FRACTION, NON_NEGATIVE, POSITIVE, Parameter, Params
from mqo_bench.solvers.run import Run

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
        work = cqo_kernels.Descent(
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
            if cqo_kernels.descend(adj, work, x, velocity, run.deadline):
                run.offer_set(unpack(work.chosen, n))


class Pcqo(Cqo, BatchedSolver):
    name = "pcqo"
    summary = "CQO with a batch of chains on a fixed period; compiled, they take turns"
    stops_when_stuck = False
    short_run = (("period", 2), ("batch", 2))

    def parameters(self, problem: str) -> dict[str, Parameter]:
        batch = Parameter(int, "chains", 256, COUNT)
        return super().parameters(problem) | {"batch": batch, "engine": ENGINE, "product": PRODUCT}

    def chains(self, run: Run) -> int:
        return int(run.params["batch"])

    def memory(self, run: Run) -> float:
        return (BatchedSolver if self.in_torch(run) else Cqo).memory(self, run)

    def solve(self, run: Run) -> None:
        if run.derive(engine="torch" if self.in_torch(run) else "compiled")["engine"] == "compiled":
            return super().solve(run)
        from mqo_bench.solvers.baselines.cqo_torch import search

        _derive(run)
        return search(run, self.matrix(run), 1 - run.graph.degrees / run.graph.degrees.max())
