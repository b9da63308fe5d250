"""What a supervisor and its worker are told of a run. It lies in the run's scratch folder."""

import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mqo_bench.kernels.arrays import Array
from mqo_bench.solvers.loading import WarmUp
from mqo_bench.solvers.own.code import UserCode
from mqo_bench.solvers.own.dependencies import Places
from mqo_bench.solvers.run import SolutionPool

ACCEPTED, COMPILING, DONE, STOP = b"a", b"c", b"d", b"s"
"""The signs between the harness and a supervisor. The last goes to the latter, and ends the run with what it has."""
_FILE = "job.pickle"


def member_file(folder: Path, place: int) -> Path:
    return folder / f"graph-{place}"


@dataclass
class Job:
    problem: str
    solver: str | UserCode
    """What `load_solver` takes."""
    seed: int
    settings: dict[str, Any]
    budget: dict[str, Any]
    target: float | None
    start: Array | None
    pool: SolutionPool | None
    asked_as: str
    libraries: tuple[str, ...]
    warm_ups: list[WarmUp]
    compile_cores: int
    """How many processes may compile at once without slowing another run."""
    environment: dict[str, str]
    directory: str
    """The caller's, as they are now: a supervisor may be older."""
    batch: int = 0
    """How many graphs lie in the scratch folder, for a function that takes them at once."""

    @property
    def places(self) -> Places:
        assert isinstance(self.solver, UserCode)
        return self.solver.places(self.directory, self.environment)

    def save(self, folder: Path) -> None:
        (folder / _FILE).write_bytes(pickle.dumps(self))

    @staticmethod
    def load(folder: Path) -> "Job":
        job: Job = pickle.loads((folder / _FILE).read_bytes())  # the folder is private to the harness that wrote it
        return job
