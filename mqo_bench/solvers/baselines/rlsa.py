"""RLSA, regularised Langevin simulated annealing (Feng and Yang, 2025).

Its chains are independent: compiled, they take turns, and in torch they form a batch.

It minimises H = (a/2)·xᵀAx − bᵀx over bits x, which covers both problems. Flipping bit i lowers H by
Δᵢ = (2xᵢ − 1)·(a·(Ax)ᵢ − bᵢ).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array, vector
from mqo_bench.kernels.bitsets import append_bits, first_bits
from mqo_bench.kernels.instructions import drop_lowest, lowest, now
from mqo_bench.kernels.jit import hot, inline
from mqo_bench.kernels.products import add_rows, multiply
from mqo_bench.kernels.rng import NOISE_SPAN, below, new_state
from mqo_bench.kernels.simd import load, splat, store, total, where
from mqo_bench.model.problems import MAXCUT, MIS
from mqo_bench.solvers.base import COUNT, POSITIVE, Parameter
from mqo_bench.solvers.batched import IN_TORCH, BatchedSolver
from mqo_bench.solvers.cuts import Cuts
from mqo_bench.solvers.run import Run, clock
from mqo_bench.solvers.swaps import rounded


class Chain(NamedTuple):
    a: float
    b: Array
    x: Array
    best: Array
    product: Array
    drops: Array
    change: Array
    rows: Array
    heap: Array
    """The d largest Δ, as a min-heap."""
    noise: Array
    """Logistic variates: Δ − θ > 2τ·L happens with probability sigmoid((Δ − θ)/(2τ))."""
    rng: Array


@inline
def _replace_least(heap: Array, value: float) -> None:
    i = 0
    while 2 * i + 1 < heap.size:
        child = 2 * i + 1
        child += child + 1 < heap.size and heap[child + 1] < heap[child]
        if heap[child] >= value:
            break
        heap[i], i = heap[child], child
    heap[i] = value


@inline
def _threshold(n: int, chain: Chain, guess: float) -> float:
    """Return the d-th largest Δ. Starting from a guess just below it spares most of the heap's work."""
    heap = chain.heap
    for floor in (guess, -np.inf):
        for i in range(heap.size):
            heap[i] = floor
        for i in range(0, n, 16):
            larger = load(chain.drops, i) > heap[0]
            while larger:
                if chain.drops[i + lowest(larger)] > heap[0]:
                    _replace_least(heap, chain.drops[i + lowest(larger)])
                larger = drop_lowest(larger)
        if heap[0] > np.float32(floor):
            break
    return heap[0]


@hot
def run_chain(adj: Adjacency, chain: Chain, tau: float, steps: int, deadline: float) -> None:
    """Anneal from `chain.x`, and leave the state of lowest H in `chain.best`.

    If the steps would not end by the deadline the chain cools by the clock, as one that is stopped hot is worth little.
    """
    n, x = adj.n, chain.x
    multiply(adj, x, chain.rows, chain.product)
    started, time_spent = now(), 0.0
    lowest_energy, theta, slack = np.inf, -np.inf, 0.0
    for step in range(steps + 1):
        energy = splat(x, 0)
        for i in range(0, n, 16):
            bits, pull, b = load(x, i), load(chain.product, i) * chain.a, load(chain.b, i)
            energy = energy + bits * (pull * 0.5 - b)
            live = first_bits(n - i)
            store(chain.drops, i, where(live, (bits * 2 - 1) * (pull - b), -np.inf))
        if total(energy) < lowest_energy:
            lowest_energy = total(energy)
            for i in range(0, n, 16):
                store(chain.best, i, load(x, i))
        if step & 15 == 0 or n > 5000:
            time_spent = (now() - started) / (deadline - started) if deadline > started else 1.0
        if step == steps or time_spent >= 1:
            return
        previous, theta = theta, np.float64(_threshold(n, chain, theta - 3 * slack - 1e-3))
        slack = 0.9 * slack + 0.1 * abs(theta - previous) if step else 0.0
        spread, count = 2 * tau * (1 - max(step / steps, time_spent)), np.int64(0)
        for first in range(0, n, 64):
            offset, flipped = below(chain.rng, NOISE_SPAN), 0
            for i in range(first, min(first + 64, n), 16):
                flips = load(chain.drops, i) - theta > load(chain.noise, offset + i - first) * spread
                bits = load(x, i)
                store(chain.change, i, 1 - bits * 2)
                store(x, i, where(flips, 1 - bits, bits))
                flipped |= flips << (i - first)
            count = append_bits(flipped, first, chain.rows, count)
        add_rows(adj, chain.rows, count, chain.change, chain.product)


_AUTHORS_CHAINS, _AUTHORS_STEPS = 200, 500
_DENSE_FROM = 0.2
"""A denser graph has small independent sets, and does better with fewer flips a step."""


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
    bytes_per_entry = 128
    """The noise of a stretch comes on top."""

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return _OWN[problem] | {
            "flips": Parameter(int, "the rank d that sets the threshold: about so many bits flip a step", None, COUNT),
            "steps": Parameter(int, "steps T in a chain", None, COUNT),
            "chains": Parameter(int, "chains K in a batch, in torch", None, COUNT),
            **IN_TORCH,
        }

    def tolerates_bfloat16(self, run: Run) -> bool:
        """Its chains are zeros and ones, whose product is exact where it is summed in float32."""
        return run.device == "cuda"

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
        chain = Chain(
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
            run_chain(cuts.adj, chain, params["tau"], params["steps"], cold_by)
            yield chain.best[:n]
            if clock() >= cold_by:
                break

    def _in_batches(self, run: Run, cuts: Cuts, energy: Energy) -> Iterator[Array]:
        from mqo_bench.solvers.baselines.in_torch import rlsa

        run.derive(chains=self.chains(run))
        return rlsa(run, self.stepper(run), *energy, cuts.least_gain)
