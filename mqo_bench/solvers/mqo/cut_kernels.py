"""Momentum ascent on a quadratic over [−1, 1]ⁿ.

Late in an ascent on a large dense graph, most coordinates are pressed against a wall by a gradient so large that the
few moving ones cannot overturn it for a long while. The ascent then runs on the subgraph of the others, until they
have travelled far enough to matter. That is the same trajectory, up to rounding.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array
from mqo_bench.kernels.bitsets import append_bits, first_bits, induce, members
from mqo_bench.kernels.instructions import is_late, now
from mqo_bench.kernels.jit import hot, inline, step
from mqo_bench.kernels.products import add_rows, multiply
from mqo_bench.kernels.rng import below
from mqo_bench.kernels.simd import Vec, load, maximum, minimum, splat, store, total, where

NAMES = ("ascents", "steps", "capped_ascents")
"""The counts that mQO's kernels keep in one array, by their names in a run's details."""
ASCENTS, STEPS, CAPPED = range(len(NAMES))
_MARGIN_USED = 0.8
"""The rest of the margin gives a coordinate's velocity the time to settle before it can leave its wall."""
_STEPS_WORTH_A_SUBGRAPH = 30
_STEPS_BETWEEN_LOOKS = 16


class Point(NamedTuple):
    """The arrays of `Ascent` that have an entry per coordinate, for the whole graph or for a subgraph."""

    x: Array
    velocity: Array
    product: Array
    diagonal: Array


class Narrowing(NamedTuple):
    margin: float
    """A coordinate that is pressed to its wall by a larger gradient is left out. With 0, none is."""
    point: Point
    origin: Array
    """Where the subgraph's coordinates were when it was built."""
    inside: Array
    listed: Array
    """Its vertices, as a bitmap and as a list."""
    room: Adjacency
    """Space for its matrix."""


class Ascent(NamedTuple):
    """The gradient is `diagonal`·x − `coupling`·Ax − `bias`, which covers all four of the paper's objectives."""

    alpha: float
    momentum: float
    coupling: float
    bias: float
    tolerance: float
    max_steps: int
    diagonal: Array
    x: Array
    velocity: Array
    product: Array
    """A·x."""
    change: Array
    rows: Array
    """What the last step added to x, and a list of where."""
    narrowing: Narrowing
    rng: Array
    tally: Array
    """See `tally.NAMES`."""


class Ending(NamedTuple):
    """When one ascent ends. Its steps are counted as in `Ascent.tally`."""

    wall: float
    test_every: int
    """The steps between two tests of whether every |x| has reached the wall."""
    first_step: int
    last_step: int
    deadline: float


@inline
def _gradient(work: Ascent, point: Point, i: int) -> Vec:
    return load(point.diagonal, i) * load(point.x, i) - load(point.product, i) * work.coupling - work.bias


@step
def _step(adj: Adjacency, work: Ascent, point: Point, ending: Ending) -> bool:
    """Take a step, and tell whether the ascent goes on.

    It has converged when neither the step taken nor a plain projected gradient step moves any coordinate by more than
    α·tolerance. The second part matters because momentum can hold a coordinate against the wall for a while. With a
    wall above 0, it has also converged once a test finds that every |x| has reached that.
    """
    work.tally[STEPS] += 1
    is_tested = (work.tally[STEPS] - ending.first_step) % ending.test_every == 0
    wall = ending.wall if is_tested else 0.0
    count, restless, inner, still = np.int64(0), 0, 0, work.alpha * work.tolerance
    for i in range(0, adj.n, 64):
        live = first_bits(adj.n - i)
        moved = 0
        for lane in range(0, 64, 16):
            old, gradient = load(point.x, i + lane), _gradient(work, point, i + lane)
            speed = load(point.velocity, i + lane) * work.momentum + gradient
            new = where(live >> lane, minimum(maximum(old + speed * work.alpha, -1), 1), old)
            change = new - old
            store(point.velocity, i + lane, speed)
            store(point.x, i + lane, new)
            store(work.change, i + lane, change)
            moved |= (change != 0) << lane
            restless |= (maximum(change, 0 - change) > still) | (gradient * new < -work.tolerance) & (live >> lane)
            inner |= (maximum(new, 0 - new) < wall) & (live >> lane)
        count = append_bits(moved, i, work.rows, count)
    add_rows(adj, work.rows, count, work.change, point.product)
    return restless != 0 and (inner != 0 or wall == 0)


