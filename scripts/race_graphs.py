"""Generated graphs of many kinds, for judging the race of `auto`. Each kind takes a random generator."""

from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy.spatial import Delaunay, KDTree

from mqo_bench.model.families import settle
from mqo_bench.model.graph import Graph

Rng = np.random.Generator


class Kind(NamedTuple):
    problem: str
    make: Callable[[Rng], Any]
    is_held_out: bool = False
    """Whether it is kept out of all tuning of the race."""


def family(name: str, rng: Rng, **options: float) -> Graph:
    return settle(name, options).generate(int(rng.integers(1 << 30)))


def of_networkx(network: nx.Graph) -> Graph:
    return Graph.from_edges(len(network), *np.array(nx.convert_node_labels_to_integers(network).edges).T)


def lattice(rng: Rng, *sides: int) -> Graph:
    return of_networkx(nx.grid_graph(sides, periodic=True))


def regular(rng: Rng, n: int, degree: int) -> Graph:
    return of_networkx(nx.random_regular_graph(degree, n, seed=int(rng.integers(1 << 30))))


def small_world(rng: Rng, n: int) -> Graph:
    return of_networkx(nx.watts_strogatz_graph(n, 10, 0.15, seed=int(rng.integers(1 << 30))))


def disks(rng: Rng, n: int, degree: int) -> Graph:
    pairs = KDTree(rng.random((n, 2))).query_pairs(np.sqrt(degree / (np.pi * n)), output_type="ndarray")
    return Graph.from_edges(n, *pairs.T)


def mesh(rng: Rng, n: int) -> Graph:
    corners = Delaunay(rng.random((n, 2))).simplices
    return Graph.from_edges(n, corners.ravel(), np.roll(corners, 1, axis=1).ravel())


def code(rng: Rng, bits: int, distance: int) -> Graph:
    """Words that lie nearer than this to each other are joined."""
    words = np.arange(1 << bits)
    return Graph.from_edges(len(words), *np.nonzero(np.triu(np.bitwise_count(words[:, None] ^ words) < distance, 1)))


def hidden_set(rng: Rng, n: int, size: int) -> Graph:
    """The hidden set's vertices get edges to the others in place of those among themselves, and a few more."""
    chance = np.full((n, n), 0.35)
    chance[:size], chance[:size, :size] = 0.35 * n / (n - 1.5 * size), 0
    heads, tails = np.nonzero(np.triu(rng.random((n, n)) < chance, 1))
    order = rng.permutation(n)
    return Graph.from_edges(n, order[heads], order[tails])


def boxes(rng: Rng, n: int, side: float) -> Graph:
    """Rectangles of very different sizes are joined where they overlap, and are worth about their area."""
    corners, sides = rng.random((2, n)), rng.exponential(side, (2, n))
    begins_before_the_end = (corners[:, :, None] < (corners + sides)[:, None, :]).all(axis=0)
    overlap = np.triu(begins_before_the_end & begins_before_the_end.T, 1)
    worth = np.ceil(1e6 * sides.prod(axis=0) * rng.uniform(0.5, 1.5, n))
    return Graph.from_edges(n, *np.nonzero(overlap)).with_vertex_weights(worth)


def worth_its_degree(rng: Rng, make: Callable[[Rng], Graph]) -> Graph:
    graph = make(rng)
    return graph.with_vertex_weights(np.ceil(graph.degrees * rng.uniform(50, 150, graph.n)))


def bids(rng: Rng, n: int, goods: int) -> Graph:
    """An auction: bids that share a good are joined, and a bid is worth about as much as it has goods."""
    wants = rng.random((n, goods)) < rng.integers(2, 9, (n, 1)) / goods
    pairs = [pair for good in wants.T for pair in combinations(np.flatnonzero(good).tolist(), 2)]
    worth = np.rint((1 + wants.sum(axis=1)) * rng.uniform(80, 120, n))
    return Graph.from_edges(n, *np.array(pairs).T).with_vertex_weights(worth)


def qubo(rng: Rng, n: int, density: float) -> np.ndarray:
    """Whole weights up to 100, as Beasley's and Palubeckis's instances have."""
    upper = np.triu(rng.integers(-100, 101, (n, n)) * (rng.random((n, n)) < density))
    return (upper + np.triu(upper, 1).T).astype(np.float64)


_DRAWS: dict[str, Callable[[Rng, int], np.ndarray]] = {
    "signs": lambda rng, count: rng.choice([-1.0, 1.0], count),
    "normal": lambda rng, count: np.rint(1000 * rng.standard_normal(count)),
    "uniform": lambda rng, count: rng.integers(1, 200, count).astype(np.float64),
    "heavy tail": lambda rng, count: np.ceil(10 * rng.pareto(1.5, count)),
}


def weighted_edges(make: Callable[[Rng], Graph], draw: str) -> Kind:
    def made(rng: Rng) -> Graph:
        graph = make(rng)
        return Graph.from_edges(graph.n, *graph.edges()[:2], _DRAWS[draw](rng, graph.m))

    return Kind("maxcut", made)


def weighted_vertices(make: Callable[[Rng], Graph], draw: str = "uniform") -> Kind:
    return Kind("mwis", lambda rng: (graph := make(rng)).with_vertex_weights(_DRAWS[draw](rng, graph.n)))


