"""Programs with large and nearly equal costs or coefficients, on which HiGHS's tolerances could make a false proof."""

import os

import numpy as np
import pytest
from support import new_run

from mqo_bench.model.program import Constraints, Program
from mqo_bench.solvers.registry import load_solver

CASES = int(os.environ.get("NEARLY_EQUAL_CASES", 10))
N = 14
POINTS = np.arange(2**N)[:, None] >> np.arange(N) & 1


def program_of(family, seed):
    """Return a program and its optimum. The costs and coefficients are whole numbers of a small unit."""
    rng, large = np.random.default_rng([seed, len(family)]), 10 ** (4 + seed % 5)
    costs, rows = rng.integers(1, 100, N), rng.integers(1, 10, (rng.integers(1, 4), N))
    if "costs" in family:
        costs = costs + 100 * large * rng.integers(1, 2 + seed % 3, N)
    if "rows" in family:
        rows = rows // 3 * large + rng.integers(-3, 4, rows.shape)
    cost_unit, row_unit = rng.choice([1, 100, 3 * 2**10], 2)
    highest = rows @ rng.integers(0, 2, N) + rng.integers(0, 2, len(rows))
    lowest = np.where(rng.random(len(rows)) < 0.3, highest - 1, -np.inf)
    sums, sign = POINTS @ rows.T, rng.choice([1, 1, -1])
    best = (POINTS[((sums <= highest) & (sums >= lowest)).all(axis=1)] @ (sign * costs)).max()
    at = np.nonzero(rows)
    constraints = Constraints.summing(
        *at, rows[at] / row_unit, lowest / row_unit, highest / row_unit, ["c"] * len(rows)
    )
    nothing = np.zeros(0, np.int64)
    return Program.of(sign * costs / cost_unit, nothing, nothing, nothing, constraints), best / cost_unit, 1 / cost_unit


@pytest.mark.parametrize("family", ["costs", "rows", "costs and rows"])
def test_no_bound_is_below_the_optimum(family):
    proved = 0
    for seed in range(CASES):
        program, optimum, unit = program_of(family, seed)
        run = new_run("highs", "binary", program, time_limit=30)
        load_solver("highs").solve(run)
        assert run.bound > optimum - unit / 2, seed
        proved += run.is_proved
    print(family, proved, "of", CASES, "proved")
    assert proved or "rows" in family
