"""Several good solutions that differ from each other.

They are picked in turn: each is the best that is found at the least distance from all before it. That distance is a
linear constraint, so the search is the one for programs. For sets, the race also solves the graph without some members
of each.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import BINARY, MAXCUT
from mqo_bench.model.program import Constraints, Program, as_program
from mqo_bench.model.reduction import WithoutSolved
from mqo_bench.model.subgraphs import induced, weight_of_neighbours
from mqo_bench.portfolio.loop import carry_out
from mqo_bench.portfolio.presolve.penalties import Structure
from mqo_bench.portfolio.proofs.enumeration import feasible_points, is_small
from mqo_bench.portfolio.schedules import AUTO
from mqo_bench.portfolio.search.chains import FIRST_HEAT, ChainSearch
from mqo_bench.portfolio.step import Subproblem
from mqo_bench.solvers.budget import Budget, PassOn
from mqo_bench.solvers.external.highs import HIGHS, ask_highs
from mqo_bench.solvers.run import Run, SolutionPool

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
_MOST_EDGES, _MOST_VERTICES = 100_000, 10_000
"""A program of this size is set up in hundredths of a second, and it has to be set up anew for each solution."""
_VERTICES_PER_DIFFERENCE = 4
"""For a large distance the part is larger, so that there is a choice of where to differ."""


class Flexible(NamedTuple):
    """The part of a problem in which other good solutions are looked for, as a program."""

    program: Program
    best: Array
    """The point that stands for the run's best solution."""
    lift: Callable[[Array], Array]
    """Turns a point into a solution of the run."""
    graph: Graph | None = None
    """For a set, the graph whose independent sets are the program's points."""


def _cheapest(graph: Graph, losses: Array, distance: int) -> Array:
    """Return the vertices that cost the least to change, as many as the part can have."""
    count = min(_MOST_VERTICES, math.sqrt(2 * _MOST_EDGES / graph.density) if graph.m else math.inf)
    return np.argsort(losses, kind="stable")[: int(max(count, _VERTICES_PER_DIFFERENCE * distance))]


def _of_a_set(graph: Graph, best: Array, distance: int) -> Flexible:
    """An edge becomes a constraint. A vertex that may join comes with the members that it would push out."""
    losses = np.where(best, graph.worth, weight_of_neighbours(graph, best, graph.worth) - graph.worth)
    is_free = np.zeros(graph.n, np.bool_)
    is_free[_cheapest(graph, losses, distance)] = True
    is_free |= best & (weight_of_neighbours(graph, is_free & ~best, np.ones(graph.n)) > 0)
    part = induced(graph, np.flatnonzero(is_free)).built()
    heads, tails, _ = part.edges()
    ones, nothing = np.ones(len(heads)), np.zeros(0, np.int64)
    rows = np.tile(np.arange(len(heads)), 2)
    edges = Constraints.summing(rows, np.append(heads, tails), np.tile(ones, 2), -np.inf * ones, ones, [""] * len(ones))

    def lift(x: Array) -> Array:
        whole = best.copy()
        whole[is_free] = x
        return whole

    return Flexible(Program.of(graph.worth[is_free], nothing, nothing, nothing, edges), best[is_free], lift, part)


def _of_a_cut(graph: Graph, best: Array, distance: int) -> Flexible:
    """A variable says that its vertex changes sides. The last vertex stays, as moving all of them changes nothing."""
    spins = np.where(best, 1.0, -1.0)
    if graph.is_weighted:
        pulls = graph.row_sums(graph.weights * spins[graph.indices])
    else:
        pulls = 2 * weight_of_neighbours(graph, best, spins) - graph.degrees
    gains = spins * pulls
    free = _cheapest(graph, -gains[:-1], distance)
    heads, tails, weights = induced(graph, free).edges()
    products = -2 * weights * spins[free[heads]] * spins[free[tails]]

    def lift(x: Array) -> Array:
        whole = best.copy()
        whole[free] ^= x
        return whole

    return Flexible(
        Program.of(gains[free], heads, tails, products, Constraints.none()), np.zeros(len(free), np.bool_), lift
    )


def flexible_part(run: Run, structure: Structure | None, distance: int) -> Flexible:
    """With constraints that were found in a QUBO, its slack bits are no part of it, and so make no difference."""
    best = run.solution
    assert best is not None
    if run.problem == BINARY:
        return Flexible(as_program(run.graph), best, lambda x: x)
    if structure:
        return Flexible(structure.program, (best != best[-1])[structure.searched], structure.as_cut)
    return (_of_a_cut if run.problem == MAXCUT else _of_a_set)(run.graph, best, distance)


