"""The exact optimum of an objective, for an order of small width."""

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.proofs.effort import Effort
from mqo_bench.solvers.reductions.elimination import table_kernels as kernels
from mqo_bench.solvers.reductions.elimination.terms import Terms, restricted

WIDEST = 20
_MOST_CHOICES, _MOST_WAITING = 2**30, 2**24
"""A choice is a bit, and a waiting entry 8 bytes. With the 16 MB of the widest table, that is under 300 MB."""
_SECONDS_PER_ENTRY = 7e-9


class Plan:
    """The elimination of some variables in a given order, while the others keep their values."""

    def __init__(self, terms: Terms, order: Array, values: Array, widest: int = WIDEST) -> None:
        self._order, self._values, self._terms, n = order, values, restricted(terms, order, values), len(order)
        self._tree = kernels.Tree(
            scopes=np.empty((n, widest), np.int32),
            widths=np.zeros(n, np.int64),
            sizes=np.ones(n, np.int64),
            cursors=np.empty(n + 1, np.int64),
            sequence=np.empty(n, np.int64),
            waiting=np.empty(n, np.int64),
        )
        self._waiting = kernels.find_scopes(self._terms, self._tree)
        self._choices = int((1 << self._tree.widths).sum())
        fits = 0 <= self._waiting <= _MOST_WAITING and self._choices <= _MOST_CHOICES
        self.seconds = _SECONDS_PER_ENTRY * self._choices if fits else np.inf
        """An estimate, which is infinite if the order is too wide or its tables are too large."""

    def optimum(self, effort: Effort) -> Array | None:
        """Return the best values of all variables, if the effort allows."""
        if self.seconds == np.inf or not effort.spend(self.seconds):
            return None
        table, stack = np.empty(2 << self._tree.widths.max(initial=0)), np.empty(self._waiting)
        choices, own = np.zeros(self._choices // 64 + 1, np.int64), np.empty(len(self._order), np.bool_)
        if not kernels.eliminate(self._terms, self._tree, table, stack, choices, effort.deadline):
            return None
        kernels.read_values(self._tree, choices, own)
        values = self._values.copy()
        values[self._order] = own
        return values
