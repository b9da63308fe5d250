"""Finding a solver by name: built in, in a TOML or Python file, or plugged in through an entry point."""

import os
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path

from mqo_bench.errors import InputError, unknown
from mqo_bench.solvers.base import Solver
from mqo_bench.solvers.built_in import BUILT_IN, load_built_in
from mqo_bench.solvers.external.binary import Executable, read_spec
from mqo_bench.solvers.own.code import UserCode
from mqo_bench.solvers.own.functions import solver_from
from mqo_bench.solvers.own.locating import code_in_file, is_python_file
from mqo_bench.support.files import bundled

ENTRY_POINT_GROUP = "mqo_bench.solvers"
SEARCH_PATH = "MQO_BENCH_SOLVERS"
"""The environment variable that lists more folders of solver files."""


def _files() -> dict[str, Path]:
    folders = [
        bundled("baselines"),
        *(Path(name) for name in os.environ.get(SEARCH_PATH, "").split(os.pathsep) if name),
    ]
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.toml"))}


def _plug_ins() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=ENTRY_POINT_GROUP)}


def solver_names() -> list[str]:
    """List every solver, in the order of a table's columns."""
    return list(dict.fromkeys([*BUILT_IN, *_files(), *_plug_ins()]))


def load_solver(name: str | UserCode) -> Solver:
    """Return the solver with this name, the one in this TOML or Python file, or the one that this code holds.

    A binary that shares its name with a built-in solver takes its place if it is on PATH or configured.
    """
    if isinstance(name, UserCode):
        return solver_from(name)
    if is_python_file(name):
        return solver_from(code_in_file(name))
    if name.endswith(".toml"):
        return Executable(read_spec(Path(name)))
    if path := _files().get(name):
        binary = Executable(read_spec(path))
        if name not in BUILT_IN or not binary.missing() or os.environ.get(binary.spec.variable):
            binary.name = name
            return binary
    if name in BUILT_IN:
        return load_built_in(name)
    if point := _plug_ins().get(name):
        return _load_plug_in(point)
    raise unknown("solver", name, solver_names())


def _load_plug_in(point: EntryPoint) -> Solver:
    try:
        solver = point.load()()
    except Exception as error:
        raise InputError(f"the plug-in {point.name} ({point.value}) failed to load: {error!r}") from error
    if not isinstance(solver, Solver):
        raise InputError(f"the plug-in {point.name} ({point.value}) is not a subclass of mqo_bench.solvers.Solver")
    solver.name = point.name
    return solver
