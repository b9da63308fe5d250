"""The ways to solve one graph exactly, or to bound its optimum, for each problem."""

from collections.abc import Callable
from typing import NamedTuple

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.portfolio.proofs import branch_and_bound, cut_bounds, cut_search
from mqo_bench.portfolio.proofs import branch_and_reduce as set_search
from mqo_bench.solvers.budget import Bounded, Budget


class Prover(NamedTuple):
    search: Callable[[Graph, Array, Budget], Bounded]
    """Improves on a known solution of one component, and proves it optimal if the budget allows."""
    bound: Callable[[Graph, Budget], float]
    """Limits the optimum without a search."""
    largest: int
    """The most vertices that `search` takes."""


SET_PROVER = Prover(set_search.search_component, branch_and_bound.set_bound, set_search.LARGEST)
CUT_PROVER = Prover(cut_search.search_component, cut_bounds.cut_bound, cut_search.LARGEST)
