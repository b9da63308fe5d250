"""What the cut methods in lanes share: a search that goes on from turn to turn, and its winners."""

import math
from typing import TypeVar, cast

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems import MAXCUT
from mqo_bench.solvers.built_in import SPARSE, WarmUp, toy_graph
from mqo_bench.solvers.run import Run, clock
from mqo_bench.solvers.search.lanes.breeding import breed
from mqo_bench.solvers.search.lanes.couplings import Couplings, sweep_order
from mqo_bench.solvers.search.lanes.lanes import Chance, Lanes
from mqo_bench.solvers.search.lanes.team import Work
from mqo_bench.solvers.search.method import SECONDS_PER_ITERATION, Method

_T = TypeVar("_T")
SECONDS_PER_WORK = 1e-9
"""For an entry in all lanes. A model, unlike a timing, repeats."""
_MOST_EDGES = 5_000_000
"""Contraction makes several copies of the rows."""
_MOST_EDGES_PER_VERTEX = 150
"""Beyond this, keeping one cut's field up to date beats summing 32 afresh."""
_WORK_TO_SET_UP_AN_ENTRY, _TELLING_SWEEPS = 150, 450
"""These methods lead only once they have bred their first cuts, and before that they would be judged unfairly."""


class LaneSearch:
    """One run's search, which goes on where the last turn left it."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self._order, self.chance = sweep_order(run.graph, run.rng), Chance(run.rng)
        self.lanes = Lanes(Couplings.of(run.graph).in_order(self._order))
        self.sweep_seconds = SECONDS_PER_WORK * self.lanes.work_per_sweep
        self.best, self.value = np.ones(run.graph.n, np.int8), 0.0
        self.winners: list[Array] = []
        """The best cuts of its passes, and those that other methods hand it, to breed from."""
        self._work = self.search()

    def search(self) -> Work[None]:
        """Search for ever, calling `keep`."""
        raise NotImplementedError

    def keep(self, cuts: Array) -> Array:
        """Offer the best of these cuts, and return their values."""
        values = self.lanes.values(cuts)
        if values.max() > self.value:
            self.best, self.value = cuts[values.argmax()].copy(), float(values.max())
            self._offer()
        return values

    def _offer(self) -> None:
        side = np.empty(self.lanes.n, np.bool_)
        side[self._order] = self.best > 0
        self.run.offer(side, self.value)

    def affordable_sweeps(self) -> float:
        """Return how many sweeps the rest of this turn allows."""
        run = self.run
        counted = ((run.iterations or math.inf) - run.iterations_done) * SECONDS_PER_ITERATION
        return min(run.remaining(), counted) / self.sweep_seconds

    def timed(self, work: Work[_T], sweeps: int) -> Work[_T]:
        """Carry out work of so many sweeps. Under a clock, also learn how long a sweep takes."""
        seconds = 0.0
        while True:
            started = clock()
            try:
                next(work)
            except StopIteration as end:
                if self.run.time_limit:
                    self.sweep_seconds = (seconds + clock() - started) / sweeps
                return cast(_T, end.value)
            seconds += clock() - started
            yield

    def go_on(self, run: Run) -> None:
        """Search for one turn."""
        self.run = run
        self._offer()
        if run.start is not None:
            given = np.where(run.start[self._order], 1, -1).astype(np.int8)
            if not any(np.array_equal(given, winner) for winner in self.winners):
                self.winners.append(given)
            merged = given.copy()
            self.lanes.absorb(merged, self.best[None])
            self.keep(merged[None])
        for _ in run.loop():
            next(self._work)


class LaneMethod(Method):
    problems: tuple[str, ...] = (MAXCUT,)
    search_type: type[LaneSearch]
    state: LaneSearch | None = None

    def decline(self, run: Run) -> str | None:
        return f"it takes at most {_MOST_EDGES:,} edges" if run.graph.m > _MOST_EDGES else None

    def memory(self, run: Run) -> float:
        return 200 * run.graph.m + 400 * run.graph.n

    def work_to_start(self, graph: Graph) -> float:
        return (2 * graph.m + 4 * graph.n) * (_WORK_TO_SET_UP_AN_ENTRY + _TELLING_SWEEPS)

    def suits(self, graph: Graph) -> bool:
        return graph.m <= min(_MOST_EDGES, _MOST_EDGES_PER_VERTEX * graph.n)

    def warm_ups(self, run: Run) -> list[WarmUp]:
        return [WarmUp("replicas", str(MAXCUT), SPARSE)]

    def warm_up(self, toy: Run) -> None:
        graph, chance = Couplings.of(toy_graph("dense")), Chance(toy.rng)
        toy.graph.local_order()
        uneven = np.where(np.arange(len(graph.weights)) < 2, 1e6, 0.3)  # these do not round to bytes
        for lanes in (Lanes(graph), Lanes(graph._replace(weights=uneven))):
            cuts = lanes.random_cuts(chance)
            lanes.values(cuts)
            list(lanes.anneal(cuts, 1, 1, 1, chance))
            list(breed(lanes, cuts[:3], 1, 1, 0, chance))

    def solve(self, run: Run) -> None:
        if self.state is None:
            run.offer(run.rng.random(run.graph.n) < 0.5)
            self.state = self.search_type(run)
        self.state.go_on(run)
