"""Simulated annealing: a lattice gas after exact reductions for MIS, Metropolis sweeps for MaxCut."""

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.rng import new_state
from mqo_bench.problems import MAXCUT
from mqo_bench.solvers.baselines.greedy import greedy_set
from mqo_bench.solvers.built_in import DENSE, SPARSE, WarmUp
from mqo_bench.solvers.parameters import COUNT, POSITIVE, Parameter, Params
from mqo_bench.solvers.reductions.sets import is_reducible
from mqo_bench.solvers.run import Run
from mqo_bench.solvers.search.cuts.annealing import anneal_cut
from mqo_bench.solvers.search.method import Method
from mqo_bench.solvers.search.schedule import work_of_first_passes
from mqo_bench.solvers.search.sets.annealing import anneal_set, reduces
from mqo_bench.solvers.search.sets.gases import SparseGas

_FEW_EDGES_PER_VERTEX = 10
"""On a graph so sparse, 32 cuts in lanes cost little more than one, which leads only early on."""


class Anneal(Method):
    name = "anneal"
    summary = "Simulated annealing; for MIS a lattice gas, after exact reductions on a sparse graph"
    state: Params | None = None
    """The parameters of its last turn, so that the freezing point is looked for once."""

    def parameters(self, problem: str) -> dict[str, Parameter]:
        sweeps = {"sweeps": Parameter(int, "sweeps in the longest pass", None, COUNT)}
        if problem == MAXCUT:
            return sweeps | {
                "hot": Parameter(float, "first temperature of a pass, in field scales", 0.55, POSITIVE),
                "cold": Parameter(float, "last temperature of a pass, in field scales", None, POSITIVE),
            }
        return sweeps | {
            "mu_start": Parameter(float, "first chemical potential μ of a pass", None, "[0, 30]"),
            "mu_end": Parameter(float, "last chemical potential μ of a pass", None, "[0, 30]"),
            "swap_rate": Parameter(float, "rate of a swap, that of an insertion being 1", None, "[0, 1]"),
            "reduce": Parameter(bool, "apply the exact reductions first"),
        }

    def work_to_start(self, graph: Graph) -> float:
        return work_of_first_passes(graph)

    def racing(self, problem: str) -> Params:
        if self.state:
            return dict(self.state)
        return self.settings(problem, {} if problem == MAXCUT else {"reduce": False})  # the race's graph is reduced

    def warm_ups(self, run: Run) -> list[WarmUp]:
        if run.problem == MAXCUT:
            return super().warm_ups(run)
        on_bit_rows = self.warm_up_for(run, DENSE, {"reduce": False})
        if not is_reducible(run.graph) and not reduces(run):
            return [on_bit_rows]
        return [self.warm_up_for(run, SPARSE, {"reduce": True}), on_bit_rows]  # what is left may have either form

    def warm_up(self, toy: Run) -> None:
        super().warm_up(toy)
        if toy.params.get("reduce"):  # the toy is too small to be annealed as CSR
            toy.graph.as_dense().as_sparse()
            SparseGas(toy.graph.as_dense(), new_state(toy.rng)).advance(1.0, 1.0, 0.1)

    def solve(self, run: Run) -> None:
        if run.problem == MAXCUT:
            anneal_cut(run)
        else:
            if not self.is_racing:
                run.offer_set(greedy_set(run.graph, new_state(run.rng)))
            anneal_set(run)
        self.state = run.params


class AnnealCuts(Anneal):
    """`anneal` as it races on cuts."""

    is_the_last_resort = True

    def suits(self, graph: Graph) -> bool:
        return graph.m > _FEW_EDGES_PER_VERTEX * graph.n
