"""ReduMIS and OnlineMIS from KaMIS, through the chszlablib package, which gives no progress trace."""

import importlib.metadata
import importlib.util
from typing import Any

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.problems import MIS
from mqo_bench.solvers.built_in import BuiltIn
from mqo_bench.solvers.run import Run

_POPULATION_SECONDS_PER_DEGREE = 0.5
"""ReduMIS's first population is 50 local searches of a fixed length, whose steps cost more as the degrees rise."""


def population_seconds(graph: Graph) -> float:
    """Roughly how long ReduMIS works before it first looks at its clock."""
    return _POPULATION_SECONDS_PER_DEGREE * 2 * graph.m / max(1, graph.n)


class Packaged(BuiltIn):
    problems: tuple[str, ...] = (MIS,)
    counts_iterations = False

    def missing(self) -> str | None:
        return None if importlib.util.find_spec("chszlablib") else "the chszlablib package is not installed"

    def libraries(self, run: Run) -> tuple[str, ...]:
        return ("chszlablib",)

    def decline(self, run: Run) -> str | None:
        return "it takes fewer than 2^30 edges" if run.graph.m >= 2**30 else None

    def memory(self, run: Run) -> float:
        return 2e8 + 250 * (run.graph.m + run.graph.n)

    def grace(self, time_limit: float) -> float:
        return 10 + 0.25 * time_limit

    def prepare(self, run: Run) -> None:
        super().prepare(run)
        run.note(implementation=f"chszlablib {importlib.metadata.version('chszlablib')}")
        self._sparse = run.graph.as_sparse()  # in place of a binary's input file

    def solve(self, run: Run) -> None:
        import chszlablib

        graph = chszlablib.Graph.from_csr(self._sparse.indptr, self._sparse.indices.copy())
        run.offer(np.asarray(self._search(chszlablib.IndependenceProblems, graph, run).vertices, np.int64))

    def _search(self, methods: Any, graph: Any, run: Run) -> Any:
        raise NotImplementedError


class PackagedRedumis(Packaged):
    name = "redumis"
    summary = "ReduMIS from KaMIS, through the chszlablib package, which gives no progress trace"

    def revision(self) -> str:
        return "chszlablib"

    def missing(self) -> str | None:
        reason = "neither a redumis binary (on PATH or in MQO_BENCH_REDUMIS) nor the chszlablib package is installed"
        return super().missing() and reason

    def time_to_answer(self, run: Run) -> float:
        return population_seconds(run.graph)

    def _search(self, methods: Any, graph: Any, run: Run) -> Any:
        return methods.redumis(graph, time_limit=run.remaining(), seed=run.seed % 2**31)


class OnlineMis(Packaged):
    name = "online-mis"
    summary = "OnlineMIS, the anytime local search of KaMIS, through the chszlablib package"

    def grace(self, time_limit: float) -> float:
        return 2 + 0.1 * time_limit

    def _search(self, methods: Any, graph: Any, run: Run) -> Any:
        # Its own cap on iterations would end it long before the budget does.
        limit, seed = run.remaining(), run.seed % 2**31
        return methods.online_mis(graph, time_limit=limit, seed=seed, ils_iterations=2**31 - 1)
