"""The loops of the semidefinite bound: primal-dual steps of low rank, and the search for violated inequalities.

Each spin sᵢ becomes a unit vector vᵢ, and sᵢsⱼ becomes Xᵢⱼ = vᵢ·vⱼ. Any odd number of spins, each with a sign, add up
to at least 1 in size. For 3, 5 and 7 spins, that gives the triangle, pentagonal and heptagonal inequalities.
An inequality is a row of `members`: a spin i is written i + 1 or −(i + 1), and 0 fills the rest.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.instructions import lowest
from mqo_bench.kernels.jit import hot, step
from mqo_bench.kernels.rng import below, new_state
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


_LEAST_VIOLATION = 0.01
_NEW_TRIANGLES_PER_SPIN = 3
_NEW_LARGER_PER_SPIN = 2
_TRIES_PER_SPIN = 6
_CODES = np.random.default_rng(0).integers(1 << 58, size=1 << 12)
_SIGNED_CODES = np.concatenate([[0], _CODES, -_CODES[::-1]])


def _sizes(members: Array) -> Array:
    return np.asarray(3 + 2 * (members[:, 3] != 0) + 2 * (members[:, 5] != 0))


def _keys(members: Array) -> Array:
    keys = np.empty(len(members), np.int64)
    keys_of(members, _SIGNED_CODES, keys)
    return keys


class Inequalities:
    def __init__(self, n: int, members: Array | None = None, multipliers: Array | None = None) -> None:
        self.n = n
        self.members = np.zeros((0, MOST_MEMBERS), np.int16) if members is None else members
        self.multipliers = np.zeros(0, np.float32) if multipliers is None else multipliers

    @cached_property
    def sizes(self) -> Array:
        return _sizes(self.members)

    @cached_property
    def pairs(self) -> Pairs:
        count, total = len(self.members), int(self.sizes @ (self.sizes - 1)) // 2
        pairs = Pairs(
            starts=np.zeros(count + 1, np.uint32),
            entries=np.empty(total, np.uint32),
            constants=np.empty(count, np.float32),
        )
        pairs_of(self.members, self.n, pairs)
        return pairs

    def per_spin(self, amounts: Array) -> Array:
        """Add up, for each spin, the amounts of the inequalities that it is in."""
        return np.bincount(np.abs(self.members).ravel(), np.repeat(amounts, MOST_MEMBERS), self.n + 1)[1:]

    def weighted_sum(self) -> tuple[Array, float]:
        """Return the symmetric matrix and the constant of the sum of each slack times its multiplier, in float64."""
        multipliers, sums = self.multipliers.astype(np.float64), np.zeros((2, self.n, self.n))
        add_terms(self.pairs, multipliers, sums.reshape(-1))
        upper = sums[0] - sums[1]
        return (upper + upper.T) / 2, float(multipliers @ self.pairs.constants)

    def merged(self, place: Array, signs: Array) -> "Inequalities":
        """Write spin i as `signs[i]` times the new spin `place[i]`. Those that then name a spin twice are dropped."""
        renamed = np.append(0, signs * (place + 1)).astype(np.int16)
        members = np.sign(self.members) * renamed[np.abs(self.members)]
        spins = np.sort(np.abs(members), axis=1)
        is_kept = ~((spins[:, 1:] == spins[:, :-1]) & (spins[:, 1:] > 0)).any(1)
        return Inequalities(self.n - 1, members[is_kept], self.multipliers[is_kept])

    def _violated_triangles(self, gram: Array) -> tuple[Array, Array]:
        members, violations = np.zeros((self.n**2 // 2, MOST_MEMBERS), np.int16), np.empty(self.n**2 // 2, np.float32)
        count = worst_triangles(gram, _LEAST_VIOLATION, members, violations)
        return members[:count], violations[:count]

    def _violated_larger(self, gram: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """An inequality that is tight is a good start for a larger one."""
        members = self.members[rng.integers(len(self.members), size=_TRIES_PER_SPIN * self.n)]
        padded = np.zeros((self.n, -(-self.n // 16) * 16), np.float32)
        padded[:, : self.n] = gram
        violations, (pull, is_free) = np.empty(len(members), np.float32), np.empty_like(padded[:2])
        grow(padded, members, violations, pull, is_free, new_state(rng))
        return members[violations > _LEAST_VIOLATION], violations[violations > _LEAST_VIOLATION]

    @cached_property
    def _sorted_keys(self) -> Array:
        return np.append(np.sort(_keys(self.members)), np.iinfo(np.int64).max)

    def _worst_new(self, members: Array, violations: Array, most: int) -> Array:
        members = members[np.argsort(-violations)[: 2 * most]]
        keys, first = np.unique(_keys(members), return_index=True)
        is_new = self._sorted_keys[np.searchsorted(self._sorted_keys, keys)] != keys
        return np.asarray(members[np.sort(first[is_new])[:most]])

    def renewed(self, gram: Array, least: float, rng: np.random.Generator, *, with_larger: bool) -> "Inequalities":
        """Drop those whose multiplier is below `least`, and add some that the matrix `gram` violates."""
        is_kept = self.multipliers > least
        kept = Inequalities(self.n, self.members.compress(is_kept, 0), self.multipliers[is_kept])
        new = [kept._worst_new(*kept._violated_triangles(gram), int(_NEW_TRIANGLES_PER_SPIN * self.n))]
        if with_larger and len(kept.members):
            new.append(kept._worst_new(*kept._violated_larger(gram, rng), int(_NEW_LARGER_PER_SPIN * self.n)))
        members = np.concatenate([kept.members, *new])
        multipliers = np.append(kept.multipliers, np.zeros(len(members) - len(kept.members), np.float32))
        order = np.argsort(_sizes(members).astype(np.uint8), kind="stable")  # so that loops have predictable lengths
        return Inequalities(self.n, members.take(order, 0), multipliers[order])
