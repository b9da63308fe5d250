"""What a plan would cost, and what this machine lacks for it, without making any graph."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tabulate import tabulate

from mqo_bench.bench import machine
from mqo_bench.bench.experiments import Experiment, format_seeds
from mqo_bench.bench.instances import Generated
from mqo_bench.bench.spec import RunSpec
from mqo_bench.model.graph import DENSE_FROM, Graph
from mqo_bench.model.problems import BINARY, problem_named
from mqo_bench.solvers.base import bytes_needed
from mqo_bench.solvers.batched import cuda_problem
from mqo_bench.solvers.built_in import BUILT_IN, BuiltIn
from mqo_bench.solvers.external.gurobi import Gurobi
from mqo_bench.solvers.registry import load_solver
from mqo_bench.solvers.run import Run
from mqo_bench.support.messages import counted


@dataclass(frozen=True, eq=False)
class _Outline(Graph):
    """The size of a graph, which is all that a built-in solver's estimate of its memory looks at."""

    edge_count: int = 0

    @property
    def m(self) -> int:
        return self.edge_count

    @property
    def is_dense(self) -> bool:
        return self.density >= DENSE_FROM

    @property
    def nbytes(self) -> int:
        return self.n**2 // 8 if self.is_dense else 8 * (self.m + self.n)


def _lack(spec: RunSpec) -> tuple[str, float] | None:
    """Name what the run lacks here, with the bytes that it needs if that is memory."""
    solver, instance = load_solver(spec.solver_source), spec.instance
    if reason := solver.missing():
        return reason, 0
    problem = problem_named(spec.problem).solved_as
    if spec.solver not in BUILT_IN or not isinstance(solver, BuiltIn) or problem == BINARY:
        return None
    edges = instance.family.expected_edges if isinstance(instance, Generated) else instance.m or 0
    graph = _Outline(instance.n, edge_count=int(edges))
    run = Run(problem, graph, params=solver.settings(problem, spec.settings), **vars(spec.budget))
    if isinstance(solver, Gurobi) and solver.decline(run):
        return "a Gurobi licence for models of that size", 0
    needed = max(bytes_needed(solver, run), instance.family.bytes_needed if isinstance(instance, Generated) else 0)
    return ("memory", needed) if needed > machine.memory() else None


def _lacks(groups: list[list[RunSpec]]) -> Iterator[str]:
    runs, most = defaultdict[tuple[str, str], int](int), defaultdict[tuple[str, str], float](float)
    for group in groups:
        if lack := _lack(group[0]):
            key = group[0].solver, lack[0]
            runs[key], most[key] = runs[key] + len(group), max(most[key], lack[1])
    for (solver, what), count in runs.items():
        if needed := most[solver, what]:
            what = f"memory, up to about {needed / 1e9:,.0f} GB where {machine.memory() / 1e9:,.0f} GB is free"
        yield f"Lacking for {counted(count, 'run')} of {solver}: {what}."


def _hours(specs: Sequence[RunSpec]) -> float:
    return sum(spec.budget.expected_seconds for spec in specs) / 3600


def _cost(specs: Sequence[RunSpec], experiments: Sequence[Experiment]) -> Iterator[str]:
    core_hours = sum(spec.budget.threads * _hours([spec]) for spec in specs)
    on_the_gpu = [spec for spec in specs if spec.budget.device == "cuda"]
    yield f"{counted(len(specs), 'run')}, about {core_hours:.2f} core-hours and {_hours(on_the_gpu):.2f} GPU-hours"
    had_one = {(each.name, label) for each in experiments for label in each.on_a_gpu}
    without = [spec for spec in specs if spec.budget.device == "cpu" and (spec.experiment, spec.label) in had_one]
    if without:
        names = ", ".join(dict.fromkeys(spec.label for spec in without))
        yield f"{names} had a GPU in the source. With --device cuda they take {_hours(without):.2f} GPU-hours."
    if (on_the_gpu or without) and (reason := cuda_problem()):
        yield f"Lacking for {counted(len(on_the_gpu + without), 'run')}: a GPU ({reason})."


def describe_plan(specs: Sequence[RunSpec], experiments: Sequence[Experiment] = ()) -> str:
    groups = defaultdict(list)
    for spec in specs:
        budget = f"{spec.budget.time_limit:g} s" if spec.budget.time_limit else f"{spec.budget.iterations} iterations"
        groups[spec.experiment, spec.problem, spec.instance.name, spec.label, budget].append(spec)
    rows = [[*key, format_seeds([spec.seed for spec in group])] for key, group in groups.items()]
    table = tabulate(rows, ["experiment", "problem", "graph", "solver", "budget", "seeds"], disable_numparse=True)
    return "\n".join([table, *_cost(specs, experiments), *_lacks(list(groups.values()))])
