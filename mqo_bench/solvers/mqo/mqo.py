"""mQO: ascend from a degree-based start, reset T_gs times, and search locally. It comes in two readings.

The stages of mQO for each problem, over the compiled kernels.

Connected components share each ascent, in which they do not interact, and are reset and accepted one by one.

The authors' scripts drop an ascent that does not converge. If that befalls a loop's start they have no answer for the
loop, and on many sparse graphs none at all. Such a loop alone repairs or rounds its ascents here, and the run's
`repaired` says whether its answer came from one.

mQO for weighted independent sets, which the paper does not cover: the linear term of h takes the weights.

With h(x) = Σ wᵢxᵢ − γ·Σ max(wᵢ, wⱼ)·xᵢxⱼ over the edges, the fixed points are the maximal independent sets, as they are
without weights. Weights are scaled to a mean of 1, so that α keeps its meaning. Every ascent ends by rounding.

The working arrays of one compiled ascent. mQO has one set of them, and pmQO one for each thread.
"""

import math
from dataclasses import replace

import numpy as np

from mqo_bench.kernels.arrays import Array, bitmap, unpack, vector
from mqo_bench.kernels.products import multiply
from mqo_bench.kernels.rng import new_state
from mqo_bench.model.problems import MAXCUT, MIS, MWIS
from mqo_bench.solvers.base import Parameter
from mqo_bench.solvers.built_in import CompiledSolver
from mqo_bench.solvers.cuts import BestCut, Cuts
from mqo_bench.solvers.mqo import cut_kernels, set_kernels, settings
from mqo_bench.solvers.mqo.cut_kernels import ASCENTS, NAMES, STEPS
from mqo_bench.solvers.mqo.settings import Objective, Reading, degree_base, derive_maxcut, derive_mis
from mqo_bench.solvers.run import Params, Run, clock
from mqo_bench.solvers.swaps import one_two_swap, rounded

_NARROW_FROM, _NARROW_UP_TO_MOMENTUM = 4000, 0.9
"""On a smaller graph a subgraph saves nothing, and under a higher momentum a velocity is too slow to settle."""
_NARROWING_MARGIN = 0.3
"""In typical gradients. A wider margin leaves more coordinates in the subgraph; a narrower one rebuilds it more."""


def set_ascent(n: int, params: Params, reading: Reading, rng: Array, tally: Array) -> set_kernels.Ascent:
    return set_kernels.Ascent(
        alpha=params["alpha"],
        momentum=params["momentum"],
        gamma=params["gamma"],
        membership=reading.membership,
        max_steps=params["max_steps"],
        x=vector(n),
        velocity=vector(n),
        product=vector(n),
        change=vector(n),
        rows=vector(n, np.int32),
        moved=bitmap(n),
        support=bitmap(n),
        chosen=bitmap(n),
        covered=bitmap(n),
        rng=rng,
        tally=tally,
    )


def _narrowing(cuts: Cuts, coupling: float, momentum: float) -> cut_kernels.Narrowing:
    is_worth_it = cuts.graph.is_dense and cuts.graph.n > _NARROW_FROM and momentum <= _NARROW_UP_TO_MOMENTUM
    n = cuts.graph.n if is_worth_it else 0
    return cut_kernels.Narrowing(
        margin=_NARROWING_MARGIN * coupling * cuts.field_scale if n else 0.0,
        point=cut_kernels.Point(vector(n), vector(n), vector(n), vector(n)),
        origin=vector(n),
        inside=bitmap(n),
        listed=vector(n, np.int32),
        room=cuts.graph.room(),
    )


def cut_ascent(cuts: Cuts, params: Params, objective: Objective, rng: Array, tally: Array) -> cut_kernels.Ascent:
    n = cuts.graph.n
    diagonal = vector(n)
    diagonal[:n] = objective.diagonal
    return cut_kernels.Ascent(
        alpha=objective.step,
        coupling=objective.coupling,
        bias=objective.bias,
        momentum=params["momentum"],
        tolerance=params["tolerance"],
        max_steps=params["max_steps"],
        diagonal=diagonal,
        x=vector(n),
        velocity=vector(n),
        product=vector(n),
        change=vector(n),
        rows=vector(n, np.int32),
        narrowing=_narrowing(cuts, objective.coupling, params["momentum"]),
        rng=rng,
        tally=tally,
    )


