"""The state of the annealing by chains on one program."""

import numpy as np

from mqo_bench.graphs.program import Program
from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.rng import new_state
from mqo_bench.solvers.search.constraints import chain_kernels as kernels
from mqo_bench.solvers.search.constraints.grids import find_grid
from mqo_bench.solvers.search.constraints.layout import layout_of
from mqo_bench.solvers.search.constraints.list_kernels import listed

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
        self.grid = find_grid(program, self.layout.couplings)
        n, count, size = program.n, len(program.constraints), len(self.grid.cells)
        self.state = kernels.State(
            x=np.zeros(n, np.int8),
            best=np.zeros(n, np.int8),
            field=np.zeros(n),
            sums=np.zeros(count),
            prices=np.zeros(count),
            figures=np.zeros(kernels.FIGURES),
            rng=new_state(rng),
            flips=np.zeros(kernels.LONGEST_CHAIN + 2 * size, np.int64),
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
        kernels.anneal(self.layout, self.grid, self.state, uphill_share, _BLOCKS_PER_SLICE, deadline)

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
