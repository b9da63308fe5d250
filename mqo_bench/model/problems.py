"""The problems: what each is, and how a solution is checked and scored.

Scoring is plain NumPy and shares no code with the kernels, so a bug cannot hide in both.

A vertex cover is what an independent set leaves, and a clique is one in the complement. QUBO and Ising models are
solved as MaxCut on one more vertex, which stands for 0, or −1: a variable is at 1 when it lies on the other side.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mqo_bench.errors import InputError, unknown
from mqo_bench.kernels.arrays import Array, pack, unpack
from mqo_bench.model.graph import Complement, Graph, weight_fault
from mqo_bench.model.labelled import LabelledGraph, Model
from mqo_bench.model.program import Constraints, Program, as_program
from mqo_bench.model.rounding import Rounding, accurate_sum
from mqo_bench.support.messages import counted
from mqo_bench.support.spelling import option

Label = Callable[[int], object]
"""Names a vertex in an error."""

_SUMMING_ERROR = 1e-11
"""How far two float64 sums of the same weights may differ, as a share of their absolute total."""


class InvalidSolution(ValueError):
    """A solution that breaks the problem's rules."""


class Problem(str):
    """A problem, which equals its name: that is how files, the command line and plug-ins know it.

    A solution is one boolean per vertex.
    """

    heading: str
    has_edge_weights = False
    has_vertex_weights = False
    paper_seconds = 300.0
    """The budget of a run in the paper."""
    sense = 1
    """−1 if a smaller value is better. A model has a direction of its own."""
    takes_the_complement = False
    is_a_model = False
    """Whether its input is a function of variables, and not a graph."""
    has_spins = False

    @property
    def solved_as(self) -> "Problem":
        """The problem that a solver is given."""
        return self

    def with_weights(self) -> "Problem":
        """Return the problem as it is when the user gives vertex weights."""
        return self

    def weighted_if(self, has_vertex_weights: bool) -> "Problem":
        return self.with_weights() if has_vertex_weights else self

    def translation(self, graph: Graph, model: Model | None) -> "Translation | None":
        """Return what turns a solver's solutions and values into the user's, where they differ."""
        return None

    def score(self, graph: Graph, chosen: Array, label: Label = int) -> float:
        """Check a solution, and return its value."""
        if chosen.shape != (graph.n,):
            raise InvalidSolution(f"the solution has {chosen.size} entries for {graph.n} vertices")
        return plain(self._value(graph, chosen, label))

    def _value(self, graph: Graph, chosen: Array, label: Label) -> float:
        raise NotImplementedError

    def rounding(self, graph: Graph) -> Rounding:
        """Say how far arithmetic on this graph's values can be trusted."""
        raise NotImplementedError

    def trivial_value(self, n: int) -> float:
        """Return the value of the solution that takes no search, or NaN if that depends on more than the size."""
        return 0.0

    def needs_a_solver(self, graph: Graph) -> bool:
        """If not, `without_edges` has the answer."""
        return graph.m > 0

    def without_edges(self, graph: Graph) -> Array:
        """Return an optimum of a graph that has no edges."""
        raise NotImplementedError

    def describe(self, value: float | None, *, complement: bool) -> str:
        """Name a solution by its value, as in "cut of 12"."""
        raise NotImplementedError

    def pose(self, loaded: LabelledGraph, *, complement: bool = False) -> LabelledGraph:
        """Return the graph that a solver is to see, without the weights that the problem has no use for."""
        graph = loaded.graph.unweighted() if complement or not self.has_edge_weights else loaded.graph
        graph = graph.with_vertex_weights(loaded.weights_in_force() if self.has_vertex_weights else None)
        return LabelledGraph(graph.complement() if complement else graph, loaded.labels, list(loaded.notes))


