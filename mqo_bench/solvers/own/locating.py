"""Finding the user's code: in `FILE.py`, in `FILE.py:NAME`, or in an object of the caller's."""

import ast
import hashlib
import linecache
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from mqo_bench.errors import InputError
from mqo_bench.solvers.base import Solver
from mqo_bench.solvers.built_in import BUILT_IN
from mqo_bench.solvers.own import dependencies
from mqo_bench.solvers.own.code import FileCode, PickledCode, UserCode, signature_in_source, signature_of
from mqo_bench.solvers.own.dependencies import with_dependencies
from mqo_bench.solvers.own.fingerprints import fingerprint, is_users_module, values_in_modules
from mqo_bench.solvers.own.functions import is_sampler

_FILE_AND_NAME = re.compile(r"(.+\.py)(?::(\w+))?", re.DOTALL)
_USUAL_NAME = "solve"


def is_python_file(name: str) -> bool:
    return _FILE_AND_NAME.fullmatch(name) is not None


def is_solver(given: Any) -> bool:
    """Tell what has a solver's own methods, or a sampler's, from a function."""
    return isinstance(given, Solver) or is_sampler(given) or (isinstance(given, type) and issubclass(given, Solver))


def _imported_files(tree: ast.AST, file: Path, folder: Path) -> Iterator[Path]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            start, modules = folder, [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = file.parents[node.level - 1] if 0 < node.level <= len(file.parents) else folder
            modules = [f"{node.module or ''}.{alias.name}" for alias in node.names]
        else:
            continue
        for module in modules:
            path = start
            for part in filter(None, module.split(".")):
                path /= part
                yield from (each for each in (path.with_suffix(".py"), path / "__init__.py") if each.is_file())


def _sources(path: Path) -> dict[str, bytes]:
    """Read a file, and those in its folder that it imports, however indirectly."""
    sources, waiting = dict[str, bytes](), [path]
    while waiting:
        file = waiting.pop()
        if file.is_relative_to(path.parent) and (name := str(file.relative_to(path.parent))) not in sources:
            sources[name] = file.read_bytes()
            with suppress(SyntaxError, ValueError):  # importing it will say so
                waiting += _imported_files(ast.parse(sources[name]), file, path.parent)
    return sources


def _usual_attribute(tree: ast.Module) -> str:
    """Return `solve`, or else the name of the file's only `Solver` class."""
    has_function = any(isinstance(node, ast.FunctionDef) and node.name == _USUAL_NAME for node in tree.body)
    classes = [node for node in tree.body if isinstance(node, ast.ClassDef)]
    solvers = [node.name for node in classes if any(ast.unparse(base).endswith("Solver") for base in node.bases)]
    return solvers[0] if len(solvers) == 1 and not has_function else _USUAL_NAME


def _binds(tree: ast.Module, name: str) -> bool:
    for node in ast.walk(tree):
        bound = getattr(node, "asname", None) or getattr(node, "name", None)
        if bound in (name, "*") or (isinstance(node, ast.Name) and node.id == name):
            return True
    return False


def code_in_file(given: str) -> UserCode:
    match = _FILE_AND_NAME.fullmatch(given)
    assert match is not None
    file, path = match[1], Path(match[1]).absolute()
    try:
        sources = _sources(path)
        tree = ast.parse(sources[path.name])
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None
    except SyntaxError as error:
        raise InputError(f"{file}, line {error.lineno}: {error.msg}") from None
    attribute = match[2] or _usual_attribute(tree)
    definitions = {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}
    if not _binds(tree, attribute):
        others = f"; name one, as in {file}:{next(reversed(definitions))}" if definitions else ""
        raise InputError(f"{file} has no function called {attribute}{others}")

    name = path.stem if match[2] in (None, _USUAL_NAME) else attribute
    code = FileCode(
        name=f"{path.name}:{attribute}" if name in BUILT_IN else name,  # it must not pass for one of ours
        digest=hashlib.sha256(repr([attribute, sorted(sources.items())]).encode()).hexdigest()[:10],
        signature=None,
        path=path,
        attribute=attribute,
        sources=sources,
    )
    if attribute in definitions:
        digest = with_dependencies(code.digest, dependencies.declared_in_source(tree, attribute), path.parent)
        signature = signature_in_source(f"{file}: {attribute}", definitions[attribute])
        return replace(code, digest=digest, signature=signature)
    try:
        loaded = code.load()
    except (Exception, SystemExit) as error:
        raise InputError(f"{file} failed to load: {type(error).__name__}: {error}") from error
    digest = with_dependencies(code.digest, getattr(loaded, dependencies.ATTRIBUTE, ()), path.parent)
    code = replace(code, digest=digest)
    return code if is_solver(loaded) else replace(code, signature=signature_of(f"{file}: {attribute}", loaded))


def _can_travel(value: Any) -> bool:
    """An open file or a lock cannot, and the worker's own import of the module makes another."""
    import cloudpickle

    try:
        return bool(cloudpickle.dumps(value))
    except Exception:
        return False


def _pickled(given: Any) -> bytes:
    """Pickle by value what the user's own module defines, so that a worker needs no copy of that module."""
    import cloudpickle

    name, values = getattr(given, "__module__", None) or "", list(filter(_can_travel, values_in_modules(given)))
    if name in sys.modules and is_users_module(name) and name not in cloudpickle.list_registry_pickle_by_value():
        cloudpickle.register_pickle_by_value(sys.modules[name])
        try:
            with suppress(Exception):  # then the worker imports the module
                return bytes(cloudpickle.dumps((given, [each for each in values if each[0] != name])))
        finally:
            cloudpickle.unregister_pickle_by_value(sys.modules[name])
    return bytes(cloudpickle.dumps((given, values)))


def code_of_object(name: str, given: Any) -> UserCode:
    """Take a function, any other callable, a `Solver` or a dimod sampler, or the class of one."""
    if not callable(given) and not is_solver(given):
        raise InputError(f"a solver must be a name, a file, a function or a sampler, not {type(given).__name__}")
    signature = None if is_solver(given) else signature_of(name, given)
    try:
        pickled = _pickled(given)
    except Exception as error:
        cause = f"{name} refers to something that cannot be sent to another process ({error})"
        raise InputError(f"{cause}; put it in a file, and give that file's path") from error
    cells = {file: entry for file, entry in linecache.cache.items() if len(entry) == 4 and entry[1] is None}
    name = f"{name}()" if name in BUILT_IN else name  # it must not pass for one of ours
    digest = with_dependencies(fingerprint(given), getattr(given, dependencies.ATTRIBUTE, ()), Path())
    return PickledCode(name=name, digest=digest, signature=signature, pickled=pickled, cells=cells)
