"""Random graphs. ER, BA and SBM equal NetworkX's for the same seed, edge for edge.

So each makes the draws of its NetworkX counterpart, in that order, from a compiled copy of Python's `random.Random`.
Its state is a uint32 array: the 624 words of the Mersenne Twister, their tempered outputs, and the read position.
"""

import math
import random

import numpy as np

from mqo_bench.kernels.arrays import Array, bit_matrix, pack
from mqo_bench.kernels.bitsets import insert
from mqo_bench.kernels.instructions import prefetch
from mqo_bench.kernels.jit import hot, inline, kernel
from mqo_bench.model.graph import DENSE_FROM, EVERY_PAIR_UP_TO, Graph

_WORDS, _SHIFT = 624, 397
_POSITION = 2 * _WORDS


def new_twister(seed: int) -> Array:
    state = np.zeros(_POSITION + 1, np.uint32)
    state[:_WORDS] = random.Random(seed).getstate()[1][:_WORDS]
    state[_POSITION] = _WORDS
    return state


@inline
def _twist(state: Array, i: int, following: int, far: int) -> None:
    joined = (state[i] & 0x80000000) | (state[following] & 0x7FFFFFFF)
    state[i] = state[far] ^ (joined >> 1) ^ ((joined & 1) * 0x9908B0DF)


@hot
def _refill(state: Array) -> None:
    for i in range(_WORDS - _SHIFT):
        _twist(state, i, i + 1, i + _SHIFT)
    for i in range(_WORDS - _SHIFT, _WORDS - 1):
        _twist(state, i, i + 1, i + _SHIFT - _WORDS)
    _twist(state, _WORDS - 1, 0, _SHIFT - 1)
    for i in range(_WORDS):
        y = np.int64(state[i])
        y ^= y >> 11
        y ^= (y << 7) & 0x9D2C5680
        y ^= (y << 15) & 0xEFC60000
        state[_WORDS + i] = y ^ (y >> 18)
    state[_POSITION] = 0


@inline
def _next_word(state: Array) -> np.int64:
    if state[_POSITION] == _WORDS:
        _refill(state)
    state[_POSITION] += 1
    return np.int64(state[_WORDS - 1 + state[_POSITION]])


@inline
def next_double(state: Array) -> float:
    """Return what `Random.random()` would."""
    high = _next_word(state) >> 5
    return ((high << 26) + (_next_word(state) >> 6)) * 2.0**-53


@hot
def fill_below(state: Array, bound: int, out: Array, count: int) -> None:
    """Draw `count` indices as `Random.choice` does from a sequence of length `bound`, which is below 2^32."""
    unused = 32
    while bound >> (32 - unused):
        unused -= 1
    filled = 0
    while filled < count:
        out[filled] = _next_word(state) >> unused
        filled += out[filled] < bound


@hot
def skip_double(state: Array) -> None:
    next_double(state)


@hot
def draw_pairs(state: Array, vertices: Array, p: float, bits: Array) -> None:
    """Join each pair of `vertices`, in lexicographic order of position, with probability p. Sets one triangle."""
    for i in range(vertices.size):
        row = bits[vertices[i]]
        w, word = 0, 0
        for j in range(i + 1, vertices.size):
            v = vertices[j]
            if v >> 6 != w:
                row[w] |= word
                w, word = v >> 6, 0
            word |= np.int64(next_double(state) < p) << (v & 63)
        row[w] |= word


