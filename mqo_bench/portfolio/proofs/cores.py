"""The heaviest clique of a large sparse graph, without its complement (after Rossi's pmc and Chang's MC-BRB).

In the order of degeneracy each vertex has few later neighbours, and every clique lies among those of its first vertex.
Most of these neighbourhoods are too light to matter, and the others are searched on bit rows.

Except in `peel`, the kernels number the vertices in the order of degeneracy.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array, bit_matrix
from mqo_bench.kernels.instructions import now
from mqo_bench.kernels.jit import hot, step
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import NEARLY_COMPLETE
from mqo_bench.model.reduction import Reduction
from mqo_bench.model.rounding import Rounding
from mqo_bench.model.subgraphs import induced, row_entries
from mqo_bench.portfolio.proofs import branch_and_bound
from mqo_bench.portfolio.proofs.branch_and_bound import AT_THE_ROOT, Cover, Stack, search
from mqo_bench.portfolio.proofs.prover import Bounded
from mqo_bench.portfolio.step import SETS, Step, Subproblem, ample
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.run import Run

UNLISTED = -1


class Ordered(NamedTuple):
    indptr: Array
    indices: Array
    order: Array
    place: Array
    """The graph's rows in its own numbering, its vertices in the order of degeneracy, and the inverse of that."""
    starts: Array
    ends: Array
    later: Array
    """Each vertex's later neighbours, the last first. Its end is `UNLISTED` until they are needed."""
    weights: Array
    bounds: Array
    """By vertex, a limit on the cliques in which it comes first."""
    best: Array
    """The vertices of the best clique, ended by −1."""
    slots: Array
    local_weights: Array
    """For the neighbourhood in hand: each vertex's place in it, or −1, and the weights by place."""


@hot
def peel(indptr: Array, indices: Array, degree: Array, order: Array, waiting: Array) -> None:
    """Take away the vertices of degree 0, then all that have 1 left, and so on (Kabir and Madduri, 2017).

    `order` gets them as they go, and `degree` ends as the level at which each went. `waiting` starts with all vertices.
    """
    level, queued, done, left = 0, 0, 0, len(waiting)
    while left:
        kept = 0
        for i in range(left):
            v = waiting[i]
            if degree[v] == level:
                order[queued] = v
                queued += 1
            elif degree[v] > level:
                waiting[kept] = v
                kept += 1
        while done < queued:
            for entry in range(indptr[order[done]], indptr[order[done] + 1]):
                u = indices[entry]
                if degree[u] > level:
                    degree[u] -= 1
                    if degree[u] == level:
                        order[queued] = u
                        queued += 1
            done += 1
        level, left = level + 1, kept


@step
def _list_later_neighbours(g: Ordered, v: int) -> None:
    """Fill v's part of `later`, unless that is done, and lower its bound to their weight. Worthless ones stay out."""
    if g.ends[v] != UNLISTED:
        return
    first, end, weight = g.starts[v], g.starts[v], g.weights[v]
    for entry in range(g.indptr[g.order[v]], g.indptr[g.order[v] + 1]):
        u = g.place[g.indices[entry]]
        if u > v and g.weights[u] > 0:
            slot = end
            while slot > first and g.later[slot - 1] < u:  # an insertion sort, as there are few
                g.later[slot] = g.later[slot - 1]
                slot -= 1
            g.later[slot] = u
            end, weight = end + 1, weight + g.weights[u]
    g.ends[v], g.bounds[v] = end, min(g.bounds[v], weight)


