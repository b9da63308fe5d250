"""`replicas`: islands of 32 cuts that are annealed side by side, bred by contraction, and reheated region by region.

It is at its best where a graph has locality, so that two good cuts differ in many small regions.
"""

import math
from typing import TypeVar, cast

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import MAXCUT
from mqo_bench.portfolio.search.lanes import LANES, QUENCH, Chance, Lanes
from mqo_bench.portfolio.search.method import Method
from mqo_bench.portfolio.search.regions import Couplings, Work, has_locality, sweep_order
from mqo_bench.solvers.base import COUNT, POSITIVE, Parameter
from mqo_bench.solvers.budget import SECONDS_PER_ITERATION
from mqo_bench.solvers.cuts import Cuts
from mqo_bench.solvers.loading import SPARSE, WarmUp, sample_graph
from mqo_bench.solvers.run import Run, clock

_SWEEPS = 100
_WARMING = 1.3
"""Regions are coupled more strongly than vertices, so each level starts hotter."""
_WORTH_ANOTHER_LEVEL = 30
_MATES_AT_ONCE = 4


def breed(lanes: Lanes, parents: Array, hot: float, cold: float, levels: int, chance: Chance) -> Work[Array]:
    """Return a child that is no worse than the first parent."""
    small, region = lanes.contract(parents)
    member = np.empty(small.n, np.int64)
    member[region] = np.arange(lanes.n)
    cuts = (parents[:, member] * parents[0, member])[np.arange(LANES) % len(parents)]
    best = np.ones(small.n, np.int8)
    if len(small.graph.indices):
        cuts = yield from small.anneal(cuts, hot, cold, _SWEEPS, chance)
        small.absorb(best, cuts)
    if levels and small.n > _WORTH_ANOTHER_LEVEL:
        for first in range(0, LANES, 2 * _MATES_AT_ONCE):
            family = np.vstack([best, cuts[first : first + _MATES_AT_ONCE]])
            best = yield from breed(small, family, hot * _WARMING, cold, levels - 1, chance)
    return np.asarray(parents[0] * best[region])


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
        return [WarmUp(Replicas, str(MAXCUT), SPARSE)]

    def warm_up(self, sample: Run) -> None:
        graph, chance = Couplings.of(sample_graph("dense")), Chance(sample.rng)
        sample.graph.local_order()
        self.solve(sample)
        uneven = np.where(np.arange(len(graph.weights)) < 2, 1e6, 0.3)  # these do not round to bytes
        for lanes in (Lanes(graph), Lanes(graph._replace(weights=uneven))):
            cuts = lanes.random_cuts(chance)
            lanes.values(cuts)
            list(lanes.anneal(cuts, 1, 1, 1, chance))
            list(breed(lanes, cuts[:3], 1, 1, 0, chance))

    def solve(self, run: Run) -> None:
        if self.state is None:
            if not self.is_racing:  # its first pass may not end in time
                cuts = Cuts(run.graph)
                cuts.descend(spins := cuts.random_spins(run.rng), run.deadline)
                run.offer(cuts.side(spins), cuts.value(spins))
            self.state = self.search_type(run)
        self.state.go_on(run)


_FIRST_SWEEPS, _GROWTH = 30, 4
_MATES, _WINNERS_KEPT = 3, 15
_BREEDING_HEAT = 1.5
_PROGRESS = 0.1
"""An island ends when a generation raises its mean by less than this many field scales."""
_SHARE_FOR_ANNEALING = 0.5
_NEEDS_LOCALITY_FROM = 3000
"""On so many vertices without locality it leads only early on, and `population` needs all the time."""


class IslandSearch(LaneSearch):
    def _merge(self, cuts: Array) -> Work[None]:
        for cut in cuts:
            self.lanes.absorb(merged := self.best.copy(), cut[None])
            self.keep(merged[None])
            yield

    def _evolve(self, cuts: Array, sweeps: int) -> Work[Array]:
        """Breed and reheat until the cuts agree, and return the best."""
        lanes, chance, before = self.lanes, self.chance, -np.inf
        reheat, cold = (self.run.params[name] * lanes.scale for name in ("reheat", "cold"))
        while True:
            for i in range(len(cuts)):
                family = cuts[[i, *chance.rng.integers(0, len(cuts), _MATES)]]
                cuts[i] = yield from breed(lanes, family, reheat * _BREEDING_HEAT, cold, 1, chance)
                self.keep(cuts[i : i + 1])
                yield
            if len(cuts) == LANES:
                reheated = yield from lanes.anneal(cuts, reheat, cold, sweeps // 2, chance)
                for i in range(LANES):
                    lanes.absorb(cuts[i], reheated[i : i + 1])
            values, enough = self.keep(cuts), _PROGRESS * lanes.scale
            if values.mean() < before + enough or values.mean() > values.max() - 4 * enough:
                return np.asarray(cuts[values.argmax()])
            before = values.mean()

    def search(self) -> Work[None]:
        lanes, params, sweeps = self.lanes, self.run.params, _FIRST_SWEEPS
        while True:
            most = min(params["sweeps"], _SHARE_FOR_ANNEALING * self.affordable_sweeps())
            sweeps = int(max(_FIRST_SWEEPS, min(sweeps, most)))
            temperatures = params["hot"] * lanes.scale, params["cold"] * lanes.scale
            cuts = yield from self.timed(
                lanes.anneal(lanes.random_cuts(self.chance), *temperatures, sweeps, self.chance), sweeps + QUENCH
            )
            self.keep(cuts[:1])
            yield from self._merge(cuts)
            if sweeps >= params["sweeps"] or sweeps * _GROWTH**2 > self.affordable_sweeps():
                earlier = self.winners[-_WINNERS_KEPT:]
                winner = yield from self._evolve(cuts, sweeps)
                self.winners = [*earlier, winner]
                if len(self.winners) > 1:
                    yield from self._evolve(np.array([*self.winners, self.best]), sweeps)
            sweeps *= _GROWTH


class Replicas(LaneMethod):
    name = "replicas"
    summary = "32 cuts annealed in vector lanes, bred by contraction and accepted region by region"
    search_type = IslandSearch

    def suits(self, graph: Graph) -> bool:
        return super().suits(graph) and (graph.n < _NEEDS_LOCALITY_FROM or has_locality(graph))

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {
            "sweeps": Parameter(int, "sweeps that found an island, at most", 3000, COUNT),
            "hot": Parameter(float, "first temperature of an island, in field scales", 0.4, POSITIVE),
            "reheat": Parameter(float, "first temperature of a generation, in field scales", 0.29, POSITIVE),
            "cold": Parameter(float, "last temperature, in field scales", 0.07, POSITIVE),
        }