class Translation:
    """The user's value of a solution is `base` + `sense` · the solver's."""

    @property
    def sense(self) -> int:
        raise NotImplementedError

    @property
    def base(self) -> float:
        raise NotImplementedError

    @property
    def rounding(self) -> Rounding:
        """That of the user's own weights. A light one may be lost on the way to the solver's graph."""
        raise NotImplementedError

    def value(self, solution: Array, label: Label = int) -> float:
        """Check and score a solution in the user's terms."""
        raise NotImplementedError

    def lift(self, solution: Array) -> Array:
        raise NotImplementedError

    def project(self, solution: Array) -> Array:
        raise NotImplementedError

    def own_values(self, values: Sequence[float]) -> list[float]:
        base = self.base
        return [plain(base + self.sense * value) for value in values]

    def solver_value(self, value: float) -> float:
        return self.sense * (value - self.base)

    def own_bound(self, solver_bound: float, solver_value: float, value: float) -> float:
        """Turn the solver's bound into the user's, given one solution's value in the terms of each."""
        rounding = self.rounding
        margin = rounding.safe_bound(solver_bound, solver_value) - solver_value
        if margin == 0:
            return value
        bound = value + self.sense * margin
        if not rounding.unit or abs(bound) > 2**52 * rounding.unit:  # that sum may have been rounded inward
            bound = math.nextafter(bound, self.sense * math.inf)
        return plain(bound)


def agrees(claimed: float, value: float, graph: Graph) -> bool:
    """Tell whether two values are the same but for the order in which fractional weights were added."""
    if claimed == value:
        return True
    of_edges = graph.absolute_degrees.sum() if graph.is_weighted else 0
    return bool(abs(claimed - value) <= _SUMMING_ERROR * (of_edges + np.abs(graph.vertex_weights).sum()))


def reaches(value: float, target: float, graph: Graph) -> bool:
    has_weights = graph.is_weighted or graph.has_vertex_weights
    return value >= target or (has_weights and math.isclose(value, target, rel_tol=_SUMMING_ERROR))


def plain(value: float) -> float:
    """Return a whole number as an int, so that it prints without a decimal point."""
    return int(value) if float(value).is_integer() else float(value)


NEARLY_COMPLETE = 0.95
"""From this density on, the sets are sought as the cliques of the complement, and no sum is longer than they are."""
_MANY_VERTICES = 2000
"""Fewer weights add up to too little for their rounding to stand in the way of a proof."""


def _most_members(graph: Graph) -> int:
    """Each of the k members of a set has at least k − 1 vertices that are not its neighbours."""
    non_neighbours = np.sort(graph.n - 1 - graph.degrees)[::-1]
    return int(np.count_nonzero(non_neighbours >= np.arange(graph.n)))


class IndependentSet(Problem):
    heading = "MIS"

    def _value(self, graph: Graph, chosen: Array, label: Label) -> float:
        if edge := edge_inside(graph, chosen):
            raise InvalidSolution(self._fault(label(edge[0]), label(edge[1])))
        return math.fsum(graph.vertex_weights[chosen]) if graph.has_vertex_weights else int(chosen.sum())

    def _fault(self, one: object, other: object) -> str:
        return f"the set is not independent: {one} and {other} are adjacent"

    def rounding(self, graph: Graph) -> Rounding:
        """A vertex of negative weight is in no good set, so its weight is in no sum that matters."""
        weights = np.maximum(graph.vertex_weights, 0)
        rounding = Rounding.of(weights)
        if rounding.error and graph.n > _MANY_VERTICES and graph.density >= NEARLY_COMPLETE:
            heaviest_sum = np.sort(weights)[-_most_members(graph) :].sum()
            return replace(rounding, error=rounding.error * float(heaviest_sum / weights.sum()))
        return rounding

    def without_edges(self, graph: Graph) -> Array:
        return graph.worth > 0

    def describe(self, value: float | None, *, complement: bool) -> str:
        return f"{'clique' if complement else 'independent set'} of {value}"


class WeightedIndependentSet(IndependentSet):
    heading = "MWIS"
    has_vertex_weights = True

    def describe(self, value: float | None, *, complement: bool) -> str:
        return f"{'clique' if complement else 'independent set'} of weight {value}"