@inline
def _reach(n: int, x: Array, origin: Array, factor: float) -> float:
    """Bound how far any entry of A·x is from that of A·(`factor`·`origin`), for a 0/1 matrix."""
    up, down = splat(x, 0), splat(x, 0)
    for i in range(0, n, 16):
        change = load(x, i) - load(origin, i) * factor
        up, down = up + maximum(change, 0), down - minimum(change, 0)
    return max(total(up), total(down))


@step
def _list_loose(n: int, work: Ascent, whole: Point) -> int:
    """List the coordinates that are not pressed to a wall by more than the margin, and return their number."""
    narrowing = work.narrowing
    for i in range(0, n, 64):
        pressed = 0
        for lane in range(0, 64, 16):
            x = load(whole.x, i + lane)
            push = minimum(_gradient(work, whole, i + lane) * x, load(whole.velocity, i + lane) * x)
            pressed |= ((x * x == 1) & (push > narrowing.margin)) << lane
        narrowing.inside[i >> 6] = ~pressed & first_bits(n - i)
    return members(narrowing.inside, n, narrowing.listed)


@step
def _ascend_loose(adj: Adjacency, work: Ascent, whole: Point, count: int, ending: Ending) -> bool:
    """Step the listed coordinates alone while the others are sure to stay put. Tell whether the ascent goes on."""
    narrowing = work.narrowing
    part, origin, listed = narrowing.point, narrowing.origin, narrowing.listed[:count]
    subgraph = induce(adj, narrowing.inside, narrowing.listed, count, narrowing.room, work.rows)
    for i, v in enumerate(listed):
        part.x[i] = origin[i] = whole.x[v]
        part.velocity[i], part.product[i], part.diagonal[i] = whole.velocity[v], whole.product[v], whole.diagonal[v]
    for i in range(count, (count + 63) & ~63):
        part.x[i] = origin[i] = part.velocity[i] = 0
    goes_on, limit = True, _MARGIN_USED * narrowing.margin / work.coupling
    while goes_on and work.tally[STEPS] < ending.last_step:
        if _reach(count, part.x, origin, 1) >= limit or now() >= ending.deadline:
            break
        goes_on = _step(subgraph, work, part, ending)
    moved = np.int64(0)
    for i, v in enumerate(listed):
        whole.x[v], work.change[v], work.rows[moved] = part.x[i], part.x[i] - origin[i], v
        moved += part.x[i] != origin[i]
    add_rows(adj, work.rows, moved, work.change, whole.product)
    for i in range(0, adj.n, 16):
        store(whole.velocity, i, _gradient(work, whole, i) * (1 / (1 - work.momentum)))
    for i, v in enumerate(listed):
        whole.velocity[v] = part.velocity[i]
    return goes_on


@hot
def ascend_with_tests(
    adj: Adjacency, work: Ascent, wall: float, test_every: int, most_steps: int, deadline: float
) -> None:
    """Ascend from `work.x` until it has converged, testing against the wall once in so many steps."""
    n, whole, margin = adj.n, Point(work.x, work.velocity, work.product, work.diagonal), work.narrowing.margin
    multiply(adj, work.x, work.rows, work.product)
    for i in range(0, (n + 63) & ~63, 16):
        store(work.velocity, i, 0)
    work.tally[ASCENTS] += 1
    next_look = work.tally[STEPS]
    ending = Ending(wall, test_every, work.tally[STEPS], work.tally[STEPS] + most_steps, deadline)
    while work.tally[STEPS] < ending.last_step:
        if not _step(adj, work, whole, ending) or is_late(n, work.tally[STEPS], deadline):
            return
        if margin and work.tally[STEPS] > next_look:
            is_slow = _STEPS_WORTH_A_SUBGRAPH * work.coupling * _reach(n, work.change, work.change, 0) < margin
            count = _list_loose(n, work, whole) if is_slow else n
            if 3 * count > n:
                next_look = work.tally[STEPS] + _STEPS_BETWEEN_LOOKS
            elif not _ascend_loose(adj, work, whole, count, ending):
                return
    work.tally[CAPPED] += 1


def ascend(adj: Adjacency, work: Ascent, wall: float, deadline: float) -> None:
    """Ascend with a test after every step."""
    ascend_with_tests(adj, work, wall, 1, work.max_steps, deadline)


@hot
def zero_share(spins: Array, component: Array, quota: Array, unvisited: Array, rng: Array, x: Array) -> None:
    """Copy `spins` to x, and zero a random `quota` of each component. `unvisited` starts as the components' sizes."""
    for v in range(component.size):
        c = component[v]
        selected = below(rng, unvisited[c]) < quota[c]
        x[v] = spins[v] * (not selected)
        quota[c] -= selected
        unvisited[c] -= 1
