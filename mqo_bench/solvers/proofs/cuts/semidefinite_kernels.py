"""The loops of the semidefinite bound: primal-dual steps of low rank, and the search for violated inequalities.

Each spin sᵢ becomes a unit vector vᵢ, and sᵢsⱼ becomes Xᵢⱼ = vᵢ·vⱼ. Any odd number of spins, each with a sign, add up
to at least 1 in size. For 3, 5 and 7 spins, that gives the triangle, pentagonal and heptagonal inequalities.
An inequality is a row of `members`: a spin i is written i + 1 or −(i + 1), and 0 fills the rest.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.instructions import lowest
from mqo_bench.kernels.jit import hot, step
from mqo_bench.kernels.rng import below
from mqo_bench.kernels.simd import largest, load, maximum, splat, store, total

MOST_MEMBERS = 7
_TINY = 1e-12
"""Added to every coordinate. An unused one would otherwise decay to subnormal numbers, which are very slow."""


class Pairs(NamedTuple):
    """The inequalities by their terms ±Xᵢⱼ. A slack is one of `constants` plus its terms."""

    starts: Array
    entries: Array
    """Each is i·n + j with i < j, and n² more if the term is negative."""
    constants: Array


@hot
def pairs_of(members: Array, n: int, pairs: Pairs) -> None:
    end = np.uint64(0)
    for t in range(len(members)):
        row, size = members[t], np.uint64(0)
        while size < MOST_MEMBERS and row[size]:
            for before in range(size):
                i, j = abs(row[size]) - 1, abs(row[before]) - 1
                is_negative = (row[size] ^ row[before]) < 0
                pairs.entries[end] = min(i, j) * n + max(i, j) + is_negative * n * n
                end += np.uint64(1)
            size += np.uint64(1)
        pairs.starts[t + 1], pairs.constants[t] = end, (np.int64(size) - 1) / 2


@hot
def keys_of(members: Array, codes: Array, keys: Array) -> None:
    """Add up the members' codes. The code of −i is minus that of i, so neither order nor a common sign matters."""
    for t in range(len(members)):
        key = 0
        for place in range(MOST_MEMBERS):
            key += codes[members[t, place]]
        keys[t] = abs(key)


@hot
def add_terms(pairs: Pairs, multipliers: Array, sums: Array) -> None:
    for t in range(len(multipliers)):
        for e in range(pairs.starts[t], pairs.starts[t + 1]):
            sums[pairs.entries[e]] += multipliers[t]


@step
def _field(matrix: Array, vectors: Array, i: int, out: Array) -> None:
    """Set `out` to row i of the matrix times the vectors, with four sums at once to keep the adder busy."""
    n, rank = vectors.shape
    row, flat = matrix[i], vectors.reshape(n * rank)
    for k in range(0, rank, 16):
        a = b = c = d = splat(out, 0)
        for j in range(0, n - 3, 4):
            at = j * rank + k
            a = a + load(flat, at) * splat(out, row[np.uint64(j)])
            b = b + load(flat, at + rank) * splat(out, row[np.uint64(j + 1)])
            c = c + load(flat, at + 2 * rank) * splat(out, row[np.uint64(j + 2)])
            d = d + load(flat, at + 3 * rank) * splat(out, row[np.uint64(j + 3)])
        for j in range(n & ~3, n):
            a = a + load(flat, j * rank + k) * splat(out, row[j])
        store(out, k, a + b + c + d)


@step
def _normalise(vector: Array) -> None:
    squares = splat(vector, _TINY)
    for k in range(0, len(vector), 16):
        squares = squares + load(vector, k) * load(vector, k)
    factor = splat(vector, np.float32(1) / np.sqrt(total(squares)))
    for k in range(0, len(vector), 16):
        store(vector, k, load(vector, k) * factor + splat(vector, _TINY))


@hot
def mix(matrix: Array, vectors: Array, inertia: Array, overshoot: float, sweeps: int, field: Array) -> None:
    """Turn each vector in turn towards its field, and a little beyond (Wang, Chang and Kolter's mixing method)."""
    n, rank = vectors.shape
    for _ in range(sweeps):
        for i in range(n):
            _field(matrix, vectors, i, field)
            own = vectors[i]
            for k in range(0, rank, 16):
                store(field, k, load(field, k) + load(own, k) * splat(own, inertia[i]))
            _normalise(field)
            for k in range(0, rank, 16):
                store(own, k, load(field, k) + (load(field, k) - load(own, k)) * splat(own, overshoot))
            _normalise(own)


