"""What a user's solver depends on beside its own code, and whether that has changed.

`watching` finds it out during a run. Each thing has a *key*, which is the same wherever the project lies: `weights.pt`
for a path from the working folder, `{solver}/../lib/helper.py` for one from the solver's folder, `{glob}saved/*.pt` or
`{environment}MODEL`. What Python cannot see is named in `depends_on`, and is a part of the solver's revision.
"""

import ast
import glob
import hashlib
import json
import os
import site
import stat
import sys
import sysconfig
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from mqo_bench.errors import InputError

ATTRIBUTE = "depends_on"
SOLVER, GLOB, ENVIRONMENT = "{solver}/", "{glob}", "{environment}"
JOURNAL = "read.jsonl"
"""In a run's scratch folder: a line for each key, with its stamp."""
STAGING_PREFIX = "mqo-bench-code-"
_ABSENT, _CHANGED = "absent", "changed meanwhile"
_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/", "/lib/", "/bin/", "/usr/lib", "/usr/bin/", "/usr/share/", "<frozen")
_LIBRARIES = (
    Path(__file__).parents[2],
    Path(sysconfig.get_path("stdlib")).parent,
    site.getusersitepackages(),
    *site.getsitepackages(),
)
_NOT_THE_USERS = (*(f"{folder}{os.sep}" for folder in _LIBRARIES), sys.executable, *_SYSTEM)


def is_users_file(path: str) -> bool:
    """Whether a file is the user's work in progress, and no part of an installed library or of the system."""
    return not path.startswith(_NOT_THE_USERS)


def _short_hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:16]


@cache
def _hash_of_file(path: str, stamp: str) -> str:
    """The stamp is here so that a large checkpoint is hashed once for each of its versions."""
    with open(path, "rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()[:16]


class Places(NamedTuple):
    """What turns a key into the thing itself."""

    working: str
    solver: str
    environment: Mapping[str, str]

    def _path(self, key: str) -> str:
        folder = self.solver if key.startswith(SOLVER) else self.working
        return os.path.normpath(os.path.join(folder, key.removeprefix(SOLVER)))

    def stamp(self, key: str) -> str:
        """Return a text that is quick to get, and changes when the thing does."""
        if key.startswith(ENVIRONMENT):
            return _short_hash(repr(self.environment.get(key.removeprefix(ENVIRONMENT))))
        if key.startswith(GLOB):
            paths = glob.glob(self._path(key.removeprefix(GLOB)), recursive=True)
            return _short_hash(repr(sorted(os.path.basename(path) for path in paths if "__pycache__" not in path)))
        with suppress(OSError):
            if stat.S_ISREG((facts := os.stat(self._path(key))).st_mode):
                return f"{facts.st_ino} {facts.st_size} {facts.st_mtime_ns} {facts.st_ctime_ns}"
        return _ABSENT

    def digest(self, key: str) -> str:
        """Return a text that changes only when the thing's content does."""
        stamp = self.stamp(key)
        if key.startswith((ENVIRONMENT, GLOB)) or stamp == _ABSENT:
            return stamp
        try:
            return _hash_of_file(self._path(key), stamp)
        except OSError:
            return _ABSENT

    def read_in(self, scratch: Path) -> dict[str, str]:
        """Return the digest of all that a run has read. What has changed since then gets one that fits nothing."""
        stamps = stamps_in(scratch)
        return {key: self.digest(key) if self.stamp(key) == stamp else _CHANGED for key, stamp in stamps.items()}

    def still_has(self, digests: Mapping[str, str]) -> bool:
        return all(self.digest(key) == digest for key, digest in digests.items())


def stamps_in(scratch: Path) -> dict[str, str]:
    stamps = {}
    with suppress(OSError, ValueError):  # a kill may have cut the last line short
        for line in (scratch / JOURNAL).read_text().splitlines():
            key, stamps[key] = json.loads(line)
    return {key: stamp for key, stamp in stamps.items() if stamp is not None}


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
