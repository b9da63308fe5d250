"""The stages of mQO for each problem, over the compiled kernels.

Connected components share each ascent, in which they do not interact, and are reset and accepted one by one.

The authors' scripts drop an ascent that does not converge. If that befalls a loop's start they have no answer for the
loop, and on many sparse graphs none at all. Such a loop alone repairs or rounds its ascents here, and the run's
`repaired` says whether its answer came from one.
"""

import math

import numpy as np

from mqo_bench.kernels.arrays import Array, bitmap, unpack, vector
from mqo_bench.kernels.rng import new_state
from mqo_bench.problems.cuts import Cuts
from mqo_bench.problems.set_kernels import one_two_swap
from mqo_bench.solvers.best_cut import BestCut
from mqo_bench.solvers.mqo import ascent_kernels, cut_kernels, set_kernels
from mqo_bench.solvers.mqo.ascents import cut_ascent, set_ascent
from mqo_bench.solvers.mqo.settings import Reading, degree_base, derive_maxcut, derive_mis
from mqo_bench.solvers.mqo.tally import ASCENTS, NAMES
from mqo_bench.solvers.parameters import Params
from mqo_bench.solvers.run import Run, clock


class Search:
    """The three stages of an outer loop. Each offers the incumbent, which resets start from, when it has risen."""

    def __init__(self, run: Run, reading: Reading) -> None:
        self.run, self.reading, self.tally = run, reading, np.zeros(len(NAMES), np.int64)
        self.may_repair = self.repairs = run.params.get("repair") is not False
        self.after_ascent, self.local_search_gain, self.polished = 0.0, 0.0, -math.inf

    @property
    def value(self) -> float:
        raise NotImplementedError

    def restart(self, *, is_noisy: bool = True) -> None:
        if self.reading.restarts:
            self._forget()
            self.polished = -math.inf
        before = self.value
        has_converged, searched = self._start(self.run.params["sigma"] if is_noisy else 0.0)
        self.repairs = self.may_repair and not (has_converged and self.reading.drops_unconverged)
        if self.value > before:
            self.after_ascent, self.local_search_gain = self.value - searched, searched

    def reset(self, rho: float, rounds: int) -> int:
        """Do up to `rounds` resets, and return how many."""
        raise NotImplementedError

    def polish(self) -> None:
        # The local search is deterministic, so on an unchanged solution it would find nothing.
        if (before := self.value) > self.polished:
            self._search_locally()
            self.polished = self.value
            self.local_search_gain += self.polished - before

    def gains(self) -> Params:
        """Say what each stage has added to the incumbent."""
        gains = {"after_ascent": self.after_ascent, "local_search_gain": self.local_search_gain}
        gains["reset_gain"] = self.value - sum(gains.values())
        return gains | ({"repaired": self.repairs} if self.reading.drops_unconverged else {})

    def _forget(self) -> None:
        raise NotImplementedError

    def _start(self, sigma: float) -> tuple[bool, float]:
        """Ascend from a new start. Return whether that converged, and what local search added to it."""
        raise NotImplementedError

    def _search_locally(self) -> None:
        raise NotImplementedError


