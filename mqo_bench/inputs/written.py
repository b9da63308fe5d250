"""A QUBO or Ising model as it was written down, before its conventions and the user's options are applied."""

import math
from array import array
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from mqo_bench.errors import InputError, ambiguous
from mqo_bench.inputs.options import InputOptions
from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.labelled import MINIMISE, LabelledGraph, Labels, Model
from mqo_bench.model.program import Constraints

COUNTS = {"once": 1, "twice": 2}


class Entries(NamedTuple):
    """Those on the diagonal are linear terms."""

    rows: Array
    columns: Array
    values: Array


@dataclass
class WrittenModel:
    """scale · (offset + the entries)."""

    labels: Labels
    entries: Entries | Array
    """Listed, or as a square matrix."""
    sense: int = MINIMISE
    count: int = 1
    """How often an entry off the diagonal counts: 2 where only one triangle of a symmetric matrix is stored."""
    offset: float = 0.0
    scale: float = 1.0
    has_spins: bool | None = None
    """None if the source does not say."""
    helpers: Collection[str] = ()
    constraints: Constraints = field(default_factory=Constraints.none)

    def settled(self, has_spins: bool, options: InputOptions) -> LabelledGraph:
        if self.has_spins not in (None, has_spins):
            kind, problem = ("SPIN", "ising") if self.has_spins else ("BINARY", "qubo")
            raise InputError(f"this model's variables are {kind}, so its problem is {problem!r}")
        sense, count = options.sense or self.sense, COUNTS[options.count] if options.count else self.count
        offset = self.scale * self.offset
        if isinstance(self.entries, Entries):
            rows, columns, values = self.entries
            values = values * np.where(rows == columns, self.scale, self.scale * count)
            model = Model.summing(len(self.labels), rows, columns, values, has_spins, sense, offset)
        else:
            model = Model.of_matrix(self._scaled_matrix(self.entries, count), has_spins, sense, offset)
        model = replace(model, constraints=self.constraints)
        return LabelledGraph(Graph(0), self.labels, model=model, helpers=self.helpers)

    def _scaled_matrix(self, matrix: Array, count: int) -> Array:
        if count == self.scale == 1:
            return matrix
        scaled = np.asarray(matrix, np.float64) * (self.scale * count)
        np.fill_diagonal(scaled, self.scale * matrix.diagonal())
        return scaled


def entries_by_label(terms: Iterable[tuple[Any, Any, float]], labels: Iterable[Any] = ()) -> tuple[list[Any], Entries]:
    """Number the variables in the order in which they appear, after `labels`."""
    index = {label: i for i, label in enumerate(labels)}
    listed = [(index.setdefault(u, len(index)), index.setdefault(v, len(index)), value) for u, v, value in terms]
    table = np.array(listed, np.float64).reshape(-1, 3)
    return list(index), Entries(table[:, 0].astype(np.int64), table[:, 1].astype(np.int64), table[:, 2])


def could_be_terms(matrix: Array) -> bool:
    """Whether the rows of a table of three columns could be `i j value`."""
    indices = matrix[:, :2]
    return matrix.shape[1] == 3 and bool((indices >= 0).all()) and np.array_equal(indices, np.floor(indices))


def looks_like_a_q(matrix: Array) -> bool:
    """Whether a square matrix is symmetric or triangular, as a few terms are only by chance."""
    return any(np.array_equal(matrix, form) for form in (matrix.T, np.triu(matrix), np.tril(matrix)))


def terms_or_a_matrix() -> InputError:
    readings = {"a matrix": ("format", "matrix"), "three terms 'i j value'": ("format", "coo")}
    return ambiguous("three rows of three numbers can mean two things", readings)


_INFINITE = 1e20
"""The solvers write a limit of this size or more for none."""


@dataclass(slots=True)
class Variable:
    number: int
    kind: str = "continuous"
    lower: float = 0.0
    upper: float = math.inf

    @property
    def is_constant(self) -> bool:
        """Gurobi writes an offset as a continuous variable that is fixed."""
        is_a_large_integer = self.kind == "integer" and self.lower not in (0, 1) and self.lower.is_integer()
        return (self.kind == "continuous" or is_a_large_integer) and self.lower == self.upper

    @property
    def is_binary(self) -> bool:
        return self.kind == "binary" or (self.kind == "integer" and self.lower > -1 and self.upper < 2)


class _Triples:
    """A growing list of two numbers and a value. A million of them take 24 MB."""

    def __init__(self) -> None:
        self._firsts, self._seconds, self._values = array("q"), array("q"), array("d")

    def add(self, first: int, second: int, value: float) -> None:
        self._firsts.append(first)
        self._seconds.append(second)
        self._values.append(value)

    def extend(self, first: int, seconds: list[int], values: list[float]) -> None:
        self._firsts.extend([first] * len(seconds))
        self._seconds.extend(seconds)
        self._values.extend(values)

    def arrays(self) -> tuple[Array, Array, Array]:
        return np.array(self._firsts, np.int64), np.array(self._seconds, np.int64), np.array(self._values, np.float64)


def not_linear(name: object, kind: str) -> InputError:
    return InputError(f"the constraint {str(name)[:60]!r} is {kind}, and only plain linear constraints can be solved")


