"""The stages of mQO for each problem, over the compiled kernels.

Connected components share each ascent, in which they do not interact, and are reset and accepted one by one.
"""

from typing import Protocol

import numpy as np

from mqo_bench.kernels.arrays import Array, bitmap, unpack, vector
from mqo_bench.kernels.rng import new_state
from mqo_bench.problems.cuts import Cuts
from mqo_bench.problems.set_kernels import one_two_swap
from mqo_bench.solvers.best_cut import BestCut
from mqo_bench.solvers.mqo import ascent_kernels, cut_kernels, set_kernels
from mqo_bench.solvers.mqo.settings import degree_base, derive_maxcut, derive_mis
from mqo_bench.solvers.run import Run


class Search(Protocol):
    """The three stages of an outer loop for one problem. Each offers the best solution when it has improved it."""

    tally: Array

    @property
    def value(self) -> float:
        """The value of the incumbent, which resets start from."""

    def forget(self) -> None:
        """Drop the incumbent, so that the next start is accepted whatever it finds."""

    def restart(self) -> None: ...

    def reset(self, rho: float, rounds: int) -> int:
        """Do up to `rounds` resets, and return how many."""

    def polish(self) -> None: ...


class MisSearch:
    def __init__(self, run: Run) -> None:
        params, graph, n = derive_mis(run), run.graph, run.graph.n
        self.run, self.adj, self.tally = run, graph.adjacency(run.threads), np.zeros(3, np.int64)
        component, sizes = graph.components()
        self.base = degree_base(graph.degrees, component)
        self.work = set_kernels.Ascent(
            alpha=params["alpha"],
            momentum=params["momentum"],
            gamma=params["gamma"],
            max_steps=params["max_steps"],
            x=vector(n),
            velocity=vector(n),
            product=vector(n),
            change=vector(n),
            rows=vector(n, np.int32),
            moved=bitmap(n),
            support=bitmap(n),
            chosen=bitmap(n),
            covered=bitmap(n),
            rng=new_state(run.rng),
            tally=self.tally,
        )
        self.state = set_kernels.Incumbent(
            best=bitmap(n),
            component=component,
            sizes=sizes,
            quota=np.zeros_like(sizes),
            unvisited=np.zeros_like(sizes),
            gain=np.zeros_like(sizes),
            dropped=vector(n, np.int32),
            free=bitmap(n),
            listed=vector(n, np.int32),
            room=graph.room(),
        )

    @property
    def value(self) -> float:
        return int(np.bitwise_count(self.state.best.view(np.uint64)).sum())

    def _offer(self) -> None:
        self.run.offer(unpack(self.state.best, self.adj.n), self.value)

    def forget(self) -> None:
        self.state.best[:] = 0

    def restart(self) -> None:
        noise = self.run.rng.standard_normal(self.adj.n, np.float32) * self.run.params["sigma"]
        np.clip(self.base + noise, 0, 1, out=self.work.x[: self.adj.n])
        if set_kernels.restart(self.adj, self.work, self.state, self.run.deadline):
            self._offer()

    def reset(self, rho: float, rounds: int) -> int:
        done, gain = set_kernels.reset(self.adj, self.work, self.state, rho, rounds, self.run.deadline)
        if gain:
            self._offer()
        return int(done)

    def polish(self) -> None:
        one_two_swap(self.adj, self.state.best, self.run.deadline)
        self._offer()


def _narrowing(cuts: Cuts, coupling: float, momentum: float) -> ascent_kernels.Narrowing:
    """On a small graph a subgraph saves nothing, and under high momentum a velocity is too slow to settle."""
    n = cuts.graph.n if cuts.graph.is_dense and cuts.graph.n > 4000 and momentum <= 0.9 else 0
    return ascent_kernels.Narrowing(
        margin=0.3 * coupling * cuts.field_scale if n else 0.0,
        point=ascent_kernels.Point(vector(n), vector(n), vector(n), vector(n)),
        origin=vector(n),
        inside=bitmap(n),
        listed=vector(n, np.int32),
        room=cuts.graph.room(),
    )


class CutSearch:
    def __init__(self, run: Run) -> None:
        self.run, self.cuts, self.tally = run, Cuts(run.graph, run.threads), np.zeros(3, np.int64)
        objective, params, n = derive_maxcut(run, self.cuts), run.params, run.graph.n
        self.best = BestCut(run, self.cuts)
        self.base = 2 * degree_base(self.cuts.absolute_degrees, self.best.state.component) - 1
        diagonal = vector(n)
        diagonal[:n] = objective.diagonal
        self.work = ascent_kernels.Ascent(
            alpha=objective.step,
            coupling=objective.coupling,
            bias=objective.bias,
            momentum=params["momentum"],
            tolerance=params["tolerance"],
            max_steps=params["max_steps"],
            diagonal=diagonal,
            x=vector(n),
            velocity=vector(n),
            product=vector(n),
            change=vector(n),
            rows=vector(n, np.int32),
            narrowing=_narrowing(self.cuts, objective.coupling, params["momentum"]),
            rng=new_state(run.rng),
            tally=self.tally,
        )

    @property
    def value(self) -> float:
        return float(self.best.state.cuts.sum())

    def forget(self) -> None:
        self.best.state.cuts[:] = -np.inf

    def _start(self) -> Array:
        rng, n, kind = self.run.rng, self.run.graph.n, self.run.params["start"]
        if kind == "constant":
            return np.full(n, rng.uniform(-1, 1))
        if kind == "binary":
            return self.cuts.random_spins(rng)[:n]
        return np.clip(self.base + rng.standard_normal(n, np.float32) * self.run.params["sigma"], -1, 1)

    def restart(self) -> None:
        self.work.x[: self.run.graph.n] = self._start()
        if self.tally[0] == 0:
            self.run.note(at_start=self.cuts.value(self.work.x))
        ascent_kernels.ascend(self.cuts.adj, self.work, self.run.deadline)
        self.best.keep(self.work.x)

    def reset(self, rho: float, rounds: int) -> int:
        done, improved = cut_kernels.reset(self.cuts.adj, self.work, self.best.state, rho, rounds, self.run.deadline)
        if improved:
            self.best.offer()
        return int(done)

    def polish(self) -> None:
        self.work.x[:] = self.best.state.best
        self.cuts.descend(self.work.x, self.run.deadline, pairs=True)
        self.best.keep(self.work.x)
