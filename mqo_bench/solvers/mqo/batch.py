"""What pmQO asks of an engine. A chain is one ascent, and a batch is B chains that start together.

In the authors' scripts a batch is tested once in `check_every` steps. It ends at the first test that any chain passes,
and only the chains that pass it count. As printed, every chain runs to its own end, and all count.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.problems import MAXCUT
from mqo_bench.solvers.cuts import Cuts
from mqo_bench.solvers.mqo.settings import Reading, degree_base, derive_maxcut, derive_mis
from mqo_bench.solvers.run import Run


class Batch(NamedTuple):
    """The best K of the chains that count, best first, and among equals in the order of the chains."""

    solutions: Array
    """A row of booleans each."""
    values: Array
    has_converged: bool
    """If not, no chain did, and these are their points repaired or rounded."""


class Pool:
    """The K best solutions, best first. Among equals the older one stays ahead."""

    def __init__(self, n: int, size: int, *, keeps_repeats: bool) -> None:
        self.size, self.keeps_repeats = size, keeps_repeats
        self.solutions, self.values = np.zeros((0, n), np.bool_), np.zeros(0)

    def merge(self, batch: Batch) -> None:
        solutions = np.concatenate([self.solutions, batch.solutions])
        values = np.concatenate([self.values, batch.values])
        best = best_rows(solutions, values, self.size, keeps_repeats=self.keeps_repeats)
        self.solutions, self.values = solutions[best], values[best]


def best_rows(solutions: Array, values: Array, count: int, *, keeps_repeats: bool) -> Array:
    """Return the places of the `count` best solutions, best first."""
    order = np.argsort(-values, kind="stable")
    if keeps_repeats:
        return order[:count]
    distinct: dict[bytes, int] = {}
    for place in order.tolist():
        distinct.setdefault(solutions[place].tobytes(), place)
        if len(distinct) == count:
            break
    return np.array(list(distinct.values()), np.int64)


class Engine:
    """An engine. Making one derives the run's parameters."""

    def __init__(self, run: Run, reading: Reading) -> None:
        self.run, self.params, self.reading = run, run.params, reading
        component = run.graph.components()[0]
        if run.problem == MAXCUT:
            self.cuts = Cuts(run.graph)
            self.objective = derive_maxcut(run, self.cuts, reading)
            self.base = 2 * degree_base(self.cuts.absolute_degrees, component, reading) - 1
            self.floor = -1.0
        else:
            derive_mis(run, reading)
            self.base = degree_base(run.graph.degrees, component, reading)
            self.floor = 0.0

    def has_time(self) -> bool:
        return self.run.remaining() > 0

    def start(self, sigma: float) -> Batch:
        """Run a batch from the degree-based start, with noise of this deviation on each chain."""
        if sigma == 0:  # all chains are the same, so one stands for them
            one = self.ascend(self.base[None].copy())
            copies = min(self.params["batch"], self.params["pool"])
            return Batch(one.solutions.repeat(copies, 0), one.values.repeat(copies), one.has_converged)
        return self.ascend_with_noise(sigma)

    def ascend_with_noise(self, sigma: float) -> Batch:
        noise = self.run.rng.standard_normal((self.params["batch"], self.run.graph.n), np.float32)
        return self.ascend(np.clip(self.base + np.float32(sigma) * noise, self.floor, 1))

    def ascend(self, starts: Array) -> Batch:
        """Run a chain from each row of `starts`."""
        raise NotImplementedError

    def reset(self, parents: Array) -> Batch:
        """Run a batch in which each chain starts from a random one of `parents`, with a share ρ zeroed."""
        raise NotImplementedError

    def close(self) -> None:
        """End the engine's threads, if it has any."""
