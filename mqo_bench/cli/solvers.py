"""`mqo-bench solvers` and `compile`."""

import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from mqo_bench.cli import options as o
from mqo_bench.errors import InputError
from mqo_bench.support.messages import FAILED, counted, duration, print_json, say

if TYPE_CHECKING:
    from mqo_bench.solvers.loading import WarmUp


def _describe(name: str) -> dict[str, Any]:
    from mqo_bench.solvers.registry import load_solver

    solver = load_solver(name)
    parameters = {
        problem: {
            key: {"default": p.default, "help": p.help, "choices": p.choices}
            for key, p in solver.parameters(problem).items()
        }
        for problem in solver.problems
    }
    return {"name": solver.name, "summary": solver.summary, "missing": solver.missing(), "parameters": parameters}


def _print(solver: dict[str, Any]) -> None:
    by_problem = solver["parameters"]
    print(f"{solver['name']} ({', '.join(by_problem)}): {solver['summary']}")
    if solver["missing"]:
        print(f"  unavailable: {solver['missing']}")
    for problem, parameters in by_problem.items():
        for name, parameter in parameters.items():
            is_shared = all(other.get(name) == parameter for other in by_problem.values())
            if is_shared and problem != next(iter(by_problem)):
                continue
            setting = f"{name}={'derived' if parameter['default'] is None else parameter['default']}"
            choices = f": {', '.join(parameter['choices'])}" if parameter["choices"] else ""
            print(f"    {setting:<22} {'' if is_shared else f'[{problem}] '}{parameter['help']}{choices}")


def solvers(
    names: Annotated[list[str] | None, Argument(metavar="[NAME]...", help="Default: all.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object per solver.")] = False,
) -> None:
    """List the solvers: their problems, their parameters, and what they lack on this machine."""
    from mqo_bench.solvers.registry import solver_names

    for name in names or solver_names():
        try:
            solver = _describe(name)
        except InputError as error:
            if names:
                raise
            solver = {"name": name, "summary": "could not be loaded", "missing": str(error), "parameters": {}}
        if as_json:
            print_json(solver)
        else:
            _print(solver)


def _warm_ups(names: list[str], threads: int) -> "list[WarmUp]":
    from mqo_bench.solvers.built_in import BUILT_IN, CompiledSolver
    from mqo_bench.solvers.registry import load_solver

    solvers = [solver for solver in map(load_solver, names or BUILT_IN) if not solver.missing()]
    compiled = [solver for solver in solvers if isinstance(solver, CompiledSolver)]
    return list(dict.fromkeys(each for solver in compiled for each in solver.every_warm_up(threads)))


def _compile_graph_kernels() -> None:
    """Generate, write and read a graph of each kind, large enough to need the kernels."""
    from mqo_bench.inputs.formats.reading import read_graph
    from mqo_bench.inputs.formats.writers import write_graph
    from mqo_bench.model.families import settle

    settle("sbm", {"n": 20, "p_in": 0.5}).generate(0).as_sparse().as_dense()
    for n in (100, 70_000):
        settle("ba", {"n": n, "m": 2}).generate(0)
    graph = settle("er", {"n": 60_000, "d": 4}).generate(0)
    with tempfile.TemporaryDirectory() as folder:
        for name in ("graph.clq", "graph.edges", "graph.metis"):
            write_graph(graph, Path(folder, name))
            read_graph(Path(folder, name))


def compile_kernels(solvers: o.Solvers = None, threads: o.Threads = 1) -> int:
    """Compile every kernel now, on all cores, so that no run has to.

    The code is for this kind of CPU, and goes into MQO_BENCH_CACHE. With --threads 2, threaded runs are covered too.
    """
    from mqo_bench.bench import machine
    from mqo_bench.bench.process.compiling import compile_and_show
    from mqo_bench.solvers.loading import uncompiled
    from mqo_bench.support.files import cache_root

    started, wanted = time.monotonic(), [each for t in {1, threads} for each in _warm_ups(o.names_in(solvers), t)]
    compile_and_show(
        wanted, f"Compiling into {cache_root()}, on {counted(machine.cores(), 'core')}. That is done once."
    )
    _compile_graph_kernels()
    if uncompiled(wanted):
        say("error: some kernels did not compile")
        return FAILED
    say(f"Done in {duration(time.monotonic() - started)}.")
    return 0
