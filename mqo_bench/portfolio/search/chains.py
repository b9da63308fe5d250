"""`chains`: annealing with moves that keep constraints, be they a program's or those found in a QUBO's matrix.

Some constraints may be broken for a fine, as those of MaxSAT, maximum coverage and soft wishes are.
A model says that with a *waiver*: a variable that has a cost, is in just that one constraint, and satisfies it alone.
A search that flips waivers sees the cost of each that a move needs, but not the saving on each that it frees. So they
are taken out, and a broken constraint costs what its waiver would.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.rng import new_state
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import BINARY, MAXCUT
from mqo_bench.model.program import Program, as_program
from mqo_bench.portfolio.presolve.penalties import LIBRARY, MOST_VARIABLES, Structure, find_structure, plain_structure
from mqo_bench.portfolio.search import chain_moves as kernels
from mqo_bench.portfolio.search.layout import find_grid, find_sites, layout_of, listed
from mqo_bench.portfolio.search.method import Method, passes
from mqo_bench.portfolio.step import Subproblem
from mqo_bench.solvers.base import COUNT, Parameter
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.loading import PROGRAM, WarmUp
from mqo_bench.solvers.run import Run

_BLOCKS_PER_SLICE = 10
FIRST_HEAT, _FIRST_PRICE = 0.3, 3.0
"""The temperature and the price of a constraint at the start of a pass, in typical costs. Both then adapt."""


def _typical_cost(program: Program, fines: Array) -> float:
    """Return the mean over the variables of the linear term, the largest product and the fines. It is never 0."""
    largest = np.zeros(program.n)
    if not program.is_linear:
        is_coupled = program.degrees > 0
        largest[is_coupled] = np.maximum.reduceat(np.abs(program.weights), program.indptr[:-1][is_coupled])
    penalties = program.constraints.penalty
    least = 1e-9 * float(penalties[np.isfinite(penalties)].max(initial=0))
    return float((largest + np.abs(program.vertex_weights)).mean() + fines.sum() / program.n) + least or 1.0


class ChainSearch:
    def __init__(
        self, program: Program, rng: np.random.Generator, points_kept: int = 0, fines: Array | None = None
    ) -> None:
        self.program, self.layout = program, layout_of(program, fines)
        self.grid, self.sites = find_grid(program, self.layout.couplings), find_sites(program)
        n, count, size = program.n, len(program.constraints), len(self.grid.cells)
        self.state = kernels.State(
            x=np.zeros(n, np.int8),
            best=np.zeros(n, np.int8),
            field=np.zeros(n),
            sums=np.zeros(count),
            prices=np.zeros(count),
            figures=np.zeros(kernels.FIGURES),
            rng=new_state(rng),
            flips=np.zeros(kernels.LONGEST_CHAIN + 2 * size + (n if len(self.sites.variables) else 0), np.int64),
            is_flipped=np.zeros(n, np.bool_),
            touched=np.zeros(count, np.int64),
            broken_before=np.full(count, -1.0),
            counts=np.zeros(kernels.COUNTS, np.int64),
            column_in_row=np.zeros(size, np.int64),
            broken=listed(np.zeros(count, np.bool_)),
            changed=listed(np.ones(n, np.bool_)),
            kept=np.zeros((points_kept, n), np.int8),
            kept_costs=np.full(points_kept, np.inf),
        )
        self.state.figures[kernels.BEST] = self._handed_over = np.inf
        self.state.figures[kernels.WORST_KEPT] = np.inf if points_kept else -np.inf
        self._typical_cost = _typical_cost(program, self.layout.fine)
        self.begin_pass()

    def begin_pass(self, start: Array | None = None, heat: float = FIRST_HEAT) -> None:
        """Go on from `start`, or from where it is. The sums are formed afresh, so that rounding does not pile up."""
        layout, state, x = self.layout, self.state, self.state.x == 1 if start is None else start
        state.x[:], state.field[:], state.sums[:] = x, -self.program.gains(x), self.program.constraints.sums(x)
        violations = np.maximum(0, np.maximum(layout.lowest - state.sums, state.sums - layout.highest))
        of_constraints = layout.penalty @ violations**2 + layout.fine @ (violations > 0)
        state.figures[kernels.COST] = (state.field + layout.linear)[x].sum() / 2 + of_constraints
        state.figures[kernels.TEMPERATURE] = heat * self._typical_cost
        state.counts[kernels.MUST_MEND] = np.count_nonzero(violations[layout.must_hold])
        state.prices[:] = _FIRST_PRICE * self._typical_cost * layout.per_unit
        broken = listed((violations > 0) & (layout.fine == 0))
        self.state = state._replace(broken=broken, changed=listed(state.x != state.best))

    def anneal(self, uphill_share: float, deadline: float) -> None:
        """Do one slice."""
        kernels.anneal(self.layout, self.grid, self.sites, self.state, uphill_share, _BLOCKS_PER_SLICE, deadline)

    def improvement(self) -> Array | None:
        """Return the best feasible point, if it is better than at the last call."""
        figures, best = self.state.figures, self.state.best == 1
        if figures[kernels.BEST] >= self._handed_over:
            return None
        if len(self.program.constraints.broken(best)):  # the running sums had drifted
            figures[kernels.BEST] = self._handed_over
            return None
        self._handed_over = figures[kernels.BEST]
        return best

    def kept(self) -> list[Array]:
        """Return the best different feasible points that it has met."""
        points = self.state.kept[np.isfinite(self.state.kept_costs)] == 1
        return [x for x in points if not len(self.program.constraints.broken(x))]


def _entries_of_waivers(program: Program) -> Array:
    """Return the place in the constraints' matrix of the cheapest waiver of each constraint that has one."""
    constraints, nothing = program.constraints, np.zeros(program.n, np.bool_)
    members, rows = constraints.members, constraints.rows
    is_alone = (np.bincount(members, minlength=program.n) == 1) & (program.degrees == 0)
    gains = program.vertex_weights[members]
    shift = np.where(gains < 0, constraints.coefficients, -constraints.coefficients)  # from paying its cost
    least, most = (sums[rows] for sums in constraints.reach(nothing, nothing))
    stays_above = least + np.maximum(shift, 0) >= constraints.lowest[rows]
    stays_below = most + np.minimum(shift, 0) <= constraints.highest[rows]
    entries = np.flatnonzero(is_alone[members] & (gains != 0) & stays_above & stays_below)
    cheapest_first = entries[np.argsort(np.abs(gains[entries]), kind="stable")]
    return cheapest_first[np.unique(rows[cheapest_first], return_index=True)[1]]


