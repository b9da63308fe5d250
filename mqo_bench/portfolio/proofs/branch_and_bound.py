"""Branch and bound for the heaviest independent set, on bit rows (after San Segundo's BBMC, with Tavares's weights).

The candidates are covered greedily with cliques, of which a set can use one vertex each. A clique takes the weight of
its lightest vertex off all of them. The vertices that the first cliques use up cannot beat the best set by themselves,
nor with those that unit propagation adds to them. So only the others are branched on, the last first.

That is Li and Quan's MaxSAT bound, here with weights.
A set reaches the cover's weight only if it has a vertex of every clique. Suppose that it holds a further vertex v.
That rules out v's neighbours, which may leave a clique with one choice, which rules out more, until some clique has
none. Then v and the cliques involved cannot all be met, and v joins the cover without raising its weight.
"""

import threading
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array, aligned, pack, unpack, vector
from mqo_bench.kernels.bitsets import neighbours
from mqo_bench.kernels.instructions import drop_lowest, lowest, now
from mqo_bench.kernels.jit import hot, inline
from mqo_bench.model.graph import Graph
from mqo_bench.model.subgraphs import induced
from mqo_bench.portfolio.presolve.set_rules import is_reducible
from mqo_bench.portfolio.proofs.prover import (
    Bounded,
    Components,
    ExactSearch,
    Prover,
    Report,
    ignore,
    largest_component,
)
from mqo_bench.portfolio.step import Step, Subproblem, ample
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.run import Run, clock

NONE = -1
AT_THE_ROOT = -1


class Cover(NamedTuple):
    """Cliques, as runs of entries. With weights a vertex can be in several."""

    starts: Array
    weight: Array
    """By clique. Its weight falls as conflicts use it up."""
    vertex: Array
    clique: Array
    next_entry: Array
    """By entry. The last leads to the same vertex's next entry."""
    first_entry: Array
    members: Array
    """The first entry of each vertex, and a bit row of the vertices that have one."""
    allowed: Array
    choices: Array
    reason: Array
    ruled_out_by: Array
    involved: Array
    """The state of one propagation: the members not ruled out, and their number in each clique; the cliques that
    were left with one choice; for each member, the place of the one that ruled it out; and the conflict's cliques."""


@inline
def _is_allowed(cover: Cover, v: int) -> bool:
    return cover.allowed[np.uint64(v) >> np.uint64(6)] >> (np.int64(v) & 63) & 1 != 0


@inline
def _empty_clique(adj: Adjacency, cover: Cover, cliques: int, v: np.int64) -> np.int64:
    """Propagate the choice of v, and return a clique that is left without a vertex, or NONE."""
    words = np.uint64((adj.n + 63) >> 6)
    for w in range(words):
        cover.allowed[w] = cover.members[w]
    for c in range(np.uint64(cliques)):
        cover.choices[c] = cover.starts[c + np.uint64(1)] - cover.starts[c]
    cover.reason[0], done, count = NONE, np.uint64(0), np.uint64(1)
    while done < count:
        if done:
            entry = cover.starts[np.uint64(cover.reason[done])]
            while not _is_allowed(cover, cover.vertex[entry]):
                entry += np.uint32(1)
            v = np.int64(cover.vertex[entry])
        for w in range(words):
            word = cover.allowed[w] & adj.bits[np.uint64(v * adj.stride) + w]
            while word:
                u = np.uint64((np.int64(w) << 6) + lowest(word))
                cover.allowed[w] ^= word & ~drop_lowest(word)
                word, cover.ruled_out_by[u], at = drop_lowest(word), done, np.int64(cover.first_entry[u])
                while at != NONE:
                    c, at = cover.clique[np.uint64(at)], np.int64(cover.next_entry[np.uint64(at)])
                    cover.choices[c] -= 1
                    is_in_use = cover.weight[c] > 0
                    if cover.choices[c] == 0 and is_in_use:
                        return np.int64(c)
                    cover.reason[count] = c
                    count += np.uint64((cover.choices[c] == 1) & is_in_use)
        done += np.uint64(1)
    return np.int64(NONE)


