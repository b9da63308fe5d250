"""The paper's greedy baselines, repeated with new random choices until the budget is spent."""

import math

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array, bitmap, unpack, vector
from mqo_bench.kernels.bitsets import clear, contains, insert, invert, mark_neighbours, members, neighbours_in, remove
from mqo_bench.kernels.jit import hot, inline
from mqo_bench.kernels.products import add_row
from mqo_bench.kernels.rng import new_state, shuffle, uniform
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import MAXCUT, MIS, MWIS
from mqo_bench.solvers.base import NON_NEGATIVE, Parameter
from mqo_bench.solvers.built_in import CompiledSolver
from mqo_bench.solvers.cuts import Cuts
from mqo_bench.solvers.loading import WarmUp, form_of
from mqo_bench.solvers.run import Run


@hot
def pick_low_degree(
    adj: Adjacency, noise: float, leave: int, rng: Array, chosen: Array, alive: Array, listed: Array
) -> int:
    """Take vertices of low remaining degree until at most `leave` candidates are left. Bit rows only.

    Each degree is blurred by up to `noise` binomial deviations. The candidates end up in `alive` and in `listed`,
    and their number is returned.
    """
    clear(chosen, adj.n)
    clear(alive, adj.n)
    invert(alive, adj.n)
    while True:
        count = members(alive, adj.n, listed)
        if count <= leave:
            return count
        pick, lowest_key = 0, np.inf
        for v in listed[:count]:
            degree = neighbours_in(adj, v, alive)
            if degree < lowest_key:
                key = degree + uniform(rng) * (0.5 + noise * math.sqrt(degree * (1 - degree / count)))
                if key < lowest_key:
                    pick, lowest_key = v, key
        insert(chosen, pick)
        remove(alive, pick)
        for w in range(adj.stride):
            alive[w] &= ~adj.bits[pick * adj.stride + w]


@inline
def _link(v: int, bucket: int, links: Array) -> None:
    following = links[bucket, 1]
    links[v, 0], links[v, 1] = bucket, following
    links[bucket, 1] = v
    links[following, 0] = v


@inline
def _unlink(v: int, links: Array) -> None:
    links[links[v, 0], 1], links[links[v, 1], 0] = links[v, 1], links[v, 0]


@hot
def pick_min_degree(adj: Adjacency, rng: Array, order: Array, chosen: Array, gone: Array, links: Array) -> None:
    """Take vertices of least remaining degree, ties in a random order, in linear time. CSR only.

    `order` lists the vertices, and the two bitmaps start empty. `links` has 2n rows, for a ring of vertices per degree
    that is headed by node n + degree. Its columns are the previous node, the next, and the remaining degree.
    """
    n = adj.n
    for head in range(n, 2 * n):
        links[head, 0] = links[head, 1] = head
    shuffle(rng, order, n)
    for v in order:
        links[v, 2] = adj.indptr[v + 1] - adj.indptr[v]
        _link(v, n + links[v, 2], links)
    least = 0
    while least < n:
        v = links[n + least, 1]
        if v >= n:
            least += 1
            continue
        insert(chosen, v)
        insert(gone, v)
        _unlink(v, links)
        for u in adj.indices[adj.indptr[v] : adj.indptr[v + 1]]:
            if contains(gone, u):
                continue
            insert(gone, u)
            _unlink(u, links)
            for w in adj.indices[adj.indptr[u] : adj.indptr[u + 1]]:
                if not contains(gone, w):
                    _unlink(w, links)
                    links[w, 2] -= 1
                    _link(w, n + links[w, 2], links)
                    least = min(least, links[w, 2])


@hot
def place_in_turn(adj: Adjacency, rng: Array, order: Array, spins: Array, field: Array) -> None:
    """Visit the vertices in a new random order, and put each on the side that cuts more of the placed ones."""
    shuffle(rng, order, adj.n)
    for v in range(adj.n):
        field[v] = 0
    for v in order[: adj.n]:
        spins[v] = -1 if field[v] > 0 else 1
        add_row(adj, v, spins[v], field)


