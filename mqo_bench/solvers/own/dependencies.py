"""What a user's solver depends on beside its own code, and whether that has changed.

`watching` finds it out during a run. Each thing has a *key*, which is the same wherever the project lies: `weights.pt`
for a path from the working folder, `{solver}/../lib/helper.py` for one from the solver's folder, `{glob}saved/*.pt` or
`{environment}MODEL`. What Python cannot see is named in `depends_on`, and is a part of the solver's revision.
"""

import ast
import glob
import hashlib
import importlib.util
import json
import os
import site
import stat
import sys
import sysconfig
import threading
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FrameType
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


_WRITING = os.O_WRONLY | os.O_TRUNC | os.O_APPEND | os.O_EXCL
_GO_BETWEENS = ("glob", "iglob", "rglob", "iterdir", "walk", "_walk", "get", "getenv", "__contains__")
"""The standard library's functions that list a folder, or look up a variable, for their caller."""


def _is_asked_by_the_user(frame: FrameType | None) -> bool:
    """Python and the libraries list folders and look up variables all the time, to no effect on an answer."""
    while frame and frame.f_code.co_name in _GO_BETWEENS and not is_users_file(frame.f_code.co_filename):
        frame = frame.f_back
    return frame is not None and is_users_file(frame.f_code.co_filename)


class Watcher:
    """It watches its process, and the forks of that, for good. What it has seen is in each later run's journal."""

    def __init__(self) -> None:
        self._seen: dict[str, Any] = {}
        """By key, the stamp that it had when it was first read, or None if it is the solver's own output."""
        self._is_on, self._thread = False, threading.local()
        handlers = {
            "open": self._opened,
            "import": lambda name, file, *_: self._read(file),  # only a compiled module comes with its file
            "ctypes.dlopen": self._read,
            "subprocess.Popen": self._started,
            "os.rename": lambda old, new, *_: self._wrote(new),
            **dict.fromkeys(("os.listdir", "os.scandir"), lambda folder: self._listed(folder or ".", "*")),
            "glob.glob": lambda pattern, _: self._listed(pattern),
            "pathlib.Path.glob": self._listed,
            "pathlib.Path.rglob": lambda folder, pattern: self._listed(folder, "**", pattern),
        }

        def hook(event: str, arguments: tuple[Any, ...]) -> None:
            if event in handlers and self._is_on and not getattr(self._thread, "caller", None):
                self._thread.caller = sys._getframe().f_back or sys._getframe()  # it keeps our own events out too
                try:
                    with suppress(OSError, TypeError, ValueError):  # such as a descriptor in place of a path
                        handlers[event](*arguments)  # type: ignore[operator]
                finally:
                    self._thread.caller = None

        sys.addaudithook(hook)
        self._watch_the_environment()

    def begin(self, places: Places, scratch: Path) -> None:
        """Start a run's journal with all that the code has read so far."""
        self._is_on, self._places, self._scratch = False, places, scratch
        (scratch / JOURNAL).write_text("".join(f"{json.dumps(each)}\n" for each in self._seen.items()))
        self._began = (scratch / JOURNAL).stat().st_ctime_ns  # the files' clock is coarser than Python's
        self._is_on = True

    def pause(self) -> None:
        self._is_on = False

    def _note(self, key: str, stamp: Any) -> None:
        """Write at once, as the run may be killed."""
        self._seen[key] = stamp
        with (self._scratch / JOURNAL).open("a") as journal:
            journal.write(f"{json.dumps([key, stamp])}\n")

    def _key(self, path: str) -> str:
        if not os.path.isabs(path) and os.getcwd() == self._places.working:
            return os.path.normpath(path)
        return SOLVER + os.path.relpath(path, self._places.solver)

    def _is_of_interest(self, path: str) -> bool:
        whole = os.path.abspath(path)
        is_ours = whole.startswith(str(self._scratch)) or STAGING_PREFIX in whole
        return is_users_file(whole) and not is_ours and "__pycache__" not in whole

    def _opened(self, path: Any, mode: str | None, flags: int) -> None:
        (self._wrote if flags & _WRITING else self._read)(path)

    def _read(self, given: Any) -> None:
        path = os.fsdecode(given)
        if path.endswith(".pyc"):
            path = importlib.util.source_from_cache(path)
        if not self._is_of_interest(path) or (key := self._key(path)) in self._seen:
            return
        # A file that has come about since the run began is the output of a program that the solver has called.
        is_new = os.path.exists(path) and self._began <= os.stat(path).st_ctime_ns <= time.time_ns()
        self._note(key, None if is_new else self._places.stamp(key))

    def _started(self, program: Any, words: list[Any], *others: Any) -> None:
        """The second word may be an interpreter's script."""
        for path in filter(os.path.isfile, [program, *words[1:2]]):
            self._read(path)

    def _wrote(self, given: Any) -> None:
        """A log is no input, and nor is the listing of a folder of logs."""
        if self._is_of_interest(path := os.fsdecode(given)):
            keys = self._key(os.path.abspath(path)), os.path.relpath(path, self._places.working)
            patterns = (each for each in self._seen if each.startswith(GLOB))
            listings = [each for each in patterns if any(Path(GLOB + key).match(each) for key in keys)]
            for each in (each for each in (*keys, *listings) if self._seen.get(each, "") is not None):
                self._note(each, None)

    def _listed(self, *parts: Any) -> None:
        pattern = os.path.join(*map(os.fsdecode, parts))
        key = GLOB + self._key(pattern)
        if key not in self._seen and self._is_of_interest(pattern) and _is_asked_by_the_user(self._thread.caller):
            self._note(key, self._places.stamp(key))

    def _watch_the_environment(self) -> None:
        """Python has no audit event for this."""
        watcher, plain = self, type(os.environ)

        def look_up(environment: Any, name: str) -> str:
            key = f"{ENVIRONMENT}{name}"
            if watcher._is_on and key not in watcher._seen and _is_asked_by_the_user(sys._getframe().f_back):
                watcher._note(key, watcher._places.stamp(key))
            return plain.__getitem__(environment, name)

        os.environ.__class__ = type(plain.__name__, (plain,), {"__getitem__": look_up})