class WithoutWaivers:
    """In `program`, a constraint that has one of the `fines` need not hold. The other fines are 0."""

    def __init__(self, whole: Program) -> None:
        nothing = np.zeros(whole.n, np.bool_)
        whole = whole.given(nothing, nothing)  # without the constraints that always hold, which need no waiver
        entries = _entries_of_waivers(whole)
        self._waivers, self._rows = whole.constraints.members[entries], whole.constraints.rows[entries]
        self._is_waiver, self._unpaid = nothing.copy(), whole.vertex_weights > 0
        self._is_waiver[self._waivers] = True
        rest = whole.given(self._is_waiver, self._unpaid) if len(entries) else whole
        self.fines = np.zeros(len(rest.constraints))
        self.fines[self._rows] = np.abs(whole.vertex_weights[self._waivers])
        penalty = np.where(self.fines > 0, 0, rest.constraints.penalty)
        self.program = replace(rest, constraints=replace(rest.constraints, penalty=penalty))

    def lift(self, x: Array) -> Array:
        constraints, whole = self.program.constraints, self._unpaid.copy()
        whole[~self._is_waiver] = x
        whole[self._waivers] ^= constraints.violations(constraints.sums(x))[self._rows] > 0
        return whole

    def project(self, whole: Array) -> Array:
        return whole[~self._is_waiver]


