"""The inequalities that tighten the semidefinite bound, with their multipliers. `semidefinite_kernels` defines them."""

from functools import cached_property

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.rng import new_state
from mqo_bench.solvers.proofs.cuts import semidefinite_kernels as kernels
from mqo_bench.solvers.proofs.cuts.semidefinite_kernels import MOST_MEMBERS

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
    kernels.keys_of(members, _SIGNED_CODES, keys)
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
    def pairs(self) -> kernels.Pairs:
        count, total = len(self.members), int(self.sizes @ (self.sizes - 1)) // 2
        pairs = kernels.Pairs(
            starts=np.zeros(count + 1, np.uint32),
            entries=np.empty(total, np.uint32),
            constants=np.empty(count, np.float32),
        )
        kernels.pairs_of(self.members, self.n, pairs)
        return pairs

    def per_spin(self, amounts: Array) -> Array:
        """Add up, for each spin, the amounts of the inequalities that it is in."""
        return np.bincount(np.abs(self.members).ravel(), np.repeat(amounts, MOST_MEMBERS), self.n + 1)[1:]

    def weighted_sum(self) -> tuple[Array, float]:
        """Return the symmetric matrix and the constant of the sum of each slack times its multiplier, in float64."""
        multipliers, sums = self.multipliers.astype(np.float64), np.zeros((2, self.n, self.n))
        kernels.add_terms(self.pairs, multipliers, sums.reshape(-1))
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
        count = kernels.worst_triangles(gram, _LEAST_VIOLATION, members, violations)
        return members[:count], violations[:count]

    def _violated_larger(self, gram: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """An inequality that is tight is a good start for a larger one."""
        members = self.members[rng.integers(len(self.members), size=_TRIES_PER_SPIN * self.n)]
        padded = np.zeros((self.n, -(-self.n // 16) * 16), np.float32)
        padded[:, : self.n] = gram
        violations, (pull, is_free) = np.empty(len(members), np.float32), np.empty_like(padded[:2])
        kernels.grow(padded, members, violations, pull, is_free, new_state(rng))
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
