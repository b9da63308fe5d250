"""`population`: population annealing (Hukushima and Iba) of cuts in lanes, for graphs without locality.

Each thread cools 32 cuts. The better cuts take the lanes of the worse, on any thread. Each pass's winner is bred with
the earlier ones.
"""

from itertools import pairwise

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.portfolio.search.lanes import LANES, Chance
from mqo_bench.portfolio.search.regions import Team, Work
from mqo_bench.portfolio.search.replicas import LaneMethod, LaneSearch, breed
from mqo_bench.solvers.base import COUNT, NON_NEGATIVE, POSITIVE, Parameter
from mqo_bench.solvers.run import Run

_FEWEST_STEPS, _MOST_STEPS, _SWEEPS_PER_STEP = 3, 80, 100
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
    evenly_spaced = (np.arange(len(values)) + rng.random()) / len(values) * weights[-1]
    return np.searchsorted(weights, evenly_spaced)


class PopulationSearch(LaneSearch):
    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._team = Team(run.threads)
        self._chances = [self.chance, *map(Chance, run.rng.spawn(run.threads - 1))]

    def _cool(self, cuts: Array, warm: float, cool: float, sweeps: int, spread: float) -> Work[tuple[Array, Array]]:
        """Return where the cuts of all threads end, and their values."""

        def cool_some(some: Array, chance: Chance) -> Work[tuple[Array, Array]]:
            some = yield from self.lanes.anneal(some, warm, cool, sweeps, chance, quench=0, spread=spread)
            return some, self.lanes.values(some)

        works = list(map(cool_some, np.split(cuts, len(self._chances)), self._chances))
        cooled, values = zip(*(yield from self._team.together(works, lambda: self.run)), strict=True)
        return np.concatenate(cooled), np.concatenate(values)

    def _pass(self, sweeps: int) -> Work[Array]:
        lanes, params, rng = self.lanes, self.run.params, self.chance.rng
        steps = min(_MOST_STEPS, max(_FEWEST_STEPS, 1 + sweeps // _SWEEPS_PER_STEP))
        cuts = np.concatenate([lanes.random_cuts(chance) for chance in self._chances])
        is_long = sweeps >= params["sweeps"] / 2  # a long pass is too dear to stray far from the usual temperature
        hot = params["hot"] * rng.uniform(*_HEAT_SPREAD) ** (0.4 if is_long else 1)
        temperatures = np.linspace(hot, params["cold"], steps + 1) * lanes.scale
        for step, (warm, cool) in enumerate(pairwise(temperatures)):
            length = int(max(1, min(sweeps / steps, _SAFETY * self.affordable_sweeps() / (steps - step))))
            spread = params["spread"] * (steps - step - 1) / steps  # all vertices end at one temperature
            cuts, values = yield from self.timed(self._cool(cuts, warm, cool, length, spread), length)
            if step < steps - 1:
                cuts = cuts[survivors(values, abs(1 / cool - 1 / warm) * params["selection"], rng)]
        cuts, values = yield from self._cool(cuts, temperatures[-1], 0, _QUENCH, 0)
        cuts = cuts[np.argsort(-values, kind="stable")[:LANES]]
        winner = cuts[0].copy()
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
    summary = "Population annealing of 32 cuts a thread in vector lanes, for graphs without locality"
    search_type = PopulationSearch

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {
            "sweeps": Parameter(int, "sweeps in the longest pass", None, COUNT),
            "hot": Parameter(float, "typical first temperature of a pass, in field scales", 0.23, POSITIVE),
            "cold": Parameter(float, "last temperature of a pass, in field scales", 0.055, POSITIVE),
            "spread": Parameter(float, "a vertex starts hotter by its field to this power", 1.8, NON_NEGATIVE),
            "selection": Parameter(float, "strength of the selection; 1 is Boltzmann's", 0.6, NON_NEGATIVE),
        }

    def shares_threads(self, graph: Graph) -> bool:
        return True

    def solve(self, run: Run) -> None:
        run.derive(sweeps=_SWEEPS_PER_VERTEX * run.graph.n)
        super().solve(run)
