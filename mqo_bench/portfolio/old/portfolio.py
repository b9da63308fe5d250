"""The methods and the prover for each problem."""

from mqo_bench.model.problems import BINARY, MAXCUT, MIS, MWIS
from mqo_bench.portfolio.proofs.provers import CUT_PROVER, SET_PROVER, Prover
from mqo_bench.portfolio.search.anneal import Anneal, AnnealCuts
from mqo_bench.portfolio.search.bifurcation import Bifurcation
from mqo_bench.portfolio.search.chains import Chains
from mqo_bench.portfolio.search.constraint_weighting import ConstraintWeighting
from mqo_bench.portfolio.search.eviction import Eviction
from mqo_bench.portfolio.search.flip_tabu import FlipTabu
from mqo_bench.portfolio.search.method import Method
from mqo_bench.portfolio.search.penalties import Penalties
from mqo_bench.portfolio.search.population import Population
from mqo_bench.portfolio.search.recombine import Recombine
from mqo_bench.portfolio.search.replicas import Replicas
from mqo_bench.portfolio.search.sub_programs import SubPrograms
from mqo_bench.portfolio.search.tabu import Tabu
from mqo_bench.portfolio.search.weighted_gas import WeightedGas
from mqo_bench.portfolio.search.weighting import Weighting

Methods = tuple[type[Method], ...]

METHODS: dict[str, Methods] = {
    MIS: (Recombine, Tabu, Anneal, Weighting, Penalties),
    MWIS: (Recombine, Eviction, WeightedGas),
    MAXCUT: (Replicas, Population, FlipTabu, AnnealCuts, Bifurcation),
    BINARY: (ConstraintWeighting, Chains, SubPrograms),
}
"""Where the budget cannot hold all that suit a graph, those that come first here get in."""
WITH_CONSTRAINTS: Methods = (Chains, Replicas, FlipTabu)
"""For a QUBO whose constraints were found. Two others stay, in case a penalty is too weak or was an accident."""
PROVERS: dict[str, Prover] = {MIS: SET_PROVER, MWIS: SET_PROVER, MAXCUT: CUT_PROVER}


def every_method(problem: str) -> list[tuple[type[Method], str]]:
    """List the methods that a run may come to use, each with the problem that it is given.

    Reductions may leave a weighted set without weights, and then the methods for MIS race.
    """
    if problem == MAXCUT:
        return [(kind, MAXCUT) for kind in dict.fromkeys([*METHODS[MAXCUT], *WITH_CONSTRAINTS])]
    if problem == BINARY:
        return [(kind, BINARY) for kind in METHODS[BINARY]]
    return [(kind, each) for each in dict.fromkeys([problem, MIS]) for kind in METHODS[each]]