class Search:
    """The three stages of an outer loop. Each offers the incumbent, which resets start from, when it has risen."""

    def __init__(self, run: Run, reading: Reading) -> None:
        self.run, self.reading, self.tally = run, reading, np.zeros(len(NAMES), np.int64)
        self.may_repair = self.repairs = run.params.get("repair") is not False
        self.after_ascent, self.local_search_gain, self.polished = 0.0, 0.0, -math.inf

    @property
    def value(self) -> float:
        raise NotImplementedError

    def restart(self, *, is_noisy: bool = True) -> None:
        if self.reading.restarts:
            self._forget()
            self.polished = -math.inf
        before = self.value
        has_converged, searched = self._start(self.run.params["sigma"] if is_noisy else 0.0)
        self.repairs = self.may_repair and not (has_converged and self.reading.drops_unconverged)
        if self.value > before:
            self.after_ascent, self.local_search_gain = self.value - searched, searched

    def reset(self, rho: float, rounds: int) -> int:
        """Do up to `rounds` resets, and return how many."""
        raise NotImplementedError

    def polish(self) -> None:
        # The local search is deterministic, so on an unchanged solution it would find nothing.
        if (before := self.value) > self.polished:
            self._search_locally()
            self.polished = self.value
            self.local_search_gain += self.polished - before

    def gains(self) -> Params:
        """Say what each stage has added to the incumbent."""
        gains = {"after_ascent": self.after_ascent, "local_search_gain": self.local_search_gain}
        gains["reset_gain"] = self.value - sum(gains.values())
        return gains | ({"repaired": self.repairs} if self.reading.drops_unconverged else {})

    def _forget(self) -> None:
        raise NotImplementedError

    def _start(self, sigma: float) -> tuple[bool, float]:
        """Ascend from a new start. Return whether that converged, and what local search added to it."""
        raise NotImplementedError

    def _search_locally(self) -> None:
        raise NotImplementedError


class MisSearch(Search):
    def __init__(self, run: Run, reading: Reading) -> None:
        super().__init__(run, reading)
        params, graph, n = derive_mis(run, reading), run.graph, run.graph.n
        self.adj = graph.adjacency(run.threads)
        component, sizes = graph.components()
        self.base = degree_base(graph.degrees, component, reading)
        self.work = set_ascent(n, params, reading, new_state(run.rng), self.tally)
        self.state = set_kernels.Incumbent(
            resets_members=reading.resets_members,
            best=bitmap(n),
            component=component,
            sizes=sizes,
            quota=np.zeros_like(sizes),
            unvisited=np.zeros_like(sizes),
            gain=np.zeros_like(sizes),
            dropped=vector(n, np.int32),
            free=bitmap(n),
            listed=vector(n, np.int32),
            room=graph.room(),
        )

    @property
    def value(self) -> float:
        return int(np.bitwise_count(self.state.best.view(np.uint64)).sum())

    def _offer(self) -> None:
        self.run.offer(unpack(self.state.best, self.adj.n), self.value)

    def _forget(self) -> None:
        self.state.best[:] = 0

    def _start(self, sigma: float) -> tuple[bool, float]:
        noise = self.run.rng.standard_normal(self.adj.n, np.float32) * sigma
        np.clip(self.base + noise, 0, 1, out=self.work.x[: self.adj.n])
        has_converged = set_kernels.restart(self.adj, self.work, self.state, self.run.deadline)
        self._offer()
        return has_converged, 0

    def reset(self, rho: float, rounds: int) -> int:
        done, gain = set_kernels.reset(self.adj, self.work, self.state, rho, rounds, self.repairs, self.run.deadline)
        if gain:
            self._offer()
        return int(done)

    def _search_locally(self) -> None:
        one_two_swap(self.adj, self.state.best, self.run.deadline)
        self._offer()


