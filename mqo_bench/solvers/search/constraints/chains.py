"""`chains`: annealing of a QUBO with moves that keep the constraints that were found in its matrix."""

from typing import Any

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.rng import new_state
from mqo_bench.problems import MAXCUT
from mqo_bench.solvers.built_in import WEIGHTED, WarmUp
from mqo_bench.solvers.parameters import COUNT, Parameter
from mqo_bench.solvers.proofs.effort import Effort
from mqo_bench.solvers.run import Run
from mqo_bench.solvers.search.constraints import chain_kernels as kernels
from mqo_bench.solvers.search.constraints.grids import find_grid
from mqo_bench.solvers.search.constraints.structure import (
    LIBRARY,
    MOST_VARIABLES,
    Constraint,
    Structure,
    find_structure,
    plain_structure,
)
from mqo_bench.solvers.search.method import SECONDS_PER_ITERATION, Method
from mqo_bench.solvers.search.schedule import passes

_BLOCKS_PER_SLICE, _SLICES_IN_FIRST_PASS = 10, 20
_FIRST_HEAT, _FIRST_PRICE = 0.3, 3.0
"""The temperature and the price of a constraint at the start of a pass, in typical costs. Both then adapt."""
_WORK_PER_PAIR, _TELLING_WORK = 10, 1e7
_LOOKING_SHARE = 0.5
_LOOK_EVERY = 0.05
"""The share of the budget between offers in the middle of a pass. Each is scored on the whole matrix."""


def _rows(matrix: Any) -> kernels.Rows:
    rows = matrix.tocsr()
    return kernels.Rows(rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32), rows.data.astype(np.float64))


def _sparse_rows(matrix: Array) -> kernels.Rows:
    places = np.flatnonzero(matrix.ravel() != 0)
    starts = np.searchsorted(places, np.arange(len(matrix) + 1) * len(matrix))
    return kernels.Rows(starts.astype(np.uint32), (places % len(matrix)).astype(np.uint32), matrix.ravel()[places])


def _model(structure: Structure) -> kernels.Model:
    from scipy.sparse import csr_array

    n, constraints = len(structure.linear), [each for each in structure.constraints if len(each.members)]
    starts = np.cumsum([0, *(len(each.members) for each in constraints)])
    members = np.concatenate([np.zeros(0, np.int64), *(each.members for each in constraints)])
    coefficients = np.concatenate([np.zeros(0), *(each.coefficients for each in constraints)])
    matrix = csr_array((coefficients, members, starts), (len(constraints), n))
    slack_bits = [bit for each in structure.constraints for bit in each.slack_bits]
    return kernels.Model(
        structure.couplings,
        _sparse_rows(structure.couplings),
        _rows(matrix),
        _rows(matrix.T),
        lowest=np.array([each.limits[0] for each in constraints], np.float64),
        highest=np.array([each.limits[1] for each in constraints], np.float64),
        weight=np.array([each.weight for each in constraints], np.float64),
        per_unit=np.array([1 / np.abs(each.coefficients).mean() for each in constraints], np.float64),
        is_count=np.array([each.is_count for each in constraints], np.bool_),
        searched=np.setdiff1d(np.arange(n), slack_bits[: n - 1]).astype(np.int64),
        **find_grid(structure)._asdict(),
    )


