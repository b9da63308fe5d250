"""Small binary programs, and plain statements of what they mean."""

from itertools import product
from typing import NamedTuple

import dimod
import numpy as np


class Plain(NamedTuple):
    """Minimise xᵀqx subject to lowest ≤ a·x ≤ highest."""

    q: np.ndarray
    a: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray

    def is_feasible(self, x):
        sums = x @ self.a.T
        slack = 1e-10 * np.array([np.abs(row[row != 0]).min(initial=1) for row in self.a])
        return ((self.lowest - slack <= sums) & (sums <= self.highest + slack)).all(axis=-1)

    def value(self, x):
        return (x @ self.q * x).sum(axis=-1)

    def feasible_points(self):
        n = len(self.q)
        points = (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(float)
        return points[self.is_feasible(points)]

    def point(self, solution):
        return np.isin(np.arange(len(self.q)), solution).astype(float)

    def cqm(self):
        model = dimod.CQM()
        model.add_variables("BINARY", len(self.q))
        model.set_objective(dimod.BQM(self.q, "BINARY"))
        for c, (row, lowest, highest) in enumerate(zip(self.a, self.lowest, self.highest, strict=True)):
            terms = [(v, row[v]) for v in np.flatnonzero(row).tolist()]
            sides = {"==": lowest} if lowest == highest else {">=": lowest, "<=": highest}
            for relation, limit in sides.items():
                if np.isfinite(limit):
                    model.add_constraint_from_iterable(terms, relation, limit, label=f"c{c}{relation}")
        return model


def random_program(seed, n=None):
    """Most are feasible by a planted point. The sizes of the numbers are awkward in turn."""
    rng = np.random.default_rng(seed)
    n, m = n or int(rng.integers(1, 12)), int(rng.integers(0, 8))
    kinds = [[1], [1, -1], range(-9, 10), [0.1, 0.2, 0.3, -0.7], [1e-7, 3e-7], [1, 1000, 999], [1, 2, 10**8]]
    a = np.array([rng.choice(kinds[rng.integers(len(kinds))], n) * (rng.random(n) < 0.5) for _ in range(m)], float)
    a = a.reshape(m, n)
    sums = (a * (rng.random((m if rng.random() < 0.3 else 1, n)) < 0.5)).sum(axis=1)
    relations = rng.integers(3, size=m)
    q = rng.choice(kinds[rng.integers(len(kinds))], (n, n)) * rng.choice([-1.0, 1.0], (n, n))
    q = np.diag(q.diagonal()) if rng.random() < 0.5 else np.triu(q * (rng.random((n, n)) < 0.4))
    return Plain(q, a, np.where(relations == 0, -np.inf, sums), np.where(relations == 1, np.inf, sums))


def roster(workers, days, seed=0):
    """Three shifts a day, each with a demand. Nobody works twice a day, early after a night, or six days in seven."""
    rng, model, shifts = np.random.default_rng(seed), dimod.CQM(), range(3)
    cells = list(product(range(workers), range(days), shifts))
    model.add_variables("BINARY", cells)
    model.set_objective([(cell, int(rng.integers(1, 10))) for cell in cells])

    def add(label, members, relation, limit):
        model.add_constraint_from_iterable([(cell, 1) for cell in members], relation, limit, label=label)

    for day, shift in product(range(days), shifts):
        add(f"demand_{day}_{shift}", [(worker, day, shift) for worker in range(workers)], "==", workers // 5)
    for worker, day in product(range(workers), range(days)):
        add(f"once_{worker}_{day}", [(worker, day, shift) for shift in shifts], "<=", 1)
        if day:
            add(f"rest_{worker}_{day}", [(worker, day - 1, 2), (worker, day, 0)], "<=", 1)
        if day >= 6:
            add(f"week_{worker}_{day}", product([worker], range(day - 6, day + 1), shifts), "<=", 5)
    return model