class WrittenProgram:
    def __init__(self) -> None:
        self.sense, self.offset = MINIMISE, 0.0
        self.variables: dict[Hashable, Variable] = {}
        self.names: list[str] = []
        self.limits: list[list[float]] = []
        """Each constraint's name, and its lowest and highest sum."""
        self._terms, self._entries = _Triples(), _Triples()

    def variable(self, name: Hashable) -> Variable:
        if (known := self.variables.get(name)) is None:
            known = self.variables[name] = Variable(len(self.variables))
        return known

    def add(self, coefficient: float, *names: Hashable) -> None:
        """Add a product of up to two variables to the objective."""
        if names:
            self._terms.add(
                self.variable(names[0]).number, self.variable(names[1]).number if names[1:] else -1, coefficient
            )
        else:
            self.offset += coefficient

    def new_constraint(self, name: object, lowest: float = -math.inf, highest: float = math.inf) -> int:
        self.names.append(str(name))
        self.limits.append([lowest, highest])
        return len(self.names) - 1

    def add_to(self, constraint: int, coefficient: float, name: Hashable) -> None:
        self._entries.add(constraint, self.variable(name).number, coefficient)

    def add_sum(self, constraint: int, terms: list[tuple[Any, float]]) -> None:
        """Do as `add_to` for many variables, each with its coefficient."""
        numbers = [self.variable(name).number for name, _ in terms]
        self._entries.extend(constraint, numbers, [coefficient for _, coefficient in terms])

    def _take_out_helpers(self) -> None:
        """Make constants of the continuous variables that writers add.

        Gurobi and DOcplex write a range as an equation with a slack. Pyomo writes an offset as a variable that an
        equation sets to 1, and PuLP an empty sum as one that an equation sets to 0.
        """
        unsettled = [each for each in self.variables.values() if each.kind == "continuous" and not each.is_constant]
        if not unsettled:
            return
        rows, members, coefficients = self._entries.arrays()
        rows, members, coefficients = (each[coefficients != 0] for each in (rows, members, coefficients))
        lengths, entries = np.bincount(rows), defaultdict(list)
        for entry in np.flatnonzero(np.isin(members, [each.number for each in unsettled])).tolist():
            entries[members[entry]].append((rows[entry], coefficients[entry]))
        firsts, seconds, values = self._terms.arrays()
        in_the_objective = {*firsts[values != 0].tolist(), *seconds[values != 0].tolist()}
        for variable in (each for each in unsettled if each.lower < each.upper):
            own, has_no_cost = entries[variable.number], variable.number not in in_the_objective
            equations = [(row, factor) for row, factor in own if self.limits[row][0] == self.limits[row][1]]
            forced = [self.limits[row][0] / factor for row, factor in equations if lengths[row] == 1]
            if forced and variable.lower <= forced[0] <= variable.upper:
                variable.lower = variable.upper = forced[0]
            elif has_no_cost and not own:
                variable.lower = variable.upper = 0.0
            elif has_no_cost and len(own) == len(equations) == 1 and variable.upper - variable.lower < _INFINITE:
                [(row, factor)] = equations
                self.limits[row] = sorted(
                    self.limits[row][0] - factor * end for end in (variable.lower, variable.upper)
                )
                variable.lower = variable.upper = 0.0

    def _check_variables(self) -> None:
        """Refuse all but 0/1 variables and constants. A bound that fixes one becomes a constraint."""
        for name, variable in self.variables.items():
            if variable.is_constant:
                continue
            if not variable.is_binary:
                raise InputError(f"the variable {name!r} is {variable.kind}, and only binary variables can be solved")
            if variable.lower > 0 or variable.upper < 1:
                bound = f"{variable.lower:g} <= {name} <= {variable.upper:g}"
                bound = f"{name} = {variable.lower:g}" if variable.lower == variable.upper else bound
                self.add_to(self.new_constraint(f"bound {bound}", variable.lower, variable.upper), 1, name)

    def as_model(self) -> WrittenModel:
        self._take_out_helpers()
        self._check_variables()
        # One more place, the last, stands for the missing factor of a linear term: a constant of 1.
        is_constant = np.array([*(each.is_constant for each in self.variables.values()), True])
        factor = np.array([*(each.lower if each.is_constant else 1 for each in self.variables.values()), 1.0])
        place = np.cumsum(~is_constant) - 1

        firsts, seconds, values = self._terms.arrays()
        values *= factor[firsts] * factor[seconds]
        firsts, seconds = (
            np.where(is_constant[firsts], seconds, firsts),
            np.where(is_constant[seconds], firsts, seconds),
        )
        is_term = ~is_constant[firsts]
        entries = Entries(place[firsts[is_term]], place[seconds[is_term]], values[is_term])
        offset = self.offset + float(values[~is_term].sum())

        rows, members, coefficients = self._entries.arrays()
        is_entry, limits = ~is_constant[members], np.array(self.limits, np.float64).reshape(-1, 2).T
        limits = np.where(np.abs(limits) >= _INFINITE, np.copysign(np.inf, limits), limits)
        limits -= np.bincount(rows[~is_entry], (coefficients * factor[members])[~is_entry], len(self.names))
        lowest, highest = limits
        return WrittenModel(
            labels=[name for name, variable in self.variables.items() if not variable.is_constant],
            entries=entries,
            sense=self.sense,
            offset=offset,
            has_spins=False,
            helpers={str(name) for name, variable in self.variables.items() if variable.is_constant},
            constraints=Constraints.summing(
                rows[is_entry], place[members[is_entry]], coefficients[is_entry], lowest, highest, self.names
            ),
        )