@hot
def lagrangian(
    costs: Array, gram: Array, pairs: Pairs, steps: Array, multipliers: Array, pace: float, matrix: Array, room: Array
) -> None:
    """Move the multipliers by the slacks, and set `matrix` to the costs plus the inequalities that they weigh.

    The matrix takes the whole of that move, as in an augmented Lagrangian, and the multipliers keep the share `pace`.
    """
    n = np.uint64(len(costs))
    flat, terms, sums, moved = gram.reshape(gram.size), room[0], room[1], room[2]
    for entry in range(n * n):
        terms[entry], terms[n * n + entry] = flat[entry], -flat[entry]
    for entry in range(n * (n + n)):
        sums[entry] = 0
    for t in range(np.uint64(len(multipliers))):
        slack = pairs.constants[t]
        for e in range(np.uint64(pairs.starts[t]), np.uint64(pairs.starts[t + np.uint64(1)])):
            slack += terms[pairs.entries[e]]
        moved[t] = max(np.float32(0), multipliers[t] - steps[t] * slack)
        multipliers[t] += np.float32(pace) * (moved[t] - multipliers[t])
    for t in range(np.uint64(len(multipliers))):
        weight = moved[t]
        for e in range(np.uint64(pairs.starts[t]), np.uint64(pairs.starts[t + np.uint64(1)])):
            sums[pairs.entries[e]] += weight
    for i in range(n):
        matrix[i, i] = 0
        for j in range(i + np.uint64(1), n):
            matrix[i, j] = matrix[j, i] = costs[i, j] + np.float32(0.5) * (sums[i * n + j] - sums[(n + i) * n + j])


@hot
def worst_triangles(gram: Array, least: float, members: Array, violations: Array) -> int:
    """For each pair of spins, list the most violated triangle that a later spin forms with it. Return their number."""
    n, count = len(gram), 0
    for i in range(n):
        for j in range(i + 1, n - 1):
            worst, third, sign_of_j = np.float32(least), np.int64(0), 1
            first, second, both = gram[i], gram[j], gram[i, j]
            for k in range(np.uint64(j + 1), np.uint64(n)):
                alike = abs(first[k] + second[k]) - both - np.float32(1)
                unlike = abs(first[k] - second[k]) + both - np.float32(1)
                if max(alike, unlike) > worst:
                    worst, third, sign_of_j = max(alike, unlike), np.int64(k), 1 if alike > unlike else -1
            if third:
                sign_of_k = -1 if first[third] + sign_of_j * second[third] > 0 else 1
                members[count, 0], members[count, 1] = i + 1, sign_of_j * (j + 1)
                members[count, 2], violations[count] = sign_of_k * (third + 1), worst
                count += 1
    return count


@step
def _add_member(gram: Array, member: int, factor: int, pull: Array, is_free: Array) -> None:
    """With a factor of 1 add a member, and with −1 take it away. `pull` is X times the members' signs."""
    row, sign = gram[abs(member) - 1], splat(pull, factor if member > 0 else -factor)
    for k in range(0, len(row), 16):
        store(pull, k, load(pull, k) + sign * load(row, k))
    is_free[abs(member) - 1] = factor < 0


@step
def _best_member(pull: Array, is_free: Array) -> int:
    """Return the spin, with its sign, that shortens the members' sum most."""
    strongest = splat(pull, 0)
    for k in range(0, len(pull), 16):
        strongest = maximum(strongest, (load(pull, k) * load(pull, k) + splat(pull, 1)) * load(is_free, k))
    top, best = largest(strongest), 0
    for k in range(0, len(pull), 16):
        found = (load(pull, k) * load(pull, k) + splat(pull, 1)) * load(is_free, k) >= splat(pull, top)
        if found:
            best = k + lowest(found)
    return -(best + 1) if pull[best] > 0 else best + 1


@hot
def grow(gram: Array, members: Array, violations: Array, pull: Array, is_free: Array, rng: Array) -> None:
    """Turn each row into an inequality of two more members, by adding a random one and then exchanging greedily.

    The rows of `gram` are padded with zeros to a multiple of 16, and `is_free` holds floats.
    """
    n = len(gram)
    for t in range(len(members)):
        row, size = members[t], 0
        for k in range(len(pull)):
            pull[k], is_free[k] = 0, k < n
        while size < MOST_MEMBERS and row[size]:
            _add_member(gram, np.int64(row[size]), np.int64(1), pull, is_free)
            size += 1
        if size < MOST_MEMBERS:
            k = below(rng, n)
            while not is_free[k]:
                k = below(rng, n)
            row[size] = -(k + 1) if pull[k] > 0 else k + 1
            _add_member(gram, np.int64(row[size]), np.int64(1), pull, is_free)
            row[size + 1] = _best_member(pull, is_free)
            _add_member(gram, np.int64(row[size + 1]), np.int64(1), pull, is_free)
            size += 2
        unchanged = 0
        for turn in range(3 * size):
            old = np.int64(row[turn % size])
            _add_member(gram, old, np.int64(-1), pull, is_free)
            row[turn % size] = new = _best_member(pull, is_free)
            _add_member(gram, new, np.int64(1), pull, is_free)
            unchanged = unchanged + 1 if new == old else 0
            if unchanged == size - 1:
                break
        squared_length = np.float32(0)
        for place in range(size):
            squared_length += pull[abs(row[place]) - 1] * (1 if row[place] > 0 else -1)
        violations[t] = (1 - squared_length) / 2