@inline
def _use_up(cover: Cover, empty: int, most: float) -> float:
    """Find the cliques that led to an empty one, and take the same weight off each: the lightest, or `most`."""
    cover.involved[0], count, done = empty, 1, 0
    cover.choices[empty] = NONE  # marks it as listed
    while done < count:
        c = cover.involved[done]
        most, done = min(most, cover.weight[c]), done + 1
        for entry in range(cover.starts[c], cover.starts[c + 1]):
            if not _is_allowed(cover, cover.vertex[entry]):
                cause = cover.reason[cover.ruled_out_by[cover.vertex[entry]]]
                if cause != NONE and cover.choices[cause] != NONE:
                    cover.involved[count], cover.choices[cause] = cause, NONE
                    count += 1
    for i in range(count):
        cover.weight[cover.involved[i]] -= most
    return most


@inline
def absorb(adj: Adjacency, cover: Cover, cliques: int, v: int, weight: float) -> float:
    """Let conflicts take up v's weight, and return what is left of it."""
    while weight > 0:
        empty = _empty_clique(adj, cover, cliques, v)
        if empty == NONE:
            break
        weight -= _use_up(cover, empty, weight)
    return weight


class Stack(NamedTuple):
    """The path from the root to the node in hand."""

    candidates: Array
    """By depth, a bit row of the vertices that may still join."""
    path: Array
    gained: Array
    """By depth, the vertex that was taken, and the weight of those before it."""
    branches: Array
    bounds: Array
    tops: Array
    """A stack of the vertices still to branch on, what each could add at most, and where each depth's begin."""
    best: Array
    """The vertices of the best set found, ended by −1."""
    uncovered: Array
    rows: Array
    clique: Array
    unspent: Array
    """Scratch space for a cover: a bit row, a clique's row offsets and its vertices, and a weight per vertex."""


@inline
def _next_clique(adj: Adjacency, tree: Stack) -> np.uint64:
    """Fill `clique` greedily with uncovered vertices, and return their number."""
    words, stride, size = np.uint64((adj.n + 63) >> 6), np.uint64(adj.stride), np.uint64(0)
    for w in range(words):
        word = tree.uncovered[w]
        for i in range(size if word else np.uint64(0)):
            word &= adj.bits[tree.rows[i] + w]
        while word:
            v = np.uint64((np.int64(w) << 6) + lowest(word))
            tree.clique[size], tree.rows[size] = v, v * stride
            size += np.uint64(1)
            word &= adj.bits[v * stride + w]
    return size


@inline
def _lightest(tree: Stack, size: int) -> float:
    lightest = np.inf
    for i in range(size):
        lightest = min(lightest, tree.unspent[tree.clique[i]])
    return lightest


@inline
def _spend(tree: Stack, v: int, weight: float) -> bool:
    """Take some weight off a vertex, and tell whether that covers it."""
    tree.unspent[v] -= weight
    is_covered = tree.unspent[v] <= 0
    tree.uncovered[np.uint64(v) >> np.uint64(6)] ^= np.int64(is_covered) << (np.int64(v) & 63)
    return is_covered


@inline
def _cover_up_to(adj: Adjacency, tree: Stack, cover: Cover, needed: float) -> tuple[np.int64, float]:
    """Cover with cliques of at most the `needed` weight in all. Return their number and weight."""
    cliques, entries, total = np.uint64(0), np.uint64(0), 0.0
    while total < needed:
        size = _next_clique(adj, tree)
        if size == 0 or entries + size > len(cover.vertex):
            break
        weight = min(_lightest(tree, size), needed - total)
        total = needed if weight == needed - total else total + weight
        for i in range(size):
            v = tree.clique[i]
            _spend(tree, v, weight)
            cover.vertex[entries], cover.clique[entries], cover.next_entry[entries] = v, cliques, cover.first_entry[v]
            cover.first_entry[v] = entries
            cover.members[np.uint64(v) >> np.uint64(6)] |= 1 << (np.int64(v) & 63)
            entries += np.uint64(1)
        cover.weight[cliques] = weight
        cliques += np.uint64(1)
        cover.starts[cliques] = entries
    return np.int64(cliques), total


