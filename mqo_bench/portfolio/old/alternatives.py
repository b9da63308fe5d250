"""Several good solutions that differ from each other.

They are picked in turn: each is the best that is found at the least distance from all before it. That distance is a
linear constraint, so the search is the one for programs. For sets, the race also solves the graph without some members
of each.
"""

import math
from dataclasses import replace

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import BINARY
from mqo_bench.model.program import Constraints, Program
from mqo_bench.model.reduction import WithoutSolved
from mqo_bench.portfolio.old.attempt import Attempt
from mqo_bench.portfolio.old.flexible import flexible_part
from mqo_bench.portfolio.presolve.penalties import Structure
from mqo_bench.portfolio.proofs.enumeration import feasible_points, is_small
from mqo_bench.portfolio.search.chains import FIRST_HEAT, ChainSearch
from mqo_bench.portfolio.search.method import seconds_left
from mqo_bench.solvers.external.highs import Highs, ask_highs
from mqo_bench.solvers.run import Run, SolutionPool
from mqo_bench.solvers.turns import PassOn, turn

SHARE_FOR_THE_BEST = 0.6
_MOST_ROUNDS, _MOST_ROUNDS_IF_NEAR = 20, 4
"""A round is one search. Where the solutions may be near each other it gives many, and few rounds save their set-up."""
_POINTS_KEPT_FOR_EACH, _MOST_POINTS_KEPT = 2, 2000
"""A round keeps enough for all that are lacking, in case the later ones have no time."""
_PASSES = ((2, 0.001, 0.01), (6, 0.01, 0.1), (20, 0.1, FIRST_HEAT))
"""The slices, the first share of uphill moves and the first heat of the passes, which take turns. A cold one finds
what lies next to a good solution, and a hot one finds other valleys."""
_MOST_OF_THE_REST = 0.5
"""A search gets its time even if its set-up was slow, but must leave some for handing over."""
_SHARE_FOR_HANDING_OVER = 0.01
_COLD = 0.001
_NEAR, _SHARE_FOR_THE_RACE = 2, 0.6
"""For sets that are further apart than one swap, the methods for sets get this share of a round."""
_SHARE_FOR_CHAINS = 0.3
"""Of a round in which HiGHS takes part."""


class _Picking:
    def __init__(self, run: Run, variety: SolutionPool, structure: Structure | None) -> None:
        self.run, self.variety = run, variety
        self.program, best, self._lift, self._graph = flexible_part(run, structure, variety.distance)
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

    def has_time(self) -> bool:
        return self.run.remaining() > _SHARE_FOR_HANDING_OVER * (self.run.time_limit or 0)

    def _pick(self, points: Array, count: int) -> Array:
        """Take so many of these points, in their order, and return those that are still far enough from all."""
        while count and self.lacking and len(points) and self.has_time():
            self.picked.append(points[0])
            self._solutions.append(self._lift(points[0]))
            points, count = points[self._are_apart(points[0], points)], count - 1
        # The next best go along, in case there is no time for another round. The judge keeps those that fit.
        reserves = [self._lift(x) for x in points[: self.lacking] if self.has_time()]
        self.run.recorder.alternatives(self._solutions + reserves)
        return points

    def pick_from_all(self) -> None:
        points = feasible_points(self.program)
        self._pick(points[self._are_apart(self.picked[0], points)], self.lacking)

    def pick_from_waiting(self, count: int) -> None:
        if not self.has_time():  # what was handed over before stands
            return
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
        search = ChainSearch(program, self.run.rng, points_kept)
        part = turn(self.run, min(seconds, _MOST_OF_THE_REST * self.run.remaining()), graph=program)
        while part.spent() < 1:
            for slices, hot, heat in _PASSES:
                search.begin_pass(self.picked[part.rng.integers(len(self.picked))], heat)
                for uphill_share, _ in zip(np.geomspace(hot, _COLD, slices), part.loop(), strict=False):
                    search.anneal(uphill_share, part.deadline)
        self._wait(search.kept())

    def _solve_without_some(self, graph: Graph, seconds: float) -> None:
        """A good set that lacks d/2 members of another differs from it in about d places, and the race can find one."""
        picked, is_out = np.array(self.picked), np.zeros(graph.n, np.bool_)
        shared_first = np.argsort(self.run.rng.random(graph.n) - picked.sum(axis=0))
        for members in picked:
            lacking = math.ceil(self.variety.distance / 2) - np.count_nonzero(members & is_out)
            is_out[shared_first[(members & ~is_out)[shared_first]][: max(0, lacking)]] = True
        rest = WithoutSolved(graph, is_out, np.zeros(graph.n, np.bool_), 0)
        part = turn(self.run, seconds, graph=rest.graph, start=rest.project(picked[0]))
        if rest.graph.m and (attempt := Attempt(part)).begin():
            attempt.search(attempt.seconds_left())
        if part.solution is not None and self._are_apart(found := rest.lift(part.solution), picked).all():
            self._wait([found])

    def search(self, seconds: float) -> None:
        """Look for points that are far enough from all that are picked."""
        has_highs = self.run.problem == BINARY and self.program.is_linear and not Highs().missing()
        whole_round, program = turn(self.run, seconds), self._kept_apart()
        if self._graph is not None and self.variety.distance > _NEAR:
            self._solve_without_some(self._graph, _SHARE_FOR_THE_RACE * seconds)
            seconds *= 1 - _SHARE_FOR_THE_RACE
        points_kept = min(_MOST_POINTS_KEPT, _POINTS_KEPT_FOR_EACH * self.lacking)
        self._anneal(program, _SHARE_FOR_CHAINS * seconds if has_highs else seconds, points_kept)
        if has_highs:
            part = turn(self.run, seconds_left(whole_round), graph=program)
            if self._waiting:
                part.start = np.frombuffer(max(self._waiting, key=self._waiting.__getitem__), np.bool_)
            part.recorder = PassOn(lambda x, _: self._wait([x]))
            ask_highs(part, seconds)
            self.has_run_out = part.bound == -math.inf


def find_alternatives(run: Run, variety: SolutionPool, structure: Structure | None) -> None:
    """Use the rest of the budget."""
    if run.solution is None:
        return
    picking = _Picking(run, variety, structure)
    if is_small(picking.program):
        picking.pick_from_all()
        return
    rounds = min(picking.lacking, _MOST_ROUNDS if variety.distance > _NEAR else _MOST_ROUNDS_IF_NEAR)
    counted_seconds = (1 - SHARE_FOR_THE_BEST) * seconds_left(run) / rounds
    for rounds_left in range(rounds, 0, -1):
        if picking.lacking and picking.has_time() and not picking.has_run_out:
            count = math.ceil(picking.lacking / rounds_left)
            # One round's time is held back, for a search that overruns and for handing over.
            picking.search(run.remaining() / (rounds_left + 1) if run.time_limit else counted_seconds)
            picking.pick_from_waiting(count)
    picking.pick_from_waiting(picking.lacking)
