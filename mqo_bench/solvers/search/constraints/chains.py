"""`chains`: annealing with moves that keep constraints, be they a program's or those found in a QUBO's matrix."""

from collections.abc import Callable

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.program import Program, as_program
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems import BINARY, MAXCUT
from mqo_bench.solvers.built_in import PROGRAM, WarmUp
from mqo_bench.solvers.parameters import COUNT, Parameter
from mqo_bench.solvers.proofs.effort import Effort
from mqo_bench.solvers.run import Run
from mqo_bench.solvers.search.constraints.chain_search import ChainSearch
from mqo_bench.solvers.search.constraints.fines import WithoutWaivers
from mqo_bench.solvers.search.constraints.structure import (
    LIBRARY,
    MOST_VARIABLES,
    Structure,
    find_structure,
    plain_structure,
)
from mqo_bench.solvers.search.method import Method, seconds_left
from mqo_bench.solvers.search.schedule import passes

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

    def libraries(self, run: Run) -> tuple[str, ...]:
        return (LIBRARY,)

    def warm_ups(self, run: Run) -> list[WarmUp]:
        return [WarmUp(self.name, str(BINARY), PROGRAM)]

    def prepare(self, run: Run) -> None:
        self.structure = None
        super().prepare(run)

    def _search_of_a_graph(self, run: Run) -> ChainSearch | None:
        """A graph in which no constraints are found has none, and then the moves are single flips."""
        run.offer(np.zeros(run.graph.n, np.bool_), 0)
        effort = Effort(_LOOKING_SHARE * seconds_left(run), is_counted=not run.time_limit)
        self.structure = self.structure or find_structure(run.graph, effort) or plain_structure(run.graph)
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
