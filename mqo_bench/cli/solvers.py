"""`mqo-bench solvers`."""

from typing import Annotated, Any

from typer import Argument, Option

from mqo_bench.errors import InputError
from mqo_bench.support.json_lines import print_json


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
