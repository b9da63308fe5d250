"""Best-first branch and bound for cuts, over any relaxation and on any number of threads."""

import heapq
import itertools
import math
import threading
from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.rounding import Rounding
from mqo_bench.portfolio.proofs.prover import Bounded, Report, ignore
from mqo_bench.solvers.budget import Budget

Node = TypeVar("Node")
_MOST_OPEN_NODES = 20_000
"""With their warm starts they take about half a gigabyte. Beyond this the search goes depth first."""


class Incumbent:
    """The best cut so far, and the bounds that it prunes."""

    def __init__(self, graph: Graph, known: Array) -> None:
        self._heads, self._tails, self._weights = graph.edges()
        self.chosen, self.value = known, self._value_of(known)
        rounding = Rounding.of(self._weights)
        self._step, self._tolerance = rounding.unit, rounding.error / 2
        if self._step and not (graph.weighted_degrees % (2 * self._step)).any():
            self._step *= 2  # no flip changes a cut by an odd number of units
        self._lock = threading.Lock()

    def _value_of(self, chosen: Array) -> float:
        return math.fsum(self._weights[chosen[self._heads] != chosen[self._tails]].tolist())

    def offer(self, chosen: Array) -> None:
        value = self._value_of(chosen)
        with self._lock:
            if value > self.value:
                self.chosen, self.value = chosen, value

    @property
    def threshold(self) -> float:
        """A bound below this leaves no room for a better cut."""
        return self.value + (self._step or self._tolerance)

    def finding(self, bound: float) -> Bounded:
        with self._lock:
            if bound < self.threshold:
                return Bounded(self.chosen, self.value, self.value)
            if self._step and math.isfinite(bound):
                bound = self._step * math.floor(bound / self._step)
            return Bounded(self.chosen, self.value, bound)


class Explored(NamedTuple, Generic[Node]):
    bound: float
    children: list[Node] | None
    """They hold all of the node's cuts that may beat the incumbent. None means that the budget ran out."""


class Relaxation(Protocol[Node]):
    def explore(self, node: Node, progress: Callable[[float], None]) -> Explored[Node]:
        """Bound a node. `progress` takes the bounds that are reached on the way."""


class Tree(Generic[Node]):
    def __init__(self, root: Node, bound: float, incumbent: Incumbent, budget: Budget, report: Report = ignore) -> None:
        self._incumbent, self._budget, self._report = incumbent, budget, report
        self._numbers = itertools.count()
        self._open = [(-bound, next(self._numbers), root)]
        self._in_hand: dict[int, float] = {}
        """For each thread at work, the bound of the node that it took from the heap."""
        self._changed = threading.Condition()
        self._has_stopped = False

    def _finding(self) -> Bounded:
        highest_open = -self._open[0][0] if self._open else -np.inf
        return self._incumbent.finding(max([highest_open, *self._in_hand.values()]))

    def _take(self, thread: int) -> Node | None:
        with self._changed:
            while not self._open and self._in_hand and not self._has_stopped:
                self._changed.wait()
            if self._has_stopped or not self._open:
                return None
            negated_bound, _, node = heapq.heappop(self._open)
            self._in_hand[thread] = -negated_bound
            return node

    def _lower(self, thread: int, bound: float) -> None:
        with self._changed:
            self._in_hand[thread] = min(self._in_hand[thread], bound)
            if (found_by_others := self._report(self._finding())) is not None:
                self._incumbent.offer(found_by_others)

    def _dive(self, relaxation: Relaxation[Node], nodes: list[Node]) -> bool:
        """Search below these nodes without the heap. Return whether that was finished."""
        while nodes:
            bound, children = relaxation.explore(nodes.pop(), lambda _: None)
            if bound >= self._incumbent.threshold:
                if children is None:
                    return False
                nodes += children
        return True

    def _settle(self, relaxation: Relaxation[Node], thread: int, node: Node) -> bool:
        """Put a node's children on the heap, unless it is pruned. Return False if the budget ran out."""
        if self._in_hand[thread] < self._incumbent.threshold:
            return True
        bound, children = relaxation.explore(node, lambda bound: self._lower(thread, bound))
        self._lower(thread, bound)
        if bound < self._incumbent.threshold:
            return True
        if children is None:
            return False
        if len(self._open) > _MOST_OPEN_NODES:
            return self._dive(relaxation, children)
        with self._changed:
            for child in children:
                heapq.heappush(self._open, (-self._in_hand[thread], next(self._numbers), child))
        return True

    def _work(self, relaxation: Relaxation[Node], thread: int) -> None:
        while (node := self._take(thread)) is not None:
            is_settled = False
            try:
                is_settled = self._settle(relaxation, thread, node)
            finally:
                with self._changed:
                    if is_settled:
                        del self._in_hand[thread]
                    else:  # its bound stays, as part of the answer
                        self._has_stopped = True
                    self._changed.notify_all()

    def search(self, new_relaxation: Callable[[], Relaxation[Node]]) -> Bounded:
        """Each thread gets a relaxation of its own."""
        self._budget.on_each_thread(lambda thread: self._work(new_relaxation(), thread))
        return self._finding()
