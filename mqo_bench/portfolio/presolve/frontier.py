"""The heaviest set of a graph that lies along a line.

All that the passed vertices mean for the rest is which vertices of the frontier they block. That is a state, and only
the best way to each is kept, as in an exact decision diagram (Bergman, Cire, van Hoeve and Hooker, 2016). A frontier of
60 intervals has about 60 states, where elimination would need a table of 2⁶⁰.

Each vertex on the frontier has a slot, and a state has a bit for each slot.

The frontier is the vertices that are still to come and have a neighbour that has been passed. For intervals a walk
finds the order of their ends, and the frontier is a clique. An edge whose ends have hardly a neighbour in common is a
stray. One of those may reach anywhere, so the walk does not follow it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.bitsets import contains, insert, remove
from mqo_bench.kernels.instructions import now
from mqo_bench.kernels.jit import hot, step
from mqo_bench.model.graph import Graph
from mqo_bench.portfolio.presolve.first_solutions import in_turn
from mqo_bench.portfolio.step import Step, Subproblem, ample
from mqo_bench.solvers.budget import Budget
from mqo_bench.solvers.run import Run


class Pace(NamedTuple):
    """A sweep may do `at_first` units of work, and `per_vertex` more for each vertex that it has passed."""

    at_first: float
    per_vertex: float
    deadline: float


def pace_for(n: int, looking: Budget, solving: Budget, seconds_per_unit: float) -> Pace:
    """Each pass gets the whole of `looking` anew, since one is begun only when the last has gone well."""
    return Pace(looking.seconds / seconds_per_unit, solving.left() / seconds_per_unit / n, solving.deadline)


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


FAR, NEAR, ON_THE_FRONTIER, PASSED = range(4)
"""What a vertex goes through. It is near when it has a neighbour on the frontier."""
READS, STRAYS, ENTRIES, CANDIDATES, WIDTH, GREATEST_WIDTH, COUNTERS = range(7)
_DEGREE_PER_COMMON_NEIGHBOUR = 8
"""The ends of an edge share at least a neighbour for so many of their own, or else the edge is a stray."""
_FEW_STRAYS, _STRAYS_BY_CHANCE = 0.1, 200
"""Leaving out a larger share of the edges would give a weak bound. The first few rows may have more."""


class Walk(NamedTuple):
    indptr: Array
    indices: Array
    is_judged: Array
    """For each vertex, whether `is_stray` has been filled for its row."""
    is_stray: Array
    marks: Array
    stage: Array
    news: Array
    """For each candidate, how many vertices would join the frontier if it came next, itself included."""
    candidates: Array
    """The vertices that are near or on the frontier, the oldest first."""
    counters: Array


@step
def _judge_row(walk: Walk, u: int) -> None:
    indptr, indices = walk.indptr, walk.indices
    for entry in range(indptr[u], indptr[u + 1]):
        walk.marks[indices[entry]] = u
    for entry in range(indptr[u], indptr[u + 1]):
        v = indices[entry]
        smaller_degree = min(indptr[u + 1] - indptr[u], indptr[v + 1] - indptr[v])
        missing, second = 1 + smaller_degree // _DEGREE_PER_COMMON_NEIGHBOUR, indptr[v]
        while missing and second < indptr[v + 1]:
            missing -= walk.marks[indices[second]] == u
            second += 1
        walk.is_stray[entry] = missing > 0
        walk.counters[STRAYS] += missing > 0
        walk.counters[READS] += second - indptr[v]
    walk.counters[ENTRIES] += indptr[u + 1] - indptr[u]
    walk.is_judged[u] = True


@step
def _add_candidate(walk: Walk, v: int) -> None:
    if not walk.is_judged[v]:
        _judge_row(walk, v)
    walk.stage[v], walk.news[v] = NEAR, 1
    for entry in range(walk.indptr[v], walk.indptr[v + 1]):
        walk.news[v] += not walk.is_stray[entry]
    walk.candidates[walk.counters[CANDIDATES]] = v
    walk.counters[CANDIDATES] += 1


@step
def _put_on_the_frontier(walk: Walk, v: int, most_reads: float) -> None:
    """This stops short beyond `most_reads`, and then the walk must be given up."""
    walk.stage[v] = ON_THE_FRONTIER
    walk.news[v] -= 1
    walk.counters[WIDTH] += 1
    walk.counters[READS] += 2 * (walk.indptr[v + 1] - walk.indptr[v])
    for entry in range(walk.indptr[v], walk.indptr[v + 1]):
        if not walk.is_stray[entry] and walk.counters[READS] <= most_reads:
            neighbour = np.int64(walk.indices[entry])
            if walk.stage[neighbour] == FAR:
                _add_candidate(walk, neighbour)
            walk.news[neighbour] -= 1


@step
def _take_the_next(walk: Walk) -> int:
    """Take out the candidate that adds the fewest vertices to the frontier."""
    count, best = walk.counters[CANDIDATES], 0
    for place in range(count):
        if walk.news[walk.candidates[place]] < walk.news[walk.candidates[best]]:
            best = place
    v = walk.candidates[best]
    for place in range(best + 1, count):
        walk.candidates[place - 1] = walk.candidates[place]
    walk.counters[CANDIDATES] -= 1
    walk.counters[READS] += 2 * count
    return int(v)


@step
def _is_hopeless(walk: Walk, widest: int, most_reads: float) -> bool:
    has_many_strays = walk.counters[STRAYS] > _STRAYS_BY_CHANCE + _FEW_STRAYS * walk.counters[ENTRIES]
    return bool(has_many_strays or walk.counters[READS] > most_reads or walk.counters[WIDTH] > widest)


@hot
def walk_along(walk: Walk, roots: Array, order: Array, widest: int, pace: Pace) -> bool:
    """Fill `order` so that the frontier stays narrow, from each root in turn. Return False on giving up."""
    passed = 0
    for root in roots:
        if walk.stage[root] == FAR:
            _add_candidate(walk, root)
        while walk.counters[CANDIDATES]:
            v, most_reads = _take_the_next(walk), pace.at_first + pace.per_vertex * passed
            if walk.stage[v] == NEAR:
                _put_on_the_frontier(walk, v, most_reads)
            for entry in range(walk.indptr[v], walk.indptr[v + 1]):
                if not walk.is_stray[entry] and walk.stage[walk.indices[entry]] == NEAR:
                    _put_on_the_frontier(walk, np.int64(walk.indices[entry]), most_reads)
                if _is_hopeless(walk, widest, most_reads):
                    return False
            walk.stage[v], order[passed] = PASSED, v
            walk.counters[GREATEST_WIDTH] = max(walk.counters[GREATEST_WIDTH], walk.counters[WIDTH])
            walk.counters[WIDTH] -= 1
            passed += 1
    return True


_SECONDS_PER_READ = 1.7e-9


class Line(NamedTuple):
    order: Array
    is_stray: Array
    """For each entry of the graph's rows."""
    width: int
    """The most vertices that are on the frontier at once."""


