"""Sharing a budget among methods by how well each is doing.

The budget is cut into rounds that grow. In each, a method gets a stint, whose length depends on the best value that
it has found by itself. Most of the budget lies in the last rounds, because an annealer needs one long pass.
"""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.built_in import CompiledSolver
from mqo_bench.solvers.parameters import Params
from mqo_bench.solvers.reductions.shrunk import Shrunk
from mqo_bench.solvers.run import Recorder, Run, clock

SECONDS_PER_ITERATION = 0.002
"""What the race takes a method's iteration for, when the budget is counted in those."""
_LARGEST_SPARSE_GRAPH = 20_000
"""Its bit matrix takes 50 MB."""
_GROWTH = 3
_SHORTEST_STINT = 0.008
_TRIALS = 0.2
"""The share of the budget before the last rounds. Methods that cannot show their worth in it do not race."""
_FEW_EDGES_PER_VERTEX = 10
"""On a graph so sparse, lanes cost little more than one chain, and beat it even when they start too slowly to race."""
_CHASING, _BEHIND = 0.3, 0.03
"""The stint of a method that may yet catch up, and of one that is well behind, beside the leader's."""
_FAIR_HEARING = 4
"""A method is not well behind until it has had so many times its warm-up, as breeding only starts to pay by then."""


class Method(CompiledSolver):
    """A solver that can race. Each stint is a call of `solve` on the same object, which may keep its state."""

    has_lanes = is_outrun_by_lanes = False
    """Whether it anneals many cuts at once, and whether it anneals one, which on a sparse graph leads only early on."""

    is_racing = False
    """In a race there is a first solution already."""

    def prepare(self, run: Run) -> None:
        vars(self).clear()  # a new run is no further stint
        super().prepare(run)

    def warm_up(self, graph: Graph) -> float:
        """Estimate the seconds before its results say anything. Infinity keeps it out of the race."""
        raise NotImplementedError

    def racing(self, problem: str) -> Params:
        """Return its parameters in a race."""
        return self.settings(problem, {})


class BitRowMethod(Method):
    """A method that turns any graph into a bit matrix."""

    def decline(self, run: Run) -> str | None:
        if run.graph.n > _LARGEST_SPARSE_GRAPH and not run.graph.is_dense:
            return f"needs a bit matrix, so takes sparse graphs only up to {_LARGEST_SPARSE_GRAPH:,} vertices"
        return None

    def memory(self, run: Run) -> float:
        return run.graph.n**2 / 4


@dataclass
class Entry:
    """A method in the race, with a copy for each thread."""

    copies: list[Method]
    best: float = -math.inf
    found_after: float = 0.0
    gain: float = math.inf
    """Its own best value, how much of its own time that took, and what its last stint added."""
    seconds: float = 0.0
    warm_up: float = 0.0
    params: Params = field(default_factory=dict)


def stint_lengths(entries: Sequence[Entry], unit: float) -> Array:
    """Return each method's share of a round. `unit` is a difference in value that may be mere luck."""
    top = max(entry.best for entry in entries)
    soonest = min(entry.found_after for entry in entries if entry.best == top)
    weights = [
        max(_CHASING, (soonest + _SHORTEST_STINT) / (entry.found_after + _SHORTEST_STINT))
        if entry.best == top
        else _CHASING
        if top - entry.best <= max(unit, entry.gain) or entry.seconds < _FAIR_HEARING * entry.warm_up
        else _BEHIND
        for entry in entries
    ]
    return np.array(weights) / sum(weights)


def entrants(methods: Sequence[Method], graph: Graph, seconds: float) -> list[Method]:
    """Choose those that the budget lets show their worth, or else the first that it lets work, or the quickest."""
    if able := [each for each in methods if each.warm_up(graph) * 2 * len(methods) <= _TRIALS * seconds]:
        if able[0].has_lanes and graph.m <= _FEW_EDGES_PER_VERTEX * graph.n:
            able = [each for each in able if not each.is_outrun_by_lanes]
        slower = [each for each in methods[: methods.index(able[0])] if each.warm_up(graph) <= _TRIALS * seconds][:1]
        if slower and graph.m <= _FEW_EDGES_PER_VERTEX * graph.n:
            return slower
        return [each for each in slower if 2 * each.warm_up(graph) <= _TRIALS * seconds] + able
    working = [each for each in methods if each.warm_up(graph) <= _TRIALS * seconds]
    return working[:1] or [min(methods, key=lambda each: each.warm_up(graph))]


class _PassOn(Recorder):
    def __init__(self, keep: Callable[[Array, float], None]) -> None:
        self.keep = keep

    def solution(self, seconds: float, value: float, chosen: Array | None) -> None:
        assert chosen is not None
        self.keep(chosen, value)


