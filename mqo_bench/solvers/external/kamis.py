"""ReduMIS through the chszlablib package, for a machine without a KaMIS binary."""

import importlib.metadata
import importlib.util

import numpy as np

from mqo_bench.solvers.base import Solver
from mqo_bench.solvers.run import Run


class PackagedRedumis(Solver):
    name = "redumis"
    summary = "ReduMIS from KaMIS, through the chszlablib package, which gives no progress trace"
    problems = ("mis",)
    counts_iterations = False

    def revision(self) -> str:
        return "chszlablib"

    def missing(self) -> str | None:
        if importlib.util.find_spec("chszlablib"):
            return None
        return "neither a redumis binary (on PATH or in MQO_BENCH_REDUMIS) nor the chszlablib package is installed"

    def decline(self, run: Run) -> str | None:
        return "it takes fewer than 2^30 edges" if run.graph.m >= 2**30 else None

    def memory(self, run: Run) -> float:
        return 2e8 + 250 * (run.graph.m + run.graph.n)

    def grace(self, time_limit: float) -> float:
        return 10 + 0.25 * time_limit

    def prepare(self, run: Run) -> None:
        importlib.import_module("chszlablib")
        run.note(implementation=f"chszlablib {importlib.metadata.version('chszlablib')}")
        self._sparse = run.graph.as_sparse()  # in place of a binary's input file

    def solve(self, run: Run) -> None:
        import chszlablib

        graph = chszlablib.Graph.from_csr(self._sparse.indptr, self._sparse.indices.copy())
        result = chszlablib.IndependenceProblems.redumis(graph, time_limit=run.remaining(), seed=run.seed % 2**31)
        run.offer(np.asarray(result.vertices, np.int64))