def line_through(rows: Graph, widest: int, looking: Budget, solving: Budget) -> Line | None:
    """Return an order whose frontier has at most so many vertices, if the walk finds one."""
    n = rows.n
    walk = Walk(
        indptr=rows.indptr,
        indices=rows.indices,
        is_judged=np.zeros(n, np.bool_),
        is_stray=np.zeros(len(rows.indices), np.bool_),
        marks=np.full(n, -1, np.int32),
        stage=np.empty(n, np.uint8),
        news=np.empty(n, np.int32),
        candidates=np.empty(n, np.int64),
        counters=np.zeros(COUNTERS, np.int64),
    )
    # The first walk may start in the middle, and then has two fronts. It ends at an end, where the second starts.
    roots, order = np.arange(n), np.empty(n, np.int64)
    for allowed_width in (2 * widest, widest):
        walk.stage[:], walk.counters[:] = FAR, 0
        pace = pace_for(n, looking, solving, _SECONDS_PER_READ)
        if not walk_along(walk, roots, order, allowed_width, pace):
            return None
        solving.charge(_SECONDS_PER_READ * walk.counters[READS])
        roots = order[::-1].copy()
    return Line(order, walk.is_stray, int(walk.counters[GREATEST_WIDTH]))


_WIDEST = 1024
"""The walk takes the square of the degree for each vertex, which is too long beyond this."""
_LENGTH_PER_WIDTH = 4
"""A graph that is not so many times as long as it is wide is better left to branch and bound."""
_BEYOND_A_CLIQUE = 32
"""A frontier that is so much wider than the largest possible clique has too many states."""
_MOST_STATES_AT_A_PLACE, _MOST_STATES = 2**16, 2**27
"""An origin takes two bytes, so that is under 300 MB. Unused pages cost no memory."""
_SECONDS_PER_STATE = 2e-8
_SECONDS_PER_DENSE_EDGE = 1e-8
"""For listing the edges of a bit matrix."""


