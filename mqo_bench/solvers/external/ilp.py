"""Linear programs in 0/1 variables: the paper's two, and the user's own.

Each maximises `objective`·z subject to `lowest` ≤ `matrix`·z ≤ `limits`.
"""

import importlib.util
import math
from typing import Any, NamedTuple

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.program import Program
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems import BINARY, MAXCUT, MIS, MWIS, Problem
from mqo_bench.solvers.built_in import BuiltIn
from mqo_bench.solvers.run import Run

_SMALLEST_COEFFICIENT, _LARGEST_COEFFICIENT = 1e-3, 1e7
"""The range in which the solvers' absolute tolerances, and float64 sums, leave a proof sound."""
_WIDEST_ROW = 1e6
"""A variable counts as whole within 1e-6, so that times a larger coefficient it could stand in for the smallest."""
_TOLERANCE, _INFINITE = 1e-6, 1e30


class Model(NamedTuple):
    """The first n variables are the vertices."""

    objective: Array
    matrix: Any
    lowest: Array
    limits: Array
    scale: float
    """What the objective has been multiplied by."""
    resolution: float
    """The least difference between two values that a proof must tell apart, scaled like the objective."""
    has_sound_rows: bool = True
    """Whether the coefficients of each constraint are close enough in size for a solver's tolerances."""

    @property
    def is_resolved(self) -> bool:
        """Whether a solver can see that difference, so that its proof can be trusted."""
        return self.has_sound_rows and self.resolution >= _SMALLEST_COEFFICIENT


def _set_model(graph: Graph) -> tuple[Array, Array, Array, Array]:
    heads, tails, _ = graph.edges()
    return graph.worth, np.ones(graph.m), np.column_stack([heads, tails]), np.ones((graph.m, 2))


def _cut_model(graph: Graph) -> tuple[Array, Array, Array, Array]:
    """A positive edge has y ≤ u + v and y ≤ 2 − u − v, as in the paper. A negative one needs y ≥ |u − v| instead."""
    heads, tails, weights = graph.edges()
    positive = weights >= 0
    limits = np.concatenate([np.zeros(graph.m), np.where(positive, 2.0, 0.0)])
    columns = np.tile(np.column_stack([heads, tails, graph.n + np.arange(graph.m)]), (2, 1))
    first = np.where(positive[:, None], [-1.0, -1.0, 1.0], [1.0, -1.0, -1.0])
    return np.concatenate([np.zeros(graph.n), weights]), limits, columns, np.concatenate([first, first * [-1, -1, 1]])


_MODELS = {MIS: (_set_model, 0, 1), MWIS: (_set_model, 0, 1), MAXCUT: (_cut_model, 1, 2)}
"""For each problem: its objective, limits, columns and coefficients; and the variables and constraints of an edge."""


def model_size(problem: Problem, graph: Graph) -> tuple[int, int]:
    """Return the numbers of variables and of constraints."""
    if isinstance(graph, Program):
        return graph.n, len(graph.constraints)
    _, variables, constraints = _MODELS[problem]
    return graph.n + variables * graph.m, constraints * graph.m


def _resolution(objective: Array) -> float:
    """Return the smallest coefficient. Whole ones may differ by far less than that, down to their common divisor."""
    sizes = np.abs(objective[objective != 0])
    if not len(sizes):
        return 1.0
    return float(np.gcd.reduce(sizes.astype(np.int64)) if np.array_equal(sizes, np.rint(sizes)) else sizes.min())


def _scale(objective: Array) -> float:
    """Return the power of two that lifts the smallest coefficient to 1, as far as the largest allows.

    The solvers' tolerances are absolute, near 1e-6, so they take smaller coefficients for 0 and call any cut optimal.
    """
    sizes = np.abs(objective[objective != 0])
    if not len(sizes):
        return 1.0
    wanted = max(1 / sizes.min(), _SMALLEST_COEFFICIENT / _resolution(objective))
    return float(2.0 ** np.ceil(np.log2(min(wanted, _LARGEST_COEFFICIENT / sizes.max()))))


