"""ReduMIS and OnlineMIS from KaMIS, and CHILS, through the chszlablib package, which gives no progress trace."""

import importlib.metadata
import importlib.util
from typing import Any

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import MIS, MWIS
from mqo_bench.solvers.base import Parameter
from mqo_bench.solvers.built_in import BuiltIn
from mqo_bench.solvers.run import Run

_HEAVIEST = 1e9
_CHILS_ROUND_SECONDS = 200
"""CHILS gives each solution 10 s at a time, so several pay only on a long budget."""
_POPULATION_SECONDS_PER_DEGREE = 0.5
"""ReduMIS's first population is 50 local searches of a fixed length, whose steps cost more as the degrees rise."""


def population_seconds(graph: Graph) -> float:
    """Roughly how long ReduMIS works before it first looks at its clock."""
    return _POPULATION_SECONDS_PER_DEGREE * 2 * graph.m / max(1, graph.n)


def _whole_weights(graph: Graph) -> Array:
    """CHILS takes whole weights, so others are scaled and rounded. The answer is scored by the real ones."""
    weights = np.maximum(graph.worth, 0)
    return np.rint(weights * (1 if graph.has_whole_weights else _HEAVIEST / (weights.max() or 1))).astype(np.int64)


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

        weights = _whole_weights(run.graph) if run.graph.has_vertex_weights else None
        graph = chszlablib.Graph.from_csr(self._sparse.indptr, self._sparse.indices.copy(), node_weights=weights)
        found = np.asarray(self._search(chszlablib.IndependenceProblems, graph, run).vertices, np.int64)
        run.offer(run.as_mask(found) & (run.graph.worth > 0))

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


class Chils(Packaged):
    name = "chils"
    summary = "CHILS, the concurrent local search for weighted sets, through the chszlablib package"
    problems: tuple[str, ...] = (MIS, MWIS)

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {"solutions": Parameter(int, "solutions searched side by side; 1 on a short budget", None, "[1, 64]")}

    def grace(self, time_limit: float) -> float:
        return 2 + 0.1 * time_limit

    def _search(self, methods: Any, graph: Any, run: Run) -> Any:
        count = run.derive(solutions=1 if run.remaining() < _CHILS_ROUND_SECONDS else 4)["solutions"]
        return methods.chils(graph, time_limit=run.remaining(), num_concurrent=count, seed=run.seed % 2**31)
