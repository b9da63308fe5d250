"""The whole order of `auto` and of `exact`, for each kind of subproblem. The steps of `tiny` come before these."""

from mqo_bench.portfolio.loop import Schedules, Stage
from mqo_bench.portfolio.presolve.conflicts import AsASet
from mqo_bench.portfolio.presolve.crown import Bipartite, SetRules
from mqo_bench.portfolio.presolve.elimination import Eliminate, Polish
from mqo_bench.portfolio.presolve.first_solutions import FirstCut, FirstSet
from mqo_bench.portfolio.presolve.frontier import AlongALine
from mqo_bench.portfolio.presolve.frustration import RoofDuality
from mqo_bench.portfolio.presolve.low_degrees import LowDegrees
from mqo_bench.portfolio.presolve.penalties import FindConstraints
from mqo_bench.portfolio.presolve.programs import Precedences, Propagation
from mqo_bench.portfolio.presolve.simplicial import Simplicial
from mqo_bench.portfolio.proofs.branch_and_bound import BranchAndBound, CliqueCover, SmallSearch
from mqo_bench.portfolio.proofs.branch_and_reduce import BranchAndReduce, SmallSets
from mqo_bench.portfolio.proofs.clique_program import CliqueMip, CliqueProgram
from mqo_bench.portfolio.proofs.cores import SparseCliques
from mqo_bench.portfolio.proofs.cut_bounds import LowRankBound
from mqo_bench.portfolio.proofs.cut_search import BranchAndCut, Semidefinite, SmallCuts
from mqo_bench.portfolio.proofs.programs import AskHighs, DualBound
from mqo_bench.portfolio.proofs.satisfiability import FirstWalk, LongWalk, PartitionBound, Satisfiability
from mqo_bench.portfolio.search.anneal import Anneal, AnnealCuts
from mqo_bench.portfolio.search.bifurcation import Bifurcation
from mqo_bench.portfolio.search.chains import Chains
from mqo_bench.portfolio.search.constraint_weighting import ConstraintWeighting
from mqo_bench.portfolio.search.eviction import Eviction
from mqo_bench.portfolio.search.flip_tabu import FlipTabu
from mqo_bench.portfolio.search.penalties import Penalties
from mqo_bench.portfolio.search.population import Population
from mqo_bench.portfolio.search.recombine import Recombine
from mqo_bench.portfolio.search.replicas import Replicas
from mqo_bench.portfolio.search.sub_programs import SubPrograms
from mqo_bench.portfolio.search.tabu import Tabu
from mqo_bench.portfolio.search.weighted_gas import WeightedGas
from mqo_bench.portfolio.search.weighting import Weighting
from mqo_bench.portfolio.step import CUTS, PENALTIES, PROGRAMS, SETS
from mqo_bench.portfolio.tiny import EveryPoint

# The shares of the time left that a step may take:
OUTRIGHT = 0.6  # it spends them only on a structure that it has found, and is then likely to end with a proof
DECISIVE = 0.85  # where it needs so long, the race would get nowhere in the same time
TRY = 0.15  # it may well end without a proof, and then the race needs most of the time
BRIEF = 0.03

# Where the budget cannot hold all the heuristics that suit a graph, those that come first get in.
SET_SEARCH = (Recombine, Tabu, Anneal, Weighting, Penalties, Eviction, WeightedGas)
SET_PROOFS = (Satisfiability, BranchAndBound, BranchAndReduce, CliqueMip)
CUT_SEARCH = (Replicas, Population, FlipTabu, AnnealCuts, Bifurcation)
CUT_PROOFS = (BranchAndCut, Semidefinite)
PENALTY_SEARCH = (Chains, Replicas, FlipTabu)  # the last two, in case a penalty is too weak or was an accident
PROGRAM_SEARCH = (ConstraintWeighting, Chains, SubPrograms)
POLISH, LONG_BOUND = Stage(Polish, 0.05), Stage(LowRankBound, 0.1, seconds=3)

SET_PRESOLVE = (
    Stage(SmallSearch, BRIEF, seconds=0.03),
    Stage(SparseCliques),
    Stage(FirstSet, 0.4),
    Stage(Simplicial, 0.2),
    Stage(Bipartite, OUTRIGHT),  # before the rules, which add edges within the sides
    Stage(AlongALine, OUTRIGHT),
    Stage(Eliminate, OUTRIGHT),  # before the rules, which can widen a lattice
    Stage(SetRules, TRY),
    Stage(Eliminate, OUTRIGHT),
    Stage(SmallSets, BRIEF, seconds=0.03),
    Stage(CliqueProgram, TRY),
    Stage(PartitionBound, 0.5),
    Stage(FirstWalk, 0.05),
    Stage(LongWalk, DECISIVE),
    Stage(CliqueCover, BRIEF),
)
CUT_PRESOLVE = (
    Stage(FirstCut),
    Stage(FindConstraints, 0.5),
    Stage(AsASet),
    Stage(RoofDuality, DECISIVE),
    Stage(Eliminate, OUTRIGHT),
    Stage(LowDegrees, TRY),
    Stage(Eliminate, OUTRIGHT),
    Stage(SmallCuts, BRIEF, seconds=0.03),
    Stage(LowRankBound, BRIEF),
)
PROGRAM_PRESOLVE = (
    Stage(Propagation),
    Stage(EveryPoint),
    Stage(Precedences, OUTRIGHT),
    Stage(AsASet),
    Stage(PROGRAM_SEARCH, 0.12, seconds=0.2, seconds_per_megabyte=0.1),  # so that HiGHS has a solution to prune with
)

AUTO: Schedules = {
    SETS: (*SET_PRESOLVE, Stage(SET_SEARCH + SET_PROOFS, then=(POLISH,))),
    CUTS: (*CUT_PRESOLVE, Stage(CUT_SEARCH + CUT_PROOFS, then=(POLISH,))),
    PENALTIES: (Stage(AsASet), Stage(LowRankBound, BRIEF), Stage(PENALTY_SEARCH + CUT_PROOFS)),
    PROGRAMS: (*PROGRAM_PRESOLVE, Stage(AskHighs, 0.7), Stage(DualBound, BRIEF), Stage(PROGRAM_SEARCH)),
}
EXACT: Schedules = {  # its race gives the provers nearly all the time, whatever their progress
    SETS: AUTO[SETS],
    CUTS: (*CUT_PRESOLVE, Stage(CUT_SEARCH + CUT_PROOFS, then=(POLISH, LONG_BOUND))),
    PENALTIES: (Stage(AsASet), Stage(PENALTY_SEARCH + CUT_PROOFS, then=(LONG_BOUND,))),
    PROGRAMS: (*PROGRAM_PRESOLVE, Stage(AskHighs, 0.95), Stage(DualBound, TRY), Stage(PROGRAM_SEARCH)),
}
