"""Random graphs. ER, BA and SBM equal NetworkX's for the same seed, edge for edge."""

import math

import numpy as np

from mqo_bench.graphs.graph import DENSE_FROM, Graph
from mqo_bench.graphs.limits import EVERY_PAIR_UP_TO
from mqo_bench.graphs.random import generator_kernels
from mqo_bench.graphs.random.twister import new_twister, skip_double
from mqo_bench.kernels.arrays import bit_matrix, pack


def erdos_renyi(n: int, p: float, seed: int) -> Graph:
    if p == 0:
        return Graph.from_edges(n, np.zeros(0), np.zeros(0))
    if n <= EVERY_PAIR_UP_TO:
        bits = bit_matrix(n)
        generator_kernels.draw_pairs(new_twister(seed), np.arange(n), p, bits)
        return Graph.from_bits(bits)
    room = int(1.05 * p * n * (n - 1) / 2) + 1000
    while True:
        heads, tails = np.empty((2, room), np.int32)
        count = generator_kernels.skip_pairs(new_twister(seed), n, p, heads, tails)
        if count >= 0:
            return Graph.from_edges(n, heads[:count], tails[:count])
        room *= 2


def barabasi_albert(n: int, links: int, seed: int) -> Graph:
    targets = np.zeros((n - links, links), np.uint16 if n <= 1 << 16 else np.int32)
    generator_kernels.attach(new_twister(seed), targets)
    sources = np.concatenate([[0], np.arange(links + 1, n)]).astype(np.int32)
    if targets.size < DENSE_FROM * n * (n - 1) / 2:
        return Graph.from_edges(n, np.repeat(sources, links), targets.reshape(-1))
    bits = bit_matrix(n)
    for source, row in zip(sources, targets, strict=True):
        joined = np.zeros(n, np.bool_)
        joined[row] = True
        bits[source] = pack(joined)
    return Graph.from_bits(bits)


def stochastic_blocks(n: int, blocks: int, p_in: float, p_out: float, seed: int) -> Graph:
    """Blocks are consecutive and equal; if they cannot be, the first ones get a vertex more."""
    state, bits = new_twister(seed), bit_matrix(n)
    # NetworkX holds each block in a set, and visits its pairs in that set's order.
    parts = [np.fromiter(set(range(part[0], part[-1] + 1)), np.int64) for part in np.array_split(np.arange(n), blocks)]
    for i, part in enumerate(parts):
        generator_kernels.draw_pairs(state, part, p_in, bits)
        if 0 < p_in < 1:
            skip_double(state)  # NetworkX draws one more gap after a block's pairs have run out
        for other in parts[i + 1 :] if p_out > 0 else []:
            generator_kernels.skip_across(state, part, other, p_out, bits)
    return Graph.from_bits(bits)


def joined_cliques(cliques: int, size: int, degree: float, seed: int) -> Graph:
    """The paper's RB graphs, as we assume them: disjoint cliques, and other pairs joined independently."""
    n = cliques * size
    bits = bit_matrix(n)
    generator_kernels.draw_pairs(new_twister(seed), np.arange(n), (degree - size + 1) / max(1, n - size), bits)
    vertices = np.arange(n)
    for v in range(n):
        bits[v] |= pack((vertices > v) & (vertices // size == v // size))
    return Graph.from_bits(bits)


def model_rb(cliques: int, size: int, tightness: float, seed: int) -> Graph:
    """Xu's Model RB at its phase transition, with no planted solution."""
    generator = np.random.RandomState(seed)  # the one NumPy stream that is promised never to change
    inside = np.triu_indices(size, 1)
    heads, tails = ([end + clique * size for clique in range(cliques)] for end in inside)
    per_round = int(tightness * size * size)
    undrawn: dict[tuple[int, int], np.ndarray] = {}
    for _ in range(int(-cliques * math.log(size) / math.log(1 - tightness) - 1)):
        first, second = generator.choice(cliques, 2, replace=False)
        if (first, second) not in undrawn:
            undrawn[first, second] = generator.permutation(size * size)
        drawn, undrawn[first, second] = np.split(undrawn[first, second], [per_round])
        heads.append(first * size + drawn // size)
        tails.append(second * size + drawn % size)
    return Graph.from_edges(cliques * size, np.concatenate(heads), np.concatenate(tails))
