"""Linear programs in 0/1 variables: the paper's two, and the user's own.

Each maximises `objective`·z subject to `lowest` ≤ `matrix`·z ≤ `limits`.
"""

import importlib.util
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import BINARY, MAXCUT, MIS, MWIS, Problem
from mqo_bench.model.program import Constraints, Program
from mqo_bench.solvers.built_in import BuiltIn
from mqo_bench.solvers.run import Run

_SMALLEST_COEFFICIENT, _LARGEST_COEFFICIENT = 1e-3, 1e7
"""The range in which the solvers' absolute tolerances, and float64 sums, leave a proof sound."""
_WIDEST_ROW = 1e5
"""The most units that a constraint's coefficient may have. A variable counts as whole within 1e-6, so beyond this a
solver cannot tell sums apart that differ by one unit, and it has been seen to cut off the optimum."""
_MOST_DECIMALS = 9
_TOLERANCE, _INFINITE = 1e-6, 1e30


class LinearProgram(NamedTuple):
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
    """Whether a solver's tolerances let it tell all sums of each constraint apart."""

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


def _units(numbers: Array, starts: Array) -> Array:
    """Return, for each run of numbers, the least by which two sums of them can differ: 0.01 for prices in cents.

    It is 0 where they have too many digits for that, and 1 for an empty run.
    """
    units, is_filled = np.ones(len(starts) - 1), starts[1:] > starts[:-1]
    found = np.zeros(np.count_nonzero(is_filled))
    for decimals in range(_MOST_DECIMALS + 1):
        if found.all():
            break
        scaled = np.abs(numbers) * 10.0**decimals
        whole = np.rint(scaled)
        is_whole = (np.abs(scaled - whole) <= 1e-14 * scaled) & (scaled < (1e12 if decimals else 2**53))
        divisors = np.gcd.reduceat(np.where(is_whole, whole, 0).astype(np.int64), starts[:-1][is_filled])
        fits = np.logical_and.reduceat(is_whole, starts[:-1][is_filled]) & (found == 0)
        found[fits] = divisors[fits] / 10.0**decimals
    units[is_filled] = found
    return units


def _resolution(objective: Array) -> float:
    """Return the least difference between two values that a proof must see.

    Coefficients with all their digits have none. There it is that between two of them, down to the ninth digit.
    """
    sizes = np.abs(objective[objective != 0])
    if unit := _units(sizes, np.array([0, len(sizes)]))[0]:
        return float(unit)
    return float(min(sizes.min(), max(np.diff(np.unique(sizes), prepend=0).min(), 1e-9 * sizes.max())))


def _scale(objective: Array) -> float:
    """Return the power of two that lifts the resolution to 1, as far as the largest coefficient allows.

    The solvers' tolerances are absolute, near 1e-6, so they take smaller differences for 0 and call any cut optimal.
    """
    sizes = np.abs(objective[objective != 0])
    if not len(sizes):
        return 1.0
    return float(2.0 ** np.ceil(np.log2(min(1 / _resolution(objective), _LARGEST_COEFFICIENT / sizes.max()))))


def _has_sound_rows(constraints: Constraints) -> Array:
    largest = constraints.by_row(np.abs(constraints.coefficients), np.maximum)
    return np.asarray(largest <= _WIDEST_ROW * _units(constraints.coefficients, constraints.starts))


def relaxed(program: Program) -> Program:
    """Return a program with sound constraints that every solution of this one meets, so that its bounds hold here.

    A constraint that is not sound becomes one for each of its limits, in coarser units, and rounded to allow more.
    """
    own = program.constraints
    is_sound = _has_sound_rows(own)
    grid = 2 * own.by_row(np.abs(own.coefficients), np.maximum) / _WIDEST_ROW
    grid[is_sound] = 1
    entries, is_kept, count = own.coefficients / grid[own.rows], is_sound[own.rows], len(own)
    unlimited = np.full(count, np.inf)
    highest = np.where(is_sound, own.highest, np.floor((own.highest + own.tolerance) / grid + _TOLERANCE))
    lowest = np.where(is_sound, -np.inf, np.ceil((own.lowest - own.tolerance) / grid - _TOLERANCE))
    rounded = Constraints.summing(
        rows=np.append(own.rows, count + own.rows[~is_kept]),
        members=np.append(own.members, own.members[~is_kept]),
        coefficients=np.append(np.where(is_kept, entries, np.floor(entries)), np.ceil(entries[~is_kept])),
        lowest=np.append(np.where(is_sound, own.lowest, -np.inf), lowest),
        highest=np.append(highest, unlimited),
        names=[*own.names, *own.names],
    )
    return replace(program, constraints=rounded)


def linear_part(program: Program) -> LinearProgram:
    """Return a program without its products. Each constraint is scaled so that its smallest coefficient is near 1."""
    from scipy.sparse import csr_matrix

    constraints, sizes = program.constraints, np.abs(program.constraints.coefficients)
    smallest = constraints.by_row(sizes, np.minimum)
    factors = 2.0 ** -np.floor(np.log2(np.where(smallest > 0, smallest, 1)))
    entries = constraints.coefficients * factors[constraints.rows], constraints.members, constraints.starts
    terms = np.append(program.vertex_weights, program.weights)
    scale = _scale(terms)
    return LinearProgram(
        objective=program.vertex_weights * scale,
        matrix=csr_matrix(entries, (len(constraints), program.n), copy=True),
        lowest=constraints.lowest * factors,
        limits=constraints.highest * factors,
        scale=scale,
        resolution=_resolution(terms) * scale,
        has_sound_rows=bool(_has_sound_rows(constraints).all()),
    )


def _linearised(program: Program) -> LinearProgram:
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


def build_model(problem: Problem, graph: Graph) -> LinearProgram:
    from scipy.sparse import csr_matrix

    if isinstance(graph, Program):
        return _linearised(graph)
    objective, limits, columns, values = _MODELS[problem][0](graph)
    starts, scale = np.arange(len(limits) + 1) * columns.shape[1], _scale(objective)
    matrix = csr_matrix((values.ravel(), columns.ravel(), starts), (len(limits), len(objective)))
    return LinearProgram(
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

    def conclude(self, run: Run, program: LinearProgram, dual_bound: float, *, optimal: bool) -> None:
        self.report_bound(run, program, dual_bound, optimal=optimal)
        run.note(optimal=run.is_proved and run.solution is not None)

    def report_bound(self, run: Run, program: LinearProgram, dual_bound: float, *, optimal: bool = False) -> None:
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
