"""`penalties`: phased local search, for sets that are hidden among high degrees, and for weighted dense graphs.

It follows Pullan (2006 and 2008), and takes bit rows only.

A round adds free vertices, and swaps in vertices with one neighbour in the set, each once, until it can do neither.
Then it shakes the set. Rounds choose in turn at random, by the fewest penalties, and greedily. The members at a
round's end get a penalty, which drives the search to vertices that the other choices shun.
"""

from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Adjacency, Array, bitmap, unpack, vector
from mqo_bench.kernels.bitsets import adjacent, assign, clear, contains, insert, members, words_for
from mqo_bench.kernels.instructions import drop_lowest, lowest
from mqo_bench.kernels.jit import hot, inline
from mqo_bench.kernels.rng import below, new_state, uniform
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import MIS, MWIS
from mqo_bench.portfolio.search.lattice_gas import DenseGas, DenseGasState, exchange, only_neighbour
from mqo_bench.portfolio.search.method import BitRowMethod
from mqo_bench.portfolio.step import Subproblem
from mqo_bench.solvers.loading import SPARSE, WarmUp
from mqo_bench.solvers.run import Run

ROUND, DELAY, SINCE_FADING, MEMBERS, MARKS = range(5)
"""The places in `marks`: rounds so far, the rounds of penalties between fadings and since one, and the set's size."""
_RANDOM_UNTIL, _PENALTIES_UNTIL, _CYCLE = 50, 250, 300
_PENALISED = 0.75
"""Penalties fade so fast that about this share of the vertices has one."""


class Phases(NamedTuple):
    weights: Array
    appeal: Array
    """What the greedy choice goes by."""
    penalty: Array
    used: Array
    """A bitmap of the vertices that have been swapped out in this round."""
    listed: Array
    marks: Array
    best: Array
    """One number: the weight of the gas's best set."""


@inline
def _choose(adj: Adjacency, gas: DenseGasState, state: Phases, among: Array, is_swap: bool, phase: int) -> int:
    chosen, top = -1, -np.inf
    for w in range(words_for(adj.n)):
        word = among[w] & ~state.used[w] if is_swap else among[w]
        while word:
            v, word = (w << 6) + lowest(word), drop_lowest(word)
            key = uniform(gas.rng)
            if phase >= _PENALTIES_UNTIL:
                key += state.appeal[v]
            elif phase >= _RANDOM_UNTIL:
                key -= state.penalty[v]
            # A swap that loses weight is left to the shaking.
            if key > top and (not is_swap or state.weights[v] >= state.weights[only_neighbour(adj, v, gas.chosen)]):
                chosen, top = v, key
    return chosen


@inline
def _fade_penalties(state: Phases) -> None:
    """Take one off each penalty, and set the delay so that the share of vertices with one nears `_PENALISED`."""
    n, penalised = state.penalty.size, 0
    for v in range(np.uint64(n)):
        if state.penalty[v] > 0:
            state.penalty[v] -= 1
            penalised += 1
    state.marks[SINCE_FADING] = 0
    state.marks[DELAY] = max(1, state.marks[DELAY] + (1 if penalised < _PENALISED * n else -1))


@inline
def _end_round(adj: Adjacency, gas: DenseGasState, state: Phases, forced: int, is_penalty_round: bool) -> int:
    """List the members that leave for `forced`, and return their number. In a round of penalties they all do."""
    leaving_count = 0
    for i in range(members(gas.chosen, adj.n, state.listed)):
        v = state.listed[i]
        if is_penalty_round:
            state.penalty[v] += 1
        if is_penalty_round or adjacent(adj, forced, v):
            state.listed[leaving_count] = v
            leaving_count += 1
    state.marks[ROUND] += 1
    if is_penalty_round:
        state.marks[SINCE_FADING] += 1
    if state.marks[SINCE_FADING] >= state.marks[DELAY]:
        _fade_penalties(state)
    clear(state.used, adj.n)
    return leaving_count


