"""Roof duality for cuts (Hammer, Hansen and Simeone, 1984), which is also known as QPBO.

A positive edge is satisfied if it is cut, and a negative one if it is not. One vertex, the anchor, keeps its side, and
a maximum flow then limits from below the weight of the edges that any cut leaves unsatisfied. Some optimum agrees with
the flow on every vertex that it decides. It decides all of them if the edges away from the anchor can be satisfied at
once, as they can in a QUBO that is submodular after some of its variables are complemented.

A program whose constraints each have two variables is a cut too. If they are precedences, the flow solves it.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph, summed_pairs
from mqo_bench.model.program import Program
from mqo_bench.model.reduction import Contracted
from mqo_bench.model.rounding import Rounding, accurate_sum
from mqo_bench.portfolio.presolve import flows
from mqo_bench.solvers.budget import Budget

_FEWEST_CYCLES, _ENOUGH_CYCLES = 20, 200
_FEW_FRUSTRATED = 0.25
"""Random signs leave half of the sampled cycles frustrated. A few stray signs leave about a tenth."""
_PLAINLY_RANDOM = 0.4
"""With such a share, or with none frustrated, the sample need not go on."""
_SECONDS_PER_VERTEX_SAMPLED, _SECONDS_PER_ENTRY_SAMPLED = 1e-5, 2e-7


class RoofDual(NamedTuple):
    bound: float
    is_decided: Array
    sides: Array
    """The anchor is decided, and is on the side False. Where a vertex is not decided, its side is a guess."""
    anchor: int


def anchor_of(graph: Graph) -> int:
    """Return the vertex with the most edges, and of several the last. For a model that holds its linear terms."""
    return graph.n - 1 - int(graph.degrees[::-1].argmax())


def looks_balanced(graph: Graph, budget: Budget) -> bool:
    """Tell from a sample whether nearly all edges away from the anchor can be satisfied at once.

    The vertices around one are placed greedily, and each edge that closes a cycle is a test.
    """
    anchor = anchor_of(graph)
    root = int(np.where(np.arange(graph.n) == anchor, 0, graph.degrees).argmax())
    queue, queued, spins = [root], {root, anchor}, dict[int, int]()
    cycles = frustrated = 0
    for v in queue:
        seconds = _SECONDS_PER_VERTEX_SAMPLED + _SECONDS_PER_ENTRY_SAMPLED * graph.degrees[v]
        is_plain = cycles >= _FEWEST_CYCLES and not 0 < frustrated < _PLAINLY_RANDOM * cycles
        if is_plain or cycles >= _ENOUGH_CYCLES or not budget.spend(seconds):
            break
        _, neighbours, weights = (part.tolist() for part in graph.entries(v, v + 1))
        votes = [-spins[u] * weight for u, weight in zip(neighbours, weights, strict=True) if u in spins and weight]
        ayes = sum(vote > 0 for vote in votes)
        spins[v] = 1 if 2 * ayes >= len(votes) else -1
        cycles, frustrated = cycles + max(0, len(votes) - 1), frustrated + min(ayes, len(votes) - ayes)
        queue += (u for u in neighbours if u not in queued)
        queued.update(neighbours)
    return cycles >= _FEWEST_CYCLES and frustrated < _FEW_FRUSTRATED * cycles


def roof_dual(graph: Graph, anchor: int, budget: Budget) -> RoofDual:
    """If the budget ends first, the bound is weaker, and all but the anchor are guessed from the flow so far."""
    rows, rounding = graph.as_sparse(), Rounding.of(graph.weights)
    tails, heads, weights = rows.entries(0, graph.n)
    supply, of_anchor = np.zeros(graph.n), slice(*rows.indptr[anchor : anchor + 2])
    supply[heads[of_anchor]] = -weights[of_anchor]
    capacities = np.where((tails == anchor) | (heads == anchor), 0, np.abs(weights))
    cover = flows.DoubleCover(rows, weights > 0, np.tile(capacities, 2), supply, rounding)
    is_maximum = cover.maximise(budget)
    bound, is_anchor = float(np.maximum(weights, 0).sum() - cover.flow) / 2, np.arange(graph.n) == anchor
    if is_maximum and rounding.tells_light_weights_apart:
        beside, opposite = cover.decisions()
        spins = np.where(is_anchor, 1, beside.astype(np.int8) - opposite)
        # An undecided vertex is half on each side. The decisions hold if that costs no more than the flow says it must.
        at_tail, at_head = spins[tails], spins[heads]
        unsatisfied = np.where(at_tail | at_head, np.abs(weights) + weights * (at_tail * at_head), 0).sum() / 2
        if unsatisfied - cover.flow <= flows.TOLERATED_ERROR * rounding.error:
            return RoofDual(bound, spins != 0, spins < 0, anchor)
    return RoofDual(bound, is_anchor, cover.leaning_to_no(), anchor)


def fused(graph: Graph, better: Array, other: Array, budget: Budget) -> Array:
    """Return a cut that is at least as good as `better`, and takes each vertex's side from one of the two cuts."""
    differs = better != other
    if 2 * np.count_nonzero(differs) > graph.n:  # a cut and its mirror image are the same
        differs = ~differs
    if not differs.any() or not budget.spend(flows.SECONDS_PER_EDGE * graph.m):
        return better
    choice = Contracted(graph, ~differs, better)
    roof = roof_dual(choice.graph, choice.graph.n - 1, budget)
    return choice.lift(np.where(roof.is_decided, roof.sides, choice.project(better)))


def as_a_cut(program: Program) -> tuple[Graph, float] | None:
    """Return a graph with one more vertex, which stands for 0, and by how much a feasible point exceeds its cut.

    Each pair of values that a constraint forbids costs more than the whole objective can gain.
    """
    n, nothing = program.n, np.zeros(program.n, np.bool_)
    constraints = program.constraints.given(nothing, nothing)  # without those that always hold
    if np.any(np.diff(constraints.starts) != 2) or not np.isinf(constraints.penalty).all():
        return None
    (firsts, seconds), coefficients = constraints.members.reshape(-1, 2).T, constraints.coefficients.reshape(-1, 2)
    penalty = 2.0 ** np.ceil(np.log2(1 + np.abs(program.vertex_weights).sum() + np.abs(program.weights).sum()))
    at_00, at_01, at_10, at_11 = (
        -penalty * (constraints.violations(coefficients @ values) > 0) for values in product((0, 1), repeat=2)
    )
    linear = program.vertex_weights + np.bincount(firsts, at_10 - at_00, n) + np.bincount(seconds, at_01 - at_00, n)
    heads, tails, products = program.edges()
    heads, tails = np.append(heads, firsts), np.append(tails, seconds)
    products = np.append(products, at_11 - at_10 - at_01 + at_00)
    # x·y = (x + y − [cut]) / 2, and x is whether its edge to the last vertex is cut.
    to_the_last = linear + (np.bincount(heads, products, n) + np.bincount(tails, products, n)) / 2
    ends = np.append(heads, np.arange(n)), np.append(tails, np.full(n, n))
    heads, tails, weights = summed_pairs(n + 1, *ends, np.append(-products / 2, to_the_last))
    is_edge = weights != 0
    return Graph.from_simple_edges(n + 1, heads[is_edge], tails[is_edge], weights[is_edge]), accurate_sum(at_00)