@hot
def skip_across(state: Array, left: Array, right: Array, p: float, bits: Array) -> None:
    """Join pairs from `left` × `right` with probability p in (0, 1], by drawing the gaps between them."""
    position, pairs = -1, left.size * right.size
    while True:
        gap = 0.0 if p == 1 else math.log(next_double(state)) / math.log(1 - p)
        if not 0 <= gap < pairs - position - 1:
            return
        position += 1 + int(gap)
        insert(bits[left[position // right.size]], right[position % right.size])


@hot
def skip_pairs(state: Array, n: int, p: float, heads: Array, tails: Array) -> int:
    """Draw G(n, p) by the gaps between its edges, and return their number, or -1 if the arrays are too short."""
    count, v, w = 0, 1, -1
    while True:
        gap = math.log(1.0 - next_double(state)) / math.log(1.0 - p)
        if not 0 <= gap < n * n:
            return count
        w += 1 + int(gap)
        while w >= v and v < n:
            w -= v
            v += 1
        if v >= n:
            return count
        if count == heads.size:
            return -1
        heads[count], tails[count] = v, w
        count += 1


@inline
def _place(table: Array, mask: int, key: int) -> None:
    """Put a new small integer where CPython's set would: ten slots in a row, then a perturbed jump."""
    slot, perturbation = key & mask, key
    while True:
        for probe in range(10 if slot + 9 <= mask else 1):
            if table[slot + probe] < 0:
                table[slot + probe] = key
                return
        perturbation >>= 5
        slot = (slot * 5 + 1 + perturbation) & mask


@inline
def _drain(table: Array, mask: int, keys: Array) -> None:
    count = 0
    for slot in range(mask + 1):
        if table[slot] >= 0:
            keys[count] = table[slot]
            table[slot] = -1
            count += 1


@hot
def _order_as_set(keys: Array, table: Array) -> None:
    """Reorder `keys` as CPython iterates over a set to which they were added in turn. `table` holds only -1."""
    mask = 7
    for i in range(keys.size):
        _place(table, mask, np.int64(keys[i]))
        used = i + 1
        if used * 5 >= mask * 3:
            _drain(table, mask, keys)
            while mask + 1 <= used * (2 if used > 50000 else 4):
                mask = 2 * mask + 1
            for j in range(used):
                _place(table, mask, np.int64(keys[j]))
    _drain(table, mask, keys)


@kernel
def attach(state: Array, targets: Array) -> None:
    """Grow a Barabási–Albert graph. Row r of `targets` gets the older neighbours of vertex `links + r`.

    Row 0 stands for the initial star instead, and holds its leaves. NetworkX draws from a list with each vertex once
    per edge; half of that list is the newcomers in order, so it is computed here rather than stored.
    """
    rounds, links = targets.shape
    flat = targets.reshape(-1)
    table = np.full(8 * links + 8, -1, np.int32)
    chosen_by = np.zeros(rounds + links, np.int32)
    draws = np.empty(links, np.int64)
    for i in range(links):
        targets[0, i] = i + 1
    for row in range(1, rounds):
        count = 0
        while count < links:
            wanted = links - count  # no more than are surely needed, so that no draw is wasted
            fill_below(state, 2 * links * row, draws, wanted)
            for i in range(wanted):
                half = np.int64(np.uint32(draws[i]) // np.uint32(links))
                stored = (half == 1) | ((half > 1) & (half & 1 == 0))
                newcomer = links + (half >> 1) if half else 0
                draws[i] = draws[i] - (half - (half >> 1)) * links if stored else -1 - newcomer
            for i in range(wanted):
                prefetch(flat, max(draws[min(i + 48, wanted - 1)], 0))
                older = np.int64(flat[max(draws[i], 0)])
                v = older if draws[i] >= 0 else -1 - draws[i]
                targets[row, count] = v
                count += chosen_by[v] != row
                chosen_by[v] = row
        _order_as_set(targets[row], table)


def erdos_renyi(n: int, p: float, seed: int) -> Graph:
    if p == 0:
        return Graph.from_edges(n, np.zeros(0), np.zeros(0))
    if n <= EVERY_PAIR_UP_TO:
        bits = bit_matrix(n)
        draw_pairs(new_twister(seed), np.arange(n), p, bits)
        return Graph.from_bits(bits)
    room = int(1.05 * p * n * (n - 1) / 2) + 1000
    while True:
        heads, tails = np.empty((2, room), np.int32)
        count = skip_pairs(new_twister(seed), n, p, heads, tails)
        if count >= 0:
            return Graph.from_edges(n, heads[:count], tails[:count])
        room *= 2


def barabasi_albert(n: int, links: int, seed: int) -> Graph:
    targets = np.zeros((n - links, links), np.uint16 if n <= 1 << 16 else np.int32)
    attach(new_twister(seed), targets)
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
        draw_pairs(state, part, p_in, bits)
        if 0 < p_in < 1:
            skip_double(state)  # NetworkX draws one more gap after a block's pairs have run out
        for other in parts[i + 1 :] if p_out > 0 else []:
            skip_across(state, part, other, p_out, bits)
    return Graph.from_bits(bits)


def joined_cliques(cliques: int, size: int, degree: float, seed: int) -> Graph:
    """The paper's RB graphs, as we assume them: disjoint cliques, and other pairs joined independently."""
    n = cliques * size
    bits = bit_matrix(n)
    draw_pairs(new_twister(seed), np.arange(n), (degree - size + 1) / max(1, n - size), bits)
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
