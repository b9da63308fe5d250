"""Several good solutions that differ from each other.

They are picked in turn: each is the best that is found at the least distance from all before it. That distance is a
linear constraint, so the search is the one for programs.
"""

import math
from dataclasses import replace

import numpy as np

from mqo_bench.graphs.constraints import Constraints
from mqo_bench.graphs.program import Program
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems import BINARY
from mqo_bench.solvers.auto.flexible import flexible_part
from mqo_bench.solvers.external.highs import Highs
from mqo_bench.solvers.external.highs_apart import ask_highs
from mqo_bench.solvers.proofs.programs import feasible_points, is_small
from mqo_bench.solvers.run import Run, Variety
from mqo_bench.solvers.search.constraints.chain_search import FIRST_HEAT, ChainSearch
from mqo_bench.solvers.search.constraints.structure import Structure
from mqo_bench.solvers.search.method import seconds_left
from mqo_bench.solvers.turns import PassOn, turn

SHARE_FOR_THE_BEST = 0.6
_MOST_ROUNDS = 20
"""A round is one search. Where more solutions are wanted, each round gives several."""
_MOST_POINTS_KEPT = 500
_PASSES = ((2, 0.001, 0.01), (6, 0.01, 0.1), (20, 0.1, FIRST_HEAT))
"""The slices, the first share of uphill moves and the first heat of the passes, which take turns. A cold one finds
what lies next to a good solution, and a hot one finds other valleys."""
_COLD = 0.001
_SHARE_FOR_CHAINS = 0.3
"""Of a round in which HiGHS takes part."""


class _Picking:
    def __init__(self, run: Run, variety: Variety, structure: Structure | None) -> None:
        self.run, self.variety = run, variety
        self.program, best, self._lift = flexible_part(run, structure, variety.distance)
        self.picked, self._solutions = [best], [self._lift(best)]
        self._waiting: dict[bytes, float] = {}
        """Points that are far enough from all that are picked, with their values."""
        self.has_run_out = False
        """Whether it is proved that there are no more."""
        self._most_differences = run.graph.n - variety.distance if variety.has_mirror_images else math.inf

    @property
    def lacking(self) -> int:
        return self.variety.solutions - len(self.picked)

    def _are_apart(self, one: Array, others: Array) -> Array:
        differences = np.count_nonzero(others != one, axis=1)
        return np.asarray((differences >= self.variety.distance) & (differences <= self._most_differences))

    def _pick(self, points: Array, count: int) -> Array:
        """Take so many of these points, in their order, and return those that are still far enough from all."""
        while count and self.lacking and len(points):
            self.picked.append(points[0])
            self._solutions.append(self._lift(points[0]))
            points, count = points[self._are_apart(points[0], points)], count - 1
        self.run.recorder.alternatives(self._solutions)
        return points

    def pick_from_all(self) -> None:
        points = feasible_points(self.program)
        self._pick(points[self._are_apart(self.picked[0], points)], self.lacking)

    def pick_from_waiting(self, count: int) -> None:
        in_order = sorted(self._waiting, key=self._waiting.__getitem__, reverse=True)
        points = np.frombuffer(b"".join(in_order), np.bool_).reshape(len(in_order), self.program.n)
        if in_order and self._waiting[in_order[0]] > BINARY.score(self.program, self.picked[0]):
            self.run.offer(self._lift(points[0]))
        self._waiting = {x.tobytes(): self._waiting[x.tobytes()] for x in self._pick(points, count)}

    def _kept_apart(self) -> Program:
        """The differences from p are Σ x where p is 0, and Σ (1 − x) where it is 1."""
        picked = np.array(self.picked)
        (count, n), ones = picked.shape, picked.sum(axis=1)
        distances = Constraints.summing(
            rows=np.repeat(np.arange(count), n),
            members=np.tile(np.arange(n), count),
            coefficients=np.where(picked, -1.0, 1.0).ravel(),
            lowest=self.variety.distance - ones,
            highest=self._most_differences - ones,
            names=["distance"] * count,
        )
        return replace(self.program, constraints=self.program.constraints.followed_by(distances))

    def _wait(self, points: list[Array]) -> None:
        for x in points:
            if x.tobytes() not in self._waiting:
                self._waiting[x.tobytes()] = BINARY.score(self.program, x)

    def _anneal(self, program: Program, seconds: float, points_kept: int) -> None:
        part, search = turn(self.run, seconds, graph=program), ChainSearch(program, self.run.rng, points_kept)
        while part.spent() < 1:
            for slices, hot, heat in _PASSES:
                search.begin_pass(self.picked[part.rng.integers(len(self.picked))], heat)
                for uphill_share, _ in zip(np.geomspace(hot, _COLD, slices), part.loop(), strict=False):
                    search.anneal(uphill_share, part.deadline)
        self._wait(search.kept())

    def search(self, seconds: float, count: int) -> None:
        """Look for so many more points."""
        has_highs = self.run.problem == BINARY and self.program.is_linear and not Highs().missing()
        whole_round, program = turn(self.run, seconds), self._kept_apart()
        points_kept = min(_MOST_POINTS_KEPT, 4 * count)
        self._anneal(program, _SHARE_FOR_CHAINS * seconds if has_highs else seconds_left(whole_round), points_kept)
        if has_highs:
            part = turn(self.run, seconds_left(whole_round), graph=program)
            if self._waiting:
                part.start = np.frombuffer(max(self._waiting, key=self._waiting.__getitem__), np.bool_)
            part.recorder = PassOn(lambda x, _: self._wait([x]))
            ask_highs(part, seconds)
            self.has_run_out = part.bound == -math.inf


def find_alternatives(run: Run, variety: Variety, structure: Structure | None) -> None:
    """Use the rest of the budget."""
    if run.solution is None:
        return
    picking = _Picking(run, variety, structure)
    if is_small(picking.program):
        picking.pick_from_all()
        return
    rounds = min(picking.lacking, _MOST_ROUNDS)
    counted_seconds = (1 - SHARE_FOR_THE_BEST) * seconds_left(run) / rounds
    for rounds_left in range(rounds, 0, -1):
        if picking.lacking and run.remaining() > 0 and not picking.has_run_out:
            count = math.ceil(picking.lacking / rounds_left)
            # One round's time is held back, for a search that overruns and for handing over.
            picking.search(run.remaining() / (rounds_left + 1) if run.time_limit else counted_seconds, count)
            picking.pick_from_waiting(count)
    picking.pick_from_waiting(picking.lacking)
