"""Means, intervals and tests, for figures that know nothing of graphs. docs/findings.md says how they are used."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

LEVEL = 0.05
"""The chance of a false statement that a test or an interval allows."""


def mean(values: Sequence[float]) -> float:
    return math.fsum(values) / len(values)


def deviation(values: Sequence[float]) -> float | None:
    if len(values) < 2:
        return None
    middle = mean(values)
    return math.sqrt(math.fsum((value - middle) ** 2 for value in values) / (len(values) - 1))


def noise(values: Sequence[float]) -> float:
    """Return the deviation. Whole numbers may all agree by chance, so they count as if one had differed by 1."""
    least = 1 / math.sqrt(len(values)) if all(float(value).is_integer() for value in values) else 0.0
    return max(deviation(values) or 0.0, least)


@cache
def student(count: float, level: float = LEVEL) -> float:
    """Return how many standard errors the interval of a mean of so many values reaches to each side."""
    from scipy.special import stdtrit

    return float(stdtrit(count - 1, 1 - level / 2))


class Estimate(NamedTuple):
    """A mean, with what Student's t needs to know of it."""

    mean: float
    standard_error: float
    size: float
    """The number of values, which is one more than the degrees of freedom."""

    @staticmethod
    def of(values: Sequence[float], unit: float = 1.0) -> "Estimate":
        """Take two or more values, and count them in this unit."""
        return Estimate(mean(values) / unit, noise(values) / math.sqrt(len(values)) / unit, len(values))

    @property
    def margin(self) -> float:
        """Half the width of the 95% interval."""
        return student(self.size) * self.standard_error

    def p_value(self, null: float = 0.0) -> float:
        """Test, to both sides, whether the true mean is `null`."""
        from scipy.special import stdtr

        if self.standard_error == 0:  # all values are equal, so only their signs can be counted
            return 1.0 if self.mean == null else min(1.0, 2 * 0.5**self.size)
        return float(2 * stdtr(self.size - 1, -abs(self.mean - null) / self.standard_error))


def average(estimates: Sequence[Estimate]) -> Estimate:
    """Return the mean of independent means, with the degrees of freedom of Welch and Satterthwaite."""
    variances = [each.standard_error**2 for each in estimates]
    weights = sum(variance**2 / (each.size - 1) for variance, each in zip(variances, estimates, strict=True))
    size = 1 + sum(variances) ** 2 / weights if weights else sum(each.size for each in estimates)
    return Estimate(mean([each.mean for each in estimates]), math.sqrt(sum(variances)) / len(estimates), size)


def holm(p_values: Sequence[float]) -> list[float]:
    """Correct p-values for their number, so that the chance of any false rejection stays within the level."""
    if len(p_values) < 2:
        return list(p_values)
    from statsmodels.stats.multitest import multipletests

    return list(map(float, multipletests(p_values, method="holm")[1]))