class Race:
    def __init__(self, shrunk: Shrunk, methods: Sequence[Method], seconds: float, given: Params) -> None:
        """`given` has the user's parameters, as `method.name`."""
        self.shrunk, self.run, self.seconds, graph = shrunk, shrunk.run, seconds, shrunk.graph
        self._given = given
        chosen = entrants(methods, graph, seconds)
        # A lone method on a bit matrix cannot afford two passes, and shares each product among the threads.
        self.workers = 1 if len(chosen) == 1 and graph.is_dense else self.run.threads
        self.entries = [Entry([each, *(type(each)() for _ in range(1, self.workers))]) for each in chosen]
        for entry in self.entries:
            entry.warm_up = entry.copies[0].warm_up(graph)
        self.first_round = len(chosen) * max(_SHORTEST_STINT, *(entry.warm_up for entry in self.entries))
        weights = graph.weights if graph.is_weighted else graph.worth
        self.unit, self._lock, self._stints = float(np.abs(weights[:10_000]).mean()), threading.Lock(), 0

    def rounds(self) -> list[float]:
        """Return the share of the budget at which each round ends."""
        ends = [_TRIALS, 0.5, 1.0] if len(self.entries) > 1 or self.workers > 1 else [1.0]
        while len(ends) > 1 and ends[0] * self.seconds / _GROWTH >= self.first_round:
            ends.insert(0, ends[0] / _GROWTH)
        return ends

    def go(self, before_last_rounds: Callable[[], object]) -> None:
        started, done, ends, graph = clock(), 0.0, self.rounds(), self.shrunk.graph
        for end in ends:
            shares = stint_lengths(self.entries, self.unit)
            if end * _GROWTH <= _TRIALS * 1.01:  # too early to tell: a slow starter may be the best in the end
                shares[:] = 1 / len(shares)
            if end == ends[-2:][0] < 1:
                before_last_rounds()
                if shares.max() > 1 - _BEHIND * len(shares):
                    continue  # it is decided, and the winner gets the rest in one piece
            if self.run.best >= self.run.bound or self.shrunk.graph is not graph:
                break
            order = np.argsort(shares, kind="stable")
            for place, i in enumerate(order):
                seconds = (end - done) * self.seconds * shares[i]
                if self.run.time_limit:
                    left = min(self.shrunk.remaining(), started + end * self.seconds - clock())
                    seconds = left * shares[i] / shares[order[place:]].sum()
                entry = self.entries[i]
                if self.shrunk.best is None or place == len(order) - 1 or seconds > entry.warm_up / 2:
                    self._stint(entry, max(seconds, 1e-4), (end - done) * shares[i])
            done = end

    def _stint(self, entry: Entry, seconds: float, share: float) -> None:
        run, shrunk, before, started = self.run, self.shrunk, entry.best, clock()
        iterations = run.iterations and max(1, round(run.iterations * share))

        def work(worker: int) -> None:
            def keep(chosen: Array, value: float) -> None:
                spent = clock() - started if run.time_limit else stint.iterations_done * SECONDS_PER_ITERATION
                with self._lock:
                    if value > entry.best:
                        entry.best, entry.found_after = value, entry.seconds + spent
                shrunk.keep(chosen, value)

            method, seed = entry.copies[worker], np.random.SeedSequence([run.seed, self._stints, worker])
            stint = Run(shrunk.problem, shrunk.graph, int(seed.generate_state(1)[0]), run.time_limit and seconds)
            stint.iterations, stint.params, stint.recorder = iterations, method.racing(shrunk.problem), _PassOn(keep)
            stint.params = {key: self._given.get(f"{method.name}.{key}", own) for key, own in stint.params.items()}
            stint.threads, stint.is_called_off = run.threads // self.workers, lambda: run.best >= run.bound
            # Methods are judged by what they find alone, so they share only once the trials are over.
            stint.start = shrunk.best if run.start is not None or entry.seconds > _TRIALS * self.seconds / 2 else None
            method.is_racing = True
            method.solve(stint)
            entry.params = stint.params

        self._stints += 1
        if self.workers > 1 and run.time_limit:
            with ThreadPoolExecutor(self.workers) as pool:
                list(pool.map(work, range(self.workers)))
        else:  # in turn, so that a budget in iterations repeats exactly
            for worker in range(self.workers):
                work(worker)
        entry.gain, entry.seconds = entry.best - before if before > -math.inf else math.inf, entry.seconds + seconds
        self._note()

    def _note(self) -> None:
        total, offset = sum(entry.seconds for entry in self.entries), self.shrunk.offset
        ran = {entry.copies[0].name: entry for entry in self.entries if entry.best > -math.inf}
        self.run.derive(**{f"{name}.{key}": value for name, e in ran.items() for key, value in e.params.items()})
        stages = {name: {"share": round(e.seconds / total, 3), "best": e.best + offset} for name, e in ran.items()}
        self.run.note(stages={name: stage | ran[name].params for name, stage in stages.items()})
