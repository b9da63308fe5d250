"""Simulated annealing of one cut, by Metropolis sweeps."""

import numpy as np

from mqo_bench.kernels.arrays import vector
from mqo_bench.kernels.rng import NOISE_SPAN
from mqo_bench.solvers.run import Run
from mqo_bench.solvers.search.cuts import spin_kernels
from mqo_bench.solvers.search.cuts.spin_search import SpinSearch
from mqo_bench.solvers.search.schedule import between


def anneal_cut(run: Run) -> None:
    search = SpinSearch(run)
    # Uneven degrees settle most vertices of a dense graph, and leave the rest on a much smaller scale.
    cold = 0.005 if run.graph.is_dense and not search.cuts.is_even else 0.05
    params = run.derive(sweeps=10 * run.graph.n, cold=cold)
    noise, local = vector(NOISE_SPAN + 2 * spin_kernels.SPAN), vector(2 * spin_kernels.SPAN)
    for span in search.slices(params["sweeps"], mixed=True):
        if span[0] == 0:
            run.rng.standard_exponential(out=noise, dtype=np.float32)
            search.begin(search.cuts.random_spins(run.rng))
        temperatures = between(params["hot"] * search.scale, params["cold"] * search.scale, span)
        spin_kernels.anneal(search.cuts.adj, search.state, noise, local, *temperatures, search.steps_per_slice)