class _Diagram:
    def __init__(self, rows: Graph, line: Line) -> None:
        n, self._order, self._words = rows.n, line.order, line.width // 64 + 1
        self._steps = Steps(slot=np.empty(n, np.int64), blocks=np.zeros((n + 1, self._words), np.int64))
        slots = np.full(n, NO_SLOT)
        fill_steps(rows.indptr, rows.indices, line.is_stray, line.order, slots, self._steps)
        self._origins = np.empty(min(_MOST_STATES, n * _MOST_STATES_AT_A_PLACE), np.uint16)

    def heaviest_set(self, weights: Array, looking: Budget, solving: Budget) -> Array | None:
        n, size = len(weights), _MOST_STATES_AT_A_PLACE
        old, new = (Layer(np.empty((size, self._words), np.int64), np.empty(size)) for _ in range(2))
        table, starts = np.empty(2 * size, np.int32), np.empty(n + 1, np.int64)
        pace = pace_for(n, looking, solving, _SECONDS_PER_STATE)
        if not forward(self._steps, weights[self._order], old, new, table, self._origins, starts, pace):
            return None
        solving.charge(_SECONDS_PER_STATE * starts[n])
        is_taken, chosen = np.empty(n, np.bool_), np.empty(n, np.bool_)
        backward(self._origins, starts, is_taken)
        chosen[self._order] = is_taken
        return chosen


def _widest(graph: Graph) -> int:
    return min(_WIDEST, int(graph.degrees.max(initial=0)) + _BEYOND_A_CLIQUE, graph.n // _LENGTH_PER_WIDTH)


def relaxed_optima(graph: Graph, looking: Budget, solving: Budget) -> Iterator[Array]:
    """Yield sets that may hold both ends of a stray edge. No independent set is heavier than the first.

    Each later one does without the lighter end of every such edge so far, until a set is independent.
    """
    if not 0 < graph.m < (widest := _widest(graph)) * graph.n:
        return
    if graph.is_dense and not looking.spend(_SECONDS_PER_DENSE_EDGE * graph.m):
        return
    rows = graph.as_sparse()
    if (line := line_through(rows, widest, looking, solving)) is None:
        return
    diagram, weights = _Diagram(rows, line), np.array(graph.worth, np.float64)
    strays = np.flatnonzero(line.is_stray)
    heads, tails = np.searchsorted(rows.indptr, strays, side="right") - 1, rows.indices[strays]
    heads, tails = heads[heads < tails], tails[heads < tails]
    while (chosen := diagram.heaviest_set(weights, looking, solving)) is not None:
        yield chosen
        is_broken = chosen[heads] & chosen[tails]
        if not is_broken.any():
            return
        weights[np.where(weights[heads] < weights[tails], heads, tails)[is_broken]] = 0


class AlongALine(Step):
    """It solves a graph that is nearly one of intervals. With stray edges it gives a good set and a bound."""

    name = "line"

    def applies(self, sub: Subproblem) -> bool:
        return sub.graph.m < _widest(sub.graph) * sub.graph.n

    def run(self, sub: Subproblem, budget: Budget) -> None:
        weights = sub.graph.worth
        for place, chosen in enumerate(relaxed_optima(sub.graph, sub.glance(), budget)):
            sub.keep(in_turn(sub.graph, np.flatnonzero(chosen)[np.argsort(-weights[chosen])]))
            if place == 0:
                sub.prove(math.fsum(weights[chosen]))

    def warm_up(self, sample: Run) -> None:
        heads = np.repeat(np.arange(30), 2)
        strip_of_triangles = Graph.from_simple_edges(32, heads, heads + np.tile([1, 2], 30))
        assert list(relaxed_optima(strip_of_triangles, ample(), ample()))
