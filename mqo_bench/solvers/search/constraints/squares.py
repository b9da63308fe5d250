"""Finding the squared sums in a QUBO's couplings.

The penalty ½(u·x − β)² adds uᵢuⱼ to the coupling of each two of its variables. Two kinds of such a block are looked
for, and each is subtracted from the couplings so that the next can be seen:

- A count has coefficients of one size. It shows as a clique of strong and similar couplings, also under a cost.
- Any sum shows in the rows of two variables that are in nothing else, such as its slack bits. They are proportional.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.proofs.effort import Effort

_EXACT = 1e-9
"""Numbers that differ by less than this share are taken as equal."""
_FEWEST_MEMBERS = 3
_SIMILAR, _STRONG = 0.2, 0.7
"""In shares of a count's own coupling: how far a cost may move one, and the least that belongs to the count."""
_WEAKEST_COUNT = 0.01
"""A clique of couplings so much weaker than every penalty found before it is part of the cost."""
_MOST_OVERLAPS = 8
"""How many counts two variables may share."""
_SECONDS_PER_TRY, _SECONDS_PER_ENTRY = 1e-4, 1e-8


class Square(NamedTuple):
    members: Array
    factors: Array
    """The entries of u."""
    is_exact: bool
    """False if its couplings also hold a cost, so that u is an estimate."""


def _level(sizes: Array) -> float:
    """Return the coupling that one count adds in a row. Where counts overlap, the largest is a multiple of it."""
    top = float(sizes.max())
    for overlaps in range(_MOST_OVERLAPS, 1, -1):
        multiples = sizes * overlaps / top
        multiples = multiples[multiples > 0.5]
        if np.abs(multiples - np.rint(multiples)).max() < _SIMILAR / 4 and multiples.min() < 1.5:
            return top / overlaps
    return top


def _grown_clique(is_joined: Array, first: int) -> Array:
    """Each new member is the one that keeps the most candidates."""
    members, candidates = [first], np.flatnonzero(is_joined[first])
    while len(candidates):
        degrees = is_joined[np.ix_(candidates, candidates)].sum(1)
        is_joined_to_all = degrees == len(candidates) - 1
        taken = candidates[is_joined_to_all] if is_joined_to_all.any() else candidates[[degrees.argmax()]]
        members += taken.tolist()
        candidates = candidates[is_joined[np.ix_(taken, candidates)].all(0)]
    return np.array(members)


def count_around(couplings: Array, i: int, *, may_overlap: bool) -> Square | None:
    """With `may_overlap`, two variables may share several counts."""
    row = couplings[i]
    if not row.any():
        return None
    level = _level(np.abs(row[row != 0])) if may_overlap else float(np.abs(row).max())
    near = np.flatnonzero(np.abs(row) >= _STRONG * level)
    signs = np.sign(row[near])
    is_joined = couplings[np.ix_(near, near)] * np.outer(signs, signs) >= _STRONG * level
    if not is_joined.any():
        return None
    # A pair that only one count holds leads to that count, and not to a mixture of two.
    overlaps = np.where(is_joined.any(1), np.rint(np.abs(row[near]) / level), np.inf)
    clique = _grown_clique(is_joined, int(overlaps.argmin()))
    members, signs = np.append(i, near[clique]), np.append(1, signs[clique])
    entries = (couplings[np.ix_(members, members)] * np.outer(signs, signs))[np.triu_indices(len(members), 1)]
    single = entries[entries < (2 - _STRONG) * level]
    level = float(np.median(single)) if len(single) else level
    errors = np.abs(entries / level - np.rint(entries / level))
    if np.median(errors) > _SIMILAR:
        return None
    return Square(members, signs * np.sqrt(level), bool(errors.max() < _EXACT))