@inline
def _push_branches(adj: Adjacency, tree: Stack, cover: Cover, weights: Array, depth: int, needed: float) -> int:
    """Push the candidates that take the cover's weight above `needed`. Return the new top of the stack."""
    words, top = np.uint64((adj.n + 63) >> 6), tree.tops[depth]
    for w in range(words):
        tree.uncovered[w] = word = tree.candidates[np.uint64(depth * adj.stride) + w]
        cover.members[w] = 0
        while word:
            v = np.uint64((np.int64(w) << 6) + lowest(word))
            tree.unspent[v], cover.first_entry[v], word = weights[v], NONE, drop_lowest(word)
    cliques, total = _cover_up_to(adj, tree, cover, needed)
    for w in range(words):
        word = tree.uncovered[w]
        while word:
            u, word = (np.int64(w) << 6) + lowest(word), drop_lowest(word)
            tree.unspent[u] = absorb(adj, cover, cliques, u, tree.unspent[u])
            _spend(tree, u, 0.0)
    while True:
        size = _next_clique(adj, tree)
        if size == 0:
            return top
        weight = _lightest(tree, size)
        total += weight
        for i in range(size):
            tree.branches[np.uint64(top)], tree.bounds[np.uint64(top)] = tree.clique[i], total
            top += _spend(tree, tree.clique[i], weight)  # without a branch, which would be unpredictable


@hot
def search(
    adj: Adjacency, tree: Stack, cover: Cover, weights: Array, best: float, nodes: int, deadline: float, paused_at: int
) -> tuple[float, float, int, int]:
    """Look for a set heavier than `best`, from the depth at which the search has paused, or else from `AT_THE_ROOT`.

    Return the best weight, a bound, how many of the `nodes` are left, and that depth. The bound is no more than the
    best weight if the search is done. `weights` are positive, and the root's candidates must be set.
    """
    depth, stride, tops, is_new = max(0, paused_at), adj.stride, tree.tops, paused_at == AT_THE_ROOT
    at_root = np.inf  # the bound of the root's branch in hand, which is the largest of those left
    while depth >= 0:
        if is_new:
            tops[depth + 1] = _push_branches(adj, tree, cover, weights, depth, best - tree.gained[depth])
            is_new = False
        top = tops[depth + 1] - 1
        if top < tops[depth] or tree.gained[depth] + tree.bounds[top] <= best:
            depth -= 1
            continue
        nodes -= 1
        if depth == 0:
            at_root = tree.bounds[top]
        if nodes < 0 or (nodes & 63 == 0 and now() > deadline):
            return best, at_root, nodes, depth
        v, anything = np.int64(tree.branches[top]), 0
        tops[depth + 1] = top  # takes v off the stack
        tree.candidates[depth * stride + (v >> 6)] ^= 1 << (v & 63)
        for w in range((adj.n + 63) >> 6):
            word = tree.candidates[np.uint64(depth * stride + w)] & ~adj.bits[np.uint64(v * stride + w)]
            tree.candidates[np.uint64((depth + 1) * stride + w)] = word
            anything |= word
        tree.path[depth] = v
        tree.gained[depth + 1] = tree.gained[depth] + weights[v]
        if tree.gained[depth + 1] > best:
            best, tree.best[depth + 1] = tree.gained[depth + 1], -1
            for i in range(depth + 1):
                tree.best[i] = tree.path[i]
        if anything:
            depth, is_new = depth + 1, True
    return best, best, nodes, depth


@hot
def cover_weight(adj: Adjacency, order: Array, weights: Array, clique: Array, unmet: Array, near: Array) -> float:
    """Put each vertex of `order`, heaviest first, into a clique that it fits. Return the sum of the cliques' heaviest.

    A clique is named by its first vertex. `clique` starts as −1, and `unmet` counts each one's members.
    """
    total = 0.0
    for v in order:
        count, own = neighbours(adj, np.int64(v), near), np.int64(v)
        for i in range(count):
            if clique[near[i]] >= 0:
                unmet[clique[near[i]]] -= 1
                if unmet[clique[near[i]]] == 0:
                    own = clique[near[i]]
        for i in range(count):
            if clique[near[i]] >= 0:
                unmet[clique[near[i]]] += 1
        clique[v] = own
        unmet[own] += 1
        if own == v:  # it starts a clique
            total += weights[v]
    return total