def _pair_not_joined(rows: Graph, chosen: Array) -> tuple[int, int] | None:
    members = np.flatnonzero(chosen)
    for v in members.tolist():
        strangers = np.setdiff1d(members, np.append(rows.indices[rows.indptr[v] : rows.indptr[v + 1]], v))
        if len(strangers):
            return v, int(strangers[0])
    return None


def edge_inside(graph: Graph, chosen: Array) -> tuple[int, int] | None:
    if isinstance(graph, Complement):
        return _pair_not_joined(graph.original, chosen)
    if graph.is_dense:
        packed = pack(chosen)
        for v in np.flatnonzero(chosen):
            if (common := graph.bits[v] & packed).any():
                return int(v), int(unpack(common, graph.n).argmax())
        return None
    for start, stop in graph.row_blocks():
        rows, columns, _ = graph.entries(start, stop)
        if len(inside := np.flatnonzero(chosen[rows] & chosen[columns])):
            return int(rows[inside[0]]), int(columns[inside[0]])
    return None


class MaxCut(Problem):
    heading = "MaxCut"
    has_edge_weights = True
    paper_seconds = 600.0

    def _value(self, graph: Graph, chosen: Array, label: Label) -> float:
        parts, others = [], pack(~chosen)
        for start, stop in graph.row_blocks():
            if graph.is_dense:
                across = graph.bits[start:stop][chosen[start:stop]] & others
                parts.append(np.bitwise_count(across.view(np.uint64)).sum(dtype=np.int64))
            else:
                span = slice(graph.indptr[start], graph.indptr[stop])
                is_cut = np.repeat(chosen[start:stop], graph.degrees[start:stop]) & ~chosen.take(graph.indices[span])
                parts.append(accurate_sum(graph.weights[span].compress(is_cut)) if graph.is_weighted else is_cut.sum())
        return math.fsum(parts)

    def rounding(self, graph: Graph) -> Rounding:
        return Rounding.of(graph.weights)

    def without_edges(self, graph: Graph) -> Array:
        return np.zeros(graph.n, np.bool_)

    def describe(self, value: float | None, *, complement: bool) -> str:
        return f"cut of {value}"


class _SolvedAsASet(IndependentSet):
    """Its graphs, and `score`, are those of the set. It has vertex weights only where its graph has."""

    @property
    def solved_as(self) -> Problem:
        return WeightedIndependentSet("mwis") if self.has_vertex_weights else IndependentSet("mis")

    def with_weights(self) -> Problem:
        weighted = type(self)(self)
        weighted.has_vertex_weights = True
        return weighted

    def _size(self, value: float | None) -> str:
        return f"weight {value}" if self.has_vertex_weights else str(value)


class Clique(_SolvedAsASet):
    heading = "Maximum clique"
    takes_the_complement = True

    def pose(self, loaded: LabelledGraph, *, complement: bool = False) -> LabelledGraph:
        if complement:
            raise InputError(f"a clique of the complement is an independent set; pass {option('problem', 'mis')} alone")
        return super().pose(loaded, complement=True)

    def _fault(self, one: object, other: object) -> str:
        return f"the set is not a clique: {one} and {other} are not adjacent"

    def describe(self, value: float | None, *, complement: bool) -> str:
        return f"clique of {self._size(value)}"


class VertexCover(_SolvedAsASet):
    heading = "Minimum vertex cover"
    sense = -1

    def trivial_value(self, n: int) -> float:
        return math.nan

    def pose(self, loaded: LabelledGraph, *, complement: bool = False) -> LabelledGraph:
        posed = super().pose(loaded, complement=complement)
        if complement or not len(loaded.loops):
            return posed
        heads, tails, _ = posed.graph.edges()
        is_open = ~(np.isin(heads, loaded.loops) | np.isin(tails, loaded.loops))
        rest = Graph.from_edges(posed.graph.n, heads[is_open], tails[is_open]).with_vertex_weights(posed.graph.worth)
        notes = [note for note in posed.notes if not re.search(r"dropped [\d,]+ loop", note)]
        return replace(posed, graph=replace(rest, loops=loaded.loops.astype(np.int64)), notes=notes)

    def translation(self, graph: Graph, model: Model | None) -> Translation:
        return _Leftover(graph)

    def describe(self, value: float | None, *, complement: bool) -> str:
        return f"vertex cover of {self._size(value)}"