def er(n: int, d: float) -> Callable[[Rng], Graph]:
    return partial(family, "er", n=n, d=d)


def ba(n: int, m: int) -> Callable[[Rng], Graph]:
    return partial(family, "ba", n=n, m=m)


def held_out(kind: Kind) -> Kind:
    return kind._replace(is_held_out=True)


KINDS = {
    "cut, ER 2000 × 20": Kind("maxcut", er(2000, 20)),
    "cut, ER 10000 × 4": Kind("maxcut", er(10_000, 4)),
    "cut, ER 1500 × 750": Kind("maxcut", er(1500, 750)),
    "cut, ER 6000 × 3000": Kind("maxcut", er(6000, 3000)),
    "cut, BA 5000": Kind("maxcut", ba(5000, 4)),
    "cut, signed torus": weighted_edges(lambda rng: lattice(rng, 70, 70), "signs"),
    "cut, normal cube": weighted_edges(lambda rng: lattice(rng, 12, 12, 12), "normal"),
    "cut, normal ER 1000 × 999": weighted_edges(er(1000, 999), "normal"),
    "cut, heavy-tailed ER 800 × 40": weighted_edges(er(800, 40), "heavy tail"),
    "cut, blocks": Kind("maxcut", partial(family, "sbm", n=2000, p_in=0.3)),
    "QUBO, 2500 at 0.1": Kind("qubo", partial(qubo, n=2500, density=0.1)),
    "QUBO, 3000 full": Kind("qubo", partial(qubo, n=3000, density=1)),
    "cut, cubic": held_out(Kind("maxcut", partial(regular, n=4000, degree=3))),
    "cut, mesh": held_out(Kind("maxcut", partial(mesh, n=3000))),
    "cut, signed small world": held_out(weighted_edges(partial(small_world, n=3000), "signs")),
    "cut, weighted disks": held_out(weighted_edges(partial(disks, n=2000, degree=30), "uniform")),
    "cut, dense BA": held_out(Kind("maxcut", ba(2500, 150))),
    "QUBO, 1500 at 0.5": held_out(Kind("qubo", partial(qubo, n=1500, density=0.5))),
    "set, ER 750 × 110": Kind("mis", er(750, 110)),
    "set, ER 3000 × 100": Kind("mis", er(3000, 100)),
    "set, ER 8000 × 4000": Kind("mis", er(8000, 4000)),
    "set, ER 20000 × 10": Kind("mis", er(20_000, 10)),
    "set, BA 10000": Kind("mis", ba(10_000, 8)),
    "set, mesh": Kind("mis", partial(mesh, n=20_000)),
    "set, Model RB": Kind("mis", partial(family, "rb", cliques=45, clique_size=21, tightness=0.25)),
    "set, hidden": Kind("mis", partial(hidden_set, n=400, size=27)),
    "set, code": Kind("mis", partial(code, bits=10, distance=3)),
    "set, 6-regular": held_out(Kind("mis", partial(regular, n=5000, degree=6))),
    "set, disks": held_out(Kind("mis", partial(disks, n=8000, degree=25))),
    "set, small world": held_out(Kind("mis", partial(small_world, n=6000))),
    "set, blocks": held_out(Kind("mis", partial(family, "sbm", n=2000, p_in=0.2))),
    "weighted set, ER 20000 × 10": weighted_vertices(er(20_000, 10)),
    "weighted set, ER 1000 × 100": weighted_vertices(er(1000, 100)),
    "weighted set, ER 3000 × 40": weighted_vertices(er(3000, 40)),
    "weighted set, ER 2000 × 1000": weighted_vertices(er(2000, 1000)),
    "weighted set, disks": weighted_vertices(partial(disks, n=15_000, degree=20)),
    "weighted set, BA 20000": weighted_vertices(ba(20_000, 10)),
    "weighted set, Model RB": weighted_vertices(partial(family, "rb", cliques=45, clique_size=21, tightness=0.25)),
    "weighted set, auction": Kind("mwis", partial(bids, n=1500, goods=500)),
    "weighted set, small world": weighted_vertices(partial(small_world, n=10_000)),
    "weighted set, heavy-tailed 12-regular": weighted_vertices(partial(regular, n=8000, degree=12), "heavy tail"),
    "weighted set, boxes": Kind("mwis", partial(boxes, n=4000, side=0.15)),
    "weighted set, BA by degree": held_out(Kind("mwis", partial(worth_its_degree, make=ba(8000, 6)))),
    "weighted set, dense BA by degree": Kind("mwis", partial(worth_its_degree, make=ba(2000, 150))),
    "weighted set, mesh by degree": held_out(Kind("mwis", partial(worth_its_degree, make=partial(mesh, n=10_000)))),
    "weighted set, heavy-tailed dense disks": held_out(
        weighted_vertices(partial(disks, n=3000, degree=250), "heavy tail")
    ),
    "weighted set, cube": held_out(weighted_vertices(lambda rng: lattice(rng, 21, 21, 21))),
    "weighted set, blocks": held_out(weighted_vertices(partial(family, "sbm", n=2000, p_in=0.2))),
    "weighted set, heavy-tailed Model RB": held_out(
        weighted_vertices(partial(family, "rb", cliques=45, clique_size=21, tightness=0.25), "heavy tail")
    ),
    "weighted set, code": held_out(weighted_vertices(partial(code, bits=10, distance=3))),
}
