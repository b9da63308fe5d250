"""What the user says about an input, and what the readers are told of it."""

import math
import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mqo_bench.errors import InputError, unknown
from mqo_bench.graphs.models import MAXIMISE, MINIMISE
from mqo_bench.problems import Problem, problem_named
from mqo_bench.support.reading_options import READING_OPTIONS
from mqo_bench.support.spelling import option


@dataclass(frozen=True)
class EdgeRules:
    """How every reader treats edge weights."""

    needs_weights: bool = True
    """Whether to refuse a weight that is no finite number. A problem that ignores the weights need not."""
    adds_parallel: bool = False
    """Whether the weights of repeated edges add up. Otherwise the first is kept."""
    threshold: float | None = None
    """Only a weight above this makes an edge."""


@dataclass(frozen=True, kw_only=True)
class InputOptions:
    file_format: str | None = None
    header: bool | None = None
    """Whether a table starts with column names, if that is not to be detected."""
    columns: Sequence[Any] = ()
    """A table's two ends, and perhaps its weight."""
    complement: bool = False
    weights: Any = None
    """Vertex weights in place of the graph's own: whatever `read_weights` takes."""
    adds_parallel: bool = False
    maximize: bool = False
    minimize: bool = False
    count: str | None = None
    """How often a model's entry off the diagonal counts: "once" or "twice"."""
    threshold: float | None = None

    @staticmethod
    def from_names(given: Mapping[str, Any], function: str = "from_names") -> "InputOptions":
        """Take options by the names that users know. One that is None keeps its default."""
        fields = {each.name: each.field or each.name for each in READING_OPTIONS}
        for name in given.keys() - fields.keys():
            raise TypeError(f"{function}() got an unexpected keyword argument {name!r}")
        return InputOptions(**{fields[name]: value for name, value in given.items() if value is not None})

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
        return named if self.weights is None else named.with_weights()

    def edge_rules(self, problem: Problem) -> EdgeRules:
        needs_weights = (problem.has_edge_weights and not self.complement) or self.threshold is not None
        return EdgeRules(needs_weights, self.adds_parallel, self.threshold)
