"""What must be imported and built before `auto` starts on a problem. All its graphs and budgets get the same build."""

from mqo_bench.model.problems import BINARY, MAXCUT, MIS, MWIS
from mqo_bench.model.program import as_program
from mqo_bench.portfolio.old import tiny, warm_ups
from mqo_bench.portfolio.old.attempt import LARGEST_CUT_TO_PROVE, PENALTY_MODELS, may_have_constraints
from mqo_bench.portfolio.presolve import flows, penalties
from mqo_bench.portfolio.presolve.set_rules import is_reducible
from mqo_bench.portfolio.proofs import clique_program, cut_bounds, enumeration, satisfiability
from mqo_bench.solvers.built_in import WarmUp
from mqo_bench.solvers.external.highs import Highs
from mqo_bench.solvers.run import Run


def _needs_no_kernels(run: Run) -> bool:
    if run.problem == BINARY:
        return enumeration.is_small(as_program(run.graph))
    return run.variety is None and tiny.is_enough(run)


def _families(run: Run) -> list[str]:
    """A model may turn out to be a set problem, and alternatives are found by constraints on their distance."""
    if _needs_no_kernels(run):
        return []
    families: list[str] = [MIS if run.problem == MWIS else run.problem]
    if run.problem == BINARY or run.asked_as in PENALTY_MODELS:
        families.append(MIS)
    return [*families, BINARY] if run.variety else families


def _libraries_of(family: str, run: Run, is_for_proof: bool) -> tuple[str, ...]:
    if family == BINARY:
        return ("scipy.sparse", *(() if Highs().missing() else (Highs.package,)))
    if family == MIS:
        may_be_a_formula = run.problem in (MAXCUT, BINARY) or is_reducible(run.graph)
        return (flows.LIBRARY, clique_program.LIBRARY, *((satisfiability.LIBRARY,) if may_be_a_formula else ()))
    for_blocks = ("networkx",) if is_for_proof or run.graph.n <= LARGEST_CUT_TO_PROVE else ()
    for_constraints = (penalties.LIBRARY,) if may_have_constraints(run) else ()
    return (cut_bounds.LIBRARY, flows.LIBRARY, *for_blocks, *for_constraints)


def libraries_for(run: Run, *, is_for_proof: bool) -> tuple[str, ...]:
    wanted = (library for family in _families(run) for library in _libraries_of(family, run, is_for_proof))
    return tuple(dict.fromkeys(wanted))


def warm_ups_for(run: Run) -> list[WarmUp]:
    wanted = (each for family in _families(run) for each in warm_ups.of_family(family, run.threads))
    return list(dict.fromkeys(wanted))