_SLICES_IN_FIRST_PASS = 20
_WORK_PER_PAIR, _WORK_PER_BYTE, _TELLING_WORK = 10, 5, 1e7
_FEWEST_SLICES, _VARIABLES_PER_SLICE = 300, 3
"""For a program's longest pass, which then tries each variable some hundreds of times."""
_LOOKING_SHARE = 0.5
_LOOK_EVERY = 0.05
"""The share of the budget between offers in the middle of a pass. Each is scored on the whole model."""


class Chains(Method):
    name = "chains"
    summary = "Annealing with moves that keep the constraints of a program, or those found in a QUBO"
    problems: tuple[str, ...] = (MAXCUT, BINARY)
    imports = (LIBRARY,)
    structure: Structure | None = None
    """`auto` sets what it has found already."""
    state: ChainSearch | None = None
    _lift: Callable[[Array], Array]
    """Turns a point of the search into a solution of the run."""

    def parameters(self, problem: str) -> dict[str, Parameter]:
        hot, slices = (0.1, None) if problem == BINARY else (0.03, 1000)
        return {
            "hot": Parameter(float, "share of moves accepted uphill at the start of a pass", hot, "(0, 1)"),
            "cold": Parameter(float, "the same at its end", 0.001, "(0, 1)"),
            "slices": Parameter(int, "slices in the longest pass", slices, COUNT),
        }

    def decline(self, run: Run) -> str | None:
        is_too_large = run.problem == MAXCUT and run.graph.n > MOST_VARIABLES
        return f"it takes at most {MOST_VARIABLES:,} vertices" if is_too_large else None

    def memory(self, run: Run) -> float:
        return 40 * run.graph.n**2 if run.problem == MAXCUT else 10 * run.graph.nbytes

    def work_to_start(self, graph: Graph) -> float:
        if isinstance(graph, Program):
            return _TELLING_WORK + _WORK_PER_BYTE * graph.nbytes
        return _TELLING_WORK + _WORK_PER_PAIR * graph.n**2

    def applies(self, sub: Subproblem) -> bool:
        self.structure = sub.structure
        return True

    def warm_ups(self, run: Run) -> list[WarmUp]:
        return [WarmUp(type(self), str(BINARY), PROGRAM)]

    def prepare(self, run: Run) -> None:
        self.structure = None
        super().prepare(run)

    def _search_of_a_graph(self, run: Run) -> ChainSearch | None:
        """A graph in which no constraints are found has none, and then the moves are single flips."""
        run.offer(np.zeros(run.graph.n, np.bool_), 0)
        budget = Budget.of(run).share(_LOOKING_SHARE)
        self.structure = self.structure or find_structure(run.graph, budget) or plain_structure(run.graph)
        self._lift = self.structure.as_cut
        return ChainSearch(self.structure.program, run.rng) if self.structure.program.n else None

    def _search_of_a_program(self, run: Run) -> ChainSearch | None:
        rest = WithoutWaivers(as_program(run.graph))
        self._lift = rest.lift
        if not rest.program.n:
            if not len(rest.program.constraints.broken(nothing := np.zeros(0, np.bool_))):
                run.offer(rest.lift(nothing))
            return None
        search = ChainSearch(rest.program, run.rng, fines=rest.fines)
        if run.start is not None:
            search.begin_pass(rest.project(run.start))
        return search

    def _offer(self, run: Run, search: ChainSearch) -> None:
        if (x := search.improvement()) is not None:
            run.offer(self._lift(x))

    def solve(self, run: Run) -> None:
        if self.state is None:
            self.state = self._search_of_a_program(run) if run.problem == BINARY else self._search_of_a_graph(run)
        if self.state is None:
            return
        search, looked_at = self.state, -np.inf
        params = run.derive(slices=max(_FEWEST_SLICES, search.program.n // _VARIABLES_PER_SLICE))
        for start, end in passes(run, params["slices"], first=_SLICES_IN_FIRST_PASS):
            if start == 0:
                search.begin_pass()
            search.anneal(params["hot"] * (params["cold"] / params["hot"]) ** end, run.deadline)
            if end == 1 or run.solution is None or run.spent() > looked_at + _LOOK_EVERY:
                self._offer(run, search)
                looked_at = run.spent()
        self._offer(run, search)
