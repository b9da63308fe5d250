"""Anneal a Gset file with dwave-samplers for so many seconds, and print the best spins: GRAPH SECONDS SEED SWEEPS."""

import sys
import time

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

path, seconds, seed, sweeps = sys.argv[1:]
with open(path) as file:
    n, edges = int(file.readline().split()[0]), np.loadtxt(file, ndmin=2)
couplings = edges[:, 0].astype(int) - 1, edges[:, 1].astype(int) - 1, edges[:, 2]
model = dimod.BinaryQuadraticModel.from_numpy_vectors(np.zeros(n), couplings, 0, "SPIN")
deadline = time.monotonic() + float(seconds)
best = SimulatedAnnealingSampler().sample(
    model,
    num_reads=5000,
    num_sweeps=int(sweeps),
    seed=int(seed),
    interrupt_function=lambda: time.monotonic() > deadline,
)
print(*map(best.first.sample.get, range(n)))