def linear_part(program: Program) -> Model:
    """Return a program without its products. Each constraint is scaled so that its smallest coefficient is near 1."""
    from scipy.sparse import csr_matrix

    constraints, sizes = program.constraints, np.abs(program.constraints.coefficients)
    smallest, largest = constraints.by_row(sizes, np.minimum), constraints.by_row(sizes, np.maximum)
    factors = 2.0 ** -np.floor(np.log2(np.where(smallest > 0, smallest, 1)))
    entries = constraints.coefficients * factors[constraints.rows], constraints.members, constraints.starts
    terms = np.append(program.vertex_weights, program.weights)
    scale = _scale(terms)
    return Model(
        objective=program.vertex_weights * scale,
        matrix=csr_matrix(entries, (len(constraints), program.n), copy=True),
        lowest=constraints.lowest * factors,
        limits=constraints.highest * factors,
        scale=scale,
        resolution=_resolution(terms) * scale,
        has_sound_rows=bool(np.all(largest <= _WIDEST_ROW * smallest)),
    )


def _linearised(program: Program) -> Model:
    """Each product gets a variable y. One that gains has y ≤ u and y ≤ v, and one that loses has y ≥ u + v − 1."""
    from scipy.sparse import bmat, eye, identity

    model = linear_part(program)
    if program.is_linear:
        return model
    heads, tails, products = program.edges()
    variables, own, gains = identity(program.n, format="csr"), eye(len(products), format="csr"), products > 0
    blocks = [
        [model.matrix, None],
        [-variables[heads[gains]], own[gains]],
        [-variables[tails[gains]], own[gains]],
        [variables[heads[~gains]] + variables[tails[~gains]], -own[~gains]],
    ]
    limits = np.concatenate([np.zeros(2 * gains.sum()), np.ones((~gains).sum())])
    return model._replace(
        objective=np.append(model.objective, products * model.scale),
        matrix=bmat(blocks, "csr"),
        lowest=np.append(model.lowest, np.full(len(limits), -np.inf)),
        limits=np.append(model.limits, limits),
    )


def build_model(problem: Problem, graph: Graph) -> Model:
    from scipy.sparse import csr_matrix

    if isinstance(graph, Program):
        return _linearised(graph)
    objective, limits, columns, values = _MODELS[problem][0](graph)
    starts, scale = np.arange(len(limits) + 1) * columns.shape[1], _scale(objective)
    matrix = csr_matrix((values.ravel(), columns.ravel(), starts), (len(limits), len(objective)))
    return Model(
        objective * scale, matrix, np.full(len(limits), -np.inf), limits, scale, _resolution(objective) * scale
    )


class IlpSolver(BuiltIn):
    package = ""
    problems: tuple[str, ...] = (MIS, MAXCUT, MWIS, BINARY)
    counts_iterations = False

    def missing(self) -> str | None:
        return None if importlib.util.find_spec(self.package) else f"the {self.package} package is not installed"

    def memory(self, run: Run) -> float:
        if run.problem == BINARY:
            return 2e8 + 3000 * run.graph.m + 30 * run.graph.nbytes
        return 2e8 + 1500 * model_size(run.problem, run.graph)[1]

    def libraries(self, run: Run) -> tuple[str, ...]:
        return self.package, "scipy.sparse"

    def conclude(self, run: Run, program: Model, dual_bound: float, *, optimal: bool) -> None:
        self.report_bound(run, program, dual_bound, optimal=optimal)
        run.note(optimal=run.is_proved and run.solution is not None)

    def report_bound(self, run: Run, program: Model, dual_bound: float, *, optimal: bool = False) -> None:
        """Report the solver's bound, widened by its tolerances. It has none if it cannot see every coefficient."""
        if program.is_resolved and math.isfinite(dual_bound) and abs(dual_bound) < _INFINITE:
            bound = (dual_bound + _TOLERANCE * (1 + abs(dual_bound))) / program.scale
            # The solver's own optimum may rest on variables that are only nearly whole, so ours must match it.
            if optimal and dual_bound < run.best * program.scale + _SMALLEST_COEFFICIENT / 2:
                bound = min(bound, run.best)
            run.prove(run.rounding.rounded_down(bound))

    def offer(self, run: Run, variables: Any, *, optimal: bool = False) -> None:
        """Offer an incumbent by its vertices. Its objective may understate its cut, so it is scored afresh.

        The all-zero point, which is feasible in any graph, is no answer unless it is the optimum. A point of a program
        is none if it is feasible only within the solver's tolerances.
        """
        chosen = np.asarray(variables)[: run.graph.n] > 0.5
        if isinstance(run.graph, Program):
            if not len(run.graph.constraints.broken(chosen)):
                run.offer(chosen)
        elif chosen.any() or optimal:
            run.offer(chosen)
