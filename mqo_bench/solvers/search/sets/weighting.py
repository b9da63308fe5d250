"""`weighting`: local search with edge weights, for independent sets that encode constraints."""

import math

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import aligned
from mqo_bench.kernels.rng import new_state
from mqo_bench.problems import MIS
from mqo_bench.solvers.built_in import DENSE, WarmUp
from mqo_bench.solvers.parameters import Parameter
from mqo_bench.solvers.run import Run
from mqo_bench.solvers.search.method import Method
from mqo_bench.solvers.search.sets import weighting_kernels as kernels

_MOST_VERTICES, _MOST_EDGES = 30_000, 1_000_000
"""A step reads every vertex's cost and two rows, and the weights must add up within 30 bits."""
_LARGEST_TOTAL = 2**26
_WORK_PER_SLICE = 2e6
_WORK_PER_EDGE, _WORK_PER_PAIR = 100, 1


def _begin(run: Run) -> kernels.Weights:
    rows, n = run.graph.as_sparse(), run.graph.n
    chosen, entries = np.zeros(n, np.bool_) if run.start is None else run.start, len(rows.indices)
    # Costs are read 64 at a time, and place n stands for "no vertex".
    cost = aligned(64 * math.ceil((n + 1) / 64), np.int32)
    neighbours_inside = np.bincount(rows.indices[np.repeat(chosen, rows.degrees)], minlength=n)
    cost[:n] = 2 * neighbours_inside + 1 + np.where(chosen, kernels.INSIDE, 0)
    cost[n:] = kernels.INSIDE
    counts = np.zeros(kernels.COUNTS, np.int64)
    counts[[kernels.SIZE, kernels.LAST_OUT, kernels.TOTAL]] = chosen.sum(), n, rows.m
    return kernels.Weights(
        indptr=rows.indptr,
        indices=rows.indices.view(np.uint32),
        twin=np.argsort(rows.indices, kind="stable").astype(np.uint32),
        weight=np.full(entries, 2, np.int32),
        cost=cost,
        moved_at=run.rng.permutation(len(cost)) - len(cost),
        conflicts=np.zeros(entries, np.uint32),
        place=np.zeros(entries, np.uint32),
        best=chosen.copy(),
        counts=counts,
        rng=new_state(run.rng),
    )


class Weighting(Method):
    name = "weighting"
    summary = "Local search with edge weights, after NuMVC, for formulas, codes and other constraints"
    problems: tuple[str, ...] = (MIS,)
    state: kernels.Weights | None = None

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {"limit": Parameter(float, "mean edge weight at which all are scaled down", None, "[3, 1e5]")}

    def decline(self, run: Run) -> str | None:
        limits = f"it takes at most {_MOST_VERTICES:,} vertices and {_MOST_EDGES:,} edges"
        return None if self.suits(run.graph) else limits

    def memory(self, run: Run) -> float:
        return 100 * run.graph.m

    def work_to_start(self, graph: Graph) -> float:
        return _WORK_PER_EDGE * graph.m + _WORK_PER_PAIR * graph.n**2

    def suits(self, graph: Graph) -> bool:
        return graph.n <= _MOST_VERTICES and graph.m <= _MOST_EDGES

    def warm_ups(self, run: Run) -> list[WarmUp]:
        return [WarmUp(self.name, str(MIS), DENSE)]

    def solve(self, run: Run) -> None:
        if self.state is None:
            self.state = _begin(run)
        graph = run.graph
        limit = min(run.derive(limit=max(3, graph.n / 2))["limit"], _LARGEST_TOTAL / graph.m)
        work_per_step = 100 + graph.n / 8 + 6 * graph.m / graph.n
        for _ in run.loop():
            kernels.search(self.state, float(limit), int(_WORK_PER_SLICE / work_per_step))
            run.offer(self.state.best, int(self.state.best.sum()))
