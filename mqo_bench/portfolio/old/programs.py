"""What `auto` and `exact` do with a binary program: find a feasible point, let HiGHS try for a proof, and race."""

import math
from functools import cached_property

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.problems import BINARY, broken_in_words
from mqo_bench.model.program import Program, as_program
from mqo_bench.model.reduction import Substituted, propagate
from mqo_bench.portfolio.old.by_conflicts import Solve, solve_as_a_set
from mqo_bench.portfolio.old.by_flows import solve_precedences
from mqo_bench.portfolio.old.portfolio import METHODS
from mqo_bench.portfolio.old.race import Race
from mqo_bench.portfolio.presolve import conflicts
from mqo_bench.portfolio.proofs.enumeration import feasible_points, is_small, least_broken
from mqo_bench.portfolio.reduced import Reduced
from mqo_bench.portfolio.search.chains import Chains
from mqo_bench.portfolio.search.constraint_weighting import ConstraintWeighting
from mqo_bench.portfolio.search.method import seconds_left
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.external.highs import Highs, ask_highs
from mqo_bench.solvers.run import BEST_ATTEMPT, Run, clock
from mqo_bench.solvers.turns import PassOn, turn

_FLOW_SHARE = 0.6
"""It is spent only on a program that a flow is likely to solve."""
_FIRST_POINT_SHARE, _FIRST_POINT_SECONDS = 0.05, 0.25
"""The searches get about the lesser of these to find a feasible point before HiGHS is asked."""
_GROWING_TURNS = (0.1, 0.2, 0.5)
"""Shares of the time for that. Often one of the two searches succeeds at once, and the other never."""
_FIRST_RACE_SHARE, _FIRST_RACE_SECONDS = 0.1, 0.15
"""The lesser of these gives HiGHS a good solution to prune with, and does not hold up an easy proof."""
_SECONDS_PER_BYTE = 1e-7
"""A large program gets this much more for each of those steps."""
_LEAST_FOR_HIGHS, _MOST_FOR_HIGHS, _MOST_FOR_A_PROOF = 0.25, 0.7, 0.95
"""Shares of the time left. Beyond the least, HiGHS goes on while its gap has halved in the last half of its time."""
_HIGHS_SECONDS_PER_ENTRY = 4e-6
"""In less time it would not get through its presolve."""
_PAIRS_PER_SECOND = 1e6
"""Listing the pairs that constraints forbid then takes a tenth of the budget at most."""
_FOR_PRODUCTS, _MOST_PRODUCTS = 0.1, 2000
"""Each product costs HiGHS a variable and weakens its bound, so it is tried briefly, and only on a few."""


class _Progress:
    """Says when HiGHS is to give way to the race."""

    def __init__(self, part: Run, least_seconds: float) -> None:
        self._part, self._least_seconds = part, least_seconds
        self._gaps = [(0.0, math.inf)]
        """The seconds at which the gap between its bound and the best value has narrowed, and to what."""

    def gives_up(self) -> bool:
        seconds, gap = clock() - self._part.started, self._part.bound - self._part.best
        if gap < self._gaps[-1][1]:
            self._gaps.append((seconds, gap))
        if seconds < self._least_seconds or gap == math.inf:  # without a bound it has not yet shown what it can do
            return False
        earlier = min(gap for then, gap in self._gaps if then <= seconds / 2)
        return gap > earlier / 2


