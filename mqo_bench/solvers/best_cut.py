"""The best cut so far, kept per connected component."""

import numpy as np

from mqo_bench.kernels.arrays import Array, bitmap, vector
from mqo_bench.problems import cut_kernels
from mqo_bench.problems.cuts import Cuts
from mqo_bench.solvers.run import Run


class BestCut:
    def __init__(self, run: Run, cuts: Cuts) -> None:
        self.run, self.cuts = run, cuts
        component, sizes = run.graph.components()
        self.state = cut_kernels.Incumbent(
            best=vector(run.graph.n),
            cuts=np.full(len(sizes), -np.inf),
            component=component,
            sizes=sizes,
            candidate_cuts=np.zeros(len(sizes)),
            side=bitmap(run.graph.n),
        )

    def offer(self) -> None:
        self.run.offer(self.cuts.side(self.state.best), float(self.state.cuts.sum()))

    def keep(self, x: Array) -> None:
        """Take over the signs of x in the components where they cut more, and offer the result."""
        state = self.state
        cut_kernels.cut_by_component(self.cuts.adj, x, state.component, state.side, state.candidate_cuts)
        if cut_kernels.keep_better(x, state):
            self.offer()
