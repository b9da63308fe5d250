"""CQO and pCQO (Alkhouri et al., 2025): momentum descent on a clique-informed quadratic, restarted with noise."""

import numpy as np

from mqo_bench.arrays import bitmap, padded, unpack, vector
from mqo_bench.kernels import clique_descent
from mqo_bench.solvers.base import CompiledSolver
from mqo_bench.solvers.parameters import COUNT, FRACTION, NON_NEGATIVE, POSITIVE, Parameter
from mqo_bench.solvers.run import Run


class Cqo(CompiledSolver):
    name = "cqo"
    summary = "Clique-informed quadratic optimisation: one chain, restarted whenever it is stuck"
    problems = ("mis",)
    stops_when_stuck = True

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {
            "alpha": Parameter(float, "step size α", None, POSITIVE),
            "momentum": Parameter(float, "momentum μ", 0.9, FRACTION),
            "gamma": Parameter(float, "edge penalty γ", None, "(1, inf)"),
            "gamma_clique": Parameter(float, "reward γ′ for unjoined pairs", None, NON_NEGATIVE),
            "period": Parameter(int, "steps T between restarts", 450, COUNT),
            "sigma": Parameter(float, "deviation σ of the noise at a restart", 2.25, NON_NEGATIVE),
        }

    def memory(self, run: Run) -> float:
        return (8 * run.params.get("batch", 1) + 64) * padded(run.graph.n)

    def solve(self, run: Run) -> None:
        graph, n = run.graph, run.graph.n
        params = run.derive(alpha=9e-6, gamma=350.0, gamma_clique=7.0)
        work = clique_descent.Descent(
            *(params[name] for name in ("alpha", "momentum", "gamma", "gamma_clique", "period")),
            self.stops_when_stuck,
            vector(n),
            vector(n),
            vector(n, np.int32),
            *(bitmap(n) for _ in range(4)),
        )
        adj, batch = graph.adjacency(run.threads), params.get("batch", 1)
        chains = []
        for iteration in run.loop():
            if iteration < batch:
                chains.append((vector(n), vector(n)))
                chains[-1][0][:n] = 1 - graph.degrees / graph.degrees.max()
            x, velocity = chains[iteration % batch]
            x[:n] += run.rng.standard_normal(n, np.float32) * params["sigma"]
            if clique_descent.descend(adj, work, x, velocity, run.deadline):
                run.offer(chosen := unpack(work.chosen, n), np.count_nonzero(chosen))


class Pcqo(Cqo):
    name = "pcqo"
    summary = "CQO with a batch of chains on a fixed period; on a CPU they take turns"
    stops_when_stuck = False

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return super().parameters(problem) | {"batch": Parameter(int, "chains", 256, COUNT)}
