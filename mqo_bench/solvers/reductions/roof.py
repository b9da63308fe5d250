"""Roof duality for cuts (Hammer, Hansen and Simeone, 1984), which is also known as QPBO.

A positive edge is satisfied if it is cut, and a negative one if it is not. One vertex, the anchor, keeps its side, and
a maximum flow then limits from below the weight of the edges that any cut leaves unsatisfied. Some optimum agrees with
the flow on every vertex that it decides. It decides all of them if the edges away from the anchor can be satisfied at
once, as they can in a QUBO that is submodular after some of its variables are complemented.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems.rounding import Rounding
from mqo_bench.solvers.proofs.effort import Effort
from mqo_bench.solvers.reductions import flows
from mqo_bench.solvers.reductions.reduction import Contracted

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


def looks_balanced(graph: Graph, effort: Effort) -> bool:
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
        if is_plain or cycles >= _ENOUGH_CYCLES or not effort.spend(seconds):
            break
        _, neighbours, weights = (part.tolist() for part in graph.entries(v, v + 1))
        votes = [-spins[u] * weight for u, weight in zip(neighbours, weights, strict=True) if u in spins and weight]
        ayes = sum(vote > 0 for vote in votes)
        spins[v] = 1 if 2 * ayes >= len(votes) else -1
        cycles, frustrated = cycles + max(0, len(votes) - 1), frustrated + min(ayes, len(votes) - ayes)
        queue += (u for u in neighbours if u not in queued)
        queued.update(neighbours)
    return cycles >= _FEWEST_CYCLES and frustrated < _FEW_FRUSTRATED * cycles


def roof_dual(graph: Graph, anchor: int, effort: Effort) -> RoofDual:
    """If the effort ends first, the bound is weaker, and all but the anchor are guessed from the flow so far."""
    rows, rounding = graph.as_sparse(), Rounding.of(graph.weights)
    tails, heads, weights = rows.entries(0, graph.n)
    supply, of_anchor = np.zeros(graph.n), slice(*rows.indptr[anchor : anchor + 2])
    supply[heads[of_anchor]] = -weights[of_anchor]
    capacities = np.where((tails == anchor) | (heads == anchor), 0, np.abs(weights))
    cover = flows.DoubleCover(rows, weights > 0, np.tile(capacities, 2), supply, rounding)
    is_maximum = cover.maximise(effort)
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


def fused(graph: Graph, better: Array, other: Array, effort: Effort) -> Array:
    """Return a cut that is at least as good as `better`, and takes each vertex's side from one of the two cuts."""
    differs = better != other
    if 2 * np.count_nonzero(differs) > graph.n:  # a cut and its mirror image are the same
        differs = ~differs
    if not differs.any() or not effort.spend(flows.SECONDS_PER_EDGE * graph.m):
        return better
    choice = Contracted(graph, ~differs, better)
    roof = roof_dual(choice.graph, choice.graph.n - 1, effort)
    return choice.lift(np.where(roof.is_decided, roof.sides, choice.project(better)))
