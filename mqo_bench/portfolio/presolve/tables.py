"""The exact optimum of an objective, by eliminating the variables 0, 1, … in an order of small width.

A variable's scope is the later variables that it depends on, and the first of those is its parent. For each setting
of its scope it takes its better value, and hands the parent a table of what that is worth.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.instructions import now
from mqo_bench.kernels.jit import hot, step
from mqo_bench.portfolio.presolve.orders import Terms, restricted
from mqo_bench.solvers.budget import Budget

_ENTRIES_BETWEEN_CLOCKS = 1 << 16


class Elimination(NamedTuple):
    scopes: Array
    widths: Array
    """By variable, a row with its scope in ascending order, and the size of that."""
    sizes: Array
    cursors: Array
    sequence: Array
    """The size of each subtree, scratch space, and the variables with every subtree in one piece before its root."""
    waiting: Array
    """A stack of the variables whose tables have not been taken up."""


@step
def _add_to_scope(tree: Elimination, v: int, u: int) -> bool:
    """Return False if the scope has no room for it."""
    width, at = tree.widths[v], 0
    while at < width and tree.scopes[v, at] < u:
        at += 1
    if at < width and tree.scopes[v, at] == u:
        return True
    if width == tree.scopes.shape[1]:
        return False
    for i in range(width, at, -1):
        tree.scopes[v, i] = tree.scopes[v, i - 1]
    tree.scopes[v, at], tree.widths[v] = u, width + 1
    return True


@hot
def find_scopes(terms: Terms, tree: Elimination) -> int:
    """Fill the tree. Return the most entries that wait in tables at one time, or −1 if a scope is too wide."""
    n = len(tree.widths)
    for v in range(n):
        for entry in range(terms.indptr[v], terms.indptr[v + 1]):
            if terms.indices[entry] > v and not _add_to_scope(tree, v, np.int64(terms.indices[entry])):
                return -1
        for i in range(1, tree.widths[v]):
            if not _add_to_scope(tree, np.int64(tree.scopes[v, 0]), np.int64(tree.scopes[v, i])):
                return -1
        if tree.widths[v]:
            tree.sizes[tree.scopes[v, 0]] += tree.sizes[v]
    tree.cursors[n] = n - 1  # as if n were the parent of all roots
    for v in range(n - 1, -1, -1):
        parent = tree.scopes[v, 0] if tree.widths[v] else n
        tree.sequence[tree.cursors[parent]], tree.cursors[v] = v, tree.cursors[parent] - 1
        tree.cursors[parent] -= tree.sizes[v]
    top = height = highest = 0
    for v in tree.sequence:
        while top and tree.scopes[tree.waiting[top - 1], 0] == v:
            top -= 1
            height -= 1 << tree.widths[tree.waiting[top]]
        highest = max(highest, height + (1 << tree.widths[v]))
        if tree.widths[v]:
            tree.waiting[top], top, height = v, top + 1, height + (1 << tree.widths[v])
    return highest


@step
def _own_terms(terms: Terms, tree: Elimination, v: int, table: Array) -> None:
    """Fill a table whose index has v as its lowest bit, and v's scope above that."""
    table[0], table[1] = 0.0, terms.linear[v]
    for i in range(tree.widths[v]):
        pair, half = 0.0, 2 << i
        for entry in range(terms.indptr[v], terms.indptr[v + 1]):
            if terms.indices[entry] == tree.scopes[v, i]:
                pair = terms.pairs[entry]
        for j in range(0, half, 2):
            table[np.uint64(half + j)], table[np.uint64(half + j + 1)] = 0.0, table[np.uint64(j + 1)] + pair


