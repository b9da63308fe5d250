"""Running a solver binary from its TOML description. The harness's guard ends whatever the binary leaves running."""

import hashlib
import math
import os
import re
import shutil
import signal
import string
import subprocess
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from mqo_bench.errors import InputError, unknown
from mqo_bench.kernels.arrays import Array
from mqo_bench.model.problems import BINARY, PROBLEMS, InvalidSolution
from mqo_bench.solvers.base import Parameter, Solver, SolverFailed
from mqo_bench.solvers.external.kamis import population_seconds
from mqo_bench.solvers.own.dependencies import with_dependencies
from mqo_bench.solvers.run import Run, clock
from mqo_bench.support.toml_files import TomlTable, read_toml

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


def _pattern(answer: TomlTable) -> re.Pattern[str] | None:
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


_LOG_LIMIT = 1 << 24


class Executable(Solver):
    counts_iterations = False

    def __init__(self, spec: BinarySpec) -> None:
        self.spec, self.name, self.summary, self.problems = spec, spec.name, spec.summary, spec.problems

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {name: Parameter(type(value), "passed on", value) for name, value in self.spec.parameters.items()}

    def revision(self) -> str:
        return f"binary {self.spec.digest}"

    def missing(self) -> str | None:
        if self.spec.locate():
            return None
        sought = f"{self.spec.executable!r} was not found; " if self.spec.executable else ""
        return f"{sought}{self.spec.variable} does not name a program"

    def decline(self, run: Run) -> str | None:
        if run.graph.is_weighted and not self.spec.weights:
            return "it does not take edge weights"
        if run.graph.m > self.spec.max_edges:
            return f"it takes at most {self.spec.max_edges:,.0f} edges"
        return None

    def memory(self, run: Run) -> float:
        return self.spec.bytes_per_edge * (run.graph.m + run.graph.n)

    def grace(self, time_limit: float) -> float:
        return self.spec.grace_seconds + self.spec.grace_share * time_limit

    def time_to_answer(self, run: Run) -> float | None:
        return population_seconds(run.graph) if self.name == "redumis" else None

    def _file(self, run: Run, name: str) -> Path:
        assert run.scratch is not None, "a binary needs a scratch folder"
        return run.scratch / name

    def prepare(self, run: Run) -> None:
        from mqo_bench.inputs.formats.writers import write_graph

        write_graph(run.graph, self._file(run, "input.graph"), self.spec.input_format)

    def _command(self, run: Run) -> list[str]:
        values = run.params | {
            "graph": self._file(run, "input.graph"),
            "output": self._file(run, "answer.txt"),
            "time_limit": f"{run.time_limit:g}",
            "time_limit_whole": max(1, math.floor(run.time_limit or 0)),
            "seed": self.spec.first_seed + run.seed % self.spec.seed_modulus,
            "threads": run.threads,
            "folder": self.spec.folder,
        }
        return [str(self.spec.locate()), *(argument.format(**values) for argument in self.spec.arguments)]

    def solve(self, run: Run) -> None:
        command = self._command(run)
        run.note(implementation=f"binary {Path(command[0]).name}")
        log = _Log(self.spec.progress, run)
        try:
            process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, cwd=run.scratch)
        except OSError as error:
            raise SolverFailed(f"{self.name} could not be started: {error.strerror}") from None
        reader = threading.Thread(target=log.read, args=(process.stdout,), daemon=True)
        reader.start()
        code = process.wait()
        ended = clock() - run.started
        reader.join(0.3)  # a child of the binary may hold the pipe open for ever
        if code:
            cause = f"was ended by {signal.Signals(-code).name}" if code < 0 else f"exited with code {code}"
            raise SolverFailed(f"{self.name} {cause}{log.last_words()}")
        chosen = self._answer(run, log)
        value = run.problem.score(run.graph, chosen)
        found = min((seconds for seconds, claimed in log.progress if claimed >= value), default=ended)
        for seconds, claimed in log.progress:
            if seconds < found:
                run.recorder.solution(seconds, claimed, None)
        run.offer(chosen, value, seconds=found)

    def _answer(self, run: Run, log: "_Log") -> Array:
        spec, text = self.spec, log.text()
        if spec.answer_in == "file":
            if not self._file(run, "answer.txt").is_file():
                raise SolverFailed(f"{self.name} wrote no answer{log.last_words()}")
            text = self._file(run, "answer.txt").read_text(errors="replace")
        if spec.answer_after not in text:
            raise InvalidSolution(f"the output lacks {spec.answer_after!r}{log.last_words()}")
        answer = text.rpartition(spec.answer_after)[2] if spec.answer_after else text
        words = re.sub(r"(?m)^(c |[#%]).*", "", answer).replace(",", " ").split()  # without comment lines
        if wrong := next((word for word in words if not re.fullmatch(r"[+-]?[0-9]{1,18}", word)), None):
            raise InvalidSolution(f"the answer holds {wrong[:40]!r}, which is not a whole number")
        numbers = np.array(list(map(int, words)), np.int64)
        if spec.answer_kind == "vertices":
            return run.as_mask(numbers - spec.first_vertex)
        if len(np.unique(numbers[numbers != spec.chosen])) > 1:
            raise InvalidSolution("the assignment has more than two different values")
        return np.asarray(numbers == spec.chosen)


class _Log:
    """A binary's standard output, and the improvements that it announces there."""

    def __init__(self, pattern: re.Pattern[str] | None, run: Run) -> None:
        self.pattern, self.run = pattern, run
        self.limit = _LOG_LIMIT + 12 * run.graph.n
        self.data = bytearray()
        self.progress: list[tuple[float, float]] = []

    def read(self, stream: IO[bytes]) -> None:
        scanned = 0
        while chunk := stream.read1(1 << 16):  # type: ignore[attr-defined]
            self.data += chunk
            end = self.data.rfind(b"\n", scanned) + 1
            if end:
                self._scan(self.data[scanned:end].decode(errors="replace"))
                scanned = end
            if (excess := len(self.data) - self.limit) > self.limit:
                del self.data[:excess]
                scanned = max(0, scanned - excess)

    def _scan(self, text: str) -> None:
        if not self.pattern:
            return
        arrived = clock() - self.run.started
        for line in text.splitlines():
            for match in self.pattern.finditer(line):
                try:
                    value, seconds = float(match["value"]), float(match.groupdict().get("seconds") or arrived)
                except (TypeError, ValueError):
                    continue
                if math.isfinite(value) and (not self.progress or value > self.progress[-1][1]):
                    self.progress.append((min(max(seconds, 0), arrived), value))

    def text(self) -> str:
        return self.data.decode(errors="replace")

    def last_words(self) -> str:
        lines = self.data[-1000:].decode(errors="replace").strip().splitlines()
        return f"; its last output was {lines[-1][:120]!r}" if lines else ""