class _Picking:
    def __init__(self, run: Run, pool: SolutionPool, structure: Structure | None) -> None:
        self.run, self.pool = run, pool
        self.program, best, self._lift, self._graph = flexible_part(run, structure, pool.distance)
        self.picked, self._solutions = [best], [self._lift(best)]
        self._waiting: dict[bytes, float] = {}
        """Points that are far enough from all that are picked, with their values."""
        self.has_run_out = False
        """Whether it is proved that there are no more."""
        self._most_differences = run.graph.n - pool.distance if pool.has_mirror_images else math.inf

    @property
    def lacking(self) -> int:
        return self.pool.solutions - len(self.picked)

    def _are_apart(self, one: Array, others: Array) -> Array:
        differences = np.count_nonzero(others != one, axis=1)
        return np.asarray((differences >= self.pool.distance) & (differences <= self._most_differences))

    def budget(self) -> Budget:
        """A proof of the best solution does not end this one."""
        budget = Budget.of(self.run)
        budget.is_called_off = self.run.is_called_off
        return budget

    def has_time(self) -> bool:
        return not self.run.is_called_off() and self.run.remaining() > _SHARE_FOR_HANDING_OVER * (
            self.run.time_limit or 0
        )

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
            lowest=self.pool.distance - ones,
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
        budget = self.budget().part(min(seconds, _MOST_OF_THE_REST * self.run.remaining()))
        part = budget.as_run(self.run, graph=program)
        while part.spent() < 1:
            for slices, hot, heat in _PASSES:
                search.begin_pass(self.picked[part.rng.integers(len(self.picked))], heat)
                for uphill_share, _ in zip(np.geomspace(hot, _COLD, slices), part.loop(), strict=False):
                    search.anneal(uphill_share, part.deadline)
        self._wait(search.kept())

    def _solve_without_some(self, graph: Graph, budget: Budget) -> None:
        """A good set that lacks d/2 members of another differs from it in about d places, and the race can find one."""
        picked, is_out = np.array(self.picked), np.zeros(graph.n, np.bool_)
        shared_first = np.argsort(self.run.rng.random(graph.n) - picked.sum(axis=0))
        for members in picked:
            lacking = math.ceil(self.pool.distance / 2) - np.count_nonzero(members & is_out)
            is_out[shared_first[(members & ~is_out)[shared_first]][: max(0, lacking)]] = True
        rest = WithoutSolved(graph, is_out, np.zeros(graph.n, np.bool_), 0)
        part = budget.as_run(self.run, graph=rest.graph, start=rest.project(picked[0]))
        if rest.graph.m:
            carry_out(AUTO, Subproblem(part))
        if part.solution is not None and self._are_apart(found := rest.lift(part.solution), picked).all():
            self._wait([found])

    def search(self, budget: Budget) -> None:
        """Look for points that are far enough from all that are picked."""
        has_highs, program = self.run.problem == BINARY and self.program.is_linear and bool(HIGHS), self._kept_apart()
        share = _SHARE_FOR_CHAINS if has_highs else 1
        if self._graph is not None and self.pool.distance > _NEAR:
            self._solve_without_some(self._graph, budget.share(_SHARE_FOR_THE_RACE))
            share = 1 - _SHARE_FOR_THE_RACE
        self._anneal(program, share * budget.seconds, min(_MOST_POINTS_KEPT, _POINTS_KEPT_FOR_EACH * self.lacking))
        if has_highs:
            part = budget.as_run(self.run, graph=program, recorder=PassOn(lambda x, _: self._wait([x])))
            if self._waiting:
                part.start = np.frombuffer(max(self._waiting, key=self._waiting.__getitem__), np.bool_)
            ask_highs(part, budget)
            self.has_run_out = part.bound == -math.inf


def find_alternatives(run: Run, pool: SolutionPool, structure: Structure | None, counted_share: float) -> None:
    """Use the rest of the time, or this share of a budget in iterations."""
    picking = _Picking(run, pool, structure)
    if is_small(picking.program):
        picking.pick_from_all()
        return
    rounds = min(picking.lacking, _MOST_ROUNDS if pool.distance > _NEAR else _MOST_ROUNDS_IF_NEAR)
    for rounds_left in range(rounds, 0, -1):
        if picking.lacking and picking.has_time() and not picking.has_run_out:
            count = math.ceil(picking.lacking / rounds_left)
            # One round's time is held back, for a search that overruns and for handing over.
            picking.search(picking.budget().share(1 / (rounds_left + 1) if run.time_limit else counted_share / rounds))
            picking.pick_from_waiting(count)
    picking.pick_from_waiting(picking.lacking)