def twins(couplings: Array) -> list[tuple[int, int]]:
    """List pairs of coupled variables whose other couplings are proportional, as two random sums of them are."""
    first, second = np.random.default_rng(0).uniform(1, 2, (2, len(couplings)))
    first_sums, second_sums, is_coupled = couplings @ first, couplings @ second, couplings != 0
    degrees = np.count_nonzero(is_coupled, axis=1)
    neighbourhoods = np.array(
        [hash(row.tobytes()) for row in np.packbits(is_coupled | np.eye(len(first), dtype=np.bool_), 1)]
    )
    _, group, sizes = np.unique(neighbourhoods, return_inverse=True, return_counts=True)
    strengths, pairs = np.einsum("ij,ij->i", couplings, couplings), []
    for s in np.flatnonzero((degrees >= _FEWEST_MEMBERS) & (sizes[group] > 1)).tolist():
        others = np.flatnonzero((group == group[s]) & is_coupled[s])
        shared = couplings[s, others]
        one_way = (first_sums[s] - shared * first[others]) * (second_sums[others] - shared * second[s])
        other_way = (second_sums[s] - shared * second[others]) * (first_sums[others] - shared * first[s])
        found = others[np.abs(one_way - other_way) < _EXACT / 100 * np.abs(one_way)]
        if len(found):  # one of another size says the most
            pairs.append((s, int(found[np.abs(strengths[found] - strengths[s]).argmax()])))
    return pairs


def sum_of_twins(couplings: Array, s: int, t: int) -> Square | None:
    members = np.flatnonzero(couplings[s])
    others = members[members != t]
    if not couplings[s, t] or len(others) < _FEWEST_MEMBERS - 1 or np.count_nonzero(couplings[t]) != len(members):
        return None
    ratios = couplings[t, others] / couplings[s, others]
    if not ratios[0] or np.ptp(ratios) > _EXACT * abs(ratios[0]) or (own_square := couplings[s, t] / ratios[0]) <= 0:
        return None
    return Square(np.append(s, members), np.append(own_square, couplings[s, members]) / np.sqrt(own_square), True)


class _Peeling:
    def __init__(self, couplings: Array, effort: Effort) -> None:
        self.couplings, self._effort, self.squares = couplings, effort, list[Square]()

    def _subtract(self, square: Square | None) -> bool:
        """Take a block out of the couplings, if that leaves less than there was."""
        if square is None or len(square.members) < _FEWEST_MEMBERS:
            return False
        place, products = np.ix_(square.members, square.members), np.outer(square.factors, square.factors)
        np.fill_diagonal(products, 0)
        before = self.couplings[place]
        after = np.where(np.abs(before - products) <= _EXACT * np.abs(products), 0, before - products)
        if np.vdot(after, after) >= np.vdot(before, before):
            return False
        self.couplings[place] = after
        self.squares.append(square)
        return True

    def take_sums(self, *, of_unlike_twins: bool) -> None:
        if not self._effort.spend(_SECONDS_PER_ENTRY * self.couplings.size):
            return
        for s, t in twins(self.couplings):
            if not self._effort.spend(_SECONDS_PER_TRY):
                return
            square = sum_of_twins(self.couplings, s, t)
            if square and of_unlike_twins:
                sizes = np.abs(square.factors[np.isin(square.members, (s, t))])
                square = square if np.ptp(sizes) > _EXACT * sizes[0] else None
            self._subtract(square)

    def take_counts(self, *, may_overlap: bool) -> None:
        """Variables of few couplings go first, as they are in few counts. A row is done once its strong ones are."""
        couplings = self.couplings
        levels = np.maximum(couplings.max(1), -couplings.min(1))
        if may_overlap:
            levels = np.array([_level(np.abs(row[row != 0])) if row.any() else 0.0 for row in couplings])
        weakest_sum = min((float((square.factors**2).min()) for square in self.squares), default=0.0)
        levels = np.maximum(levels, _WEAKEST_COUNT * weakest_sum)
        for i in np.argsort(np.count_nonzero(couplings, axis=1), kind="stable").tolist():
            while np.abs(couplings[i]).max() > _STRONG * levels[i] and self._effort.spend(_SECONDS_PER_TRY):
                if not self._subtract(count_around(couplings, i, may_overlap=may_overlap)):
                    break


def peel_squares(couplings: Array, effort: Effort, *, may_overlap: bool) -> list[Square]:
    """Subtract the blocks from the symmetric matrix `couplings`, in place. What is left is the cost."""
    peeling = _Peeling(couplings, effort)
    peeling.take_sums(of_unlike_twins=True)
    peeling.take_counts(may_overlap=may_overlap)
    peeling.take_sums(of_unlike_twins=False)
    return peeling.squares
