"""What the searches on a program share: sets of numbers that are listed, and the best point, which is saved lazily."""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.jit import inline
from mqo_bench.kernels.rng import below
from mqo_bench.solvers.search.constraints.layout import Layout


class Listed(NamedTuple):
    items: Array
    places: Array
    """Each number's place among the items, or −1."""
    size: Array


def listed(is_in: Array) -> Listed:
    inside = np.flatnonzero(is_in)
    items, places = np.zeros(len(is_in), np.int32), np.full(len(is_in), -1, np.int32)
    items[: len(inside)], places[inside] = inside, np.arange(len(inside))
    return Listed(items, places, np.array([len(inside)]))


@inline
def mark(numbers: Listed, number: int, is_in: bool) -> None:
    """Put a number in the list, or take it out."""
    place = numbers.places[number]
    if is_in and place < 0:
        numbers.items[numbers.size[0]], numbers.places[number] = number, numbers.size[0]
        numbers.size[0] += 1
    elif not is_in and place >= 0:
        numbers.size[0] -= 1
        last = numbers.items[numbers.size[0]]
        numbers.items[place], numbers.places[last] = last, place
        numbers.places[number] = -1


@inline
def any_of(numbers: Listed, rng: Array) -> np.int64:
    return np.int64(numbers.items[below(rng, numbers.size[0])])


@inline
def save(x: Array, best: Array, changed: Listed) -> None:
    """Make `best` equal to x. They differ only in variables that are listed as changed."""
    for i in range(changed.size[0]):
        v = changed.items[i]
        best[v], changed.places[v] = x[v], -1
    changed.size[0] = 0


@inline
def violation(layout: Layout, c: int, total: float) -> float:
    return max(0.0, layout.lowest[c] - total, total - layout.highest[c])
