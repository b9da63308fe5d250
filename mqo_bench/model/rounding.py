"""How far float64 arithmetic on a problem's weights can be trusted, and so what a computed bound may claim."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mqo_bench.kernels.arrays import Array

_EXACT_BITS = 50
"""Multiples of a power of two add up exactly below 2^53 times it. Three bits are left for halving and doubling."""
_ERROR = 1e-12
"""Otherwise, the error of a sum as a share of the total weight. It covers thousands of additions at their worst."""
_DIGITS_OF_A_VALUE, _DIGITS_OF_A_WEIGHT = 1e-9, 1e-6
"""An error is negligible below these shares of the value, or of a light weight."""
_LIGHT_QUANTILE = 0.01
"""Among a million random weights the very lightest is next to 0, and says nothing of the problem's scale."""
_WEIGHTS_SAMPLED, _PIECE = 100_000, 1 << 15
_CANCELLATION = 1e3
"""A sum this much smaller than its terms has lost three of its digits."""
_SOLVERS_TOLERANCE = 1e-6
"""A linear program's bound may come out this share below the whole value that it stands for."""


def accurate_sum(terms: Array) -> float:
    """Add up terms, without losing the light ones where heavy ones cancel."""
    total = float(terms.sum())
    heavy_ones_cancel = np.abs(terms).sum() > _CANCELLATION * abs(total)
    return math.fsum(terms.tolist()) if heavy_ones_cancel or abs(total) > 2.0**_EXACT_BITS else total


def _sizes(parts: Sequence[Array]) -> Iterator[Array]:
    """Yield the absolute weights in pieces that stay in the cache."""
    for part in parts:
        for start in range(0, len(part), _PIECE):
            yield np.abs(part[start : start + _PIECE])


def _sample(sizes: Array, stride: int) -> Array:
    """Return every so many of the weights that are not 0. As a rule none is, which spares a copy."""
    return (sizes if sizes.all() else sizes[sizes > 0])[::stride].copy()


def _common_unit(parts: Sequence[Array], total: float) -> float:
    """Return the largest number that divides all weights, or 0 if their sums would not be exact."""
    finest, divisor = 2.0 ** (math.ceil(math.log2(total)) - _EXACT_BITS), 0
    for sizes in _sizes(parts):
        multiples = sizes / finest
        whole = multiples.astype(np.int64)
        if not np.array_equal(whole, multiples):
            return 0.0
        if not divisor or (whole % divisor).any():
            divisor = math.gcd(divisor, int(np.gcd.reduce(whole)))
    return finest * divisor


@dataclass(frozen=True)
class Rounding:
    unit: float = 1.0
    """Every value is a multiple of this, and is computed exactly. It is 0 where that is not so."""
    error: float = 0.0
    """The most by which a computed value or bound can be off."""
    light_weight: float = 1.0
    """A small difference between solutions, which a claim of optimality must not overlook."""

    @staticmethod
    def of(*weights: Array) -> "Rounding":
        """`weights` are all the terms that a value may be the sum of."""
        if not (total := math.fsum(sizes.sum() for sizes in _sizes(weights))):
            return Rounding()
        if unit := _common_unit(weights, total):
            return Rounding(unit=unit, light_weight=unit)
        stride = 1 + sum(map(len, weights)) // _WEIGHTS_SAMPLED
        sample = np.concatenate([_sample(sizes, stride) for sizes in _sizes(weights)])
        light = float(np.quantile(sample, _LIGHT_QUANTILE, method="lower"))
        if np.array_equal(sample, np.rint(sample)):  # two huge whole values may still differ by 1
            light = 1.0
        return Rounding(unit=0.0, error=_ERROR * total, light_weight=light)

    @property
    def tells_light_weights_apart(self) -> bool:
        """Whether the error is too small to hide a light weight."""
        return self.error <= self.light_weight / 2

    def is_negligible(self, value: float) -> bool:
        """Whether a solution of this value may be called optimal, although one better by the error is not ruled out."""
        allowed = max(_DIGITS_OF_A_VALUE * abs(value), _DIGITS_OF_A_WEIGHT * self.light_weight)
        return self.error <= allowed and self.tells_light_weights_apart

    def contradicts(self, bound: float, value: float) -> bool:
        """Whether a bound lies below a solution's value by more than rounding can explain."""
        slack = min(self.unit / 2, _SOLVERS_TOLERANCE * abs(value)) if self.unit else 2 * self.error
        return bound < value - slack

    def safe_bound(self, bound: float, value: float) -> float:
        """Return what may be promised, given a computed bound and the best value. It equals `value` for a proof."""
        if bound <= value + self.error and self.is_negligible(value):
            return value
        return max(bound, value) + 2 * self.error  # the value's own error counts too

    def rounded_down(self, bound: float) -> float:
        """Lower a true bound to the next value that a solution can have."""
        return self.unit * math.floor(bound / self.unit) if self.unit and math.isfinite(bound) else bound
