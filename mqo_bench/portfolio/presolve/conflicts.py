"""Models that are independent set problems: a linear objective, and pairs of choices that exclude each other.

A choice is a variable's being 1 or its being 0, so covers and complemented variables count too.
"""

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph, summed_pairs
from mqo_bench.model.problems import MAXCUT, MWIS
from mqo_bench.model.program import Program, as_program
from mqo_bench.model.reduction import Reduction
from mqo_bench.model.subgraphs import weight_of_neighbours
from mqo_bench.portfolio.presolve import flows
from mqo_bench.portfolio.presolve.frustration import components_and_spins
from mqo_bench.portfolio.step import PROGRAMS, SETS, Step, Subproblem
from mqo_bench.solvers.budget import Budget

_ENTRIES_SAMPLED = 1000
_MOST_PAIRS = 20_000_000
"""Listing more of them would take over a gigabyte."""
_PAIRS_PER_SECOND = 1e6
"""Listing the pairs then takes a tenth of the budget at most."""


class Conflicts(Reduction):
    """The model as a set problem. Equal weights are left out, as more methods and provers take a graph without any."""

    def __init__(self, graph: Graph, without_any: Array, offset: float) -> None:
        """`without_any` is the model's solution that makes none of the choices."""
        are_equal = graph.worth[0] > 0 and bool(np.all(graph.worth == graph.worth[0]))
        self.graph, self.offset = graph.with_vertex_weights(None) if are_equal else graph, offset
        self._without_any, self._unit = without_any, float(graph.worth[0]) if are_equal else 1.0
        self._rounding = MWIS.rounding(self.graph)

    def lift(self, chosen: Array) -> Array:
        whole = self._without_any.copy()
        whole[: self.graph.n] ^= chosen
        return whole

    def project(self, chosen: Array) -> Array:
        """A cut is read from its last vertex. Where it pays a penalty, both choices are given up."""
        is_mirrored = len(chosen) > self.graph.n and chosen[-1]
        made = (chosen ^ self._without_any ^ is_mirrored)[: self.graph.n]
        return np.asarray(made & (weight_of_neighbours(self.graph, made, np.ones(self.graph.n)) == 0))

    def lift_value(self, value: float) -> float:
        return self._unit * value + self.offset

    def lift_bound(self, bound: float) -> float:
        return self.lift_value(self._rounding.rounded_down(bound))


def _weighted(n: int, heads: Array, tails: Array, weights: Array) -> Graph:
    return Graph.from_simple_edges(n, heads, tails).in_best_form().with_vertex_weights(weights)