LARGEST = 5000
"""The stack grows with the square of the vertices, and a search on more would not end."""
NODES_PER_SECOND = 3e5
_SECONDS_AT_ONCE = 0.005
_EVERY_BRANCH = -1
"""A lone thread takes the whole root as one branch."""
_WITHIN_REACH = 260
"""If a vertex leaves no more candidates than this, seconds are often enough for a proof."""
_ALWAYS_QUICK = 64
"""Even a sparse graph of this size is proved in less time than its reductions take to start."""
_CLIQUES_PER_VERTEX = 16
"""The room in a cover. A weighted one that outgrows it stays smaller, and prunes less."""
_SECONDS_PER_PAIR, _SECONDS_PER_VERTEX = 1e-8, 5e-6
"""What it takes to order a graph's vertices."""
_SECONDS_PER_COVERED_EDGE, _SECONDS_PER_COVERED_VERTEX = 2e-8, 3e-7


def _order(graph: Graph) -> Array:
    """Put last the vertex whose neighbours outweigh it most, again and again. It leaves the fewest candidates."""
    weights, matrix = np.maximum(graph.worth, 0), unpack(graph.bits, graph.n)
    crowding = np.where(weights > 0, np.einsum("uv,v->u", matrix, weights) - weights, -np.inf)
    order = np.flatnonzero(weights > 0)
    for place in reversed(range(len(order))):
        order[place] = v = crowding.argmax()
        crowding -= weights[v] * matrix[v]
        crowding[v] = -np.inf
    return order


def empty_cover(n: int, stride: int) -> Cover:
    entries = _CLIQUES_PER_VERTEX * n
    return Cover(
        starts=np.zeros(entries + 1, np.uint32),
        weight=np.zeros(entries),
        vertex=np.zeros(entries, np.uint32),
        clique=np.zeros(entries, np.uint32),
        next_entry=np.zeros(entries, np.int32),
        first_entry=np.zeros(n, np.int32),
        members=np.zeros(stride, np.int64),
        allowed=np.zeros(stride, np.int64),
        choices=np.zeros(entries, np.int32),
        reason=np.zeros(entries + 2, np.int32),
        ruled_out_by=np.zeros(n, np.uint32),
        involved=np.zeros(entries, np.int64),
    )


def empty_tree(n: int, stride: int) -> Stack:
    stack = (n + 2) * (n + 1) // 2
    return Stack(
        candidates=aligned((n + 2) * stride, np.int64),
        path=np.zeros(n + 1, np.int64),
        gained=np.zeros(n + 2),
        branches=np.empty(stack, np.int32),
        bounds=np.empty(stack),
        tops=np.zeros(n + 3, np.int64),
        best=np.full(n + 1, -1),
        uncovered=np.zeros(stride, np.int64),
        rows=np.zeros(n + 1, np.uint64),
        clique=np.zeros(n + 1, np.uint32),
        unspent=np.zeros(n + 1),
    )


class _Root:
    """The branches at the root, which threads take in turn. The last has the highest bound, and goes first."""

    def __init__(self, graph: Graph, known: Bounded, needed: float, budget: Budget, report: Report) -> None:
        self._order = _order(graph)
        self._graph = graph = induced(graph, self._order)
        self._adj, self._weights = graph.adjacency(), np.array(graph.worth, np.float64)
        self._best, self._needed, self._budget, self._report = known, needed, budget, report
        self._lock = threading.Lock()
        self._branches, self._bounds = np.array([_EVERY_BRANCH]), np.array([np.inf])
        if budget.threads > 1:
            tree, cover = self._room()
            tree.candidates[: self._adj.stride] = pack(np.ones(graph.n, np.bool_))
            search(self._adj, tree, cover, self._weights, needed, 0, np.inf, AT_THE_ROOT)  # covers, and does not branch
            self._branches, self._bounds = tree.branches[: tree.tops[1]], tree.bounds[: tree.tops[1]]
        self._next = iter(reversed(range(len(self._branches))))

    def _room(self) -> tuple[Stack, Cover]:
        return empty_tree(self._graph.n, self._adj.stride), empty_cover(self._graph.n, self._adj.stride)

    def finding(self) -> Bounded:
        return self._best._replace(bound=float(self._bounds.max(initial=self._needed)))

    def _keep(self, members: Array) -> None:
        if (value := float(self._weights[members].sum())) > self._best.value:
            chosen = np.zeros_like(self._best.chosen)
            chosen[self._order[members]] = True
            self._best, self._needed = Bounded(chosen, value, np.inf), max(self._needed, value)

    def _search_branch(self, tree: Stack, cover: Cover, i: int) -> bool:
        """Return whether it was finished."""
        budget, taken, is_candidate = self._budget, np.zeros(0, np.int64), np.ones(self._graph.n, np.bool_)
        if self._branches[i] != _EVERY_BRANCH:
            taken, is_candidate = self._branches[i : i + 1], ~unpack(self._graph.bits[self._branches[i]], self._graph.n)
            is_candidate[self._branches[i:]] = False
        tree.candidates[: self._adj.stride] = pack(is_candidate)
        gain, depth = float(self._weights[taken].sum()), AT_THE_ROOT
        while budget.spend():
            needed, seconds = max(0.0, self._needed - gain), min(_SECONDS_AT_ONCE, budget.left())
            nodes, deadline = (
                (1 + int(seconds * NODES_PER_SECOND), np.inf) if budget.is_counted else (2**62, clock() + seconds)
            )
            best, bound, nodes_left, depth = search(
                self._adj, tree, cover, self._weights, needed, nodes, deadline, depth
            )
            with self._lock:
                budget.charge((nodes - nodes_left) / NODES_PER_SECOND)
                self._keep(np.append(tree.best[: np.argmax(tree.best < 0)], taken) if best > needed else taken)
                self._bounds[i] = -np.inf if bound <= best else min(self._bounds[i], gain + bound)
                self._report(self.finding())
            if bound <= best:
                return True
        return False

    def work(self, thread: int) -> None:
        tree, cover = self._room()
        for i in self._next:
            if self._bounds[i] > self._needed and not self._search_branch(tree, cover, i):
                return


