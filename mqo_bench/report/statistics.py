"""Means, intervals and tests, for figures that know nothing of graphs. docs/findings.md says how they are used."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

LEVEL = 0.05
"""The chance of a false statement that a test or an interval allows."""
_SIGNIFICANT_DIGITS = 10
"""Values that agree so far are one value, summed in another order."""


def mean(values: Sequence[float]) -> float:
    return math.fsum(values) / len(values)


def deviation(values: Sequence[float]) -> float | None:
    if len(values) < 2:
        return None
    if min(values) == max(values):  # their mean may be off in its last digit
        return 0.0
    middle = mean(values)
    return math.sqrt(math.fsum((value - middle) ** 2 for value in values) / (len(values) - 1))


def differences(first: Sequence[float], second: Sequence[float]) -> list[float]:
    """Subtract pair by pair, and round off what is only floating-point noise. Whole numbers stay exact."""
    largest = max(map(abs, [*first, *second]), default=0) or 1
    decimals = max(0, _SIGNIFICANT_DIGITS - math.ceil(math.log10(largest)))
    return [round(one - other, decimals) for one, other in zip(first, second, strict=True)]


def noise(values: Sequence[float]) -> float:
    """Return the deviation. Whole numbers may all agree by chance, so they count as if one had differed by 1."""
    least = 1 / math.sqrt(len(values)) if all(float(value).is_integer() for value in values) else 0.0
    return max(deviation(values) or 0.0, least)


@cache
def student(count: float, level: float = LEVEL) -> float:
    """Return how many standard errors the interval of a mean of so many values reaches to each side."""
    from scipy.special import stdtrit

    return float(stdtrit(count - 1, 1 - level / 2))


def margin(values: Sequence[float]) -> float | None:
    """Return half the width of the 95% interval of their mean. One value has none."""
    spread = deviation(values)
    return None if spread is None else student(len(values)) * spread / math.sqrt(len(values))


class Estimate(NamedTuple):
    """A mean, with what Student's t needs to know of it."""

    mean: float
    standard_error: float
    size: float
    """The number of values, which is one more than the degrees of freedom."""

    @staticmethod
    def of(values: Sequence[float]) -> "Estimate":
        return Estimate(mean(values), noise(values) / math.sqrt(len(values)), len(values))

    @property
    def margin(self) -> float:
        """Half the width of the 95% interval."""
        return student(self.size) * self.standard_error

    def in_units_of(self, unit: float) -> "Estimate":
        return Estimate(self.mean / unit, self.standard_error / unit, self.size)

    def p_above(self, level: float) -> float:
        """Return the p-value against `level` if the mean is above it, and else 1."""
        return self.p_value(level) if self.mean > level else 1.0

    def p_below(self, level: float) -> float:
        return self.p_value(level) if self.mean < level else 1.0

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
    corrected, highest = list(p_values), 0.0
    for rank, index in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        highest = max(highest, min(1.0, (len(p_values) - rank) * p_values[index]))
        corrected[index] = highest
    return corrected


REPRODUCED, EXCEEDED, CONSISTENT, SHORT, UNDECIDED, NOT_RUN = FINDINGS = (
    "reproduced",
    "exceeded",
    "consistent",
    "short",
    "undecided",
    "not run",
)
SHARE_THAT_MATTERS = 0.01
"""A shortfall matters if it is this share of what the published solver adds to a trivial answer.

That is about the size of the leads that the paper claims over its strongest baselines.
"""


def level_of(attempt: int) -> float:
    """Return the chance of an error that a cell's interval allows at its first budget, its second, and so on.

    Each further budget is a further chance to pass by luck. It gets half the error of the one before, so a false pass
    stays below 5% however many follow.
    """
    return float(LEVEL / 2 ** (attempt - 1))


def judge(lead: float, margin: float, shortfall_that_matters: float) -> str:
    """Name the finding on an interval of `lead` ± `margin`."""
    if lead - margin > 0:
        return EXCEEDED
    if lead - margin > -shortfall_that_matters:
        return REPRODUCED
    return SHORT if lead + margin < 0 else CONSISTENT