@step
def _load_neighbourhood(g: Ordered, v: int, room: Adjacency, tree: Stack) -> int:
    """Write into `room` the complement of the graph on v's later neighbours, and make all of them candidates."""
    first, count, stride = g.starts[v], g.ends[v] - g.starts[v], room.stride
    for word in range(stride):
        tree.candidates[word] = 0
    for i in range(count):
        g.slots[g.later[first + i]], g.local_weights[i] = i, g.weights[g.later[first + i]]
        tree.candidates[i >> 6] |= 1 << (i & 63)
    for i in range(count):
        for word in range(stride):
            room.bits[i * stride + word] = tree.candidates[word]
        room.bits[i * stride + (i >> 6)] ^= 1 << (i & 63)
    for i in range(count):
        u = np.int64(g.later[first + i])
        _list_later_neighbours(g, u)
        for entry in range(g.starts[u], g.ends[u]):
            j = g.slots[g.later[entry]]
            if j >= 0:
                room.bits[i * stride + (j >> 6)] ^= 1 << (j & 63)
                room.bits[j * stride + (i >> 6)] ^= 1 << (i & 63)
    for i in range(count):
        g.slots[g.later[first + i]] = -1
    return count


@hot
def search_neighbourhoods(
    g: Ordered, room: Adjacency, tree: Stack, cover: Cover, best: float, nodes_each: int, nodes: int, deadline: float
) -> tuple[float, int]:
    """Search each vertex's later neighbours, the innermost core first. Return the best weight and the nodes left."""
    for v in range(len(g.weights) - 1, -1, -1):
        if g.bounds[v] <= best:
            continue
        if nodes <= 0 or now() > deadline:
            break
        _list_later_neighbours(g, v)
        if g.bounds[v] <= best:
            continue
        count = _load_neighbourhood(g, v, room, tree)
        local = Adjacency(count, room.stride, room.bits, room.indptr, room.indices, room.weights, None)
        needed, allowed = max(0.0, best - g.weights[v]), min(nodes_each, nodes)
        found, bound, nodes_left, _ = search(
            local, tree, cover, g.local_weights, needed, allowed, deadline, AT_THE_ROOT
        )
        nodes -= 1 + allowed - nodes_left
        g.bounds[v] = -np.inf if bound <= found else min(g.bounds[v], g.weights[v] + bound)
        if found > needed:
            best, g.best[0], size = g.weights[v] + found, v, 0
            while tree.best[size] >= 0:
                g.best[size + 1] = g.later[g.starts[v] + tree.best[size]]
                size += 1
            g.best[size + 1] = -1
    return best, nodes


_UNLIMITED = 2**62
_EXACT_SHARE = 0.4
"""A search that needs more has met a large dense core, where the race finds better cliques."""
_LARGEST_CORE = 20_000
"""Its bit matrix takes 50 MB."""


def _degeneracy_order(rows: Graph) -> tuple[Array, Array, Array]:
    """Return the vertices in that order, each one's place, and by place the most later neighbours that it can have."""
    cores = rows.degrees.astype(np.int32)
    order, place = np.empty_like(cores), np.empty_like(cores)
    peel(rows.indptr, rows.indices, cores, order, np.arange(rows.n, dtype=np.int32))
    place[order] = np.arange(rows.n)
    return order, place, cores[order]


def greedy_clique(graph: Graph) -> Array:
    """Return a maximal clique, as one boolean per vertex. It takes the vertices by their degrees, and no time."""
    chosen, candidates = np.zeros(graph.n, np.bool_), np.flatnonzero(graph.worth > 0)
    while len(candidates):
        v = int(candidates[graph.degrees[candidates].argmax()])
        chosen[v] = True
        neighbours = graph.entries(v, v + 1)[1]
        candidates = neighbours[np.isin(neighbours, candidates)]
    return chosen


