"""The decisions of the race: which methods enter it, where its rounds end, and who gets how much of a round.

There is one rule. In the first rounds, the trials, each method gets the time that it needs to start, and an equal share
of the rest. After that a method stays in only while it could still catch the leader, by gaining in each round that is
left as much as in its last turn. Each that stays in gets half the time of the one ranked above it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.portfolio.search.method import Method
from mqo_bench.solvers.run import Params, clock

TRIALS = 0.2
"""The share of the budget for the trials."""
_SHORTEST_TURN = 0.008
"""In seconds. A shorter one would be mostly the cost of starting it."""
_GROWTH = 3
"""Each round of the trials ends this many times later than the one before it."""
_LAST_ROUNDS = (0.45, 1.0)
"""Most of the time lies in the last, as an annealer needs one long pass."""
_TIME_OF_THE_NEXT_RANK = 0.5
COUNTED_SPEED = 1e9
"""The work of a second where the budget is in iterations, so that a run repeats."""
_PROBE_SIZE, _WORK_PER_PROBED_NUMBER = 20_000, 4


@dataclass
class Entry:
    """A method in the race, and how it has done by itself."""

    copies: list[Method]
    """One for each thread, unless the method shares its threads."""
    best: float = -math.inf
    found_after: float = 0.0
    """How many of its own seconds it took to find `best`."""
    gain: float = math.inf
    """What its last turn added to `best`."""
    seconds: float = 0.0
    """What its turns have had in all."""
    solution: Array | None = None
    """The one that is worth `best`."""
    params: Params = field(default_factory=dict)
    seconds_to_start: float = 0.0
    """What it needs before its results say anything."""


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
    by_work = sorted(methods, key=lambda method: method.work_to_start(graph))
    willing = (method for method in by_work if method.is_the_last_resort or method.suits(graph))
    return chosen or [next(willing, by_work[0])]


def round_ends(seconds: float, seconds_to_start: Sequence[float]) -> list[float]:
    """Return the share of the budget at which each round ends. The first is long enough for every method to start."""
    ends, shortest_round = [TRIALS, *_LAST_ROUNDS], len(seconds_to_start) * max(_SHORTEST_TURN, *seconds_to_start)
    while ends[0] * seconds / _GROWTH >= shortest_round:
        ends.insert(0, ends[0] / _GROWTH)
    return ends


def ranked(entries: Sequence[Entry]) -> list[Entry]:
    """Return the best first. Of two that are level, that is the one that got there sooner."""
    return sorted(entries, key=lambda entry: (-entry.best, entry.found_after))


def survivors(entries: Sequence[Entry], rounds_left: int, noise: float) -> list[Entry]:
    """Return those that may yet catch the leader, the best first. `noise` is a difference that chance can make."""
    top = max(entry.best for entry in entries)
    may_catch_up = (entry for entry in entries if top - entry.best <= max(noise, rounds_left * entry.gain))
    return ranked(list(may_catch_up) or entries)


def shares_of_a_trial(seconds_to_start: Sequence[float], seconds: float) -> Array:
    """Each method gets the time that it needs to start, and all get the same of what is left of the round."""
    spare = max(0.0, seconds - sum(seconds_to_start)) / len(seconds_to_start)
    turns = np.array(seconds_to_start) + spare
    return turns / turns.sum()


def shares_by_rank(count: int) -> Array:
    weights = _TIME_OF_THE_NEXT_RANK ** np.arange(count)
    return weights / weights.sum()
