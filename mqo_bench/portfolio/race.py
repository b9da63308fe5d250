"""Sharing a budget among heuristics and provers, by how well each is doing.

The budget is cut into rounds that grow. There is one rule: a step stays in only while it could still close its gap, by
gaining in each round that is left as much as in its last. A heuristic's gap is to the leader, and a prover's is between
its bound and the incumbent.

In the first rounds, the trials, each heuristic gets the time that it needs to start, and an equal share of the rest.
After that each that stays in gets half the time of the one ranked above it. The provers that stay in come first.
"""

import math
from collections.abc import Sequence

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.portfolio.proofs.prover import Prover
from mqo_bench.portfolio.search.method import Method
from mqo_bench.portfolio.step import PENALTIES, Step, Subproblem
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.run import clock

TRIALS = 0.2
"""The share of the budget for the trials."""
_SHORTEST_TURN = 0.008
"""In seconds. A shorter one would be mostly the cost of starting it."""
_GROWTH = 3
"""Each round of the trials ends this many times later than the one before it."""
_LAST_ROUNDS = (0.45, 1.0)
"""Most of the time lies in the last, as an annealer needs one long pass."""
_TIME_OF_THE_NEXT_RANK = 0.5
_FOUND_EARLY = 0.25
"""The heuristics have stalled if the leader has gained nothing since this share of its time."""
_FOR_PROVERS, _FOR_PROVERS_IF_STALLED = 0.4, 0.8
_FOR_A_PROOF, _FOR_A_PROOF_IF_STALLED = 0.7, 0.95
"""The share of a round for the provers that stay in, in `auto` and in `exact`."""
_LITTLE, _LITTLE_IF_STALLED = 0.03, 0.15
"""The share of the budget in which a prover can show that it should stay in."""
_COUNTED_SPEED = 1e9
"""The work of a second where the budget is in iterations, so that a run repeats."""
_PROBE_SIZE, _WORK_PER_PROBED_NUMBER = 20_000, 4
_WEIGHTS_SAMPLED = 10_000


def measured_speed() -> float:
    """Return the work that this core does in a second, from the quickest of three running sums."""
    numbers, seconds = np.ones(_PROBE_SIZE), []
    for _ in range(3):
        started = clock()
        np.cumsum(numbers, out=numbers)
        seconds.append(clock() - started)
    return _PROBE_SIZE * _WORK_PER_PROBED_NUMBER / max(min(seconds), 1e-6)


def entrants(methods: Sequence[Method], graph: Graph, work: float) -> list[Method]:
    """Take the methods in their order while the trials hold their starts. `work` is that of the whole budget."""
    chosen, left = [], TRIALS * work
    for method in methods:
        if method.work_to_start(graph) <= left and method.suits(graph):
            chosen.append(method)
            left -= method.work_to_start(graph)
    if chosen or not methods:
        return chosen
    by_work = sorted(methods, key=lambda method: method.work_to_start(graph))
    return [next((method for method in by_work if method.is_the_last_resort or method.suits(graph)), by_work[0])]


def round_ends(seconds: float, seconds_to_start: Sequence[float]) -> list[float]:
    """Return the share of the budget at which each round ends. The first is long enough for every method to start."""
    shortest_round = max(1, len(seconds_to_start)) * max([_SHORTEST_TURN, *seconds_to_start])
    ends = [TRIALS, *_LAST_ROUNDS]
    while ends[0] * seconds / _GROWTH >= shortest_round:
        ends.insert(0, ends[0] / _GROWTH)
    return ends


def ranked(methods: Sequence[Method]) -> list[Method]:
    """Return the best first. Of two that are level, that is the one that got there sooner."""
    return sorted(methods, key=lambda method: (-method.standing.best, method.standing.found_after))


def survivors(methods: Sequence[Method], rounds_left: int, noise: float) -> list[Method]:
    """Return those that may yet catch the leader, the best first. `noise` is a difference that chance can make."""
    top = max((method.standing.best for method in methods), default=0)
    staying = [each for each in methods if top - each.standing.best <= max(noise, rounds_left * each.standing.gain)]
    return ranked(staying or methods)


def shares_of_a_trial(seconds_to_start: Sequence[float], seconds: float) -> Array:
    """Each method gets the time that it needs to start, and all get the same of what is left of the round."""
    spare = max(0.0, seconds - sum(seconds_to_start)) / max(1, len(seconds_to_start))
    return np.array(seconds_to_start) + spare


