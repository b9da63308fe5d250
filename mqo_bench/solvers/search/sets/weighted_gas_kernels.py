"""The lattice gas of `gas_kernels`, with vertex weights. Bit rows only."""

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array
from mqo_bench.kernels.bitsets import assign, members, nth_member
from mqo_bench.kernels.jit import hot
from mqo_bench.kernels.rng import NOISE_SPAN, below
from mqo_bench.solvers.search.sets.gas_kernels import FREE, SINGLE, DenseGasState, exchange, only_neighbour


@hot
def anneal(
    adj: Adjacency,
    gas: DenseGasState,
    weights: Array,
    best: Array,
    listed: Array,
    noise: Array,
    heat: float,
    tries: int,
) -> None:
    """Try insertions, swaps and removals alike, each by Metropolis's rule. `noise` holds exponential variates.

    `best` is one number, the weight of the gas's best set, and `listed` is scratch space.
    """
    size, value = members(gas.chosen, adj.n, listed), 0.0
    free, single = gas.counts[FREE], gas.counts[SINGLE]
    for i in range(size):
        value += weights[listed[i]]
    for _ in range(tries):
        draw, entering, leaving, gain = below(gas.rng, free + single + size), -1, -1, 0.0
        allowed = heat * noise[below(gas.rng, NOISE_SPAN)]
        if draw < free:
            entering = nth_member(gas.free, draw)
            gain = weights[entering]
        elif draw < free + single:
            entering = nth_member(gas.single, draw - free)
            leaving = only_neighbour(adj, entering, gas.chosen)
            gain = weights[entering] - weights[leaving]
        else:
            leaving = np.int64(listed[draw - free - single])  # type: ignore[assignment]  # Numba needs one type
            gain = -weights[leaving]
        if gain + allowed < 0:
            continue
        place = size
        for i in range(size):
            place = i if listed[i] == leaving else place
        size += (entering >= 0) - (leaving >= 0)
        listed[place] = entering if entering >= 0 else listed[size]
        free, single = exchange(adj, gas, entering, leaving)
        value += gain
        if value > best[0]:
            best[0] = value
            assign(gas.best, gas.chosen, adj.n)
    gas.counts[FREE], gas.counts[SINGLE] = free, single
