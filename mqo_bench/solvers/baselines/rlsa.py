"""RLSA (Feng and Yang, 2025). Its chains are independent: compiled, they take turns, and in torch they form a batch."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array, vector
from mqo_bench.kernels.rng import NOISE_SPAN, new_state
from mqo_bench.problems import MAXCUT, MIS
from mqo_bench.problems.cuts import Cuts
from mqo_bench.problems.independent_sets import rounded
from mqo_bench.solvers.baselines import rlsa_kernels
from mqo_bench.solvers.batched import ENGINE, PRODUCT, BatchedSolver
from mqo_bench.solvers.parameters import COUNT, POSITIVE, Parameter
from mqo_bench.solvers.run import Run, clock

_AUTHORS_CHAINS, _AUTHORS_STEPS = 200, 500
_DENSE_FROM = 0.2
"""A denser graph has small independent sets, and does better with fewer flips a step."""
_DECODING_SHARE = 0.1
"""Of the time left, what a batch leaves for decoding its chains, which happens on the CPU."""


class Energy(NamedTuple):
    """H = (`quadratic`/2)·xᵀAx − `linear`ᵀx, over bits x."""

    quadratic: float
    linear: Array


def _set_energy(run: Run, cuts: Cuts) -> Energy:
    run.derive(flips=10 if run.graph.density < _DENSE_FROM else 5)
    return Energy(run.params["beta"], np.ones(run.graph.n))


def _cut_energy(run: Run, cuts: Cuts) -> Energy:
    n = run.graph.n
    run.derive(tau=0.4 * cuts.field_scale, flips=max(min(20, 1 + n // 8), n // 100))
    return Energy(2.0, cuts.weighted_degrees)


def _offer_set(run: Run, cuts: Cuts, bits: Array) -> None:
    run.offer_set(rounded(cuts.adj, bits))


def _offer_cut(run: Run, cuts: Cuts, bits: Array) -> None:
    cuts.descend(spins := cuts.spins(bits > 0), run.deadline)
    run.offer(cuts.side(spins), cuts.value(spins))


_STEPS = {MIS: (_set_energy, _offer_set), MAXCUT: (_cut_energy, _offer_cut)}
_OWN: dict[str, dict[str, Parameter]] = {
    MIS: {
        "beta": Parameter(float, "edge penalty β", 1.001, "(1, inf)"),
        "tau": Parameter(float, "first temperature τ₀", 0.01, POSITIVE),
    },
    MAXCUT: {"tau": Parameter(float, "first temperature τ₀", None, POSITIVE)},
}


class Rlsa(BatchedSolver):
    name = "rlsa"
    summary = "Regularised Langevin simulated annealing"
    short_run = (("steps", 2), ("chains", 2))

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return _OWN[problem] | {
            "flips": Parameter(int, "the rank d that sets the threshold: about so many bits flip a step", None, COUNT),
            "steps": Parameter(int, "steps T in a chain", None, COUNT),
            "engine": ENGINE,
            "chains": Parameter(int, "chains K in a batch, in torch", None, COUNT),
            "product": PRODUCT,
        }

    def chains(self, run: Run) -> int:
        return int(run.params["chains"] or _AUTHORS_CHAINS)

    def solve(self, run: Run) -> None:
        cuts, (energy_of, offer) = Cuts(run.graph, run.threads), _STEPS[run.problem]
        run.derive(steps=max(_AUTHORS_STEPS, run.graph.n), engine="torch" if self.in_torch(run) else "compiled")
        anneal = self._in_batches if self.in_torch(run) else self._in_turn
        for bits in anneal(run, cuts, energy_of(run, cuts)):
            offer(run, cuts, bits)

    def _in_turn(self, run: Run, cuts: Cuts, energy: Energy) -> Iterator[Array]:
        n, params, linear = run.graph.n, run.params, vector(run.graph.n)
        linear[:n] = energy.linear
        chain = rlsa_kernels.Chain(
            a=energy.quadratic,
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
            yield chain.best[:n]
            if clock() >= cold_by:
                break

    def _in_batches(self, run: Run, cuts: Cuts, energy: Energy) -> Iterator[Array]:
        from mqo_bench.solvers.baselines.rlsa_torch import Batch

        params = run.derive(chains=self.chains(run))
        batch = Batch(self.matrix(run), *energy, params["flips"], run.seed)
        for _ in run.loop():
            cold_by = clock() + (1 - _DECODING_SHARE) * run.remaining()
            for bits in batch.anneal(batch.random_bits(params["chains"]), params["tau"], params["steps"], cold_by):
                yield bits
                if not run.remaining():
                    return
