"""Discrete simulated bifurcation (Goto et al., 2021) for MaxCut, on the centred matrix."""

from mqo_bench.kernels.arrays import vector
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import MAXCUT
from mqo_bench.portfolio.search import spins
from mqo_bench.portfolio.search.method import Method, between, work_of_first_passes
from mqo_bench.portfolio.search.spins import SpinSearch
from mqo_bench.solvers.base import COUNT, FRACTION, POSITIVE, Parameter
from mqo_bench.solvers.run import Run

_LEAST_EDGES_PER_VERTEX = 20
"""It has one coupling for all vertices, which suits only fields that are sums of many terms."""
_SLOWER_START = 2
"""Beside annealing, whose short passes are far better."""


class Bifurcation(Method):
    name = "bifurcation"
    summary = "Discrete simulated bifurcation, for dense graphs without block structure"
    problems: tuple[str, ...] = (MAXCUT,)

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {
            "dt": Parameter(float, "time step", 1.0, POSITIVE),
            "coupling": Parameter(float, "strength of the coupling, in inverse field scales", 0.55, POSITIVE),
            "pump": Parameter(float, "the pump at the start of a pass; it ends at 1", 0.0, FRACTION),
            "steps": Parameter(int, "steps in the longest pass", None, COUNT),
            "rho": Parameter(float, "share ρ of the best cut that is reset for a pass; 1 starts afresh", 0.8, "[0, 1]"),
        }

    def work_to_start(self, graph: Graph) -> float:
        return _SLOWER_START * work_of_first_passes(graph)

    def suits(self, graph: Graph) -> bool:
        return graph.m >= _LEAST_EDGES_PER_VERTEX * graph.n

    def solve(self, run: Run) -> None:
        n, search = run.graph.n, SpinSearch(run)
        params, cuts = run.derive(steps=10 * n), search.cuts
        coupling = params["coupling"] / cuts.field_scale
        system = spins.Oscillators(vector(n), vector(n), coupling, params["dt"], cuts.mean_weight)
        for span in search.slices(params["steps"]):
            if span[0] == 0:
                system.position[:n], system.speed[:n] = run.rng.uniform(-0.1, 0.1, (2, n))
                if params["rho"] < 1:
                    kept = run.rng.random(n) > params["rho"]
                    system.position[:n][kept] = search.best.state.best[:n][kept]
                search.begin(cuts.spins(system.position[:n] > 0))
            pumps = between(params["pump"], 1.0, span)
            spins.bifurcate(cuts.adj, search.state, system, *pumps, search.steps_per_slice)
