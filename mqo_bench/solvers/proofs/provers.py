"""The ways to solve one graph exactly, or to bound its optimum, for each problem."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.subgraphs import components_by_size, small_components
from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.proofs.cuts import enumeration, spectral
from mqo_bench.solvers.proofs.effort import Effort, Finding
from mqo_bench.solvers.proofs.sets import cliques, tiny


class Prover(NamedTuple):
    search: Callable[[Graph, Array, Effort], Finding]
    """Improves on a known solution of one component, and proves it optimal if the effort allows."""
    bound: Callable[[Graph, Effort], float]
    """Limits the optimum without a search."""
    largest: int
    """The most vertices that `search` takes."""
    components: Callable[[Graph, int], Iterator[tuple[Array, Graph]]]

    def rehearse(self, toy: Graph) -> None:
        """Load its kernels."""
        self.search(toy, np.zeros(toy.n, np.bool_), Effort(1, is_counted=True))
        self.bound(toy, Effort(1, is_counted=True))


SET_PROVER = Prover(cliques.search_set, cliques.set_bound, cliques.LARGEST, components_by_size)
CUT_PROVER = Prover(enumeration.search_cut, spectral.cut_bound, enumeration.LARGEST, components_by_size)

# These two compile nothing.
TINY_SET_PROVER = Prover(tiny.search_tiny_set, tiny.total_weight, cliques.LARGEST, small_components)
TINY_CUT_PROVER = Prover(enumeration.search_cut, spectral.cut_bound, enumeration.LARGEST, small_components)
