"""Sharing a budget among methods by how well each is doing.

The budget is cut into rounds that grow, and in each a method gets a turn. `allocation` has the decisions, and this
module carries them out.
"""

import copy
import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.portfolio.old import allocation
from mqo_bench.portfolio.old.allocation import TRIALS, Entry
from mqo_bench.portfolio.reduced import Reduced
from mqo_bench.portfolio.search.method import SECONDS_PER_ITERATION, Method
from mqo_bench.solvers.run import Params, Run, clock
from mqo_bench.solvers.turns import LEAST_SECONDS, PassOn

_WEIGHTS_SAMPLED = 10_000


class Race:
    def __init__(
        self, reduced: Reduced, methods: Sequence[Method], seconds: float, given: Params, *, pauses: bool = False
    ) -> None:
        """`given` has the user's parameters, as `method.name`. With `pauses`, even a lone method has trials."""
        self._pauses = pauses
        self.reduced, self.run, self.graph = reduced, reduced.run, reduced.graph
        self.seconds, self._given = seconds, given
        self._iterations = self.run.iterations if self.run.time_limit else round(seconds / SECONDS_PER_ITERATION)
        """A race that has only a part of a counted budget has only that part of its iterations."""
        speed = allocation.measured_speed() if self.run.time_limit else allocation.COUNTED_SPEED
        chosen = allocation.entrants(methods, self.graph, seconds * speed)
        # A lone method on a bit matrix cannot afford two passes, and shares each product among the threads.
        self.workers = 1 if len(chosen) == 1 and self.graph.is_dense else self.run.threads
        self.entries = [self._enter(method, speed) for method in chosen]
        weights = self.graph.weights if self.graph.is_weighted else self.graph.worth
        self.noise = float(np.median(np.abs(weights[:_WEIGHTS_SAMPLED])))
        """A difference in value that says nothing of which method is better: a typical weight."""
        self._lock = threading.Lock()
        self._turns_begun = 0

    def _enter(self, method: Method, speed: float) -> Entry:
        method.is_racing = True
        copies = 1 if method.shares_threads(self.graph) else self.workers
        return Entry(
            [copy.copy(method) for _ in range(copies)], seconds_to_start=method.work_to_start(self.graph) / speed
        )

    def rounds(self) -> list[float]:
        """Return the share of the budget at which each round ends."""
        if len(self.entries) == 1 and len(self.entries[0].copies) == 1 and not self._pauses:
            return [1.0]
        return allocation.round_ends(self.seconds, [entry.seconds_to_start for entry in self.entries])

    def go(self, after_trials: Callable[[], None] | None = None) -> None:
        """Run the rounds. The race ends early on a proof, or if `after_trials` makes the graph smaller."""
        started, done, racing = clock(), 0.0, self.entries
        ends = self.rounds()
        for place, end in enumerate(ends):
            if done == TRIALS and after_trials:
                after_trials()
                after_trials = None
            if self.run.is_proved or self.reduced.graph is not self.graph:
                return
            if end <= TRIALS:
                racing = allocation.ranked(racing)
                starts = [entry.seconds_to_start for entry in racing]
                shares = allocation.shares_of_a_trial(starts, (end - done) * self.seconds)
            else:
                racing = allocation.survivors(racing, len(ends) - place, self.noise)
                shares = allocation.shares_by_rank(len(racing))
                if len(racing) == 1 and end < 1:
                    continue  # the winner gets the rest in one piece
            self._round(racing, shares, end - done, ends_at=started + end * self.seconds, is_last=end == 1)
            done = end

    def _round(self, racing: list[Entry], shares: Array, length: float, ends_at: float, *, is_last: bool) -> None:
        """Give each method its turn. The leader comes last, so that it takes up whatever time is left."""
        for rank in reversed(range(len(racing))):
            if self.run.time_limit:
                left = min(self.reduced.remaining(), ends_at - clock())
                seconds = left * shares[rank] / shares[: rank + 1].sum()
            else:
                seconds = length * self.seconds * shares[rank]
            if not self.run.is_proved:
                # A method is judged by what it finds alone, so it gets the best solution only when no decision is left.
                takes_the_best = self.run.start is not None or (is_last and racing[rank].seconds > 0)
                self._turn(racing[rank], max(seconds, LEAST_SECONDS), length * shares[rank], takes_the_best)

    def _turn(self, entry: Entry, seconds: float, share: float, takes_the_best: bool) -> None:
        """Let each copy of a method search for so many seconds, or for this share of the iterations."""
        if entry.copies[0].improves_the_best:
            takes_the_best = True
            if self.reduced.value > entry.best:  # it is level with whoever found that, and ranks just behind
                entry.best, entry.found_after = self.reduced.value, math.inf
        before, started = entry.best, clock()
        self._turns_begun += 1

        def work(worker: int) -> None:
            turn = self._run_for(entry, worker, seconds, share)
            turn.start = self.reduced.best if takes_the_best else None

            def keep(chosen: Array, value: float) -> None:
                spent = clock() - started if self.run.time_limit else turn.iterations_done * SECONDS_PER_ITERATION
                with self._lock:
                    if value > entry.best:
                        entry.best, entry.solution, entry.found_after = value, chosen.copy(), entry.seconds + spent
                self.reduced.keep(chosen, value)

            turn.recorder = PassOn(keep)
            entry.copies[worker].solve(turn)
            entry.params = turn.params

        workers = range(len(entry.copies))
        if len(workers) > 1 and self.run.time_limit:
            with ThreadPoolExecutor(len(workers)) as pool:
                list(pool.map(work, workers))
        else:  # in turn, so that a budget in iterations repeats exactly
            for worker in workers:
                work(worker)
        entry.gain = math.inf if before == -math.inf else entry.best - before
        entry.seconds += seconds
        self._note()

    def _run_for(self, entry: Entry, worker: int, seconds: float, share: float) -> Run:
        run, method = self.run, entry.copies[worker]
        seed = np.random.SeedSequence([run.seed, self._turns_begun, worker]).generate_state(1)[0]
        own_params = method.racing(self.reduced.problem)
        return Run(
            problem=self.reduced.problem,
            graph=self.graph,
            seed=int(seed),
            time_limit=seconds if run.time_limit else None,
            iterations=max(1, round(self._iterations * share)) if self._iterations is not None else None,
            params={name: self._given.get(f"{method.name}.{name}", own) for name, own in own_params.items()},
            threads=run.threads // len(entry.copies),
            is_called_off=lambda: run.is_proved,
        )

    def _note(self) -> None:
        """Record with the run each method's parameters, its share of the time, and its best value."""
        total, stages = sum(entry.seconds for entry in self.entries), {}
        for entry in (entry for entry in self.entries if entry.best > -math.inf):
            name = entry.copies[0].name
            self.run.derive(**{f"{name}.{key}": value for key, value in entry.params.items()})
            stages[name] = {"share": round(entry.seconds / total, 3), "best": entry.best + self.reduced.offset}
            stages[name] |= entry.params
        self.run.note(stages=stages)
