"""Simulated annealing and discrete simulated bifurcation on spins, with the field A·s kept up to date."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array, vector
from mqo_bench.kernels.bitsets import append_bits, first_bits
from mqo_bench.kernels.instructions import add_where, lowest, prefetch
from mqo_bench.kernels.jit import hot, inline
from mqo_bench.kernels.products import add_rows
from mqo_bench.kernels.rng import NOISE_SPAN, below, new_state
from mqo_bench.kernels.simd import load, maximum, minimum, splat, store, total, where
from mqo_bench.portfolio.search.method import passes
from mqo_bench.solvers.cuts import BestCut, Cuts, flip
from mqo_bench.solvers.run import Run, clock

SPAN = 256
"""The vertices that an annealing sweep decides on together. A noise table holds `NOISE_SPAN + SPAN` values."""


class Spins(NamedTuple):
    spins: Array
    """±1, and 0 in the padding."""
    field: Array
    best: Array
    energy: Array
    """sᵀAs of `best`, to float32 accuracy."""
    rows: Array
    change: Array
    rng: Array


@inline
def _remember_if_best(n: int, state: Spins) -> None:
    sums = splat(state.spins, 0)
    for i in range(0, n, 16):
        sums = sums + load(state.spins, i) * load(state.field, i)
    if total(sums) < state.energy[0]:
        state.energy[0] = total(sums)
        for i in range(0, n, 16):
            store(state.best, i, load(state.spins, i))


@inline
def _sweep_csr(adj: Adjacency, state: Spins, first: int, noise: Array, temperature: float) -> None:
    offset = below(state.rng, NOISE_SPAN) - first
    for i in range(first, min(first + SPAN, adj.n), 16):
        threshold = load(noise, offset + i) * -temperature
        live = first_bits(adj.n - i)
        accepted = (load(state.spins, i) * load(state.field, i) > threshold) & live
        while accepted:
            lane = lowest(accepted)
            flip(adj, i + lane, state.spins, state.field)
            accepted = (load(state.spins, i) * load(state.field, i) > threshold) & live & (-2 << lane)


@inline
def _sweep_bits(adj: Adjacency, state: Spins, first: int, noise: Array, temperature: float, local: Array) -> None:
    """Decide on a span with a private copy of its field, then add all the flipped rows in one go, which is faster."""
    offset, count = below(state.rng, NOISE_SPAN), np.int64(0)
    for i in range(0, SPAN, 16):
        store(local, i, load(state.field, first + i))
    for i in range(0, min(SPAN, adj.n - first), 16):
        threshold, spins = load(noise, offset + i) * -temperature, load(state.spins, first + i)
        live = first_bits(adj.n - first - i)
        accepted = (spins * load(local, i) > threshold) & live
        while accepted:
            lane = lowest(accepted)
            v = first + i + lane
            state.spins[v] = -state.spins[v]
            state.change[v] = 2 * state.spins[v]
            state.rows[count] = v
            count, change = count + 1, splat(local, state.change[v])
            for j in range(i, SPAN, 16):
                store(local, j, add_where(adj.bits, v * adj.stride, (first + j) >> 4, load(local, j), change))
            accepted = (spins * load(local, i) > threshold) & live & (-2 << lane)
        if adj.n > 4096:  # the rows that are likely to flip next would otherwise each wait for memory
            likely = (
                load(state.spins, first + i + 16) * load(local, i + 16) > load(noise, offset + i + 16) * -temperature
            )
            while likely and i + 16 < SPAN:
                prefetch(adj.bits, (first + i + 16 + lowest(likely)) * adj.stride + (first >> 6))
                likely &= likely - 1
    add_rows(adj, state.rows, count, state.change, state.field)


@hot
def anneal(adj: Adjacency, state: Spins, noise: Array, local: Array, warm: float, cold: float, sweeps: int) -> None:
    """Make Metropolis sweeps while the temperature falls. `noise` holds exponential variates."""
    for sweep in range(sweeps):
        temperature = warm + (cold - warm) * (sweep + 1) / sweeps
        for first in range(0, adj.n, SPAN):
            if adj.stride:
                _sweep_bits(adj, state, first, noise, temperature, local)
            else:
                _sweep_csr(adj, state, first, noise, temperature)
        _remember_if_best(adj.n, state)


class Oscillators(NamedTuple):
    position: Array
    speed: Array
    coupling: float
    dt: float
    mean_weight: float
    """Taken off every matrix entry. Without that, the spins of a dense graph all swing together."""


@hot
def bifurcate(adj: Adjacency, state: Spins, system: Oscillators, pump: float, final_pump: float, steps: int) -> None:
    """Integrate Goto's discrete simulated bifurcation while the pump rises."""
    n, spins = adj.n, state.spins
    sums = splat(spins, 0)
    for i in range(0, n, 16):
        sums = sums + load(spins, i)
    magnetisation = total(sums)
    for step in range(steps):
        detuning = 1 - pump - (final_pump - pump) * (step + 1) / steps
        count, sums = np.int64(0), splat(spins, 0)
        for i in range(0, n, 64):
            flipped = 0
            for lane in range(0, 64, 16):
                old, x = load(spins, i + lane), load(system.position, i + lane)
                centred = load(state.field, i + lane) - (magnetisation - old) * system.mean_weight
                speed = load(system.speed, i + lane) - (x * detuning + centred * system.coupling) * system.dt
                x = x + speed * system.dt
                store(system.speed, i + lane, where(x * x > 1, 0, speed))
                store(system.position, i + lane, minimum(maximum(x, -1), 1))
                crossed = x * old < 0
                new = where(crossed, 0 - old, old)
                store(spins, i + lane, new)
                store(state.change, i + lane, new - old)
                sums = sums + new
                flipped |= crossed << lane
            count = append_bits(flipped, i, state.rows, count)
        magnetisation = total(sums)
        add_rows(adj, state.rows, count, state.change, state.field)
        _remember_if_best(n, state)


