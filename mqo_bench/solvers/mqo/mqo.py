"""mQO, as in Algorithms 1 and 2 of the paper: ascend from a degree-based start, reset T_gs times, search locally."""

from dataclasses import replace

import numpy as np

from mqo_bench.solvers.base import CompiledSolver
from mqo_bench.solvers.mqo.search import CutSearch, MisSearch, Search
from mqo_bench.solvers.mqo.settings import ASCENT
from mqo_bench.solvers.parameters import Parameter
from mqo_bench.solvers.run import Run, clock


class Mqo(CompiledSolver):
    name = "mqo"
    summary = "The paper's method: projected momentum ascent, random resets, local search"
    forgets = False

    def parameters(self, problem: str) -> dict[str, Parameter]:
        start = Parameter(
            str, "the start: by degree, c·1 or random signs", "degree", choices=("degree", "constant", "binary")
        )
        return ASCENT[problem] | ({"start": start} if problem == "maxcut" else {})

    def solve(self, run: Run) -> None:
        search: Search = MisSearch(run) if run.problem == "mis" else CutSearch(run)
        after_ascent = from_resets = from_polish = 0.0
        polished = -np.inf
        for _ in run.loop():
            record, before = run.best, search.value
            if self.forgets:
                search.forget()
                before = polished = -np.inf
            search.restart()
            if (started := search.value) > before:
                after_ascent, from_resets, from_polish = started, 0.0, 0.0
            rounds = run.params["t_gs"] if run.params["rho"] > 0 else 0
            while rounds and clock() < run.deadline:
                rounds -= search.reset(run.params["rho"], rounds)
            from_resets += (reset := search.value) - started
            # The local search is deterministic, so on an unchanged solution it would find nothing.
            if run.params["local_search"] and reset > polished and clock() < run.deadline:
                search.polish()
                polished = search.value
                from_polish += polished - reset
            if run.best > record:
                run.details.update(after_ascent=after_ascent, reset_gain=from_resets, local_search_gain=from_polish)
        run.note(**dict(zip(("ascents", "steps", "capped_ascents"), search.tally.tolist(), strict=True)))


class MqoRestart(Mqo):
    """The printed algorithms reset the best solution so far, and soon stall on it. The authors' published scripts
    reset the best solution of the current outer loop instead, and it takes that to reach the paper's figures."""

    name = "mqo-restart"
    summary = "mQO in which each outer loop resets its own best solution, as in the authors' scripts"
    forgets = True

    def parameters(self, problem: str) -> dict[str, Parameter]:
        known = super().parameters(problem)
        return known | ({"gamma": replace(known["gamma"], default=1.01)} if problem == "mis" else {})
