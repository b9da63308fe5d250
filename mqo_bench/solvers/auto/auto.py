"""`auto`: our strongest solvers, with the budget shared out by the graph's size, density, degrees and weights."""

from dataclasses import replace

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems import MAXCUT, MIS
from mqo_bench.problems.cuts import Cuts
from mqo_bench.solvers.auto.anneal import Anneal
from mqo_bench.solvers.auto.bifurcation import Bifurcation
from mqo_bench.solvers.auto.tabu import Tabu
from mqo_bench.solvers.built_in import CompiledSolver, Rehearsal
from mqo_bench.solvers.run import Recorder, Run

Stages = list[tuple[CompiledSolver, float]]
"""Solvers in turn, each with its share of the budget."""


def _for_mis(graph: Graph) -> Stages:
    if not graph.is_dense:
        return [(Anneal(), 1.0)]
    if graph.n > 4000 and graph.density > 0.35:  # the sets are small, and fixing a few vertices leaves little to search
        return [(Tabu(), 0.85), (Anneal(), 0.15)]
    # Annealing is better on typical graphs, and tabu search finds sets that are hidden among high degrees.
    tabu = 0.6 if graph.n <= 1000 else 0.4 if graph.density > 0.07 and graph.n <= 4000 else 0.1
    return [(Anneal(), 1 - tabu), (Tabu(), tabu)]


def _for_maxcut(graph: Graph) -> Stages:
    # Bifurcation has one coupling for all vertices, so it needs them to be alike. A large graph needs one long pass.
    if graph.n <= 3000 and graph.m >= 20 * graph.n and Cuts(graph).is_even:
        return [(Bifurcation(), 0.5), (Anneal(), 0.5)]
    return [(Anneal(), 1.0)]


_STAGES = {MIS: _for_mis, MAXCUT: _for_maxcut}


class _PassOn(Recorder):
    def __init__(self, run: Run) -> None:
        self.run = run

    def solution(self, seconds: float, value: float, chosen: Array | None) -> None:
        assert chosen is not None
        self.run.offer(chosen, value)


class Auto(CompiledSolver):
    name = "auto"
    summary = "Our best for the graph at hand: anneal, with tabu or bifurcation where they help"

    def rehearsals(self, run: Run) -> list[Rehearsal]:
        stages = ((solver, solver.settings(run.problem, {})) for solver, _ in _STAGES[run.problem](run.graph))
        return [each for solver, params in stages for each in solver.rehearsals(replace(run, params=params))]

    def every_rehearsal(self, threads: int) -> list[Rehearsal]:
        return [each for solver in (Anneal(), Tabu(), Bifurcation()) for each in solver.every_rehearsal(threads)]

    def solve(self, run: Run) -> None:
        stages = _STAGES[run.problem](run.graph)
        left, notes = 1.0, {}
        for solver, share in stages:
            seconds = run.time_limit and (run.remaining() + run.reserve) * min(1, share / left)
            if run.solution is not None and seconds and seconds < 2 * run.reserve:
                break
            iterations = run.iterations and max(1, round(run.iterations * share))
            params = solver.settings(run.problem, {})
            stage = replace(run, time_limit=seconds, iterations=iterations, params=params, recorder=_PassOn(run))
            stage.best = run.best
            solver.solve(stage)
            notes[solver.name] = {"share": round(share, 3), "best": run.best, **stage.params, **stage.details}
            run.derive(**{f"{solver.name}.{name}": value for name, value in stage.params.items()})
            run.note(stages=notes)
            left -= share
            if stage.details.get("optimal"):
                run.note(optimal=True)
                break
