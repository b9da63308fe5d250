"""What the user says about an input, and what the readers are told of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mqo_bench.problems import Problem


@dataclass(frozen=True)
class EdgeRules:
    """How every reader treats edge weights."""

    needs_weights: bool = True
    """Whether to refuse a weight that is no finite number. A problem that ignores the weights need not."""
    adds_parallel: bool = False
    """Whether the weights of repeated edges add up. Otherwise the first is kept."""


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

    def edge_rules(self, problem: Problem) -> EdgeRules:
        return EdgeRules(problem.has_edge_weights and not self.complement, self.adds_parallel)
