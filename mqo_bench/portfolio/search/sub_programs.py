"""Large neighbourhood search on a linear program, in which HiGHS solves it with most variables fixed.

It needs a solution to improve, so it is only a member of the race, and no solver by itself.
"""

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import BINARY
from mqo_bench.model.program import Program, as_program
from mqo_bench.model.reduction import Substituted
from mqo_bench.portfolio.search.method import Method
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.external.highs import HIGHS, Highs, counted_options, loaded
from mqo_bench.solvers.external.ilp import linear_part
from mqo_bench.solvers.loading import WarmUp
from mqo_bench.solvers.run import Run, clock

CORE, AROUND = range(2)
"""The two kinds of neighbourhood."""
_FIRST_SIZE, _GROWTH = 60, 1.3
"""The number of free variables grows while HiGHS finishes its sub-programs, and shrinks while it does not."""
_EASY = 0.1
"""It grows twice as fast after one that took less than this share of its time limit."""
_FIRST_SECONDS, _PATIENCE = 0.25, 1.2
"""A sub-program's time limit grows by this factor whenever it has run out without a gain."""
_ITERATIONS_EACH = 50
"""What a sub-program counts for where the budget is in iterations."""
_QUICK: dict[str, object] = {
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
"""A sub-program is one of many, and not worth what HiGHS spends on a whole one."""
_SHARE_RELEASED = 0.25
"""Of the free variables around a constraint, this share are at 1."""
_WORK_PER_BYTE, _TELLING_WORK = 50, 5e7
_SHARE_FOR_THE_RELAXATION = 0.6
"""Of a turn, at most."""
_WHOLE = 1e-6


class _Neighbourhoods:
    def __init__(self, program: Program, run: Run) -> None:
        self.program, model = program, linear_part(program)
        self.by_variable = model.matrix.tocsc()
        self.relaxed, self.reduced_costs = np.zeros(program.n), np.zeros(program.n)
        self._solver = loaded(model, {}, is_integer=False)
        self.kind, self.seconds = AROUND, [_FIRST_SECONDS] * 2
        self.sizes = [float(_FIRST_SIZE)] * 2
        self.is_fractional: Array | None = None
        """It is None until the relaxation is solved, and so long there is no core."""

    def relax(self, seconds: float) -> None:
        """Work on the relaxation. If the time runs out, the next call goes on from there."""
        if self.is_fractional is not None:
            return
        self._solver.setOptionValue("time_limit", self._solver.getRunTime() + seconds)
        self._solver.run()
        if self._solver.getModelStatus().name == "kOptimal":
            solution = self._solver.getSolution()
            self.relaxed, self.reduced_costs = np.array(solution.col_value), np.abs(solution.col_dual)
            self.is_fractional = np.abs(self.relaxed - np.rint(self.relaxed)) > _WHOLE
            self.kind, self.sizes[CORE] = CORE, _FIRST_SIZE + 2 * int(np.count_nonzero(self.is_fractional))

    def _sureness(self, x: Array, rng: np.random.Generator) -> Array:
        """Rank the variables by how sure the relaxation is of their values in x, with some chance."""
        noise = rng.uniform(0.3, 1, len(x))
        if self.is_fractional is None:  # the objective must stand in for it
            losses = np.where(x, self.program.vertex_weights, -self.program.vertex_weights)
            return np.argsort(np.argsort((losses - losses.min()) * noise))
        agrees = np.abs(x - self.relaxed) < _WHOLE
        return np.argsort(np.lexsort((noise, agrees, self.reduced_costs * noise * agrees)))

    def core(self, x: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Free what the relaxation is least sure of, and give the others its values."""
        rounded, size = self.relaxed > 0.5, int(self.sizes[CORE])
        is_close = np.count_nonzero((x != rounded) | self.is_fractional) <= size
        point = x if is_close else rounded
        return self._sureness(point, rng) < size, point

    def around(self, x: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Free some variables at 1 on a walk from constraint to constraint, and those that could take their places."""
        constraints, columns, size = self.program.constraints, self.by_variable, int(self.sizes[AROUND])
        sureness, is_released = self._sureness(x, rng), np.zeros(len(x), np.bool_)
        wanted, c = int(_SHARE_RELEASED * size), rng.integers(len(constraints))
        for _ in range(size):
            members = constraints.members[constraints.starts[c] : constraints.starts[c + 1]]
            ones = members[x[members] & ~is_released[members]]
            is_released[taken := ones[np.argsort(sureness[ones])[:wanted]]] = True
            if not (wanted := wanted - len(taken)) or not len(members):
                break
            v = rng.choice(members)
            c = rng.choice(columns.indices[columns.indptr[v] : columns.indptr[v + 1]])
        is_loosened = constraints.by_row(is_released[constraints.members], np.maximum)
        memberships = np.maximum(np.diff(columns.indptr), 1)
        loosened = np.bincount(constraints.members, is_loosened[constraints.rows], len(x)) / memberships
        is_free = np.zeros(len(x), np.bool_)
        is_free[np.lexsort((sureness, -loosened, x, ~is_released))[:size]] = True
        return is_free, x

    def improved(self, run: Run, best: Array) -> Array:
        """Solve one sub-program. The kind of neighbourhood changes unless this one brought a gain, or was too small."""
        is_free, point = (self.core if self.kind == CORE else self.around)(best, run.rng)
        fixed = Substituted(self.program, ~is_free, point)
        part = Budget.of(run).part(self.seconds[self.kind]).as_run(run, graph=fixed.graph)
        if point is best:
            part.start = fixed.project(best)
            part.offer(part.start)
        Highs().search(part, _QUICK | ({} if run.time_limit else counted_options(_FIRST_SECONDS)))
        if part.is_proved or run.spent() < 1:  # the end of the turn says nothing of the size
            self._resize(part)
        if part.solution is not None:
            found, program = fixed.lift(part.solution), self.program
            if program.objective(found) > program.objective(best) and not len(program.constraints.broken(found)):
                return found
        if not part.is_proved:
            self.seconds[self.kind] *= _PATIENCE
        if part.bound > -np.inf:
            self.kind = AROUND if self.kind == CORE or self.is_fractional is None else CORE
        return best

    def _resize(self, part: Run) -> None:
        growth = _GROWTH if part.is_proved else 1 / _GROWTH
        if part.is_proved and part.time_limit and clock() - part.started < _EASY * part.time_limit:
            growth = _GROWTH**2
        self.sizes[self.kind] = min(self.program.n, self.sizes[self.kind] * growth)


class SubPrograms(Method):
    name = "sub-programs"
    summary = "Large neighbourhood search on a linear program: HiGHS solves it with most variables fixed"
    problems: tuple[str, ...] = (BINARY,)
    imports = HIGHS
    improves_the_best = True
    state: _Neighbourhoods | None = None

    def work_to_start(self, graph: Graph) -> float:
        return _TELLING_WORK + _WORK_PER_BYTE * graph.nbytes

    def suits(self, graph: Graph) -> bool:
        return as_program(graph).is_linear and len(as_program(graph).constraints) > 0 and bool(HIGHS)

    def warm_ups(self, run: Run) -> list[WarmUp]:
        return []

    def solve(self, run: Run) -> None:
        if (best := run.start) is None:
            return
        self.state = self.state or _Neighbourhoods(as_program(run.graph), run)
        self.state.relax(_SHARE_FOR_THE_RELAXATION * run.remaining())
        for iteration in run.loop():
            if run.time_limit or iteration % _ITERATIONS_EACH == 0:
                best = self.state.improved(run, best)
            if best is not run.start:
                run.offer(best)
