"""The kernels of `states`. Each vertex on the frontier has a slot, and a state has a bit for each slot."""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.bitsets import contains, insert, remove
from mqo_bench.kernels.instructions import now
from mqo_bench.kernels.jit import hot, step
from mqo_bench.solvers.reductions.frontier.pace import Pace

NO_SLOT, _PASSED = -1, -2
_EMPTY = -1
_MIXER = 0x2545F4914F6CDD1D
"""Any odd number with well-mixed bits will do for the hash."""


class Steps(NamedTuple):
    """A row for each vertex, in the order of the line."""

    slot: Array
    blocks: Array
    """The slots of its neighbours that come later."""


class Layer(NamedTuple):
    """The states at one place of the line."""

    blocked: Array
    values: Array


@hot
def fill_steps(indptr: Array, indices: Array, is_stray: Array, order: Array, slots: Array, steps: Steps) -> None:
    """No vertex has one of the `slots` at first. The frontier must fit into a state."""
    in_use = steps.blocks[len(order)]  # a spare row
    for place in range(len(order)):
        v = order[place]
        steps.slot[place] = _slot_of(v, slots, in_use)
        for entry in range(indptr[v], indptr[v + 1]):
            if not is_stray[entry] and slots[indices[entry]] != _PASSED:
                insert(steps.blocks[place], _slot_of(np.int64(indices[entry]), slots, in_use))
        remove(in_use, slots[v])
        slots[v] = _PASSED


@step
def _slot_of(v: int, slots: Array, in_use: Array) -> int:
    if slots[v] == NO_SLOT:
        slots[v] = 0
        while contains(in_use, slots[v]):
            slots[v] += 1
        insert(in_use, slots[v])
    return int(slots[v])


@step
def _merged(layer: Layer, count: int, table: Array, mask: int) -> int:
    """Return the number of the state that equals the new one, which stands in row `count`. That may be itself."""
    key, words = 0, layer.blocked.shape[1]
    for word in range(words):
        key = (key ^ (key >> 29) ^ layer.blocked[count, word]) * _MIXER
    cell = (key >> 40) & mask
    while table[cell] != _EMPTY:
        differences = 0
        for word in range(words):
            differences |= layer.blocked[table[cell], word] ^ layer.blocked[count, word]
        if not differences:
            return int(table[cell])
        cell = (cell + 1) & mask
    table[cell], layer.values[count] = count, -np.inf
    return count


@hot
def forward(
    steps: Steps, weights: Array, old: Layer, new: Layer, table: Array, origins: Array, starts: Array, pace: Pace
) -> bool:
    """Go along the line, keeping the best value of each state. Return False on giving up.

    The states after each vertex have their `origins` from its entry of `starts` on: twice the number of the state
    before, plus 1 if the vertex was taken.
    """
    old_count, old.blocked[0, :], old.values[0], starts[0] = 1, 0, 0.0, 0
    for place in range(len(weights)):
        start, slot, count, cells = starts[place], steps.slot[place], 0, 8
        has_room = 2 * old_count < len(new.values) and start + 2 * old_count <= len(origins)
        if not has_room or start > pace.at_first + pace.per_vertex * place or now() > pace.deadline:
            return False
        while cells < 4 * old_count:
            cells *= 2
        table[:cells] = _EMPTY
        for state in range(old_count):
            may_take = weights[place] > 0 and not contains(old.blocked[state], slot)
            for taken in range(1 + may_take):
                for word in range(new.blocked.shape[1]):
                    new.blocked[count, word] = old.blocked[state, word] | (taken * steps.blocks[place, word])
                remove(new.blocked[count], slot)
                same = _merged(new, count, table, cells - 1)
                count += same == count
                value = old.values[state] + weights[place] if taken else old.values[state]
                if value > new.values[same]:
                    new.values[same], origins[start + same] = value, 2 * state + taken
        starts[place + 1], old_count = start + count, count
        old, new = new, old
    return True


@hot
def backward(origins: Array, starts: Array, is_taken: Array) -> None:
    """Follow the origins from the one state at the end, where the frontier is empty."""
    state = 0
    for place in range(len(is_taken) - 1, -1, -1):
        origin = origins[starts[place] + state]
        state, is_taken[place] = origin // 2, origin % 2 == 1