class CliqueSearch:
    def __init__(self, graph: Graph) -> None:
        self._rows = rows = graph.as_sparse()
        self._order, place, cores = _degeneracy_order(rows)
        weights, largest = graph.worth[self._order], int(cores.max()) + 1
        heaviest_from_here = np.maximum.accumulate(weights[::-1])[::-1]
        self._ordered = Ordered(
            indptr=rows.indptr,
            indices=rows.indices,
            order=self._order,
            place=place,
            starts=np.cumsum(cores, dtype=np.int64) - cores,
            ends=np.full(graph.n, UNLISTED),
            later=np.empty(cores.sum(), np.int32),
            weights=weights,
            bounds=np.where(weights > 0, weights + cores * heaviest_from_here, -np.inf),
            best=np.full(largest + 1, -1),
            slots=np.full(graph.n, -1, np.int32),
            local_weights=np.zeros(largest),
        )
        self._room = Graph(largest, bit_matrix(largest)).adjacency()
        self._tree = branch_and_bound.empty_tree(largest, self._room.stride)
        self._cover = branch_and_bound.empty_cover(largest, self._room.stride)
        self._value = max(0.0, float(weights.max()))
        if self._value:
            self._ordered.best[0] = weights.argmax()

    def search(self, budget: Budget, *, is_brief: bool = False) -> Bounded:
        """Go on with the search. A brief one gives each neighbourhood about one dive."""
        ordered = self._ordered
        nodes = (
            int(min(budget.left() * branch_and_bound.NODES_PER_SECOND, _UNLIMITED)) if budget.is_counted else _UNLIMITED
        )
        nodes_each = self._room.n if is_brief else _UNLIMITED
        self._value, nodes_left = search_neighbourhoods(
            ordered, self._room, self._tree, self._cover, self._value, nodes_each, nodes, budget.deadline
        )
        budget.charge((nodes - nodes_left) / branch_and_bound.NODES_PER_SECOND)
        chosen = np.zeros(len(self._order), np.bool_)
        chosen[self._order[ordered.best[: np.argmax(ordered.best < 0)]]] = True
        return Bounded(chosen, self._value, max(self._value, float(ordered.bounds.max())))

    def undecided(self) -> Array:
        """Return the vertices that may be in a heavier clique than the best so far."""
        firsts = np.flatnonzero(self._ordered.bounds > self._value)
        starts, entries = row_entries(self._rows.indptr, self._order[firsts])
        places = self._ordered.place[self._rows.indices[entries]]
        later = places[(places > np.repeat(firsts, np.diff(starts))) & (self._ordered.weights[places] > 0)]
        return np.sort(self._order[np.union1d(firsts, later)])


class _Core(Reduction):
    """The vertices that may be in a heavier clique than the run's best, and that clique's own."""

    def __init__(self, run: Run, sparse: Graph, vertices: Array) -> None:
        self._run, self._vertices = run, vertices
        self.graph, self.offset = induced(sparse, vertices).complement().built(), 0.0
        self._rounding = Rounding.of(self.graph.worth)

    def lift(self, chosen: Array) -> Array:
        return self._run.as_mask(self._vertices[chosen])

    def project(self, chosen: Array) -> Array:
        return chosen[self._vertices]

    def lift_bound(self, bound: float) -> float:
        """The steps on the core may add up all its weights, which the whole run does not allow for."""
        return self._rounding.safe_bound(bound, self._run.best)


class SparseCliques(Step):
    """The independent sets of a nearly complete graph are the cliques of a sparse one."""

    name = "sparse-cliques"

    def applies(self, sub: Subproblem) -> bool:
        return sub.graph is sub.run.graph and sub.graph.density >= NEARLY_COMPLETE

    def run(self, sub: Subproblem, budget: Budget) -> None:
        def take(found: Bounded) -> None:
            sub.keep(found.chosen, found.value)
            sub.prove(found.bound)

        sub.keep(np.zeros(sub.graph.n, np.bool_), 0)
        first = greedy_clique(sparse := sub.graph.complement())
        sub.keep(first, float(sparse.worth[first].sum()))
        cliques, exact = CliqueSearch(sparse), budget.share(_EXACT_SHARE)
        take(cliques.search(exact, is_brief=True))
        take(cliques.search(exact))
        if sub.is_open and len(core := cliques.undecided()) <= _LARGEST_CORE:
            assert sub.best is not None
            sub.restart(SETS, _Core(sub.run, sparse, np.union1d(core, np.flatnonzero(sub.best))))
            return
        take(cliques.search(budget))
        sub.is_over = True

    def warm_up(self, sample: Run) -> None:
        CliqueSearch(sample.graph).search(ample())
