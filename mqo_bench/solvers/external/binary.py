"""Running a solver binary from its TOML description. The harness's guard ends whatever the binary leaves running."""

import math
import re
import signal
import subprocess
import threading
from pathlib import Path
from typing import IO

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.problems import InvalidSolution
from mqo_bench.solvers.base import Solver, SolverFailed
from mqo_bench.solvers.external.binary_spec import BinarySpec
from mqo_bench.solvers.external.kamis import population_seconds
from mqo_bench.solvers.parameters import Parameter
from mqo_bench.solvers.run import Run, clock

_LOG_LIMIT = 1 << 24


class Binary(Solver):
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