@dataclass(frozen=True)
class _Leftover(Translation):
    graph: Graph

    @property
    def sense(self) -> int:
        return -1

    def value(self, solution: Array, label: Label = int) -> float:
        if edge := edge_inside(self.graph, ~solution):
            raise InvalidSolution(f"the edge between {label(edge[0])} and {label(edge[1])} is not covered")
        for vertex in self.graph.loops[~solution[self.graph.loops]].tolist():
            raise InvalidSolution(f"the loop at {label(vertex)} is not covered")
        return plain(math.fsum(self.graph.worth[solution]))

    @property
    def base(self) -> float:
        """A solver takes each vertex with a loop into its set, if that gains. It is in the cover all the same."""
        return math.fsum(np.append(self.graph.worth, np.maximum(self.graph.worth[self.graph.loops], 0)))

    @property
    def rounding(self) -> Rounding:
        return Rounding.of(self.graph.vertex_weights)

    def lift(self, solution: Array) -> Array:
        cover = np.logical_not(solution)
        cover[self.graph.loops] = True
        return cover

    def project(self, solution: Array) -> Array:
        chosen = np.logical_not(solution)
        chosen[self.graph.loops] = self.graph.worth[self.graph.loops] > 0
        return chosen


class Quadratic(MaxCut):
    """Its graphs, and `score`, are those of the cut. `Terms` carries solutions and values to and fro."""

    is_a_model = True

    def __init__(self, name: str) -> None:
        self.has_spins = name == "ising"
        self.heading = "Ising" if self.has_spins else "QUBO"

    @property
    def solved_as(self) -> Problem:
        return MaxCut("maxcut")

    def trivial_value(self, n: int) -> float:
        return math.nan

    def translation(self, graph: Graph, model: Model | None) -> Translation:
        assert model is not None
        return Terms(model)

    def describe(self, value: float | None, *, complement: bool) -> str:
        return f"{'energy' if self.has_spins else 'objective'} of {value}"

    def pose(self, loaded: LabelledGraph, *, complement: bool = False) -> LabelledGraph:
        if complement:
            raise InputError(f"the problem {self} has no complement")
        assert loaded.model is not None
        if names := loaded.model.constraints.names:
            raise InputError(
                f"the model has constraints, such as {names[0][:60]!r}; pass {option('problem', 'binary')}"
            )
        return replace(loaded, graph=_as_cut(loaded.model))


def _as_cut(model: Model) -> Graph:
    """Return the graph whose cuts rise as the model's objective improves."""
    if model.has_spins:  # s·t = 1 − 2·[cut], and s = 2·[cut] − 1
        factor, to_last = -2.0, 2 * model.linear
    else:  # x·y = (x + y − [cut]) / 2
        factor, to_last = -0.5, model.linear + model.pairs.sums_by_variable(len(model.linear)) / 2
    graph = model.pairs.as_graph(model.sense * factor, model.sense * to_last)
    if fault := weight_fault(graph.weights, "edge"):
        raise InputError(f"as a cut, {fault}")
    return graph


@dataclass(frozen=True)
class Terms(Translation):
    """Turns the cuts of a model's graph into the model's own solutions and values."""

    model: Model

    @property
    def sense(self) -> int:
        return self.model.sense

    @cached_property
    def base(self) -> float:
        return self._objective(np.zeros(len(self.model.linear), np.bool_))

    @property
    def rounding(self) -> Rounding:
        return Rounding.of(self.model.linear, self.model.pairs.coefficients)

    def value(self, solution: Array, label: Label = int) -> float:
        return self._objective(solution)

    def _objective(self, solution: Array) -> float:
        """Score the variables at 1 by the model itself."""
        model, x = self.model, np.where(solution, 1.0, -1.0 if self.model.has_spins else 0.0)
        return plain(math.fsum(np.concatenate([[model.offset], model.linear * x, model.pairs.terms(x)])))

    def lift(self, solution: Array) -> Array:
        return np.asarray(solution[:-1] != solution[-1])

    def project(self, solution: Array) -> Array:
        return np.append(solution, False)


