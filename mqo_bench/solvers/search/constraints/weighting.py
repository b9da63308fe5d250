"""`constraint-weighting`: the search that finds a program's first feasible point, and the best covers."""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.program import Program, as_program
from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.rng import new_state
from mqo_bench.problems import BINARY
from mqo_bench.solvers.built_in import PROGRAM, WarmUp
from mqo_bench.solvers.run import Run
from mqo_bench.solvers.search.constraints import weighting_kernels as kernels
from mqo_bench.solvers.search.constraints.layout import layout_of
from mqo_bench.solvers.search.constraints.list_kernels import listed
from mqo_bench.solvers.search.method import Method

_WORK_PER_ITERATION = 1_000_000
_WORK_PER_BYTE, _TELLING_WORK = 5, 1e7
_ITERATIONS_PER_OFFER_OF_A_MEGABYTE = 2
"""An offer is checked on the whole program, which should take the lesser part of the time."""


class _Search:
    def __init__(self, program: Program, run: Run) -> None:
        self.program, self.layout = program, layout_of(program)
        n, x = program.n, np.zeros(program.n, np.bool_) if run.start is None else run.start
        field, sums = -program.gains(x), program.constraints.sums(x)
        self.state = kernels.State(
            x=x.astype(np.int8),
            best=x.astype(np.int8),
            field=field,
            sums=sums,
            weights=np.ones(len(sums)),
            scores=np.zeros(n),
            flipped_at=-run.rng.permutation(n),
            tabu_until=np.zeros(n, np.int64),
            figures=np.zeros(kernels.FIGURES),
            counts=np.zeros(kernels.COUNTS, np.int64),
            rng=new_state(run.rng),
            broken=listed((sums < self.layout.lowest) | (sums > self.layout.highest)),
            cheapening=listed(np.where(x, field > 0, field < 0)),
            changed=listed(np.zeros(n, np.bool_)),
        )
        figures = self.state.figures
        figures[kernels.COST], figures[kernels.BEST] = -program.objective(x), np.inf
        figures[kernels.MARGIN] = run.rounding.unit / 2 or run.rounding.error
        figures[kernels.TYPICAL_COST] = np.abs(field).mean() or 1
        self.state.counts[kernels.FEWEST_BROKEN] = len(sums) + 1
        kernels.set_scores(self.layout, self.state)

    def offer(self, run: Run) -> None:
        best = self.state.best == 1
        if -self.state.figures[kernels.BEST] > run.best and not len(self.program.constraints.broken(best)):
            run.offer(best)


class ConstraintWeighting(Method):
    name = "constraint-weighting"
    summary = "Local search on a program that raises the weights of the constraints that stay broken"
    problems: tuple[str, ...] = (BINARY,)
    is_the_last_resort = True
    state: _Search | None = None

    def work_to_start(self, graph: Graph) -> float:
        return _TELLING_WORK + _WORK_PER_BYTE * graph.nbytes

    def libraries(self, run: Run) -> tuple[str, ...]:
        return ("scipy.sparse",)

    def warm_ups(self, run: Run) -> list[WarmUp]:
        return [WarmUp(self.name, str(BINARY), PROGRAM)]

    def best_attempt(self) -> Array:
        """Return the point that breaks the fewest constraints."""
        assert self.state is not None
        return np.asarray(self.state.state.best == 1)

    def solve(self, run: Run) -> None:
        if not run.graph.n:
            return
        search = self.state = self.state or _Search(as_program(run.graph), run)
        offer_every = 1 + _ITERATIONS_PER_OFFER_OF_A_MEGABYTE * run.graph.nbytes // 10**6
        for iteration in run.loop():
            kernels.search(search.layout, search.state, _WORK_PER_ITERATION)
            if run.solution is None or iteration % offer_every == 0:
                search.offer(run)
        search.offer(run)
