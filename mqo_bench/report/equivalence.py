"""Our mean against a published mean: whether it is better, as good, worse, or none of these can be shown."""

import math
from typing import NamedTuple

from mqo_bench.report.statistics import LEVEL, student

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


class Side(NamedTuple):
    """One of the two means."""

    noise: float
    seeds: int


def reach(ours: Side, theirs: Side, attempt: int) -> float:
    """Return half the width of the interval for the difference of the two means.

    It is a 95% interval at the first budget that a cell was run with. Each further `attempt` is a further chance to
    pass by luck, and gets half the error of the one before, so a false pass stays below 5% however many follow.
    """
    standard_error = math.sqrt(ours.noise**2 / ours.seeds + theirs.noise**2 / theirs.seeds)
    return student(ours.seeds, LEVEL / 2 ** (attempt - 1)) * standard_error


def judge(lead: float, margin: float, shortfall_that_matters: float) -> str:
    """Name the finding on an interval of `lead` ± `margin`."""
    if lead - margin > 0:
        return EXCEEDED
    if lead - margin > -shortfall_that_matters:
        return REPRODUCED
    return SHORT if lead + margin < 0 else CONSISTENT
