"""mQO, as in Algorithms 1 and 2 of the paper: ascend from a degree-based start, reset T_gs times, search locally.

Connected components share each ascent, in which they do not interact, and are reset and accepted one by one.
"""

from typing import Protocol

import numpy as np

from mqo_bench.arrays import Array, bitmap, unpack, vector
from mqo_bench.kernels import independent, mqo_maxcut, mqo_mis
from mqo_bench.kernels.rng import new_state
from mqo_bench.problems.cuts import Cuts
from mqo_bench.solvers.base import CompiledSolver
from mqo_bench.solvers.best_cut import BestCut
from mqo_bench.solvers.mqo_settings import ASCENT, degree_base, derive_maxcut, derive_mis
from mqo_bench.solvers.parameters import Parameter
from mqo_bench.solvers.run import Run, clock


class Search(Protocol):
    """The three stages of an outer loop for one problem. Each offers the best solution when it has improved it."""

    tally: Array

    def restart(self) -> None: ...

    def reset(self, rho: float, rounds: int, ties: bool) -> int:
        """Do up to `rounds` resets, and return how many."""

    def polish(self) -> None: ...


class MisSearch:
    def __init__(self, run: Run) -> None:
        params, graph, n = derive_mis(run), run.graph, run.graph.n
        self.run, self.adj, self.tally = run, graph.adjacency(run.threads), np.zeros(3, np.int64)
        component, sizes = graph.components()
        self.base = degree_base(graph.degrees, component)
        self.work = mqo_mis.Ascent(
            *(params[name] for name in ("alpha", "momentum", "gamma", "max_steps")),
            *(vector(n) for _ in range(4)),
            vector(n, np.int32),
            *(bitmap(n) for _ in range(4)),
            new_state(run.rng),
            self.tally,
        )
        self.state = mqo_mis.Incumbent(
            bitmap(n),
            component,
            sizes,
            *(np.zeros_like(sizes) for _ in range(3)),
            vector(n, np.int32),
            bitmap(n),
            vector(n, np.int32),
            graph.room(),
        )

    def _offer(self) -> None:
        chosen = unpack(self.state.best, self.adj.n)
        self.run.offer(chosen, np.count_nonzero(chosen))

    def restart(self) -> None:
        noise = self.run.rng.standard_normal(self.adj.n, np.float32) * self.run.params["sigma"]
        np.clip(self.base + noise, 0, 1, out=self.work.x[: self.adj.n])
        if mqo_mis.restart(self.adj, self.work, self.state, self.run.deadline):
            self._offer()

    def reset(self, rho: float, rounds: int, ties: bool) -> int:
        done, gain = mqo_mis.reset(self.adj, self.work, self.state, rho, rounds, ties, self.run.deadline)
        if gain:
            self._offer()
        return int(done)

    def polish(self) -> None:
        independent.one_two_swap(self.adj, self.state.best, self.run.deadline)
        self._offer()


class CutSearch:
    def __init__(self, run: Run) -> None:
        self.run, self.cuts, self.tally = run, Cuts(run.graph, run.threads), np.zeros(3, np.int64)
        objective, params, n = derive_maxcut(run, self.cuts), run.params, run.graph.n
        self.best = BestCut(run, self.cuts)
        self.base = 2 * degree_base(self.cuts.absolute_degrees, self.best.state.component) - 1
        diagonal = vector(n)
        diagonal[:n] = objective.diagonal
        self.work = mqo_maxcut.Ascent(
            objective.step,
            params["momentum"],
            objective.coupling,
            objective.bias,
            params["tolerance"],
            params["max_steps"],
            diagonal,
            *(vector(n) for _ in range(4)),
            vector(n, np.int32),
            new_state(run.rng),
            self.tally,
        )

    def _start(self) -> Array:
        rng, n, kind = self.run.rng, self.run.graph.n, self.run.params["start"]
        if kind == "constant":
            return np.full(n, rng.uniform(-1, 1))
        if kind == "binary":
            return self.cuts.random_spins(rng)[:n]
        return np.clip(self.base + rng.standard_normal(n, np.float32) * self.run.params["sigma"], -1, 1)

    def restart(self) -> None:
        self.work.x[: self.run.graph.n] = self._start()
        if self.tally[0] == 0:
            self.run.note(at_start=self.cuts.value(self.work.x))
        mqo_maxcut.ascend(self.cuts.adj, self.work, self.run.deadline)
        self.best.keep(self.work.x)

    def reset(self, rho: float, rounds: int, ties: bool) -> int:
        done, improved = mqo_maxcut.reset(self.cuts.adj, self.work, self.best.state, rho, rounds, ties, self.run.deadline)
        if improved:
            self.best.offer()
        return int(done)

    def polish(self) -> None:
        self.work.x[:] = self.best.state.best
        self.cuts.descend(self.work.x, self.run.deadline, pairs=True)
        self.best.keep(self.work.x)


def new_search(run: Run) -> Search:
    return MisSearch(run) if run.problem == "mis" else CutSearch(run)


def reset_repeatedly(run: Run, search: Search, rho: float, *, ties: bool = False) -> None:
    """Do the T_gs resets of one outer loop."""
    rounds = run.params["t_gs"] if rho > 0 else 0
    while rounds and clock() < run.deadline:
        rounds -= search.reset(rho, rounds, ties)


class Mqo(CompiledSolver):
    name = "mqo"
    summary = "The paper's method: projected momentum ascent, random resets, local search"

    def parameters(self, problem: str) -> dict[str, Parameter]:
        start = Parameter(
            str, "the start: by degree, c·1 or random signs", "degree", choices=("degree", "constant", "binary")
        )
        return ASCENT[problem] | ({"start": start} if problem == "maxcut" else {})

    def solve(self, run: Run) -> None:
        search = new_search(run)
        from_resets, from_polish, polished = 0.0, 0.0, -np.inf
        for _ in run.loop():
            search.restart()
            before = run.best
            reset_repeatedly(run, search, run.params["rho"])
            from_resets += run.best - before
            # The local search is deterministic, so on an unchanged solution it would find nothing.
            if run.params["local_search"] and run.best > polished and clock() < run.deadline:
                before = run.best
                search.polish()
                from_polish, polished = from_polish + run.best - before, run.best
        ascents, steps, capped = search.tally.tolist()
        run.note(
            ascents=ascents,
            steps=steps,
            capped_ascents=capped,
            after_ascent=run.best - from_resets - from_polish,
            reset_gain=from_resets,
            local_search_gain=from_polish,
        )