class SpinSearch:
    def __init__(self, run: Run) -> None:
        graph, n = run.graph, run.graph.n
        self.run, self.cuts = run, Cuts(graph, run.threads)
        self.state = Spins(
            spins=vector(n + 16),
            field=vector(n),
            best=vector(n),
            energy=np.zeros(1),
            rows=vector(n, np.int32),
            change=vector(n),
            rng=new_state(run.rng),
        )
        self.best = BestCut(run, self.cuts)
        spins = self.cuts.random_spins(run.rng)
        self.best.keep(spins)
        typical_loss = self.cuts.descend(spins, run.deadline)
        self.best.keep(spins)
        # At a local optimum of a random graph a flip loses 1.35 field scales. Less means that part of the matrix's
        # variance is block structure, which a good cut balances out.
        self.scale = min(self.cuts.field_scale, typical_loss / 1.35) or self.cuts.field_scale
        work = n + (n * n / 200 if graph.is_dense else graph.m / 2)
        self.steps_per_slice = int(np.clip(1e6 / work, 1, 1000))

    def begin(self, spins: Array) -> None:
        self.state.spins[: len(spins)] = self.state.best[:] = spins
        self.state.energy[0] = np.inf
        self.cuts.multiply(self.state.spins, self.state.field)

    def slices(self, steps_per_pass: int, *, mixed: bool = False) -> Iterator[tuple[float, float]]:
        """Yield the spans of `passes`, and look after the state between them. The caller begins each pass."""
        state, next_look, energy_seen = self.state, 0.0, np.inf
        for span in passes(self.run, steps_per_pass / self.steps_per_slice, mixed=mixed):
            yield span
            if span[1] == 1:
                self.cuts.descend(state.best, self.run.deadline, pairs=True)
                self.best.keep(state.best)
            elif self.run.iterations is None and state.energy[0] < energy_seen and (start := clock()) > next_look:
                energy_seen = state.energy[0]
                self.best.keep(state.best)
                if self.cuts.least_gain:
                    self.cuts.multiply(state.spins, state.field)  # sheds the rounding errors
                next_look = start + 30 * (clock() - start)
        self.best.keep(state.best)
