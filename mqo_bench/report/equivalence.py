"""Our mean against a published mean: whether it is better, as good, worse, or none of these can be shown."""

from mqo_bench.report.statistics import LEVEL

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