_NAMES_SHOWN, _LONGEST_NAME = 8, 40


def broken_in_words(constraints: Constraints, broken: Array) -> str:
    """Name constraints, as in "2 constraints: 'a', 'b'"."""
    names = ", ".join(repr(constraints.names[c][:_LONGEST_NAME]) for c in broken[:_NAMES_SHOWN].tolist())
    more = f" and {len(broken) - _NAMES_SHOWN:,} more" if len(broken) > _NAMES_SHOWN else ""
    return f"{counted(len(broken), 'constraint')}: {names}{more}"


def _check(constraints: Constraints, x: Array) -> None:
    if len(broken := constraints.broken(x)):
        raise InvalidSolution(f"the solution breaks {broken_in_words(constraints, broken)}")


class Binary(Problem):
    """Its graphs are `Program`s, which maximise and have no offset. `Objective` turns their values into the model's."""

    heading = "Binary program"
    is_a_model = True

    def _value(self, graph: Graph, chosen: Array, label: Label) -> float:
        program = as_program(graph)
        _check(program.constraints, chosen)
        if np.isinf(program.constraints.penalty).all():
            return program.objective(chosen)
        return program.objective(chosen) - float(program.constraints.penalties(program.constraints.sums(chosen)))

    def rounding(self, graph: Graph) -> Rounding:
        return Rounding.of(graph.vertex_weights, graph.weights)

    def trivial_value(self, n: int) -> float:
        return math.nan

    def needs_a_solver(self, graph: Graph) -> bool:
        return graph.n > 0 or len(as_program(graph).constraints) > 0

    def without_edges(self, graph: Graph) -> Array:
        return np.zeros(graph.n, np.bool_)

    def describe(self, value: float | None, *, complement: bool) -> str:
        return f"objective of {value}"

    def translation(self, graph: Graph, model: Model | None) -> Translation:
        assert model is not None
        return Objective(model)

    def pose(self, loaded: LabelledGraph, *, complement: bool = False) -> LabelledGraph:
        if complement:
            raise InputError(f"the problem {self} has no complement")
        model = loaded.model
        assert model is not None
        heads, tails, products = model.pairs.listed()
        if fault := weight_fault(np.append(model.linear, products), "edge"):
            raise InputError(fault.replace("edge weight", "coefficient of the objective"))
        program = Program.of(model.sense * model.linear, heads, tails, model.sense * products, model.constraints)
        return replace(loaded, graph=program)


class Objective(Terms):
    """A program has the model's own variables."""

    def value(self, solution: Array, label: Label = int) -> float:
        _check(self.model.constraints, solution)
        return super().value(solution, label)

    def lift(self, solution: Array) -> Array:
        return solution

    def project(self, solution: Array) -> Array:
        return solution


__all__ = ["BINARY", "MAXCUT", "MIS", "MWIS", "PROBLEMS", "InvalidSolution", "Problem", "problem_named"]

MIS, MWIS, MAXCUT = IndependentSet("mis"), WeightedIndependentSet("mwis"), MaxCut("maxcut")
BINARY = Binary("binary")
PROBLEMS: tuple[Problem, ...] = (MIS, MAXCUT, MWIS, Quadratic("qubo"), Quadratic("ising"))
PROBLEMS += (VertexCover("vertex-cover"), Clique("clique"), BINARY)


def problem_named(name: str) -> Problem:
    if isinstance(name, Problem):
        return name
    for problem in PROBLEMS:
        if str(name).lower() == problem:
            return problem
    raise unknown("problem", name, PROBLEMS)