def search_set(graph: Graph, known: Array, budget: Budget, report: Report = ignore, needed: float = 0.0) -> Bounded:
    """Improve on the set `known`, as far as the budget goes. Sets worth no more than `needed` may be passed over."""
    known = known & (graph.worth > 0)  # the search passes over the other vertices, so it could not drop them
    best = Bounded(known, float(graph.worth[known].sum()), np.inf)
    if not budget.spend(_SECONDS_PER_PAIR * graph.n**2 + _SECONDS_PER_VERTEX * graph.n):
        return best
    root = _Root(graph.as_dense(), best, max(needed, best.value), budget, report)
    budget.on_each_thread(root.work)
    return root.finding()


def set_bound(graph: Graph, budget: Budget) -> float:
    """Return the weight of a greedy cover with cliques, if there is time to find one."""
    if not budget.spend(_SECONDS_PER_COVERED_EDGE * graph.m + _SECONDS_PER_COVERED_VERTEX * graph.n):
        return np.inf
    weights = np.maximum(graph.worth, 0)
    clique, unmet = np.full(graph.n, -1, np.int64), np.zeros(graph.n, np.int64)
    order, near = np.lexsort((graph.degrees, -weights)), vector(graph.n, np.int32)
    return float(cover_weight(graph.adjacency(), order, weights, clique, unmet, near))


def is_within_reach(graph: Graph) -> bool:
    return largest_component(graph) * (1 - graph.density) <= _WITHIN_REACH


class SmallSearch(Step):
    """A brief search before anything else, as that would take longer than the proof."""

    name = "small-search"

    def applies(self, sub: Subproblem) -> bool:
        return sub.graph.n <= _ALWAYS_QUICK or (sub.graph.n <= _WITHIN_REACH and not is_reducible(sub.graph))

    def run(self, sub: Subproblem, budget: Budget) -> None:
        found = search_set(sub.graph, np.zeros(sub.graph.n, np.bool_) if sub.best is None else sub.best, budget)
        sub.keep(found.chosen, found.value)
        sub.prove(found.bound)

    def warm_up(self, sample: Run) -> None:
        self.run(Subproblem(sample), ample())


class CliqueCover(Step):
    name = "clique-cover"

    def run(self, sub: Subproblem, budget: Budget) -> None:
        sub.prove(set_bound(sub.graph, budget))

    def warm_up(self, sample: Run) -> None:
        set_bound(sample.graph, ample())


class BranchAndBound(Prover):
    name = "branch-and-bound"
    exact = ExactSearch(search_set, set_bound, LARGEST)

    def is_within_reach(self, sub: Subproblem) -> bool:
        return is_within_reach(sub.graph)

    def warm_up(self, sample: Run) -> None:
        Components(sub := Subproblem(sample), self.exact, ample(), sub.prove).solve()
