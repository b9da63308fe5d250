"""Simulated annealing of an independent set, as a lattice gas, after exact reductions on a sparse graph."""

import numpy as np

from mqo_bench.kernels.arrays import Array, unpack
from mqo_bench.kernels.rng import new_state
from mqo_bench.solvers.reductions.reduced import Reduced
from mqo_bench.solvers.reductions.sets import is_reducible
from mqo_bench.solvers.run import Run, clock
from mqo_bench.solvers.search.schedule import between, passes
from mqo_bench.solvers.search.sets import gas_kernels
from mqo_bench.solvers.search.sets.gases import DenseGas, SparseGas

_BIT_ROWS_FROM_DENSITY, _BIT_ROWS_BELOW = 1 / 250, 50_000
"""A move costs time in proportion to n on bit rows, and to the degree on CSR."""
_BEFORE_FREEZING, _AFTER_FREEZING = 0.5, 3.0
"""Where a pass on bit rows starts and ends, in μ."""
_LOOKING_SHARE = 0.05
"""The share of the time that may go to offering solutions in the middle of a pass."""


def reduces(run: Run) -> bool:
    if run.params.get("reduce") is not None:
        return bool(run.params["reduce"])
    return is_reducible(run.graph)


class _BestSet:
    """The best set so far, kept per connected component."""

    def __init__(self, reduced: Reduced) -> None:
        self._reduced = reduced
        self._component, sizes = reduced.graph.components()
        self._best, self._sizes = np.zeros(reduced.graph.n, np.bool_), np.zeros_like(sizes)
        self.is_connected = len(sizes) == 1

    def keep(self, chosen: Array) -> None:
        sizes = np.bincount(self._component[chosen], minlength=len(self._sizes))
        if (better := sizes > self._sizes).any():
            self._best = np.where(better[self._component], chosen, self._best)
            self._sizes = np.maximum(sizes, self._sizes)
            self._reduced.keep(self._best, int(self._sizes.sum()))


def _lingering(position: float) -> float:
    """Bend a pass so that four fifths of it cover the first two fifths of μ's rise.

    The largest sets turn up within 1 of the freezing point, and the rest of the rise only tidies up.
    """
    return 0.45 * position + 0.55 * position**12


def anneal_set(run: Run) -> None:
    rng = new_state(run.rng)
    params = run.derive(reduce=reduces(run))
    reduced = Reduced(run)
    if params["reduce"]:
        reduced.reduce(with_crowns=False)
    if not (graph := reduced.graph).n:
        reduced.prove(0)
        run.note(optimal=run.is_proved)
        return
    best = _BestSet(reduced)
    on_bit_rows = graph.is_dense or (graph.density > _BIT_ROWS_FROM_DENSITY and graph.n < _BIT_ROWS_BELOW)
    gas = DenseGas(graph, rng) if on_bit_rows else SparseGas(graph, rng)
    run.derive(swap_rate=0.5 if on_bit_rows else 0.1, sweeps=300 * graph.n)
    if isinstance(gas, DenseGas) and None in (params["mu_start"], params["mu_end"]):
        freezing = gas.freezing_point(params["swap_rate"])
        run.derive(mu_start=freezing - _BEFORE_FREEZING, mu_end=freezing + _AFTER_FREEZING)
    run.derive(mu_start=3.0, mu_end=9.0)
    size_seen, next_look = 0, 0.0
    for span in passes(run, params["sweeps"] * gas.steps_per_sweep / gas.steps_per_slice):
        rise = (_lingering(span[0]), _lingering(span[1])) if on_bit_rows else span
        gas.advance(*between(params["mu_start"], params["mu_end"], rise), params["swap_rate"])
        if span[1] == 1 or (run.iterations is None and clock() > next_look):
            start = clock()
            if gas.state.counts[gas_kernels.BEST] > size_seen:
                size_seen = gas.state.counts[gas_kernels.BEST]
                best.keep(unpack(gas.state.best, graph.n))
            if not best.is_connected:
                best.keep(unpack(gas.state.chosen, graph.n))
            next_look = start + (clock() - start) / _LOOKING_SHARE
    best.keep(unpack(gas.state.best, graph.n))
