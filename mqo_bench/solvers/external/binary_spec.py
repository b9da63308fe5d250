"""The TOML file that describes a solver binary: how to find it, call it and read its answer."""

import hashlib
import os
import re
import shutil
import string
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mqo_bench.errors import InputError, unknown
from mqo_bench.problems import BINARY, PROBLEMS
from mqo_bench.solvers.own.dependencies import with_dependencies
from mqo_bench.support.toml_files import Table, read_toml

FORMAT_VERSION = 1
INPUT_FORMATS = ("metis", "dimacs", "rudy", "pace", "edgelist", "mtx")
PLACEHOLDERS = ("graph", "output", "time_limit", "time_limit_whole", "seed", "threads", "folder")


@dataclass(frozen=True)
class BinarySpec:
    name: str
    summary: str
    problems: tuple[str, ...]
    executable: str
    """A name to look up on PATH, or a path from the file's folder. Empty if the user must configure it."""
    arguments: tuple[str, ...]
    parameters: dict[str, Any]
    first_seed: int
    seed_modulus: int
    grace_seconds: float
    grace_share: float
    bytes_per_edge: float
    input_format: str
    weights: bool
    max_edges: float
    answer_in: str
    answer_kind: str
    answer_after: str
    chosen: int
    first_vertex: int
    progress: re.Pattern[str] | None
    folder: Path
    digest: str

    @property
    def variable(self) -> str:
        """The environment variable that overrides `executable`."""
        return "MQO_BENCH_" + re.sub(r"\W", "_", self.name).upper()

    def locate(self) -> str | None:
        if configured := os.environ.get(self.variable):
            found = shutil.which(os.path.expanduser(configured))
        elif os.sep in self.executable:
            found = shutil.which(self.folder / os.path.expanduser(self.executable))
        else:
            found = shutil.which(self.executable) if self.executable else None
        return os.path.abspath(found) if found else None


def _own_files(executable: str, arguments: tuple[str, ...], folder: Path) -> list[str]:
    """Return the program and its scripts, as far as they are given by their paths from the solver file's folder."""
    named = [each.partition("{folder}/")[2] for each in arguments]
    named += [executable] if os.sep in executable and not os.path.isabs(executable) else []
    return [os.path.normpath(name) for name in named if os.path.isfile(folder / name)]


def read_spec(path: Path) -> BinarySpec:
    with read_toml(path, FORMAT_VERSION) as top:
        command, given, answer = top.table("command"), top.table("input"), top.table("answer")
        digest = hashlib.sha256(path.read_bytes()).hexdigest()[:12]
        executable, arguments = command.get("executable", str, ""), tuple(command.list("arguments", str))
        files = [*top.list("depends_on", str, []), *_own_files(executable, arguments, path.parent)]
        spec = BinarySpec(
            name=top.get("name", str, path.stem),
            summary=top.get("summary", str, "An external program"),
            problems=tuple(top.list("problems", str, choices=[each for each in PROBLEMS if each != BINARY])),
            executable=executable,
            arguments=arguments,
            parameters=top.get("parameters", dict, {}),
            first_seed=command.number("first_seed", int, 0),
            seed_modulus=command.number("seed_modulus", int, 2**31, least=1),
            grace_seconds=command.number("grace_seconds", float, 2.0),
            grace_share=command.number("grace_share", float, 0.1),
            bytes_per_edge=command.number("bytes_per_edge", float, 100.0),
            input_format=given.get("format", str, choices=INPUT_FORMATS),
            weights=given.get("weights", bool, False),
            max_edges=given.number("max_edges", float, float("inf")),
            answer_in=answer.get("in", str, "stdout", choices=("stdout", "file")),
            answer_kind=answer.get("kind", str, choices=("vertices", "assignment")),
            answer_after=answer.get("after", str, ""),
            chosen=answer.get("chosen", int, 1),
            first_vertex=answer.number("first_vertex", int, 1),
            progress=_pattern(answer),
            folder=path.resolve().parent,
            digest=with_dependencies(digest, list(dict.fromkeys(files)), path.parent),
        )
        _check(spec)
    return spec


def _pattern(answer: Table) -> re.Pattern[str] | None:
    if not (text := answer.get("progress", str, "")):
        return None
    try:
        pattern = re.compile(text)
    except re.error as error:
        raise InputError(f"answer.progress is not a regular expression: {error}") from None
    if "value" not in pattern.groupindex:
        raise InputError("answer.progress needs a group (?P<value>...)")
    return pattern


def _check(spec: BinarySpec) -> None:
    for name, default in spec.parameters.items():
        if not isinstance(default, str | int | float):
            raise InputError(f"parameters.{name} must be a text, a number, true or false")
    for argument in spec.arguments:
        try:
            names = [name for _, name, _, _ in string.Formatter().parse(argument) if name is not None]
        except ValueError as error:
            raise InputError(f"argument {argument!r}: {error}") from None
        for name in set(names) - {*PLACEHOLDERS, *spec.parameters}:
            raise unknown("placeholder", name, [*PLACEHOLDERS, *spec.parameters])