@hot
def take_in_turn(adj: Adjacency, order: Array, chosen: Array, covered: Array) -> None:
    """Visit the vertices in `order`, and take each that has no neighbour taken before it."""
    clear(chosen, adj.n)
    clear(covered, adj.n)
    for v in order:
        if not contains(covered, v):
            insert(chosen, v)
            mark_neighbours(adj, v, covered)


_WEIGHT_BLUR = 0.05
"""With weights, a unit of noise blurs a vertex's key by this share."""


def _normals(rng: Array, count: int) -> Array:
    rng += 1
    return np.random.default_rng(rng).standard_normal(count)


def greedy_set(graph: Graph, rng: Array, noise: float = 0.0) -> Array:
    """Build a maximal independent set from vertices of low remaining degree."""
    chosen = bitmap(graph.n)
    if graph.has_vertex_weights:  # the most weight for each vertex that it rules out, itself included
        keys = graph.worth / (graph.degrees + 1) * np.exp(_WEIGHT_BLUR * noise * _normals(rng, graph.n))
        order = np.argsort(-keys)[: np.count_nonzero(keys > 0)]
        take_in_turn(graph.adjacency(), order, chosen, bitmap(graph.n))
    elif graph.is_dense:
        pick_low_degree(graph.adjacency(), noise, 0, rng, chosen, bitmap(graph.n), vector(graph.n, np.int32))
    else:
        links = np.empty((2 * graph.n, 3), np.int32)
        pick_min_degree(graph.adjacency(), rng, np.arange(graph.n), chosen, bitmap(graph.n), links)
    return unpack(chosen, graph.n)


def _sets(run: Run) -> None:
    rng, n = new_state(run.rng), run.graph.n
    if run.problem == MWIS or run.derive(rule="lowest")["rule"] == "lowest":
        for _ in run.loop():
            run.offer_set(greedy_set(run.graph, rng, run.params["noise"]))
        return
    adj, chosen, covered = run.graph.adjacency(), bitmap(n), bitmap(n)
    for _ in run.loop():
        keys = run.graph.degrees + run.params["noise"] * run.graph.degrees.std() * run.rng.standard_normal(n)
        take_in_turn(adj, np.argsort(keys), chosen, covered)
        run.offer_set(unpack(chosen, n))


def _cuts(run: Run) -> None:
    rng, cuts, n = new_state(run.rng), Cuts(run.graph), run.graph.n
    order, spins, field = np.arange(n, dtype=np.int32), vector(n), vector(n)
    for _ in run.loop():
        place_in_turn(cuts.adj, rng, order, spins, field)
        run.offer(cuts.side(spins), cuts.value(spins))


_PARAMETERS: dict[str, dict[str, Parameter]] = {
    MIS: {
        "noise": Parameter(float, "blur on the degrees, in deviations", 2.0, NON_NEGATIVE),
        "rule": Parameter(
            str,
            "the lowest remaining degree (the default, and stronger), or the paper's: low degree in the whole graph",
            choices=("lowest", "paper"),
        ),
    },
    MWIS: {"noise": Parameter(float, "blur on each vertex's weight per neighbour, in twentieths", 2.0, "[0, 100]")},
}


class Greedy(CompiledSolver):
    name = "greedy"
    summary = "Randomised greedy: low remaining degree first (MIS, stronger than the paper's), the better side (MaxCut)"

    problems: tuple[str, ...] = (MIS, MAXCUT, MWIS)

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return _PARAMETERS.get(problem, {})

    def warm_up(self, sample: Run) -> None:
        self.solve(sample)
        if sample.problem == MWIS:  # the weights may all be 1
            greedy_set(sample.graph.with_vertex_weights(sample.rng.random(sample.graph.n)), new_state(sample.rng))

    def warm_ups(self, run: Run) -> list[WarmUp]:
        rule = run.params.get("rule")
        return [self.warm_up_for(run, form_of(run.graph), {"rule": rule} if rule else {})]

    def solve(self, run: Run) -> None:
        if run.problem == MAXCUT:
            _cuts(run)
        else:
            _sets(run)
