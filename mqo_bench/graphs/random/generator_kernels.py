"""The loops of the random graph generators. Each follows the order of draws of its NetworkX counterpart."""

import math

import numpy as np

from mqo_bench.graphs.random.twister import fill_below, next_double
from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.bitsets import insert
from mqo_bench.kernels.instructions import prefetch
from mqo_bench.kernels.jit import hot, inline, kernel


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
