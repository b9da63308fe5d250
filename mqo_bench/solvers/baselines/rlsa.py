"""RLSA (Feng and Yang, 2025). Its chains are independent, so on a CPU they run one after another."""

import numpy as np

from mqo_bench.kernels.arrays import vector
from mqo_bench.kernels.rng import NOISE_SPAN, new_state
from mqo_bench.problems.cuts import Cuts
from mqo_bench.problems.independent_sets import rounded
from mqo_bench.solvers.base import CompiledSolver
from mqo_bench.solvers.baselines import rlsa_kernels
from mqo_bench.solvers.parameters import COUNT, POSITIVE, Parameter
from mqo_bench.solvers.run import Run, clock


class Rlsa(CompiledSolver):
    name = "rlsa"
    summary = "Regularised Langevin simulated annealing"

    def parameters(self, problem: str) -> dict[str, Parameter]:
        penalty = {"beta": Parameter(float, "edge penalty β", 1.001, "(1, inf)")} if problem == "mis" else {}
        return penalty | {
            "tau": Parameter(float, "first temperature τ₀", 0.01 if problem == "mis" else None, POSITIVE),
            "flips": Parameter(int, "the rank d that sets the threshold: about so many bits flip a step", None, COUNT),
            "steps": Parameter(int, "steps T in a chain", None, COUNT),
        }

    def solve(self, run: Run) -> None:
        n, cuts, params = run.graph.n, Cuts(run.graph, run.threads), run.params
        linear = vector(n)
        if run.problem == "mis":
            run.derive(flips=10 if run.graph.density < 0.2 else 5, steps=max(500, n))
            quadratic, linear[:n] = params["beta"], 1
        else:
            run.derive(tau=0.4 * cuts.field_scale, flips=max(min(20, 1 + n // 8), n // 100), steps=max(500, n))
            quadratic, linear[:n] = 2.0, cuts.weighted_degrees
        chain = rlsa_kernels.Chain(
            a=quadratic,
            b=linear,
            x=vector(n),
            best=vector(n),
            product=vector(n),
            drops=vector(n),
            change=vector(n),
            rows=vector(n, np.int32),
            heap=np.zeros(min(params["flips"], n), np.float32),
            noise=run.rng.logistic(size=NOISE_SPAN + 64).astype(np.float32),
            rng=new_state(run.rng),
        )
        cold_by = run.deadline - run.reserve  # decoding takes a product of its own
        for _ in run.loop():
            chain.x[:n] = run.rng.integers(0, 2, n, dtype=np.bool_)
            rlsa_kernels.run_chain(cuts.adj, chain, params["tau"], params["steps"], cold_by)
            if run.problem == "mis":
                run.offer_set(rounded(cuts.adj, chain.best))
            else:
                spins = cuts.spins(chain.best[:n] > 0)
                cuts.descend(spins, run.deadline)
                run.offer(cuts.side(spins), cuts.value(spins))
            if clock() >= cold_by:
                break
