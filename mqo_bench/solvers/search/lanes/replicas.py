"""`replicas`: islands of 32 cuts that are annealed side by side, bred by contraction, and reheated region by region.

It is at its best where a graph has locality, so that two good cuts differ in many small regions.
"""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.parameters import COUNT, POSITIVE, Parameter
from mqo_bench.solvers.search.lanes.breeding import breed
from mqo_bench.solvers.search.lanes.lane_method import LaneMethod, LaneSearch
from mqo_bench.solvers.search.lanes.lanes import QUENCH
from mqo_bench.solvers.search.lanes.regions import has_locality
from mqo_bench.solvers.search.lanes.replicas_kernels import LANES
from mqo_bench.solvers.search.lanes.team import Work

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
