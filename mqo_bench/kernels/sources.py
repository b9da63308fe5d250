"""Hashes of the package's source, under which compiled code is cached."""

import ast
import hashlib
import re
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

_PACKAGE = "mqo_bench"
_ROOT = Path(__file__).parents[2]
# Parsing whole files would slow every start, so only the import statements are cut out and parsed.
_IMPORT = re.compile(r"(?:^|[;:])[ \t]*((?:from[ \t]+[\w.]+[ \t]+)?import[ \t]+(?:\([^)]*\)|(?:\\\n|[^\n;])+))", re.M)


def _file(module: str, root: Path) -> Path | None:
    path = root.joinpath(*module.split("."))
    return next((file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()), None)


def _imported(source: str, package: str) -> Iterator[str]:
    """Yield every name that an import statement might mean as a module."""
    for statement in _IMPORT.findall(source):
        try:
            node = ast.parse(statement).body[0]
        except SyntaxError:  # a line of prose that starts with "import"
            continue
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield (parent := resolve_name("." * node.level + (node.module or ""), package))
            yield from (f"{parent}.{alias.name}" for alias in node.names)


@cache
def _read(module: str, root: Path) -> tuple[str, frozenset[str]]:
    """Return a module's source, and the names that it imports from the package."""
    if not (file := _file(module, root)):
        return "", frozenset()
    source = file.read_text(encoding="utf-8")
    names = _imported(source, module if file.stem == "__init__" else module.rpartition(".")[0])
    return source, frozenset(name for name in names if name.startswith(f"{_PACKAGE}."))


@cache
def digest(module: str, root: Path = _ROOT, *, of_kernels: bool = False) -> str:
    """Hash a module and all that it imports from the package, however indirectly.

    With `of_kernels`, only the modules count whose names a kernel may use. A test holds the kernels to that.
    """
    reached, waiting = set[str](), {module}
    while waiting:
        reached |= waiting
        imported = {name for each in waiting for name in _read(each, root)[1]} - reached
        waiting = {name for name in imported if not of_kernels or serves_kernels(name, root)}
    return hashlib.sha256("".join(_read(name, root)[0] for name in sorted(reached)).encode()).hexdigest()[:12]


def serves_kernels(module: str, root: Path = _ROOT) -> bool:
    return module.startswith(f"{_PACKAGE}.kernels.") or f"{_PACKAGE}.kernels.jit" in _read(module, root)[1]
