"""What `auto` and `exact` work with on a graph: which reductions, searches and proofs, and so what must be compiled.

Compiling the race takes many seconds, which a tiny graph does not repay. `toolkit_for` takes that decision.
"""

import math
from dataclasses import dataclass

from mqo_bench.graphs.graph import Graph
from mqo_bench.problems import MAXCUT, MIS, MWIS
from mqo_bench.solvers.proofs.provers import CUT_PROVER, SET_PROVER, TINY_CUT_PROVER, TINY_SET_PROVER, Prover
from mqo_bench.solvers.search.anneal import Anneal
from mqo_bench.solvers.search.cuts.bifurcation import Bifurcation
from mqo_bench.solvers.search.cuts.flip_tabu import FlipTabu, FloatFlipTabu
from mqo_bench.solvers.search.lanes.population import Population
from mqo_bench.solvers.search.lanes.recombine import Recombine
from mqo_bench.solvers.search.lanes.replicas import Replicas
from mqo_bench.solvers.search.method import Method
from mqo_bench.solvers.search.sets.penalties import Penalties
from mqo_bench.solvers.search.sets.tabu import Tabu
from mqo_bench.solvers.search.sets.weighted_gas import WeightedGas
from mqo_bench.solvers.search.sets.weighting import Weighting

METHODS: dict[str, tuple[type[Method], ...]] = {
    MIS: (Recombine, Tabu, Anneal, Weighting, Penalties),
    MWIS: (Recombine, WeightedGas, Penalties),
    MAXCUT: (Replicas, Population, Anneal, Bifurcation, FlipTabu),
}
"""In order of merit: where the budget is too short for a race, the first that can work in it gets it all."""
TINY = 64
"""Up to so many vertices, a graph is solved with next to nothing compiled, so that a first answer comes at once."""
_SMALL = 2000
"""A method declines a graph of at most so many vertices only for its density, which reductions change little."""


@dataclass(frozen=True)
class Toolkit:
    methods: dict[str, tuple[type[Method], ...]]
    """By problem, as reductions may leave a weighted set without weights."""
    prover: Prover
    is_tiny: bool = False
    first_proof_share: float | None = None
    """The share of the budget for a proof before any search, if it gets more than a brief try."""

    def new_methods(self, problem: str) -> list[Method]:
        return [kind() for kind in self.methods.get(problem, ())]


_TINY_CUTS = Toolkit({MAXCUT: (FloatFlipTabu,)}, TINY_CUT_PROVER, is_tiny=True, first_proof_share=0.2)
_TINY_SETS = Toolkit({}, TINY_SET_PROVER, is_tiny=True, first_proof_share=0.9)
"""Here the proof is the only search."""


def _methods_for(graph: Graph) -> dict[str, tuple[type[Method], ...]]:
    """Leave out the methods that would not race, so that they need not be compiled."""
    if graph.n > _SMALL:
        return METHODS
    return {
        problem: tuple(kind for kind in kinds if kind().warm_up(graph) < math.inf) for problem, kinds in METHODS.items()
    }


def toolkit_for(problem: str, graph: Graph) -> Toolkit:
    if graph.n <= TINY:
        return _TINY_CUTS if problem == MAXCUT else _TINY_SETS
    return Toolkit(_methods_for(graph), CUT_PROVER if problem == MAXCUT else SET_PROVER)
