"""mQO for weighted independent sets, which the paper does not cover: the linear term of h takes the weights.

With h(x) = Σ wᵢxᵢ − γ·Σ max(wᵢ, wⱼ)·xᵢxⱼ over the edges, the fixed points are the maximal independent sets, as they are
without weights. Weights are scaled to a mean of 1, so that α keeps its meaning. Every ascent ends by rounding.
"""

from dataclasses import replace

import numpy as np

from mqo_bench.kernels.arrays import Array, vector
from mqo_bench.kernels.products import multiply
from mqo_bench.problems.independent_sets import rounded
from mqo_bench.solvers.mqo.search import Search
from mqo_bench.solvers.mqo.settings import Reading, degree_base, derive_mis
from mqo_bench.solvers.mqo.tally import ASCENTS, STEPS
from mqo_bench.solvers.run import Run, clock

_MOST_STEPS = 100
"""Nearly every ascent on a weighted graph has converged by then, as weights break the ties that make one slow."""


class WeightedSetSearch(Search):
    def __init__(self, run: Run, reading: Reading) -> None:
        super().__init__(run, reading)
        graph, self.params = run.graph, derive_mis(run, reading._replace(set_steps=_MOST_STEPS))
        self.worth, rows = np.maximum(graph.worth, 0), graph.as_sparse()
        self.linear, self.heads = self.worth / (self.worth.mean() or 1), np.repeat(np.arange(graph.n), rows.degrees)
        penalties = np.maximum(self.linear[self.heads], self.linear[rows.indices])
        self.tails, self.adj = rows.indices, replace(rows, weights=penalties).adjacency()
        self.base = degree_base(graph.degrees, graph.components()[0], reading)
        self.best, self.product, self.rows = np.zeros(graph.n, np.bool_), vector(graph.n), vector(graph.n, np.int32)

    @property
    def value(self) -> float:
        return float(self.worth[self.best].sum())

    def _keep(self, chosen: Array) -> None:
        if self.worth[chosen].sum() >= self.value:
            self.best = chosen & (self.worth > 0)
            self.run.offer_set(self.best)

    def _ascend(self, start: Array) -> bool:
        n, params, x = self.adj.n, self.params, vector(self.adj.n)
        x[:n], velocity, has_converged = start, np.zeros(n), False
        self.tally[ASCENTS] += 1
        for _ in range(params["max_steps"]):
            self.tally[STEPS] += 1
            multiply(self.adj, x, self.rows, self.product)
            velocity = params["momentum"] * velocity + self.linear - params["gamma"] * self.product[:n]
            before, x[:n] = x[:n].copy(), np.clip(x[:n] + params["alpha"] * velocity, 0, 1)
            if (has_converged := np.array_equal(before, x[:n])) or clock() > self.run.deadline:
                break
        self._keep(rounded(self.adj, x[:n]))
        return has_converged

    def _forget(self) -> None:
        self.best = np.zeros_like(self.best)

    def _start(self, sigma: float) -> tuple[bool, float]:
        return self._ascend(np.clip(self.base + sigma * self.run.rng.standard_normal(self.adj.n), 0, 1)), 0.0

    def reset(self, rho: float, rounds: int) -> int:
        self._ascend(self.best & (self.run.rng.random(self.adj.n) >= rho))
        return 1

    def _search_locally(self) -> None:
        """Put in the vertex that most outweighs its neighbours in the set, for as long as one does."""
        while clock() < self.run.deadline:
            lost = np.bincount(self.heads, (self.worth * self.best)[self.tails], self.adj.n)
            gain = np.where(self.best, 0, self.worth - lost * (1 + 1e-12))
            if gain[v := gain.argmax()] <= 0:
                break
            self.best[self.tails[self.adj.indptr[v] : self.adj.indptr[v + 1]]], self.best[v] = False, True
        self.run.offer_set(self.best)