@step
def _add_child(tree: Elimination, v: int, child: int, table: Array, stack: Array, first: int) -> None:
    shared, matched = 1, 1
    for i in range(tree.widths[v]):
        if matched < tree.widths[child] and tree.scopes[child, matched] == tree.scopes[v, i]:
            shared, matched = shared | 2 << i, matched + 1
    others, rest, part = (2 << tree.widths[v]) - 1 - shared, 0, 0
    for _ in range(1 << (tree.widths[v] + 1 - matched)):
        for j in range(first, first + (1 << matched)):
            table[np.uint64(rest | part)] += stack[np.uint64(j)]
            part = (part - shared) & shared  # the next subset of those bits, and after the last the first
        rest = (rest - others) & others


@hot
def eliminate(terms: Terms, tree: Elimination, table: Array, stack: Array, choices: Array, deadline: float) -> bool:
    """Write each variable's better values as bits into `choices`, and where they begin into `cursors`."""
    top = height = written = next_clock = 0
    for v in tree.sequence:
        if written >= next_clock:
            if now() > deadline:
                return False
            next_clock = written + _ENTRIES_BETWEEN_CLOCKS
        _own_terms(terms, tree, v, table)
        while top and tree.scopes[tree.waiting[top - 1], 0] == v:
            top -= 1
            height -= 1 << tree.widths[tree.waiting[top]]
            _add_child(tree, v, tree.waiting[top], table, stack, height)
        tree.cursors[v], settings = written, 1 << tree.widths[v]
        for j in range(settings):
            at_zero, at_one = table[np.uint64(2 * j)], table[np.uint64(2 * j + 1)]
            stack[np.uint64(height + j)] = max(at_zero, at_one)
            choices[np.uint64((written + j) >> 6)] |= np.int64(at_one > at_zero) << ((written + j) & 63)
        written += settings
        if tree.widths[v]:
            tree.waiting[top], top, height = v, top + 1, height + settings
    return True


@hot
def read_values(tree: Elimination, choices: Array, values: Array) -> None:
    for v in range(len(values) - 1, -1, -1):
        at = tree.cursors[v]
        for i in range(tree.widths[v]):
            at += np.int64(values[tree.scopes[v, i]]) << i
        values[v] = choices[at >> 6] >> (at & 63) & 1


WIDEST = 20
_MOST_CHOICES, _MOST_WAITING = 2**30, 2**24
"""A choice is a bit, and a waiting entry 8 bytes. With the 16 MB of the widest table, that is under 300 MB."""
_SECONDS_PER_ENTRY = 7e-9


class Plan:
    """The elimination of some variables in a given order, while the others keep their values."""

    def __init__(self, terms: Terms, order: Array, values: Array, widest: int = WIDEST) -> None:
        self._order, self._values, self._terms, n = order, values, restricted(terms, order, values), len(order)
        self._tree = Elimination(
            scopes=np.empty((n, widest), np.int32),
            widths=np.zeros(n, np.int64),
            sizes=np.ones(n, np.int64),
            cursors=np.empty(n + 1, np.int64),
            sequence=np.empty(n, np.int64),
            waiting=np.empty(n, np.int64),
        )
        self._waiting = find_scopes(self._terms, self._tree)
        self._choices = int((1 << self._tree.widths).sum())
        fits = 0 <= self._waiting <= _MOST_WAITING and self._choices <= _MOST_CHOICES
        self.seconds = _SECONDS_PER_ENTRY * self._choices if fits else np.inf
        """An estimate, which is infinite if the order is too wide or its tables are too large."""

    def optimum(self, budget: Budget) -> Array | None:
        """Return the best values of all variables, if the budget allows."""
        if self.seconds == np.inf or not budget.spend(self.seconds):
            return None
        table, stack = np.empty(2 << self._tree.widths.max(initial=0)), np.empty(self._waiting)
        choices, own = np.zeros(self._choices // 64 + 1, np.int64), np.empty(len(self._order), np.bool_)
        if not eliminate(self._terms, self._tree, table, stack, choices, budget.deadline):
            return None
        read_values(self._tree, choices, own)
        values = self._values.copy()
        values[self._order] = own
        return values