class Race:
    def __init__(self, steps: Sequence[Step], sub: Subproblem, seconds: float) -> None:
        self._sub, self._seconds, graph = sub, seconds, sub.graph
        self._speed = measured_speed() if sub.run.time_limit else _COUNTED_SPEED
        self.methods = entrants([step for step in steps if isinstance(step, Method)], graph, seconds * self._speed)
        self.provers = [step for step in steps if isinstance(step, Prover) and self._admits(step)]
        for step in (*self.methods, *self.provers):
            step.load(sub)
        for method in self.methods:
            # A lone method on a bit matrix cannot afford two passes, and shares each product among the threads.
            is_shared = method.shares_threads(graph) or (len(self.methods) == 1 and graph.is_dense)
            method.enter(copies=1 if is_shared else sub.run.threads)
        weights = graph.weights if graph.is_weighted else graph.worth
        self._noise = 0.0 if sub.kind == PENALTIES else float(np.median(np.abs(weights[:_WEIGHTS_SAMPLED])))
        """A difference that says nothing of which method is better: a typical weight, unless that is a penalty."""
        self._turns = 0

    def _seconds_to_start(self, step: Method | Prover) -> float:
        return step.work_to_start(self._sub.graph) / self._speed

    def _admits(self, prover: Prover) -> bool:
        can_start = self._seconds_to_start(prover) <= _LITTLE_IF_STALLED * self._seconds
        return can_start or self._sub.is_for_proof or prover.is_within_reach(self._sub)

    def _rounds(self) -> list[float]:
        if len(self.methods) == 1 and len(self.methods[0].copies) == 1 and not self.provers:
            return [1.0]
        return round_ends(self._seconds, [self._seconds_to_start(method) for method in self.methods])

    def run(self) -> None:
        try:
            self._run_rounds()
        finally:
            for prover in self.provers:
                prover.close()

    def _run_rounds(self) -> None:
        whole, done, racing = self._sub.budget().part(self._seconds), 0.0, self.methods
        for place, end in enumerate(ends := self._rounds()):
            if not self._sub.is_open:
                return
            length = (end - done) * self._seconds if whole.is_counted else end * self._seconds - whole.spent()
            if end <= TRIALS:
                racing = ranked(racing)
                shares = shares_of_a_trial(list(map(self._seconds_to_start, racing)), (end - done) * self._seconds)
            else:
                racing = survivors(racing, len(ends) - place, self._noise)
                shares = _TIME_OF_THE_NEXT_RANK ** np.arange(len(racing))
                if len(racing) == 1 and end < 1 and not self._hopeful(1 - done):
                    continue  # the winner gets the rest in one piece
            this_round = self._sub.budget().part(length)
            if place or not racing:  # a prover needs an incumbent to prune with
                self._provers_turns(this_round, done, end)
            self._heuristics_turns(racing, shares, this_round, is_last=end == 1)
            done = end

    def _has_stalled(self) -> bool:
        return all(
            each.standing.found_after <= _FOUND_EARLY * each.standing.seconds for each in ranked(self.methods)[:1]
        )

    def _share_for_provers(self) -> float:
        if not self.methods:
            return 1.0
        if self._sub.is_for_proof:
            return _FOR_A_PROOF_IF_STALLED if self._has_stalled() else _FOR_A_PROOF
        return _FOR_PROVERS_IF_STALLED if self._has_stalled() else _FOR_PROVERS

    def _hopeful(self, share_left: float) -> list[Prover]:
        ahead = self._share_for_provers() * share_left * self._seconds
        hopeful = [prover for prover in self.provers if prover.may_finish(self._sub, prover.seconds + ahead)]
        return hopeful or (self.provers if self._sub.is_for_proof else [])

    def _provers_turns(self, this_round: Budget, done: float, end: float) -> None:
        """Each may go on for as long as it stays in. One that is out gets little, and may show that it should be in."""
        sub, share, hopeful = self._sub, self._share_for_provers(), self._hopeful(1 - done)
        for_provers = this_round.share(share)
        little = (_LITTLE_IF_STALLED if self._has_stalled() else _LITTLE) * self._seconds
        for prover in sorted(self.provers, key=hopeful.__contains__):
            most = prover.seconds + share * (1 - done) * self._seconds
            to_start = self._seconds_to_start(prover)
            least = max(little * end, to_start) if to_start <= little else 0
            if sub.is_for_proof and prover in hopeful:
                least = math.inf
            hopeful = [each for each in hopeful if each is not prover]

            def is_out(prover: Prover = prover, least: float = least, most: float = most) -> bool:
                return prover.seconds >= least and not prover.may_finish(sub, most)

            if (turn := for_provers.part(for_provers.left() / (1 + len(hopeful)), ends_when=is_out)).left():
                prover.take(sub, turn)

    def _heuristics_turns(self, racing: list[Method], shares: Array, this_round: Budget, *, is_last: bool) -> None:
        """The leader comes last, so that it takes up whatever time is left."""
        sub = self._sub
        for rank, method in reversed(list(enumerate(racing))):
            if not sub.is_open:
                return
            # A method is judged by what it finds alone. It gets the incumbent when no decision is left, and the leader
            # also when a prover has found a better one.
            is_overtaken = rank == 0 and method.standing.seconds > 0 and any(p.found_the_best for p in self.provers)
            is_decided = is_last and method.standing.seconds > 0
            self._turns += 1
            method.begin_turn(self._turns, from_the_best=sub.run.start is not None or is_decided or is_overtaken)
            method.take(sub, this_round.share(shares[rank] / shares[: rank + 1].sum()))
