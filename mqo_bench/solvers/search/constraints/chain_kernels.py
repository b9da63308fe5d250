"""Annealing with moves of several flips, on a cost plus a price for each broken constraint.

A chain flips one variable, and then repairs each constraint that has become worse by the cheapest flip that helps it.
In a permutation, two rows can also be swapped directly, and along a chain of rows a segment is reversed or rotated.
A move is accepted or undone as a whole. The price of a constraint rises while it is broken, and falls while it holds.
"""

import math
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.jit import hot, inline, step
from mqo_bench.kernels.rng import below, uniform

TEMPERATURE, COST, PENALTY, BEST, FIGURES = range(5)
"""The places in `figures`, and their number. The penalty is the model's own, with the slack at its best."""
FLIPS, TOUCHED = range(2)
LONGEST_CHAIN = 12
_WINDOW = 64
"""A repair looks at no more members of a constraint."""
_REPAIRS_A_SUM = 0.6
"""The chance that a chain goes on for a constraint that is no count, and which one flip will seldom meet exactly."""
_DIRECT_SHARE = 0.99
_MOVES_PER_BLOCK = 200
"""The temperature and the prices change between blocks."""
_PRICE_STEP, _TEMPERATURE_STEP = 0.05, 0.02
_LOWEST_PRICE, _HIGHEST_PRICE = 0.5, 1e5
"""In temperatures."""
_ROW_NEIGHBOURS = 3
"""A move along a chain lists two flips for each row, so a flip is coupled only to so many before it."""
_TOLERANCE = 1e-9


class Rows(NamedTuple):
    """A sparse matrix."""

    starts: Array
    columns: Array
    values: Array


class Model(NamedTuple):
    couplings: Array
    coupled: Rows
    """The cost's matrix, dense and sparse."""
    members: Rows
    memberships: Rows
    """The constraints' coefficients, by constraint and by variable."""
    lowest: Array
    highest: Array
    weight: Array
    per_unit: Array
    is_count: Array
    """By constraint. `per_unit` is 1 over its typical coefficient."""
    searched: Array
    """The variables other than slack bits."""
    cells: Array
    is_chain: bool


class State(NamedTuple):
    x: Array
    best: Array
    field: Array
    """What it would cost to set each variable, before the move in hand."""
    sums: Array
    prices: Array
    figures: Array
    rng: Array
    flips: Array
    is_flipped: Array
    touched: Array
    broken_before: Array
    counts: Array
    """The move in hand: its flips, the constraints that they touch, and by how much each was broken, or else −1."""
    column_in_row: Array


@inline
def _broken(model: Model, c: int, total: float) -> float:
    return max(0.0, model.lowest[c] - total, total - model.highest[c])


@inline
def _cost_of_flip(model: Model, state: State, v: int, first: int) -> float:
    """The flips of this move from the `first` on are those that may be coupled to v."""
    field = state.field[v]
    for i in range(first, state.counts[FLIPS]):
        u = state.flips[i]
        field += model.couplings[u, v] * (2 * state.x[u] - 1)
    return field * (1 - 2 * state.x[v])


@step
def _flip(model: Model, state: State, v: int) -> None:
    rows, sign = model.memberships, 1 - 2 * state.x[v]
    for e in range(rows.starts[v], rows.starts[v + 1]):
        c = rows.columns[e]
        if state.broken_before[c] < 0:
            state.broken_before[c], state.touched[state.counts[TOUCHED]] = _broken(model, c, state.sums[c]), c
            state.counts[TOUCHED] += 1
        state.sums[c] += sign * rows.values[e]
    state.x[v] += sign
    state.flips[state.counts[FLIPS]], state.is_flipped[v] = v, True
    state.counts[FLIPS] += 1


@inline
def _cheapest_repair(model: Model, state: State, c: int) -> np.int64:
    members, rows, best, least = model.members, model.memberships, np.int64(-1), np.inf
    first, size = np.int64(members.starts[c]), np.int64(members.starts[c + 1]) - np.int64(members.starts[c])
    wanted, offset = 1.0 if state.sums[c] < model.lowest[c] else -1.0, below(state.rng, size)
    for i in range(size if size < _WINDOW else _WINDOW):
        at = np.uint64(first + offset + i - (size if offset + i >= size else 0))
        v = members.columns[at]
        sign = 1 - 2 * state.x[v]
        if sign * members.values[at] * wanted <= 0 or state.is_flipped[v]:
            continue
        change = _cost_of_flip(model, state, v, np.int64(0))
        for e in range(rows.starts[v], rows.starts[v + 1]):
            other = rows.columns[e]
            now, then = state.sums[other], state.sums[other] + sign * rows.values[e]
            change += state.prices[other] * (_broken(model, other, then) - _broken(model, other, now))
        if change < least:
            best, least = np.int64(v), change
    return best


@inline
def _next_to_repair(model: Model, state: State) -> int:
    """Return a constraint that the move has made worse, or −1. Counts come first, and of them one that is too full."""
    found, urgency = -1, 0
    for i in range(state.counts[TOUCHED]):
        c = state.touched[i]
        if _broken(model, c, state.sums[c]) > state.broken_before[c] + _TOLERANCE:
            own = 1 + 2 * model.is_count[c] + (state.sums[c] > model.highest[c])
            if own > urgency:
                found, urgency = c, own
    if 0 < urgency <= 2 and uniform(state.rng) > _REPAIRS_A_SUM:
        return -1
    return found


