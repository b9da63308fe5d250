"""The ways to solve one graph exactly, or to bound its optimum, for each problem."""

from collections.abc import Callable
from typing import NamedTuple

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.proofs.cuts import low_rank
from mqo_bench.solvers.proofs.cuts import search as cut_search
from mqo_bench.solvers.proofs.effort import Effort, Finding
from mqo_bench.solvers.proofs.sets import cliques
from mqo_bench.solvers.proofs.sets import search as set_search


class Prover(NamedTuple):
    search: Callable[[Graph, Array, Effort], Finding]
    """Improves on a known solution of one component, and proves it optimal if the effort allows."""
    bound: Callable[[Graph, Effort], float]
    """Limits the optimum without a search."""
    largest: int
    """The most vertices that `search` takes."""


SET_PROVER = Prover(set_search.search_component, cliques.set_bound, set_search.LARGEST)
CUT_PROVER = Prover(cut_search.search_component, low_rank.cut_bound, cut_search.LARGEST)