class MisSearch(Search):
    def __init__(self, run: Run, reading: Reading) -> None:
        super().__init__(run, reading)
        params, graph, n = derive_mis(run, reading), run.graph, run.graph.n
        self.adj = graph.adjacency(run.threads)
        component, sizes = graph.components()
        self.base = degree_base(graph.degrees, component, reading)
        self.work = set_ascent(n, params, reading, new_state(run.rng), self.tally)
        self.state = set_kernels.Incumbent(
            resets_members=reading.resets_members,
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

    def _forget(self) -> None:
        self.state.best[:] = 0

    def _start(self, sigma: float) -> tuple[bool, float]:
        noise = self.run.rng.standard_normal(self.adj.n, np.float32) * sigma
        np.clip(self.base + noise, 0, 1, out=self.work.x[: self.adj.n])
        has_converged = set_kernels.restart(self.adj, self.work, self.state, self.run.deadline)
        self._offer()
        return has_converged, 0

    def reset(self, rho: float, rounds: int) -> int:
        done, gain = set_kernels.reset(self.adj, self.work, self.state, rho, rounds, self.repairs, self.run.deadline)
        if gain:
            self._offer()
        return int(done)

    def _search_locally(self) -> None:
        one_two_swap(self.adj, self.state.best, self.run.deadline)
        self._offer()


class CutSearch(Search):
    def __init__(self, run: Run, reading: Reading) -> None:
        super().__init__(run, reading)
        self.cuts = Cuts(run.graph, run.threads)
        objective, params = derive_maxcut(run, self.cuts, reading), run.params
        self.best = BestCut(run, self.cuts)
        self.base = 2 * degree_base(self.cuts.absolute_degrees, self.best.state.component, reading) - 1
        self.searches_each = reading.searches_every_ascent and params["local_search"]
        self.quota, self.unvisited = np.zeros((2, len(self.best.state.sizes)), np.int64)
        self.work = cut_ascent(self.cuts, params, objective, new_state(run.rng), self.tally)

    @property
    def value(self) -> float:
        return float(self.best.state.cuts.sum())

    def _forget(self) -> None:
        self.best.state.cuts[:] = -np.inf

    def _point(self, sigma: float) -> Array:
        rng, n, kind = self.run.rng, self.run.graph.n, self.run.params["start"]
        if kind == "constant":
            return np.full(n, rng.uniform(-1, 1))
        if kind == "binary":
            return self.cuts.random_spins(rng)[:n]
        return np.clip(self.base + rng.standard_normal(n, np.float32) * sigma, -1, 1)

    def _ascend(self, wall: float) -> bool:
        """Ascend from `work.x`, and tell whether that ended at the walls."""
        ascent_kernels.ascend(self.cuts.adj, self.work, wall, self.run.deadline)
        return bool(np.abs(self.work.x[: self.run.graph.n]).min() >= self.reading.wall)

    def _hand_over(self) -> float:
        """Keep the cut that an ascent has ended in if it is better. Return what local search added to it."""
        x, n = self.work.x, self.run.graph.n
        if clock() > self.run.deadline:
            self.best.keep(self.cuts.round_unfinished(x[:n], self.run.rng))
            return 0.0
        searched = 0.0
        if self.searches_each:
            x[:n] = np.where(x[:n] > 0, 1, -1)
            if self.value == -np.inf:
                self.best.keep(x)  # the first solution does not wait for the search
            searched = self.cuts.climb(x, self.run.deadline)
        self.best.keep(x)
        return searched

    def _start(self, sigma: float) -> tuple[bool, float]:
        self.work.x[: self.run.graph.n] = self._point(sigma)
        if self.tally[ASCENTS] == 0:
            self.run.note(at_start=self.cuts.value(self.work.x))
        # Unlike a reset, the scripts' start does not stop at the walls, but runs to its step cap. At rest is the same.
        has_converged = self._ascend(0.0)
        return has_converged, self._hand_over() if has_converged or self.may_repair else 0.0

    def reset(self, rho: float, rounds: int) -> int:
        state, before = self.best.state, self.value
        self.quota[:], self.unvisited[:] = rho * state.sizes, state.sizes
        # A loop that has dropped all its ascents so far goes on from where the last one stopped.
        base = state.best if before > -np.inf else self.work.x.copy()
        cut_kernels.zero_share(base, state.component, self.quota, self.unvisited, self.work.rng, self.work.x)
        if self._ascend(self.reading.wall) or self.repairs:
            searched = self._hand_over()
            if self.searches_each and self.value > before:
                self.local_search_gain = searched
        return 1

    def _search_locally(self) -> None:
        if not self.searches_each:
            self.work.x[:] = self.best.state.best
            self.cuts.descend(self.work.x, self.run.deadline, pairs=True)
            self.best.keep(self.work.x)
