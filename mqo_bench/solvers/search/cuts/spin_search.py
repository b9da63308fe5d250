"""The frame around MaxCut dynamics that run in passes: starts, offers, and the final descent of each pass."""

from collections.abc import Iterator

import numpy as np

from mqo_bench.kernels.arrays import Array, vector
from mqo_bench.kernels.rng import new_state
from mqo_bench.problems.cuts import Cuts
from mqo_bench.solvers.best_cut import BestCut
from mqo_bench.solvers.run import Run, clock
from mqo_bench.solvers.search.cuts.spin_kernels import Spins
from mqo_bench.solvers.search.schedule import passes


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
