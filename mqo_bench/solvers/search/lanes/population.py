"""`population`: population annealing (Hukushima and Iba) of 32 cuts in lanes, for graphs without locality.

As they cool, the better cuts take the lanes of the worse. Each pass's winner is bred with the earlier ones.
"""

from itertools import pairwise

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.parameters import COUNT, NON_NEGATIVE, POSITIVE, Parameter
from mqo_bench.solvers.run import Run
from mqo_bench.solvers.search.lanes.breeding import breed
from mqo_bench.solvers.search.lanes.lane_method import LaneMethod, LaneSearch
from mqo_bench.solvers.search.lanes.lanes import Work
from mqo_bench.solvers.search.lanes.replicas_kernels import LANES

_MOST_STEPS, _SWEEPS_PER_STEP = 80, 100
"""A selection costs about as much as 30 sweeps."""
_FIRST_SWEEPS, _GROWTH, _QUENCH = 50, 4, 10
_SAFETY = 0.85
"""The share of the time left that a pass may plan with."""
_HEAT_SPREAD = (0.85, 1.5)
"""Passes start at different temperatures, since the best one depends on the graph."""
_SWEEPS_PER_VERTEX = 25
_MATES = 3
_SHORTENINGS = (0, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2)
"""How often a pass is divided by `_GROWTH`, drawn so that each length gets about the same time."""


def survivors(values: Array, pressure: float, rng: np.random.Generator) -> Array:
    """Return the cut that each lane goes on with. A cut gets lanes in proportion to exp(pressure · value)."""
    weights = np.exp((values - values.max()) * pressure).cumsum()
    evenly_spaced = (np.arange(LANES) + rng.random()) / LANES * weights[-1]
    return np.searchsorted(weights, evenly_spaced)


class PopulationSearch(LaneSearch):
    def _pass(self, sweeps: int) -> Work[Array]:
        lanes, params, rng = self.lanes, self.run.params, self.chance.rng
        steps, cuts = min(_MOST_STEPS, 1 + sweeps // _SWEEPS_PER_STEP), lanes.random_cuts(self.chance)
        is_long = sweeps >= params["sweeps"] / 2  # a long pass is too dear to stray far from the usual temperature
        hot = params["hot"] * rng.uniform(*_HEAT_SPREAD) ** (0.4 if is_long else 1)
        temperatures = np.linspace(hot, params["cold"], steps + 1) * lanes.scale
        for step, (warm, cool) in enumerate(pairwise(temperatures)):
            length = int(max(1, min(sweeps / steps, _SAFETY * self.affordable_sweeps() / (steps - step))))
            cuts = yield from self.timed_anneal(cuts, warm, cool, length, quench=0)
            if step < steps - 1:
                cuts = cuts[survivors(lanes.values(cuts), abs(1 / cool - 1 / warm) * params["selection"], rng)]
        cuts = yield from lanes.anneal(cuts, temperatures[-1], 0, _QUENCH, self.chance)
        winner = cuts[self.keep(cuts).argmax()].copy()
        lanes.absorb(winner, cuts)
        self.keep(winner[None])
        return np.asarray(winner)

    def search(self) -> Work[None]:
        lanes, sweeps = self.lanes, _FIRST_SWEEPS
        while True:
            longest, affordable = self.run.params["sweeps"], self.affordable_sweeps()
            if affordable < _FIRST_SWEEPS < sweeps:
                yield
                continue
            # Slow cooling ends in the widest basin. With time to spare, short passes look for narrow ones.
            if sweeps >= longest and affordable > 2 * longest:
                length = longest / _GROWTH ** self.chance.rng.choice(_SHORTENINGS)
            elif affordable < _GROWTH * sweeps * 2:  # the next pass would not fit, so this one takes all the time
                length = min(longest, affordable)
            else:
                length = min(longest, sweeps)
            mates = self.winners[-_MATES:]
            winner = yield from self._pass(max(_FIRST_SWEEPS, int(length)))
            self.winners = [*mates, winner]
            if length > _MOST_STEPS * _SWEEPS_PER_STEP:
                hot, cold = (self.run.params[name] * lanes.scale for name in ("hot", "cold"))
                child = yield from breed(lanes, np.array([self.best, *self.winners]), hot, cold, 0, self.chance)
                self.keep(child[None])
            sweeps = min(longest, max(sweeps, int(length)) * _GROWTH)


class Population(LaneMethod):
    name = "population"
    summary = "Population annealing of 32 cuts in vector lanes, for graphs without locality"
    search_type = PopulationSearch

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {
            "sweeps": Parameter(int, "sweeps in the longest pass", None, COUNT),
            "hot": Parameter(float, "typical first temperature of a pass, in field scales", 0.26, POSITIVE),
            "cold": Parameter(float, "last temperature of a pass, in field scales", 0.055, POSITIVE),
            "selection": Parameter(float, "strength of the selection; 1 is Boltzmann's", 0.45, NON_NEGATIVE),
        }

    def solve(self, run: Run) -> None:
        run.derive(sweeps=_SWEEPS_PER_VERTEX * run.graph.n)
        super().solve(run)
