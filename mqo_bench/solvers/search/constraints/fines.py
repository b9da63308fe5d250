"""Constraints that may be broken for a fine, as those of MaxSAT, maximum coverage and soft wishes are.

A model says that with a *waiver*: a variable that has a cost, is in just that one constraint, and satisfies it alone.
A search that flips waivers sees the cost of each that a move needs, but not the saving on each that it frees. So they
are taken out, and a broken constraint costs what its waiver would.
"""

from dataclasses import replace

import numpy as np

from mqo_bench.graphs.program import Program
from mqo_bench.kernels.arrays import Array


def _entries_of_waivers(program: Program) -> Array:
    """Return the place in the constraints' matrix of the cheapest waiver of each constraint that has one."""
    constraints, nothing = program.constraints, np.zeros(program.n, np.bool_)
    members, rows = constraints.members, constraints.rows
    is_alone = (np.bincount(members, minlength=program.n) == 1) & (program.degrees == 0)
    gains = program.vertex_weights[members]
    shift = np.where(gains < 0, constraints.coefficients, -constraints.coefficients)  # from paying its cost
    least, most = (sums[rows] for sums in constraints.reach(nothing, nothing))
    stays_above = least + np.maximum(shift, 0) >= constraints.lowest[rows]
    stays_below = most + np.minimum(shift, 0) <= constraints.highest[rows]
    entries = np.flatnonzero(is_alone[members] & (gains != 0) & stays_above & stays_below)
    cheapest_first = entries[np.argsort(np.abs(gains[entries]), kind="stable")]
    return cheapest_first[np.unique(rows[cheapest_first], return_index=True)[1]]


class WithoutWaivers:
    """In `program`, a constraint that has one of the `fines` need not hold. The other fines are 0."""

    def __init__(self, whole: Program) -> None:
        nothing = np.zeros(whole.n, np.bool_)
        whole = whole.given(nothing, nothing)  # without the constraints that always hold, which need no waiver
        entries = _entries_of_waivers(whole)
        self._waivers, self._rows = whole.constraints.members[entries], whole.constraints.rows[entries]
        self._is_waiver, self._unpaid = nothing.copy(), whole.vertex_weights > 0
        self._is_waiver[self._waivers] = True
        rest = whole.given(self._is_waiver, self._unpaid) if len(entries) else whole
        self.fines = np.zeros(len(rest.constraints))
        self.fines[self._rows] = np.abs(whole.vertex_weights[self._waivers])
        penalty = np.where(self.fines > 0, 0, rest.constraints.penalty)
        self.program = replace(rest, constraints=replace(rest.constraints, penalty=penalty))

    def lift(self, x: Array) -> Array:
        constraints, whole = self.program.constraints, self._unpaid.copy()
        whole[~self._is_waiver] = x
        whole[self._waivers] ^= constraints.violations(constraints.sums(x))[self._rows] > 0
        return whole

    def project(self, whole: Array) -> Array:
        return whole[~self._is_waiver]