@hot
def search(adj: Adjacency, gas: DenseGasState, state: Phases, steps: int) -> None:
    """Do whole rounds, until they have made so many steps."""
    n, marks, weights, size = adj.n, state.marks, state.weights, state.marks[MEMBERS]
    leaving_count, forced = 0, -1
    value = 0.0
    for i in range(members(gas.chosen, n, state.listed)):
        value += weights[state.listed[i]]
    while True:
        phase, entering, leaving = marks[ROUND] % _CYCLE, np.int64(-1), np.int64(-1)
        if leaving_count:
            leaving_count -= 1
            leaving = np.int64(state.listed[leaving_count])
        elif forced >= 0:
            entering, forced = forced, -1
        else:
            entering = _choose(adj, gas, state, gas.free, False, phase)
        if entering < 0 and leaving < 0:
            if value > state.best[0]:
                state.best[0] = value
                assign(gas.best, gas.chosen, n)
            entering = _choose(adj, gas, state, gas.single, True, phase)
            if entering >= 0:
                leaving = only_neighbour(adj, entering, gas.chosen)
                insert(state.used, leaving)
            elif steps <= 0 or size == n:
                break
            else:
                forced = below(gas.rng, n)
                while contains(gas.chosen, forced):
                    forced = below(gas.rng, n)
                leaving_count = _end_round(adj, gas, state, forced, _RANDOM_UNTIL <= phase < _PENALTIES_UNTIL)
                continue
        gain = 0.0
        if entering >= 0:
            gain += weights[entering]
            size += 1
        if leaving >= 0:
            gain -= weights[leaving]
            size -= 1
        value += gain
        steps -= 1
        exchange(adj, gas, entering, leaving)
    marks[MEMBERS] = size


_LARGEST_UNWEIGHTED = 2500
"""Without weights, on a larger graph it would take a day to find what is hidden."""
_LEAST_DENSITY = 0.01
_WORK_PER_VERTEX = 3000
_GREEDINESS = 10
"""How many times a deviation of the vertices' appeal outweighs the noise that breaks ties."""


class GasMethod(BitRowMethod):
    """A search that moves one vertex at a time on bit rows."""

    def work_to_start(self, graph: Graph) -> float:
        return _WORK_PER_VERTEX * graph.n

    def suits(self, graph: Graph) -> bool:
        return graph.n <= _LARGEST_UNWEIGHTED or (graph.has_vertex_weights and graph.density > _LEAST_DENSITY)


def _begin(run: Run) -> tuple[DenseGas, Phases]:
    n, weights = run.graph.n, np.maximum(run.graph.worth, 0)
    appeal = weights / (run.graph.degrees + 1)
    appeal *= _GREEDINESS / (appeal.std() or 1)
    phases = Phases(
        weights=weights,
        appeal=appeal,
        penalty=np.zeros(n, np.int32),
        used=bitmap(n),
        listed=vector(n, np.int32),
        marks=np.zeros(MARKS, np.int64),
        best=np.zeros(1),
    )
    return DenseGas(run.graph, new_state(run.rng)), phases


class Penalties(GasMethod):
    name = "penalties"
    summary = "Phased local search with vertex penalties, after Pullan, for hidden sets and for weights"
    problems: tuple[str, ...] = (MIS, MWIS)
    state: tuple[DenseGas, Phases] | None = None

    def applies(self, sub: Subproblem) -> bool:
        return sub.problem == MIS  # with weights it has not earned a place in the race

    def warm_ups(self, run: Run) -> list[WarmUp]:
        return [WarmUp(type(self), str(MIS), SPARSE)]

    def solve(self, run: Run) -> None:
        if self.state is None:
            self.state = _begin(run)
        gas, phases = self.state
        for _ in run.loop():
            search(gas.adj, gas.state, phases, gas.steps_per_slice)
            run.offer_set(unpack(gas.state.best, run.graph.n) & (phases.weights > 0))
