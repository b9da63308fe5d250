"""`constraint-weighting`: the search that finds a program's first feasible point, and the best covers.

It is a local search with a weight on each constraint, as in the row weighting of Gao and others for set covers.
A step mends a random broken constraint by its best flip. Then, while the cost is no lower than the best, it makes the
cheapening flips that break the least. The weights of the constraints that stay broken rise.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.jit import hot, inline, step
from mqo_bench.kernels.rng import below, new_state, uniform
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import BINARY, broken_in_words
from mqo_bench.model.program import Program, as_program
from mqo_bench.portfolio.search.layout import Layout, Listed, any_of, layout_of, listed, mark, save, violation
from mqo_bench.portfolio.search.method import Method
from mqo_bench.portfolio.step import Subproblem
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.loading import PROGRAM, WarmUp
from mqo_bench.solvers.run import BEST_ATTEMPT, Run

COST, BEST, MARGIN, TYPICAL_COST, FIGURES = range(5)
"""The places in `figures`. A cost is better than the best if it is lower by the margin."""
STEPS, WORK, FEWEST_BROKEN, COUNTS = range(4)
_CHEAPENING_SAMPLED = 100
_MOST_FLIPS = 10
"""In one step."""
_LONGEST_TENURE = 3
_MOST_WEIGHTED = 50
"""If more constraints are broken, a step raises the weight of just one, and so stays quick."""
_RANDOM_SHARE = 0.001
_FREE = 0.01
"""A flip that costs nothing is rated as if it cost this share of a typical one."""


class State(NamedTuple):
    x: Array
    best: Array
    """The cheapest feasible point. Until there is one, it is the one that breaks the fewest constraints."""
    field: Array
    sums: Array
    weights: Array
    scores: Array
    """By how much each flip would lower the weighted violations."""
    flipped_at: Array
    tabu_until: Array
    figures: Array
    counts: Array
    rng: Array
    broken: Listed
    cheapening: Listed
    """The variables whose flip lowers the cost."""
    changed: Listed


@inline
def _add_to_scores(layout: Layout, state: State, c: int, weight: float) -> None:
    """Add a constraint's part, at this weight, to the scores of its members. One that is met with room has none."""
    total, rows = state.sums[c], layout.members
    if layout.lowest[c] <= total - layout.largest[c] and total + layout.largest[c] <= layout.highest[c]:
        return
    missed, weight = violation(layout, c, total), weight * layout.per_unit[c]
    for e in range(rows.starts[c], rows.starts[c + 1]):
        v = rows.columns[e]
        state.scores[v] += weight * (missed - violation(layout, c, total + rows.values[e] * (1 - 2 * state.x[v])))
    state.counts[WORK] += rows.starts[c + 1] - rows.starts[c]


@step
def _flip(layout: Layout, state: State, v: int) -> None:
    rows, sign = layout.memberships, 1 - 2 * state.x[v]
    for e in range(rows.starts[v], rows.starts[v + 1]):
        _add_to_scores(layout, state, rows.columns[e], -state.weights[rows.columns[e]])
    state.x[v] += sign
    for e in range(rows.starts[v], rows.starts[v + 1]):
        c = rows.columns[e]
        state.sums[c] += sign * rows.values[e]
        _add_to_scores(layout, state, c, state.weights[c])
        mark(state.broken, c, violation(layout, c, state.sums[c]) > 0)
    state.figures[COST] += sign * state.field[v]
    mark(state.cheapening, v, sign * state.field[v] > 0)
    mark(state.changed, v, True)
    for e in range(layout.coupled.starts[v], layout.coupled.starts[v + 1]):
        u = layout.coupled.columns[e]
        state.field[u] += sign * layout.coupled.values[e]
        mark(state.cheapening, u, state.field[u] * (1 - 2 * state.x[u]) < 0)
    state.counts[WORK] += 3 * (layout.coupled.starts[v + 1] - layout.coupled.starts[v])
    state.counts[WORK] += 3 * (rows.starts[v + 1] - rows.starts[v])
    state.flipped_at[v] = state.counts[STEPS]
    state.tabu_until[v] = state.counts[STEPS] + 1 + below(state.rng, _LONGEST_TENURE)


@inline
def _is_better(state: State, v: int, rating: float, chosen: int, best_rating: float) -> bool:
    """Of two that are level, the one that has waited longer is better."""
    is_level = abs(rating - best_rating) <= 1e-6 * abs(rating)
    return chosen < 0 or (state.flipped_at[v] < state.flipped_at[chosen] if is_level else rating > best_rating)


@inline
def _mending_flip(layout: Layout, state: State, c: int) -> np.int64:
    """Return the member that mends the most for its cost, or −1."""
    rows, chosen, best_rating = layout.members, np.int64(-1), 0.0
    wanted, is_random = 1.0 if state.sums[c] < layout.lowest[c] else -1.0, uniform(state.rng) < _RANDOM_SHARE
    for e in range(rows.starts[c], rows.starts[c + 1]):
        v = rows.columns[e]
        sign = 1 - 2 * state.x[v]
        if sign * rows.values[e] * wanted <= 0 or state.tabu_until[v] > state.counts[STEPS]:
            continue
        cost = max(sign * state.field[v], _FREE * state.figures[TYPICAL_COST])
        rating = state.scores[v] / cost if state.scores[v] > 0 else state.scores[v]
        rating = uniform(state.rng) if is_random else rating
        if _is_better(state, v, rating, chosen, best_rating):
            chosen, best_rating = np.int64(v), rating
    state.counts[WORK] += 10 + rows.starts[c + 1] - rows.starts[c]
    return chosen