class CutSearch(Search):
    def __init__(self, run: Run, reading: Reading) -> None:
        super().__init__(run, reading)
        self.cuts = Cuts(run.graph, run.threads)
        objective, params = derive_maxcut(run, self.cuts, reading), run.params
        self.best = BestCut(run, self.cuts)
        self.base = 2 * degree_base(self.cuts.absolute_degrees, self.best.state.component, reading) - 1
        self.searches_each = reading.searches_every_ascent and params["local_search"]
        self.quota, self.unvisited = np.zeros((2, len(self.best.state.sizes)), np.int64)
        self.work = cut_ascent(self.cuts, params, objective, new_state(run.rng), self.tally)

    @property
    def value(self) -> float:
        return float(self.best.state.cuts.sum())

    def _forget(self) -> None:
        self.best.state.cuts[:] = -np.inf

    def _point(self, sigma: float) -> Array:
        rng, n, kind = self.run.rng, self.run.graph.n, self.run.params["start"]
        if kind == "constant":
            return np.full(n, rng.uniform(-1, 1))
        if kind == "binary":
            return self.cuts.random_spins(rng)[:n]
        return np.clip(self.base + rng.standard_normal(n, np.float32) * sigma, -1, 1)

    def _ascend(self, wall: float) -> bool:
        """Ascend from `work.x`, and tell whether that ended at the walls."""
        cut_kernels.ascend(self.cuts.adj, self.work, wall, self.run.deadline)
        return bool(np.abs(self.work.x[: self.run.graph.n]).min() >= self.reading.wall)

    def _hand_over(self) -> float:
        """Keep the cut that an ascent has ended in if it is better. Return what local search added to it."""
        x, n = self.work.x, self.run.graph.n
        if clock() > self.run.deadline:
            self.best.keep(self.cuts.round_unfinished(x[:n], self.run.rng))
            return 0.0
        searched = 0.0
        if self.searches_each:
            x[:n] = np.where(x[:n] > 0, 1, -1)
            if self.value == -np.inf:
                self.best.keep(x)  # the first solution does not wait for the search
            searched = self.cuts.climb(x, self.run.deadline)
        self.best.keep(x)
        return searched

    def _start(self, sigma: float) -> tuple[bool, float]:
        self.work.x[: self.run.graph.n] = self._point(sigma)
        if self.tally[ASCENTS] == 0:
            self.run.note(at_start=self.cuts.value(self.work.x))
        # Unlike a reset, the scripts' start does not stop at the walls, but runs to its step cap. At rest is the same.
        has_converged = self._ascend(0.0)
        return has_converged, self._hand_over() if has_converged or self.may_repair else 0.0

    def reset(self, rho: float, rounds: int) -> int:
        state, before = self.best.state, self.value
        self.quota[:], self.unvisited[:] = rho * state.sizes, state.sizes
        # A loop that has dropped all its ascents so far goes on from where the last one stopped.
        base = state.best if before > -np.inf else self.work.x.copy()
        cut_kernels.zero_share(base, state.component, self.quota, self.unvisited, self.work.rng, self.work.x)
        if self._ascend(self.reading.wall) or self.repairs:
            searched = self._hand_over()
            if self.searches_each and self.value > before:
                self.local_search_gain = searched
        return 1

    def _search_locally(self) -> None:
        if not self.searches_each:
            self.work.x[:] = self.best.state.best
            self.cuts.descend(self.work.x, self.run.deadline, pairs=True)
            self.best.keep(self.work.x)


_MOST_STEPS = 100
"""Nearly every ascent on a weighted graph has converged by then, as weights break the ties that make one slow."""


