"""A user's code in a form that can travel to a worker, on this machine or another, and be loaded there once."""

import ast
import atexit
import importlib.util
import inspect
import linecache
import pickle
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from mqo_bench.errors import InputError
from mqo_bench.solvers.own.dependencies import STAGING_PREFIX, Places

BATCH = "graphs"
"""A function with this parameter gets a whole set at once."""
FORMS = ("graph", "adjacency", "edge_index", "weights", "q", "G", "bqm", "cqm", BATCH)
"""The forms in which a function can have its problem."""
ARGUMENTS = (*FORMS, "time_limit", "seed", "device")
_ONLY_WITHOUT_A_DEFAULT = (BATCH, "G", "bqm", "cqm")
"""With a default, a parameter of such a name is a setting like any other."""
_REQUIRED = inspect.Parameter.empty


class Signature(NamedTuple):
    arguments: tuple[str, ...]
    """Those of `ARGUMENTS` that it names."""
    settings: dict[str, Any]
    """Its other parameters with their defaults, or with None where a default is no plain number, text or boolean."""


def _signature(name: str, defaults: dict[str, Any]) -> Signature:
    for parameter, default in defaults.items():
        if parameter not in ARGUMENTS and default is _REQUIRED:
            raise InputError(
                f"{name} has a parameter {parameter!r} without a default; it can be given only {', '.join(ARGUMENTS)}"
            )
    arguments = tuple(
        parameter
        for parameter, default in defaults.items()
        if parameter in ARGUMENTS and (default is _REQUIRED or parameter not in _ONLY_WITHOUT_A_DEFAULT)
    )
    settings = {
        parameter: default if type(default) in (bool, int, float, str) else None
        for parameter, default in defaults.items()
        if parameter not in arguments
    }
    return Signature(arguments, settings)


def signature_of(name: str, function: Callable[..., Any]) -> Signature:
    try:
        parameters = inspect.signature(getattr(function, "forward", function)).parameters.values()  # a torch module's
    except (TypeError, ValueError):
        raise InputError(f"{name} is no function whose parameters can be read") from None
    named = (each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD))
    return _signature(name, {each.name: each.default for each in named})


def _literal(default: ast.expr | None) -> Any:
    if default is None:
        return _REQUIRED
    with suppress(ValueError, TypeError):
        return ast.literal_eval(default)
    return None


def signature_in_source(name: str, definition: ast.FunctionDef) -> Signature:
    """Read a function's parameters without running its file, which may load a model."""
    arguments = definition.args
    positional = [*arguments.posonlyargs, *arguments.args]
    defaults = [None] * (len(positional) - len(arguments.defaults)) + [*arguments.defaults, *arguments.kw_defaults]
    pairs = zip([*positional, *arguments.kwonlyargs], defaults, strict=True)
    return _signature(name, {parameter.arg: _literal(default) for parameter, default in pairs})


REVISION_PREFIX = "code "
_loaded: dict[str, Any] = {}
_staging = threading.Lock()


@cache
def _scratch() -> Path:
    folder = tempfile.mkdtemp(prefix=STAGING_PREFIX)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@dataclass(frozen=True, kw_only=True)
class UserCode:
    name: str
    digest: str
    """A hash that changes when the code does."""
    signature: Signature | None
    """A function's. A class, which has none, must be loaded to be asked."""

    @property
    def revision(self) -> str:
        return REVISION_PREFIX + self.digest

    @property
    def takes_a_batch(self) -> bool:
        return self.signature is not None and BATCH in self.signature.arguments

    def places(self, working: str, environment: Mapping[str, str]) -> Places:
        return Places(working, working, environment)

    def load(self, *, in_a_host: bool = False) -> Any:
        """Return the function or the class. A process runs the code that defines it only once."""
        if self.digest not in _loaded:
            _loaded[self.digest] = self._load(in_a_host)
        return _loaded[self.digest]

    def _load(self, in_a_host: bool) -> Any:
        raise NotImplementedError

    def staged(self) -> "UserCode":
        """Return it ready for a worker on this machine, with whatever is bulky in a file that is written once."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class FileCode(UserCode):
    path: Path
    attribute: str
    sources: dict[str, bytes] = field(repr=False)
    """The file, and those beside it that it imports, by their paths from its folder."""

    def places(self, working: str, environment: Mapping[str, str]) -> Places:
        return Places(working, str(self.path.parent), environment)

    def _load(self, in_a_host: bool) -> Any:
        sys.path.insert(0, str(self.path.parent))
        # Under its own name the module could shadow another, such as `random`.
        name = f"_mqo_bench_{self.digest}"
        module = importlib.util.module_from_spec(importlib.machinery.ModuleSpec(name, None))
        module.__file__, sys.modules[name] = str(self.path), module
        exec(compile(self.sources[self.path.name], self.path, "exec"), vars(module))
        return getattr(module, self.attribute)

    def staged(self) -> "FileCode":
        """Where the files are missing, as on a cluster's node, or have been edited meanwhile, copies stand in."""
        folder = self.path.parent
        if all(
            (folder / name).is_file() and (folder / name).read_bytes() == text for name, text in self.sources.items()
        ):
            return self
        with _staging:
            if not (folder := _scratch() / self.digest).exists():
                for name, text in self.sources.items():
                    (folder / name).parent.mkdir(parents=True, exist_ok=True)
                    (folder / name).write_bytes(text)
        return replace(self, path=folder / self.path.name)


@dataclass(frozen=True, kw_only=True)
class PickledCode(UserCode):
    pickled: bytes | Path = field(repr=False)
    """It holds all that the function refers to, which may be a large model, and its `values_in_modules`."""
    cells: dict[str, Any] = field(repr=False)
    """The text of a notebook's cells, as `linecache` has it, for tracebacks."""

    def _load(self, in_a_host: bool) -> Any:
        linecache.cache.update(self.cells)
        given, values = pickle.loads(self.pickled if isinstance(self.pickled, bytes) else self.pickled.read_bytes())
        for owner, name, value in values if in_a_host else ():
            setattr(importlib.import_module(owner) if isinstance(owner, str) else owner, name, value)
        return given

    def staged(self) -> "PickledCode":
        path = _scratch() / f"{self.digest}.pickle"
        with _staging:
            if isinstance(self.pickled, bytes) and not path.exists():
                path.write_bytes(self.pickled)
        return replace(self, pickled=path)
