"""QUBO and Ising models, which are solved as MaxCut on one more vertex.

That last vertex stands for 0, or −1: a variable is at 1 when it lies on the other side.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mqo_bench.errors import InputError
from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.labelled import LabelledGraph, Labels
from mqo_bench.graphs.limits import weight_fault
from mqo_bench.graphs.models import Model
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems.base import Problem, plain
from mqo_bench.problems.maxcut import MaxCut
from mqo_bench.problems.rounding import Rounding


class Quadratic(MaxCut):
    """Its graphs, and `score`, are those of the cut. `Terms` carries solutions and values to and fro."""

    def __init__(self, name: str) -> None:
        self.has_spins = name == "ising"
        self.heading = "Ising" if self.has_spins else "QUBO"

    @property
    def solved_as(self) -> Problem:
        return MaxCut("maxcut")

    def trivial_value(self, n: int) -> float:
        return math.nan

    def describe(self, value: float | None, *, complement: bool) -> str:
        return f"{'energy' if self.has_spins else 'objective'} of {value}"

    def pose(self, loaded: LabelledGraph, *, complement: bool = False) -> LabelledGraph:
        if complement:
            raise InputError(f"the problem {self} has no complement")
        assert loaded.model is not None
        return _as_cut(loaded.model, loaded.labels, loaded.notes)


def _as_cut(model: Model, labels: Labels, notes: list[str]) -> LabelledGraph:
    """Return the graph whose cuts rise as the model's objective improves."""
    n, (heads, tails, couplings) = len(model.linear), model.pairs
    if model.has_spins:  # s·t = 1 − 2·[cut], and s = 2·[cut] − 1
        weights = np.concatenate([-2 * couplings, 2 * model.linear])
    else:  # x·y = (x + y − [cut]) / 2
        around = np.bincount(heads, couplings, n) + np.bincount(tails, couplings, n)
        weights = np.concatenate([-couplings / 2, model.linear + around / 2])
    heads, tails, real = np.append(heads, np.arange(n)), np.append(tails, np.full(n, n)), weights != 0
    if fault := weight_fault(weights, "edge"):
        raise InputError(fault)
    graph = Graph.from_edges(n + 1, heads[real], tails[real], weights[real] * model.sense)
    return LabelledGraph(graph, labels, notes, model=model)


@dataclass(frozen=True)
class Terms:
    """Turns the cuts of a model's graph into the model's own solutions and values."""

    model: Model

    def value(self, at_one: Array) -> float:
        """Score a solution by the model itself."""
        model, (heads, tails, couplings) = self.model, self.model.pairs
        x = np.where(at_one, 1.0, -1.0 if model.has_spins else 0.0)
        return plain(math.fsum(np.concatenate([[model.offset], model.linear * x, couplings * x[heads] * x[tails]])))

    @cached_property
    def rounding(self) -> Rounding:
        """Turning the model into a graph adds coefficients up, so a light one may be lost before any solver starts."""
        return Rounding.of(np.concatenate([self.model.linear, self.model.pairs[2]]))

    def from_cut_bound(self, cut_bound: float, cut: float, value: float) -> float:
        """Turn a bound on the cut into one on the objective, given a solution's cut and its own value."""
        margin = self.rounding.safe_bound(cut_bound, cut) - cut
        if margin == 0:
            return value
        bound = value + self.model.sense * margin
        if not self.rounding.unit or abs(bound) > 2**52 * self.rounding.unit:  # that sum may have been rounded inward
            bound = math.nextafter(bound, self.model.sense * math.inf)
        return plain(bound)

    @cached_property
    def _at_no_cut(self) -> float:
        return self.value(np.zeros(len(self.model.linear), np.bool_))

    def from_cuts(self, cuts: list[float]) -> list[float]:
        base = self._at_no_cut
        return [plain(base + self.model.sense * cut) for cut in cuts]

    def to_cut(self, value: float) -> float:
        return self.model.sense * (value - self._at_no_cut)

    @staticmethod
    def solution(side: Array) -> Array:
        return np.asarray(side[:-1] != side[-1])

    @staticmethod
    def side(at_one: Array) -> Array:
        return np.append(at_one, False)
