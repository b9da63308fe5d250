"""The paper's two integer programs: maximise `objective`·z subject to `matrix`·z ≤ `limits`, z binary."""

import importlib.util
from typing import Any, NamedTuple

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.base import Solver
from mqo_bench.solvers.run import Run


class Model(NamedTuple):
    """The first n variables are the vertices."""

    objective: Array
    matrix: Any
    limits: Array


def model_size(problem: str, graph: Graph) -> tuple[int, int]:
    """Return the numbers of variables and of constraints."""
    return (graph.n, graph.m) if problem == "mis" else (graph.n + graph.m, 2 * graph.m)


def build_model(problem: str, graph: Graph) -> Model:
    from scipy.sparse import csr_matrix

    heads, tails, weights = graph.edges()
    variables, constraints = model_size(problem, graph)
    if problem == "mis":
        objective, limits = np.ones(graph.n), np.ones(graph.m)
        columns, values = np.column_stack([heads, tails]), np.ones((graph.m, 2))
    else:
        # A positive edge has y ≤ u + v and y ≤ 2 − u − v, as in the paper. A negative one needs y ≥ |u − v| instead.
        positive = weights >= 0
        objective = np.concatenate([np.zeros(graph.n), weights])
        limits = np.concatenate([np.zeros(graph.m), np.where(positive, 2.0, 0.0)])
        columns = np.tile(np.column_stack([heads, tails, graph.n + np.arange(graph.m)]), (2, 1))
        first = np.where(positive[:, None], [-1.0, -1.0, 1.0], [1.0, -1.0, -1.0])
        values = np.concatenate([first, first * [-1, -1, 1]])
    starts = np.arange(constraints + 1) * columns.shape[1]
    return Model(objective, csr_matrix((values.ravel(), columns.ravel(), starts), (constraints, variables)), limits)


class IlpSolver(Solver):
    package = ""
    counts_iterations = False

    def missing(self) -> str | None:
        return None if importlib.util.find_spec(self.package) else f"the {self.package} package is not installed"

    def memory(self, run: Run) -> float:
        return 2e8 + 1500 * model_size(run.problem, run.graph)[1]

    def prepare(self, run: Run) -> None:
        importlib.import_module(self.package)
        importlib.import_module("scipy.sparse")

    def offer(self, run: Run, variables: Any, *, optimal: bool = False) -> None:
        """Offer an incumbent by its vertices. Its objective may understate its cut, so it is scored afresh.

        The all-zero point, which is feasible in any graph, is no answer unless it is the optimum.
        """
        if (chosen := np.asarray(variables)[: run.graph.n] > 0.5).any() or optimal:
            run.offer(chosen)
