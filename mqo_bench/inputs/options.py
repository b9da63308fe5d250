"""What the user says about an input, and what the readers are told of it."""

import math
import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mqo_bench.errors import InputError, unknown
from mqo_bench.model.labelled import MAXIMISE, MINIMISE
from mqo_bench.model.problems import Problem, problem_named
from mqo_bench.support.spelling import READING_OPTIONS, option

NO_WEIGHTS = "none"
"""What `weights` and `edge_weight` take to pass over the input's own."""
_FIELDS = {each.name: each.field or each.name for each in READING_OPTIONS}


@dataclass(frozen=True)
class EdgeRules:
    """How every reader treats edge weights."""

    uses_weights: bool = True
    adds_parallel: bool | None = None
    """Whether the weights of repeated edges add up, or the first is kept. With None they have to be equal."""
    threshold: float | None = None
    """Only a weight above this makes an edge."""
    weight_name: str | None = None

    @property
    def needs_weights(self) -> bool:
        """If not, nothing about them is a cause to refuse the input."""
        return self.uses_weights or self.threshold is not None


@dataclass(frozen=True, kw_only=True)
class InputOptions:
    file_format: str | None = None
    member: int | None = None
    header: bool | None = None
    """Whether a table starts with column names, if that is not to be detected."""
    columns: Sequence[Any] = ()
    """A table's two ends, and perhaps its weight."""
    complement: bool = False
    weights: Any = None
    """Vertex weights in place of the graph's own: whatever `read_weights` takes."""
    edge_weight: str | None = None
    decimal: str | None = None
    adds_parallel: bool | None = None
    maximize: bool = False
    minimize: bool = False
    count: str | None = None
    """How often a model's entry off the diagonal counts: "once" or "twice"."""
    threshold: float | None = None

    @staticmethod
    def from_names(given: Mapping[str, Any], function: str = "from_names") -> "InputOptions":
        """Take options by the names that users know. One that is None keeps its default."""
        for name in given.keys() - _FIELDS.keys():
            raise TypeError(f"{function}() got an unexpected keyword argument {name!r}")
        return InputOptions().changed(given)

    def changed(self, given: Mapping[str, Any]) -> "InputOptions":
        return replace(self, **{_FIELDS[name]: value for name, value in given.items() if value is not None})

    @property
    def format_name(self) -> str:
        return (self.file_format or "").lower()

    def __post_init__(self) -> None:
        if not isinstance(self.threshold, numbers.Real | None) or math.isnan(self.threshold or 0):
            raise InputError(f"{option('threshold')} must be a number, not {self.threshold!r}")
        if self.maximize and self.minimize:
            raise InputError(f"give either {option('maximize', True)} or {option('minimize', True)}, not both")
        if self.count not in (None, "once", "twice"):
            raise unknown("count", self.count, ("once", "twice"))
        if self.decimal not in (None, "point", "comma"):
            raise unknown("decimal mark", self.decimal, ("point", "comma"))

    @property
    def ignores_vertex_weights(self) -> bool:
        return isinstance(self.weights, str) and self.weights == NO_WEIGHTS

    @property
    def sense(self) -> int | None:
        """A model's direction, if the user has given one."""
        if self.maximize:
            return MAXIMISE
        return MINIMISE if self.minimize else None

    def as_record(self) -> dict[str, Any] | None:
        """Return the options that are not at their defaults, for JSON, or None if the weights are in no file."""
        if not isinstance(self.weights, str | os.PathLike | None):
            return None
        weights = None if self.weights is None else os.fspath(self.weights)
        values = vars(self) | {"columns": tuple(self.columns or ()), "weights": weights}
        return {name: value for name, value in values.items() if value != getattr(InputOptions, name)}

    def posed(self, problem: str) -> Problem:
        """Return the problem as these options make it."""
        named = problem_named(problem)
        if (self.sense or self.count) and not named.is_a_model:
            for_models = f"{option('maximize')}, {option('minimize')} and {option('count')}"
            raise InputError(f"{for_models} are for qubo, ising and binary, and not for {named}")
        if self.threshold is not None and named.is_a_model:
            raise InputError(f"{option('threshold')} is for graphs, and not for {named}")
        return named if self.weights is None or self.ignores_vertex_weights else named.with_weights()

    def edge_rules(self, problem: Problem) -> EdgeRules:
        uses_weights = problem.has_edge_weights and not self.complement and self.edge_weight != NO_WEIGHTS
        return EdgeRules(uses_weights, self.adds_parallel, self.threshold, self.edge_weight)