class WeightedSetSearch(Search):
    def __init__(self, run: Run, reading: Reading) -> None:
        super().__init__(run, reading)
        graph, self.params = run.graph, derive_mis(run, reading._replace(set_steps=_MOST_STEPS))
        self.worth, rows = np.maximum(graph.worth, 0), graph.as_sparse()
        self.linear, self.heads = self.worth / (self.worth.mean() or 1), np.repeat(np.arange(graph.n), rows.degrees)
        penalties = np.maximum(self.linear[self.heads], self.linear[rows.indices])
        self.tails, self.adj = rows.indices, replace(rows, weights=penalties).adjacency()
        self.base = degree_base(graph.degrees, graph.components()[0], reading)
        self.best, self.product, self.rows = np.zeros(graph.n, np.bool_), vector(graph.n), vector(graph.n, np.int32)

    @property
    def value(self) -> float:
        return float(self.worth[self.best].sum())

    def _keep(self, chosen: Array) -> None:
        if self.worth[chosen].sum() >= self.value:
            self.best = chosen & (self.worth > 0)
            self.run.offer_set(self.best)

    def _ascend(self, start: Array) -> bool:
        n, params, x = self.adj.n, self.params, vector(self.adj.n)
        x[:n], velocity, has_converged = start, np.zeros(n), False
        self.tally[ASCENTS] += 1
        for _ in range(params["max_steps"]):
            self.tally[STEPS] += 1
            multiply(self.adj, x, self.rows, self.product)
            velocity = params["momentum"] * velocity + self.linear - params["gamma"] * self.product[:n]
            before, x[:n] = x[:n].copy(), np.clip(x[:n] + params["alpha"] * velocity, 0, 1)
            if (has_converged := np.array_equal(before, x[:n])) or clock() > self.run.deadline:
                break
        self._keep(rounded(self.adj, x[:n]))
        return has_converged

    def _forget(self) -> None:
        self.best = np.zeros_like(self.best)

    def _start(self, sigma: float) -> tuple[bool, float]:
        return self._ascend(np.clip(self.base + sigma * self.run.rng.standard_normal(self.adj.n), 0, 1)), 0.0

    def reset(self, rho: float, rounds: int) -> int:
        self._ascend(self.best & (self.run.rng.random(self.adj.n) >= rho))
        return 1

    def _search_locally(self) -> None:
        """Put in the vertex that most outweighs its neighbours in the set, for as long as one does."""
        while clock() < self.run.deadline:
            lost = np.bincount(self.heads, (self.worth * self.best)[self.tails], self.adj.n)
            gain = np.where(self.best, 0, self.worth - lost * (1 + 1e-12))
            if gain[v := gain.argmax()] <= 0:
                break
            self.best[self.tails[self.adj.indptr[v] : self.adj.indptr[v + 1]]], self.best[v] = False, True
        self.run.offer_set(self.best)


_SEARCHES: dict[str, type[Search]] = {MIS: MisSearch, MWIS: WeightedSetSearch, MAXCUT: CutSearch}
_START = Parameter(str, "the start: by degree, c·1 or random signs", "degree", choices=("degree", "constant", "binary"))
_REPAIR = Parameter(
    bool, "round the ascents of a loop whose first does not converge; false drops them, as the scripts do"
)
_EXTRA: settings.Parameters = {MAXCUT: {"start": _START, "repair": _REPAIR}}


class Mqo(CompiledSolver):
    name = "mqo"
    summary = "The paper's method as its authors ran it: projected momentum ascent, random resets, local search"
    reading = settings.BY_THE_SCRIPTS
    known = settings.AS_RUN | {MWIS: settings.AS_RUN[MIS]}
    problems: tuple[str, ...] = (MIS, MAXCUT, MWIS)

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return self.known[problem] | _EXTRA.get(problem, {})

    def memory(self, run: Run) -> float:
        return super().memory(run) + 100 * run.graph.m * (run.problem == MWIS)

    def solve(self, run: Run) -> None:
        restarts = run.params.get("restarts") or self.reading.restarts
        search = _SEARCHES[run.problem](run, self.reading._replace(restarts=restarts))
        for loop in run.loop():
            record = run.best
            search.restart(is_noisy=loop > 0 or not self.reading.scales_start)
            rounds = run.params["t_gs"] if run.params["rho"] > 0 else 0
            while rounds and clock() < run.deadline:
                rounds -= search.reset(run.params["rho"], rounds)
            if run.params["local_search"] and clock() < run.deadline:
                search.polish()
            if run.best > record:
                run.details.update(search.gains())
        run.note(**dict(zip(NAMES, search.tally.tolist(), strict=True)))


class MqoPrinted(Mqo):
    """Every reset starts from the best solution of the whole run, so on a small graph it stalls within a second."""

    name = "mqo-printed"
    summary = "mQO as Algorithms 1 and 2 of the paper print it"
    reading = settings.BY_THE_PAPER
    known = settings.PRINTED
    problems: tuple[str, ...] = (MIS, MAXCUT)

    def parameters(self, problem: str) -> dict[str, Parameter]:
        restarts = Parameter(bool, "reset from the best of the outer loop, as the authors' scripts do; default: false")
        return super().parameters(problem) | {"restarts": restarts}
