"""The kernels that `auto` calls outside the race, in stages that compile side by side and only if a run needs them."""

from collections.abc import Callable

from mqo_bench.kernels.rng import new_state
from mqo_bench.problems import MAXCUT, MWIS
from mqo_bench.solvers.auto import first_answers
from mqo_bench.solvers.baselines.greedy import greedy_set
from mqo_bench.solvers.built_in import DENSE, toy_graph
from mqo_bench.solvers.proofs.provers import SET_PROVER
from mqo_bench.solvers.reductions.shrunk import Shrunk
from mqo_bench.solvers.run import Run


def _components(toy: Run) -> None:
    toy.graph.components()


def _greedy_on_lists(toy: Run) -> None:
    greedy_set(toy.graph, new_state(toy.rng))
    if toy.problem == MWIS:
        greedy_set(toy.graph.with_vertex_weights(toy.rng.random(toy.graph.n)), new_state(toy.rng))


def _greedy_on_bit_rows(toy: Run) -> None:
    greedy_set(toy.graph.as_dense(), new_state(toy.rng))
    if toy.problem == MWIS:
        greedy_set(toy.graph.as_dense().with_vertex_weights(toy.rng.random(toy.graph.n)), new_state(toy.rng))


def _reductions(toy: Run) -> None:
    toy.start = toy.as_mask(toy.rng.integers(toy.graph.n, size=1))
    Shrunk(toy).reduce()


def _set_proofs(toy: Run) -> None:
    SET_PROVER.rehearse(toy_graph(DENSE).as_sparse())


Stages = dict[str, Callable[[Run], None]]
CUT_STAGES: Stages = {"descent": first_answers.offer_descent, "components": _components}
SET_STAGES: Stages = {
    "reductions": _reductions,
    "set proofs": _set_proofs,
    "greedy on lists": _greedy_on_lists,
    "greedy on bit rows": _greedy_on_bit_rows,
    "large sets": first_answers.rehearse_large_sets,
    "components": _components,
}


def stages_for(run: Run, is_reduced: bool) -> list[str]:
    """List the stages that this run needs, the slowest to compile first."""
    if run.problem == MAXCUT:
        return list(CUT_STAGES)
    is_needed = {
        "reductions": is_reduced,
        "greedy on lists": not run.graph.is_dense,
        "greedy on bit rows": run.graph.is_dense,
        "large sets": first_answers.is_large(run),
    }
    return [stage for stage in SET_STAGES if is_needed.get(stage, True)]
