"""Variables that only pay for breaking a constraint become fines."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from programs import Plain, random_program
from support import solved

from mqo_bench.inputs import InputOptions, take_in
from mqo_bench.portfolio.search.chains import WithoutWaivers


def program_of(plain):
    return take_in(plain.cqm(), "binary", InputOptions()).graph


def with_a_variable_for_each_row(plain, rng):
    """Some of them can satisfy their row alone, and some cannot."""
    rows, n = plain.a.shape
    own = np.abs(plain.a).sum(axis=1) * rng.choice([-2, -0.3, 0.3, 2], rows)
    q = np.pad(plain.q, (0, rows))
    q[n:, n:] = np.diag(rng.integers(-5, 6, rows))
    return plain._replace(q=q, a=np.c_[plain.a, np.diag(own)])


@given(st.integers(0, 2**32))
def test_the_fines_leave_the_optimum_as_it_is(seed):
    plain = with_a_variable_for_each_row(random_program(seed, n=4), np.random.default_rng(seed))
    rest = WithoutWaivers(program_of(plain))
    n, hard = rest.program.n, rest.program.constraints
    soft = replace(hard, penalty=np.full(len(hard), np.inf))
    points = [x for x in np.arange(2**n)[:, None] >> np.arange(n) & 1 == 1 if not len(hard.broken(x))]
    assert bool(points) == bool(len(plain.feasible_points()))
    if points:
        best = rest.lift(max(points, key=lambda x: rest.program.objective(x) - rest.fines[soft.broken(x)].sum()))
        assert plain.is_feasible(best.astype(float))
        least = plain.value(plain.feasible_points()).min()
        assert plain.value(best.astype(float)) == pytest.approx(least, rel=0, abs=1e-12 * np.abs(plain.q).sum())


def test_chains_covers_more_than_the_greedy_rule():
    rng, sets, elements, allowed = np.random.default_rng(0), 200, 600, 15
    covers, worth = rng.random((elements, sets)) < 0.04, rng.integers(1, 100, elements)
    a = np.block([[covers, -np.eye(elements)], [-np.ones(sets), np.zeros(elements)]])
    lowest = np.append(np.zeros(elements), -allowed)
    plain = Plain(np.diag(np.r_[np.zeros(sets), -worth]), a, lowest, np.full(elements + 1, np.inf))
    is_covered = np.zeros(elements, np.bool_)
    for _ in range(allowed):
        is_covered |= covers[:, (worth * ~is_covered @ covers).argmax()]
    assert solved("chains", "binary", program_of(plain), iterations=100).best > worth @ is_covered