@step
def _chain(model: Model, state: State) -> float:
    """Each kind of move makes its flips, and returns what they add to the cost."""
    v, change = model.searched[below(state.rng, len(model.searched))], 0.0
    while v >= 0:
        change += _cost_of_flip(model, state, v, np.int64(0))
        _flip(model, state, v)
        c = _next_to_repair(model, state) if state.counts[FLIPS] < LONGEST_CHAIN else -1
        v = _cheapest_repair(model, state, c) if c >= 0 else -1
    return change


@step
def _rearrange(model: Model, state: State) -> float:
    """Swap two rows of the permutation, or along a chain of rows reverse or rotate all from one to the other."""
    size, change = len(model.cells), 0.0
    first = below(state.rng, size - 1)
    length = 2 + below(state.rng, size - first - 1)
    if not model.is_chain:
        first, other = below(state.rng, size), below(state.rng, size - 1)
        length = (other + (other >= first)) - first + 1
    last, turn = first + length - 1, 0
    if model.is_chain and uniform(state.rng) < 0.3:
        turn = min(1 + below(state.rng, 3), length - 1)
        turn = turn if uniform(state.rng) < 0.5 else length - turn
    for i in range(length if model.is_chain else 2):
        row = first + i if model.is_chain else first + i * (last - first)
        source = first + (i + turn) % length if turn else first + last - row
        for column in (state.column_in_row[row], state.column_in_row[source]):
            if source != row:
                v, count = model.cells[row, column], state.counts[FLIPS]
                closes_the_ring = row - first == size - 1
                change += _cost_of_flip(model, state, v, 0 if closes_the_ring else max(0, count - _ROW_NEIGHBOURS))
                _flip(model, state, v)
    return change


@step
def _read_permutation(model: Model, state: State) -> bool:
    """Fill `column_in_row`, and tell whether the grid holds a permutation."""
    size = len(model.cells)
    for i in range(size):
        in_row = in_column = 0
        for j in range(size):
            in_row, in_column = in_row + state.x[model.cells[i, j]], in_column + state.x[model.cells[j, i]]
            if state.x[model.cells[i, j]]:
                state.column_in_row[i] = j
        if in_row != 1 or in_column != 1:
            return False
    return size > 0


@inline
def _follow_permutation(model: Model, state: State) -> None:
    for i in range(len(model.cells)):
        while not state.x[model.cells[i, state.column_in_row[i]]]:
            state.column_in_row[i] = state.column_in_row[i] + 1 if state.column_in_row[i] + 1 < len(model.cells) else 0


@step
def _settle(model: Model, state: State, cost: float) -> int:
    """Accept or undo the move in hand. Return 0 if it is undone, 2 if it is accepted uphill, and else 1."""
    price, penalty, figures = 0.0, 0.0, state.figures
    for i in range(state.counts[TOUCHED]):
        c = state.touched[i]
        now, before = _broken(model, c, state.sums[c]), state.broken_before[c]
        price += state.prices[c] * (now - before)
        penalty += model.weight[c] * (now - before) * (now + before)
        state.broken_before[c] = -1
    change = (cost + price) / figures[TEMPERATURE]
    is_accepted = change <= 0 or (change < 30 and uniform(state.rng) < math.exp(-change))
    for i in range(state.counts[FLIPS]):
        v = state.flips[i]
        sign, state.is_flipped[v] = 2 * state.x[v] - 1, False
        if is_accepted:
            for e in range(model.coupled.starts[v], model.coupled.starts[v + 1]):
                state.field[model.coupled.columns[e]] += sign * model.coupled.values[e]
        else:
            state.x[v] -= sign
            for e in range(model.memberships.starts[v], model.memberships.starts[v + 1]):
                state.sums[model.memberships.columns[e]] -= sign * model.memberships.values[e]
    state.counts[FLIPS] = state.counts[TOUCHED] = 0
    if not is_accepted:
        return 0
    figures[COST] += cost
    figures[PENALTY] += penalty
    if figures[COST] + figures[PENALTY] < figures[BEST] - _TOLERANCE * figures[TEMPERATURE]:
        figures[BEST] = figures[COST] + figures[PENALTY]
        for v in range(len(state.x)):
            state.best[v] = state.x[v]
    return 2 if change > _TOLERANCE else 1


@inline
def _adapt(model: Model, state: State, accepted: int, wanted: float) -> None:
    """The prices settle where all constraints hold about half of the time."""
    state.figures[TEMPERATURE] *= math.exp(_TEMPERATURE_STEP * max(-3.0, (wanted - accepted) / max(1.0, wanted)))
    for c in range(len(state.prices)):
        is_broken = _broken(model, c, state.sums[c]) > _TOLERANCE
        price = state.prices[c] * (1 + _PRICE_STEP if is_broken else 1 - _PRICE_STEP / (1 + len(state.prices)))
        unit = state.figures[TEMPERATURE] * model.per_unit[c]
        state.prices[c] = min(max(price, _LOWEST_PRICE * unit), _HIGHEST_PRICE * unit)


@hot
def anneal(model: Model, state: State, uphill_share: float, blocks: int) -> None:
    """Steer the temperature so that this share of the moves is accepted uphill."""
    for _ in range(blocks):
        accepted, is_permutation = np.int64(0), _read_permutation(model, state)
        for _ in range(_MOVES_PER_BLOCK):
            is_direct = is_permutation and uniform(state.rng) < _DIRECT_SHARE
            outcome = _settle(model, state, _rearrange(model, state) if is_direct else _chain(model, state))
            accepted += outcome == 2
            if outcome and is_direct:
                _follow_permutation(model, state)
            elif outcome and len(model.cells):
                is_permutation = _read_permutation(model, state)
        _adapt(model, state, accepted, uphill_share * _MOVES_PER_BLOCK)