@inline
def _cheapening_flip(state: State) -> np.int64:
    """Return the variable that breaks the least for what it saves, of all or of a sample, or −1."""
    count, chosen, best_rating = state.cheapening.size[0], np.int64(-1), 0.0
    for i in range(min(count, _CHEAPENING_SAMPLED)):
        v = np.int64(state.cheapening.items[i]) if count <= _CHEAPENING_SAMPLED else any_of(state.cheapening, state.rng)
        rating = state.scores[v] / abs(state.field[v])
        if state.flipped_at[v] < state.counts[STEPS] and _is_better(state, v, rating, chosen, best_rating):
            chosen, best_rating = np.int64(v), rating
    state.counts[WORK] += 10 + 2 * min(count, _CHEAPENING_SAMPLED)
    return chosen


@inline
def _remember(state: State) -> None:
    broken = state.broken.size[0]
    is_cheaper = not broken and state.figures[COST] < state.figures[BEST] - state.figures[MARGIN]
    if is_cheaper or broken < state.counts[FEWEST_BROKEN]:
        state.counts[FEWEST_BROKEN] = broken
        state.figures[BEST] = state.figures[BEST] if broken else state.figures[COST]
        save(state.x, state.best, state.changed)


@hot
def set_scores(layout: Layout, state: State) -> None:
    for c in range(len(state.sums)):
        _add_to_scores(layout, state, c, state.weights[c])


@hot
def take_steps(layout: Layout, state: State, work: int) -> None:
    """Take steps until about so many entries have been read."""
    state.counts[WORK] = 0
    _remember(state)
    while state.counts[WORK] < work:
        state.counts[STEPS] += 1
        v = _mending_flip(layout, state, any_of(state.broken, state.rng)) if state.broken.size[0] else -1
        for _ in range(_MOST_FLIPS):
            if v >= 0:
                _flip(layout, state, v)
                _remember(state)
            is_cheap_enough = state.figures[COST] < state.figures[BEST] - state.figures[MARGIN]
            v = -1 if is_cheap_enough else _cheapening_flip(state)
            if v < 0:
                break
        are_few = state.broken.size[0] <= _MOST_WEIGHTED
        for i in range(state.broken.size[0] if are_few else 1):
            c = np.int64(state.broken.items[i]) if are_few else any_of(state.broken, state.rng)
            state.weights[c] += 1
            _add_to_scores(layout, state, c, 1.0)
        state.counts[WORK] += 10


_WORK_PER_ITERATION = 1_000_000
_WORK_PER_BYTE, _TELLING_WORK = 5, 1e7
_ITERATIONS_PER_OFFER_OF_A_MEGABYTE = 2
"""An offer is checked on the whole program, which should take the lesser part of the time."""


class _Search:
    def __init__(self, program: Program, run: Run) -> None:
        self.program, self.layout = program, layout_of(program)
        n, x = program.n, np.zeros(program.n, np.bool_) if run.start is None else run.start
        field, sums = -program.gains(x), program.constraints.sums(x)
        self.state = State(
            x=x.astype(np.int8),
            best=x.astype(np.int8),
            field=field,
            sums=sums,
            weights=np.ones(len(sums)),
            scores=np.zeros(n),
            flipped_at=-run.rng.permutation(n),
            tabu_until=np.zeros(n, np.int64),
            figures=np.zeros(FIGURES),
            counts=np.zeros(COUNTS, np.int64),
            rng=new_state(run.rng),
            broken=listed((sums < self.layout.lowest) | (sums > self.layout.highest)),
            cheapening=listed(np.where(x, field > 0, field < 0)),
            changed=listed(np.zeros(n, np.bool_)),
        )
        figures = self.state.figures
        figures[COST], figures[BEST] = -program.objective(x), np.inf
        figures[MARGIN] = run.rounding.unit / 2 or run.rounding.error
        figures[TYPICAL_COST] = np.abs(field).mean() or 1
        self.state.counts[FEWEST_BROKEN] = len(sums) + 1
        set_scores(self.layout, self.state)

    def offer(self, run: Run) -> None:
        best = self.state.best == 1
        if -self.state.figures[BEST] > run.best and not len(self.program.constraints.broken(best)):
            run.offer(best)


class ConstraintWeighting(Method):
    name = "constraint-weighting"
    summary = "Local search on a program that raises the weights of the constraints that stay broken"
    problems: tuple[str, ...] = (BINARY,)
    imports = ("scipy.sparse",)
    is_the_last_resort = True
    state: _Search | None = None

    def work_to_start(self, graph: Graph) -> float:
        return _TELLING_WORK + _WORK_PER_BYTE * graph.nbytes

    def warm_ups(self, run: Run) -> list[WarmUp]:
        return [WarmUp(type(self), str(BINARY), PROGRAM)]

    def run(self, sub: Subproblem, budget: Budget) -> None:
        super().run(sub, budget)
        if sub.best is None and (search := self.copies[0].state):  # it holds the point that breaks the fewest
            constraints = search.program.constraints
            sub.run.note(**{BEST_ATTEMPT: broken_in_words(constraints, constraints.broken(search.state.best == 1))})

    def solve(self, run: Run) -> None:
        if not run.graph.n:
            return
        search = self.state = self.state or _Search(as_program(run.graph), run)
        offer_every = 1 + _ITERATIONS_PER_OFFER_OF_A_MEGABYTE * run.graph.nbytes // 10**6
        for iteration in run.loop():
            take_steps(search.layout, search.state, _WORK_PER_ITERATION)
            if run.solution is None or iteration % offer_every == 0:
                search.offer(run)
        search.offer(run)