class _Search:
    def __init__(self, structure: Structure, run: Run) -> None:
        self._structure, self.model = structure, _model(structure)
        n, count, size = len(structure.linear), len(self.model.lowest), len(self.model.cells)
        self.state = kernels.State(
            x=np.zeros(n, np.int8),
            best=np.zeros(n, np.int8),
            field=structure.linear.copy(),
            sums=np.zeros(count),
            prices=np.zeros(count),
            figures=np.zeros(kernels.FIGURES),
            rng=new_state(run.rng),
            flips=np.zeros(kernels.LONGEST_CHAIN + 2 * size, np.int64),
            is_flipped=np.zeros(n, np.bool_),
            touched=np.zeros(count, np.int64),
            broken_before=np.full(count, -1.0),
            counts=np.zeros(2, np.int64),
            column_in_row=np.zeros(size, np.int64),
        )
        self._offered = np.inf
        typical = np.maximum(structure.couplings.max(1), -structure.couplings.min(1)) + np.abs(structure.linear)
        self._first_temperature = float(typical[self.model.searched].mean()) + 1e-9 * float(
            self.model.weight.max(initial=1)
        )
        self.state.figures[kernels.BEST] = np.inf

    def heat_up(self) -> None:
        """Begin a pass. The sums are formed afresh, so that rounding errors do not pile up."""
        model, state, structure = self.model, self.state, self._structure
        state.field[:] = structure.linear + structure.couplings[state.x == 1].sum(0)
        broken = np.maximum(0, np.maximum(model.lowest - state.sums, state.sums - model.highest))
        state.figures[kernels.COST] = state.x @ (state.field + structure.linear) / 2
        state.figures[kernels.PENALTY] = model.weight @ broken**2
        state.figures[kernels.TEMPERATURE] = self._first_temperature * _FIRST_HEAT
        state.prices[:] = _FIRST_PRICE * self._first_temperature * model.per_unit

    def offer(self, run: Run) -> None:
        if self.state.figures[kernels.BEST] < self._offered:
            self._offered, x = self.state.figures[kernels.BEST], self.state.best == 1
            for constraint in self._structure.constraints:
                if len(constraint.slack_bits):
                    constraint.set_slack(x)
            run.offer(np.append(x, False))


def _toy() -> Structure:
    """Its one constraint is that of a one-hot group."""
    group = Constraint(np.arange(3), np.ones(3), np.zeros(0, np.int64), np.zeros(0), 1.0, 1.0)
    return Structure(np.arange(4.0), np.zeros((4, 4)), [group])


class Chains(Method):
    name = "chains"
    summary = "Annealing with moves that keep the constraints found in a QUBO made of squared penalties"
    problems: tuple[str, ...] = (MAXCUT,)
    structure: Structure | None = None
    """`auto` sets what it has found already."""
    state: _Search | None = None

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {
            "hot": Parameter(float, "share of moves accepted uphill at the start of a pass", 0.03, "(0, 1)"),
            "cold": Parameter(float, "the same at its end", 0.001, "(0, 1)"),
            "slices": Parameter(int, "slices in the longest pass", 1000, COUNT),
        }

    def decline(self, run: Run) -> str | None:
        return f"it takes at most {MOST_VARIABLES:,} vertices" if run.graph.n > MOST_VARIABLES else None

    def memory(self, run: Run) -> float:
        return 40 * run.graph.n**2

    def work_to_start(self, graph: Graph) -> float:
        return _TELLING_WORK + _WORK_PER_PAIR * graph.n**2

    def libraries(self, run: Run) -> tuple[str, ...]:
        return (LIBRARY,)

    def warm_ups(self, run: Run) -> list[WarmUp]:
        return [WarmUp(self.name, str(MAXCUT), WEIGHTED)]

    def warm_up(self, toy: Run) -> None:
        search = _Search(_toy(), toy)
        search.heat_up()
        kernels.anneal(search.model, search.state, 0.1, 1)

    def _structure_of(self, run: Run) -> Structure:
        """Without constraints, the moves are single flips."""
        graph, seconds = run.graph, min(run.remaining(), (run.iterations or np.inf) * SECONDS_PER_ITERATION)
        effort = Effort(_LOOKING_SHARE * seconds, is_counted=not run.time_limit)
        found = find_structure(graph, effort)
        return found or plain_structure(graph)

    def solve(self, run: Run) -> None:
        if self.state is None:
            run.offer(np.zeros(run.graph.n, np.bool_), 0)
            if run.graph.n < 2:
                return
            self.state = _Search(self.structure or self._structure_of(run), run)
        search, params, looked_at = self.state, run.params, -np.inf
        for start, end in passes(run, params["slices"], first=_SLICES_IN_FIRST_PASS):
            if start == 0 or not search.state.figures[kernels.TEMPERATURE]:
                search.heat_up()
            uphill_share = params["hot"] * (params["cold"] / params["hot"]) ** end
            kernels.anneal(search.model, search.state, uphill_share, _BLOCKS_PER_SLICE)
            if end == 1 or run.spent() > looked_at + _LOOK_EVERY:
                search.offer(run)
                looked_at = run.spent()
        search.offer(run)