def _could_be_penalties(graph: Graph) -> bool:
    """A quick test on a few couplings, against the least that their ends can gain."""
    last = graph.n - 1
    entries = np.arange(0, graph.indptr[last], 1 + graph.indptr[last] // _ENTRIES_SAMPLED)
    heads, tails = np.searchsorted(graph.indptr, entries, side="right") - 1, graph.indices[entries]
    least_gains = graph.absolute_degrees - 2 * np.abs(_edges_to_the_last(graph))
    is_enough = 2 * np.abs(graph.weights[entries]) >= np.minimum(least_gains[heads], least_gains[tails])
    return bool(np.all(is_enough | (tails == last)))


def _edges_to_the_last(graph: Graph) -> Array:
    _, neighbours, weights = graph.entries(graph.n - 1, graph.n)
    return np.bincount(neighbours, weights, graph.n)


def of_penalties(graph: Graph) -> Conflicts | None:
    """Read the cut of a QUBO, whose last vertex holds the linear terms.

    Each coupling must be a penalty on two choices that is at least the gain of one of them. Giving up that one then
    loses nothing, so some optimum pays no penalty.
    """
    if not graph.is_weighted or not _could_be_penalties(graph):
        return None
    n, (heads, tails, weights) = graph.n - 1, graph.edges()
    is_coupling = (np.maximum(heads, tails) < n) & (weights != 0)
    heads, tails, weights = heads[is_coupling], tails[is_coupling], weights[is_coupling]
    component, spins = components_and_spins(n, heads, tails, weights < 0)
    if not len(weights) or np.any(spins[heads] * spins[tails] * weights < 0):
        return None
    sizes, to_the_last = np.abs(weights), _edges_to_the_last(graph)[:n]
    from_couplings = np.bincount(heads, sizes, n) + np.bincount(tails, sizes, n)

    def too_weak() -> Array:
        gains = from_couplings + spins * to_the_last
        return np.asarray(2 * sizes < np.minimum(gains[heads], gains[tails]))

    # The signs settle a component's choices but for taking the opposite of them all.
    spins[np.isin(component, component[heads[too_weak()]])] *= -1
    is_free = from_couplings == 0
    spins[is_free] = np.where(to_the_last[is_free] < 0, -1, 1)
    if too_weak().any():
        return None
    without_any = np.append(spins < 0, False)
    conflicts = _weighted(n, heads, tails, from_couplings + spins * to_the_last)
    return Conflicts(conflicts, without_any, MAXCUT.score(graph, without_any))


def _pairs_in_rows(starts: Array, members: Array) -> tuple[Array, Array]:
    """Pair each member with those after it in its row."""
    later = np.repeat(starts[1:], np.diff(starts)) - np.arange(len(members)) - 1
    heads = np.repeat(np.arange(len(members)), later)
    steps = np.arange(len(heads)) - np.repeat(np.cumsum(later) - later, later) + 1
    return members[heads], members[heads + steps]


def of_constraints(program: Program, most_pairs: float) -> Conflicts | None:
    """Read a program in which each constraint allows any one of its choices, and no two."""
    nothing = np.zeros(program.n, np.bool_)
    if not program.is_linear or not np.isinf(program.constraints.penalty).all():
        return None
    rows = program.constraints.given(nothing, nothing)  # without those that always hold
    lengths, (least, most) = np.diff(rows.starts), rows.reach(nothing, nothing)
    has_a_floor, has_a_ceiling = rows.violations(least) > 0, rows.violations(most) > 0
    if not len(rows) or np.any(has_a_floor == has_a_ceiling) or lengths @ lengths / 2 > min(most_pairs, _MOST_PAIRS):
        return None
    room, sizes = np.where(has_a_ceiling, rows.highest - least, most - rows.lowest), np.abs(rows.coefficients)
    allows_one = rows.by_row(sizes, np.maximum) <= room
    forbids_two = 2 * rows.by_row(sizes, np.minimum) > room + 2 * rows.tolerance
    is_at_zero = (rows.coefficients > 0) != has_a_ceiling[rows.rows]
    without_any = program.vertex_weights < 0  # for the variables in no constraint
    without_any[rows.members] = is_at_zero
    if not np.all(allows_one & forbids_two) or np.any(without_any[rows.members] != is_at_zero):
        return None
    gains = np.where(without_any, -program.vertex_weights, program.vertex_weights)
    heads, tails, _ = summed_pairs(program.n, *_pairs_in_rows(rows.starts, rows.members), None)
    return Conflicts(_weighted(program.n, heads, tails, gains), without_any, program.objective(without_any))


class AsASet(Step):
    """The steps for sets are far better at such a model."""

    name = "as-a-set"
    imports = (flows.LIBRARY,)

    def applies(self, sub: Subproblem) -> bool:
        """The user's parameters are for the model's own methods. Constraints that are certain say more than pairs."""
        if any(not name.endswith(".races") for name in sub.given) or (sub.structure and sub.structure.is_certain()):
            return False
        return sub.kind == PROGRAMS or sub.run.asked_as in ("qubo", "ising")

    def run(self, sub: Subproblem, budget: Budget) -> None:
        if sub.kind == PROGRAMS:
            conflicts = of_constraints(as_program(sub.graph), _PAIRS_PER_SECOND * budget.left())
        else:
            conflicts = of_penalties(sub.graph)
        if conflicts:
            sub.restart(SETS, conflicts)
