"""What one run is to do, and what came of it."""

import hashlib
import json
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from mqo_bench.bench.instances import Instance
from mqo_bench.bench.record import Record, Trace
from mqo_bench.errors import InputError, unknown
from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import problem_named
from mqo_bench.solvers.base import Solver
from mqo_bench.solvers.built_in import BUILT_IN, FIRST_REVISION
from mqo_bench.solvers.own.code import UserCode
from mqo_bench.solvers.run import Run, SolutionPool

DEVICES = ("cpu", "cuda")
DEFAULT_SECONDS = 5.0
_SECONDS_AROUND_A_RUN = 0.05


@dataclass(frozen=True)
class Limits:
    """What a run may use. With neither a time limit nor iterations, it has `DEFAULT_SECONDS`."""

    time_limit: float | None
    iterations: int | None = None
    threads: int = 1
    device: str = "cpu"

    def __post_init__(self) -> None:
        if self.time_limit is None and self.iterations is None:
            object.__setattr__(self, "time_limit", DEFAULT_SECONDS)
        if self.time_limit is not None and not 0 < self.time_limit < 1e8:
            raise InputError(f"the time limit must be a positive number of seconds, not {self.time_limit:g}")
        if self.iterations is not None and self.iterations < 1:
            raise InputError(f"iterations must be 1 or more, not {self.iterations}")
        if not 1 <= self.threads <= 1024:
            raise InputError(f"threads must be from 1 to 1024, not {self.threads}")
        if self.device not in DEVICES:
            raise unknown("device", self.device, DEVICES)
        if self.time_limit is not None:  # so that 5 and 5.0, or 0.1 × 300 and 30, are one budget
            object.__setattr__(self, "time_limit", float(f"{self.time_limit:.10g}"))

    @property
    def expected_seconds(self) -> float:
        """Roughly how long a run takes, its process's start included."""
        return (self.time_limit or 0) + _SECONDS_AROUND_A_RUN

    def scaled(self, scale: float) -> "Limits":
        if not 0 < scale < math.inf:
            raise InputError(f"the scale must be a positive number, not {scale:g}")
        iterations = self.iterations and max(1, round(self.iterations * scale))
        return Limits(self.time_limit and self.time_limit * scale, iterations, self.threads, self.device)


@dataclass(frozen=True)
class RunSpec:
    problem: str
    instance: Instance
    seed: int
    solver: str
    solver_source: str | UserCode
    """What `load_solver` takes: the name, the path of a TOML file, or the user's code."""
    solver_revision: str
    budget: Limits
    settings: dict[str, Any]
    """The parameters fixed before the run. The solver derives the others from the graph."""
    overrides: dict[str, Any] = field(default_factory=dict)
    """Those of the settings that came from the command line."""
    experiment: str = ""
    label: str = ""
    target: float | None = None
    """The value at which the harness ends the run."""
    start: Array | None = field(default=None, compare=False)
    """A checked solution of the graph to begin from."""
    was_named: bool = field(default=True, compare=False)
    """Whether the user asked for this solver. If so, it is tried even where it is known to need far longer."""
    has_published_budget: bool = field(default=False, compare=False)
    """If so it is never skipped, since no answer in that time is a result."""
    is_trial: bool = False
    """Whether it is a part of tuning."""
    pool: SolutionPool | None = None
    reference: float | None = field(default=None, compare=False)
    """It goes into the record, and never to the worker."""
    companions: tuple["RunSpec", ...] = field(default=(), compare=False)
    """The other runs of its batch, for a solver that takes a whole set at once."""

    @property
    def members(self) -> list["RunSpec"]:
        return [self, *self.companions]

    @property
    def takes_a_batch(self) -> bool:
        return isinstance(self.solver_source, UserCode) and self.solver_source.takes_a_batch

    @property
    def batch_id(self) -> str:
        return hashlib.sha256(" ".join(sorted(each.run_id for each in self.members)).encode()).hexdigest()[:12]

    def _identity(self) -> dict[str, Any]:
        return {
            "problem": str(self.problem),
            "instance": self.instance.name,
            "graph": self.instance.source,
            "seed": self.seed,
            "solver": self.solver,
            "solver_revision": self.solver_revision,
            "settings": self.settings,
            "experiment": self.experiment,
            "label": self.label or self.solver,
            **vars(self.budget),
            **({} if self.target is None else {"target": self.target}),
            **({"is_trial": True} if self.is_trial else {}),
        }

    @cached_property
    def run_id(self) -> str:
        """A hash of all that makes this run differ from another."""
        identity = self._identity()
        if self.solver in BUILT_IN and self.solver_revision == FIRST_REVISION:
            identity["solver_revision"] = ""  # as the first release hashed it, so that its runs are found
        return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:12]

    @cached_property
    def without_seed(self) -> str:
        """What this run shares with its other seeds."""
        return json.dumps(self._identity() | {"seed": None}, sort_keys=True)

    def as_run(self, solver: Solver, graph: Graph) -> Run:
        problem = problem_named(self.problem).solved_as
        given = {"start": self.start, "asked_as": str(self.problem), "pool": self.pool, **vars(self.budget)}
        return Run(problem, graph, self.seed, params=solver.settings(problem, self.settings), **given)

    def blank_record(self) -> Record:
        known: dict[str, Any]
        known = {"n": self.instance.n, "m": self.instance.m, "overrides": self.overrides, "params": self.settings}
        known |= {"reading": dict(self.instance.reading), "reference": self.reference}
        return Record(**self._identity(), **known, run_id=self.run_id, graph_set=self.instance.graph_set)


@dataclass
class Outcome:
    record: Record
    trace: Trace = field(default_factory=list)
    solution: Array | None = None
    """One boolean per vertex, if the status is ok."""
    needs_seconds: float | None = None
    """The budget to try, if this one is too short for the solver on any seed."""
    alternatives: list[Array] = field(default_factory=list)
    """Other solutions, if several were wanted. They are not checked yet."""
    picked: list[tuple[float, Array]] = field(default_factory=list)
    """For `solve`: the solution and those alternatives that are far enough apart, checked, with their values."""
    companions: list["Outcome"] = field(default_factory=list)
    """Those of the spec's companions."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C came during a run. `outcome` is what that had found."""

    outcome: Outcome
