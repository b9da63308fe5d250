"""The paper's greedy baselines, repeated with new random choices until the budget is spent."""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array, bitmap, unpack, vector
from mqo_bench.kernels.rng import new_state
from mqo_bench.problems import MAXCUT, MIS, MWIS
from mqo_bench.problems.cuts import Cuts
from mqo_bench.solvers.baselines import greedy_kernels
from mqo_bench.solvers.built_in import CompiledSolver, WarmUp, form_of
from mqo_bench.solvers.parameters import NON_NEGATIVE, Parameter
from mqo_bench.solvers.run import Run

_WEIGHT_BLUR = 0.05
"""With weights, a unit of noise blurs a vertex's key by this share."""


def _normals(rng: Array, count: int) -> Array:
    rng += 1
    return np.random.default_rng(rng).standard_normal(count)


def greedy_set(graph: Graph, rng: Array, noise: float = 0.0) -> Array:
    """Build a maximal independent set from vertices of low remaining degree."""
    chosen = bitmap(graph.n)
    if graph.has_vertex_weights:  # the most weight for each vertex that it rules out, itself included
        keys = graph.worth / (graph.degrees + 1) * np.exp(_WEIGHT_BLUR * noise * _normals(rng, graph.n))
        order = np.argsort(-keys)[: np.count_nonzero(keys > 0)]
        greedy_kernels.take_in_turn(graph.adjacency(), order, chosen, bitmap(graph.n))
    elif graph.is_dense:
        greedy_kernels.pick_low_degree(
            graph.adjacency(), noise, 0, rng, chosen, bitmap(graph.n), vector(graph.n, np.int32)
        )
    else:
        links = np.empty((2 * graph.n, 3), np.int32)
        greedy_kernels.pick_min_degree(graph.adjacency(), rng, np.arange(graph.n), chosen, bitmap(graph.n), links)
    return unpack(chosen, graph.n)


def _sets(run: Run) -> None:
    rng, n = new_state(run.rng), run.graph.n
    if run.problem == MWIS or run.derive(rule="lowest")["rule"] == "lowest":
        for _ in run.loop():
            run.offer_set(greedy_set(run.graph, rng, run.params["noise"]))
        return
    adj, chosen, covered = run.graph.adjacency(), bitmap(n), bitmap(n)
    for _ in run.loop():
        keys = run.graph.degrees + run.params["noise"] * run.graph.degrees.std() * run.rng.standard_normal(n)
        greedy_kernels.take_in_turn(adj, np.argsort(keys), chosen, covered)
        run.offer_set(unpack(chosen, n))


def _cuts(run: Run) -> None:
    rng, cuts, n = new_state(run.rng), Cuts(run.graph), run.graph.n
    order, spins, field = np.arange(n, dtype=np.int32), vector(n), vector(n)
    for _ in run.loop():
        greedy_kernels.place_in_turn(cuts.adj, rng, order, spins, field)
        run.offer(cuts.side(spins), cuts.value(spins))


_PARAMETERS: dict[str, dict[str, Parameter]] = {
    MIS: {
        "noise": Parameter(float, "blur on the degrees, in deviations", 2.0, NON_NEGATIVE),
        "rule": Parameter(
            str,
            "the lowest remaining degree (the default, and stronger), or the paper's: low degree in the whole graph",
            choices=("lowest", "paper"),
        ),
    },
    MWIS: {"noise": Parameter(float, "blur on each vertex's weight per neighbour, in twentieths", 2.0, "[0, 100]")},
}


class Greedy(CompiledSolver):
    name = "greedy"
    summary = "Randomised greedy: low remaining degree first (MIS, stronger than the paper's), the better side (MaxCut)"

    problems: tuple[str, ...] = (MIS, MAXCUT, MWIS)

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return _PARAMETERS.get(problem, {})

    def warm_up(self, toy: Run) -> None:
        self.solve(toy)
        if toy.problem == MWIS:  # the weights may all be 1
            greedy_set(toy.graph.with_vertex_weights(toy.rng.random(toy.graph.n)), new_state(toy.rng))

    def warm_ups(self, run: Run) -> list[WarmUp]:
        rule = run.params.get("rule")
        return [self.warm_up_for(run, form_of(run.graph), {"rule": rule} if rule else {})]

    def solve(self, run: Run) -> None:
        if run.problem == MAXCUT:
            _cuts(run)
        else:
            _sets(run)
