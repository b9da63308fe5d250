"""The files that a user's solver says it reads, such as a model's weights. They are part of its revision."""

import ast
import hashlib
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mqo_bench.errors import InputError

ATTRIBUTE = "depends_on"


def declared_in_source(tree: ast.Module, function: str) -> Any:
    """Read `solve.depends_on = [...]` without running the file, which may load a model."""
    for node in tree.body:
        if isinstance(node, ast.Assign) and f"{function}.{ATTRIBUTE}" in map(ast.unparse, node.targets):
            try:
                return ast.literal_eval(node.value)
            except ValueError:
                raise InputError(f"{function}.{ATTRIBUTE} must be a plain list of paths, in quotes") from None
    return ()


def with_dependencies(digest: str, declared: Any, folder: Path) -> str:
    """Add the content of these files, and of all files in these folders, to a solver's hash."""
    names = [declared] if isinstance(declared, str | os.PathLike) else declared
    if not isinstance(names, Iterable) or not all(isinstance(name, str | os.PathLike) for name in names):
        raise InputError(f"{ATTRIBUTE} must be a list of paths, not {declared!r}")
    parts = []
    for path in (folder / name for name in names):
        for file in sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]:
            try:
                with file.open("rb") as content:
                    parts.append(hashlib.file_digest(content, "sha256").hexdigest())
            except OSError as error:
                raise InputError(f"{ATTRIBUTE} names {file}: {error.strerror}") from None
    return hashlib.sha256(" ".join([digest, *parts]).encode()).hexdigest()[: len(digest)] if parts else digest