class ProgramAttempt:
    def __init__(self, run: Run, solve_set: Solve, *, is_for_proof: bool = False) -> None:
        self._solve_set = solve_set
        self.run, self.reduced, self.is_for_proof = run, Reduced(run), is_for_proof
        self._given = dict(run.params)  # the race adds what its methods derive
        self._weighting, self._chains = ConstraintWeighting(), Chains()

    @property
    def program(self) -> Program:
        return as_program(self.reduced.graph)

    @cached_property
    def _conflicts(self) -> conflicts.Conflicts | None:
        """The user's parameters are for the methods that search programs."""
        most_pairs = _PAIRS_PER_SECOND * seconds_left(self.run)
        return None if self._given else conflicts.of_constraints(self.program, most_pairs)

    def solve(self) -> None:
        if is_small(self.program) or (self._fix_what_is_forced() and is_small(self.program)):
            self._try_every_point()
        if not self.run.is_proved:
            budget = Budget(_FLOW_SHARE * seconds_left(self.run), is_counted=not self.run.time_limit)
            solve_precedences(self.reduced, budget)
        if not self.run.is_proved:
            for share in _GROWING_TURNS:
                self._find_a_point(share * self._briefly(_FIRST_POINT_SHARE, _FIRST_POINT_SECONDS))
            self._race(self._briefly(_FIRST_RACE_SHARE, _FIRST_RACE_SECONDS))
            self._ask_highs()
        if not self.run.is_proved:
            self._go_on_looking()
            self._race(seconds_left(self.run))
        self.run.note(optimal=self.run.is_proved and self.run.solution is not None)

    def _briefly(self, share: float, seconds: float) -> float:
        return min(share * seconds_left(self.run), seconds + _SECONDS_PER_BYTE * self.program.nbytes)

    def _fix_what_is_forced(self) -> bool:
        """Return whether the program may still be feasible."""
        constraints, nothing = self.program.constraints, np.zeros(self.program.n, np.bool_)
        forced = propagate(constraints, nothing, nothing)
        if len(forced.impossible):
            self._note_broken(forced.impossible)
            self.reduced.prove(-math.inf)
            return False
        if forced.is_fixed.any():
            self.reduced.apply(Substituted(self.program, forced.is_fixed, forced.x))
        return True

    def _try_every_point(self) -> None:
        if len(points := feasible_points(self.program)):
            self.reduced.keep(points[0])
            self.run.prove(self.run.best)
        else:
            self._note_broken(self.program.constraints.broken(least_broken(self.program)))
            self.reduced.prove(-math.inf)

    def _note_broken(self, broken: Array) -> None:
        self.run.note(**{BEST_ATTEMPT: broken_in_words(self.program.constraints, broken)})

    def _find_a_point(self, seconds: float) -> None:
        """Give each search a turn, which ends as soon as there is a feasible point."""
        for method in (self._weighting, self._chains):
            if self.reduced.best is None:
                part = turn(self.run, seconds, graph=self.program, params=method.racing(BINARY))
                part.recorder, part.is_called_off = PassOn(self.reduced.keep), lambda: self.reduced.best is not None
                method.solve(part)
            if self.reduced.best is None:
                self._note_broken(self.program.constraints.broken(self._weighting.best_attempt()))

    def _go_on_looking(self) -> None:
        """Share the rest of the budget between the searches, until one has a feasible point."""
        for share in _GROWING_TURNS:
            self._find_a_point(share * seconds_left(self.run))
        self._find_a_point(seconds_left(self.run))

    def _race(self, seconds: float) -> None:
        methods = [kind() for kind in METHODS[BINARY] if self._given.get(f"{kind.name}.races", True)]
        if self.run.is_proved:
            return
        if self._conflicts:
            solve_as_a_set(self.reduced, self._conflicts, seconds, self._solve_set)
        elif methods and self.reduced.best is not None:
            Race(self.reduced, methods, seconds, self._given).go()

    def _ask_highs(self) -> None:
        """With too many products it is asked only for a feasible point, and only if there is none yet."""
        program, left = self.program, seconds_left(self.run)
        sees_the_objective = self.is_for_proof or program.m <= _MOST_PRODUCTS
        has_the_time = _HIGHS_SECONDS_PER_ENTRY * len(program.constraints.members) < _MOST_FOR_HIGHS * left
        may_help = self.is_for_proof or self.reduced.best is None or (sees_the_objective and has_the_time)
        if self.run.is_proved or Highs().missing() or not may_help:
            return
        least, most = _LEAST_FOR_HIGHS, _MOST_FOR_HIGHS
        if self.is_for_proof:
            least = most = _MOST_FOR_A_PROOF
        elif sees_the_objective and not program.is_linear:
            least = _FOR_PRODUCTS
        if not sees_the_objective:
            nothing = np.zeros(0, np.int64)
            program = Program.of(np.zeros(program.n), nothing, nothing, nothing, program.constraints)
        part = turn(self.run, most * left, graph=program, start=self.reduced.best)
        if part.start is not None:
            part.offer(part.start)
        part.recorder = PassOn(lambda x, _: self.reduced.keep(x))
        ask_highs(part, least * left, _Progress(part, least * left).gives_up)
        if part.solution is None or sees_the_objective:
            self.reduced.prove(part.bound)
