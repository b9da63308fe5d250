"""The interface that every solver implements."""

import ast
import math
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from mqo_bench.errors import InputError, unknown
from mqo_bench.model.graph import Complement
from mqo_bench.model.problems import MAXCUT, MIS
from mqo_bench.solvers.run import Params, Run

if TYPE_CHECKING:
    from mqo_bench.solvers.own.code import UserCode

POSITIVE, NON_NEGATIVE, FRACTION, COUNT = "(0, inf)", "[0, inf)", "[0, 1)", "[1, 1e9]"

_COPIES_OF_A_COMPLEMENT = 3
"""The bit matrix itself, and the two that `Solver.memory` would have counted."""
_INTERPRETER_BYTES = 2e8
_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class Parameter:
    """One setting. With no default, the solver derives it from the graph."""

    kind: type
    help: str
    default: Any = None
    within: str = "(-inf, inf)"
    """For a number, its interval, written as in mathematics."""
    choices: tuple[str, ...] = ()

    def parse(self, name: str, given: object) -> Any:
        """Return `given`, or what its text spells, as a valid value."""
        text = str(given).strip()
        if self.kind is bool:
            if text.lower() not in _BOOLEANS:
                raise InputError(f"{name} must be true or false, not {text!r}")
            return _BOOLEANS[text.lower()]
        if self.kind is str:
            if self.choices and text not in self.choices:
                raise InputError(f"{name} must be one of {', '.join(self.choices)}, not {text!r}")
            return text
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not math.isfinite(number) or (self.kind is int and not number.is_integer()):
            raise InputError(f"{name} must be a {'whole number' if self.kind is int else 'number'}, not {text!r}")
        low, high = map(float, self.within[1:-1].split(","))
        on_open_end = (number == low and self.within[0] == "(") or (number == high and self.within[-1] == ")")
        if on_open_end or not low <= number <= high:
            raise InputError(f"{name} must be in {self.within}, not {text}")
        return self.kind(number)


class AnyValue(Parameter):
    """A parameter that takes whatever value is spelled, where no default tells a type."""

    def parse(self, name: str, given: object) -> Any:
        with suppress(ValueError, SyntaxError):
            return ast.literal_eval(given) if isinstance(given, str) else given
        return given


class SolverFailed(Exception):
    """A failure that its message explains in full. The run ends as crashed."""


class Solver:
    """A method for MIS, MaxCut or both. Only `name` and `solve` are required.

    In a fresh process the harness calls `missing`, `decline`, `memory` and `prepare`, starts the clock, and calls
    `solve`. It answers graphs without edges itself.
    """

    name = ""
    summary = ""
    problems: tuple[str, ...] = (MIS, MAXCUT)
    counts_iterations = True
    """Whether a budget in iterations means anything to it."""
    uses_device = False
    """Whether it runs on `Run.device`, and not always on the CPU."""
    needs_the_complement = True
    """Whether the complement of a large sparse graph must be built for it, before its clock starts."""
    gives_alternatives = False
    """Whether it heeds `Run.pool`."""
    user_code: "UserCode | None" = None
    """Set by the harness, for a solver that comes from the user's file or memory."""

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {}

    def inner_parameters(self, problem: str) -> dict[str, Parameter]:
        """Return those of the methods that it runs, as `method.name`. They are in `run.params` only when given."""
        return {}

    def revision(self) -> str:
        """Return a text that changes with the solver's definition, so that its old runs are not reused."""
        return ""

    def full_revision(self) -> str:
        """The user's own code is known by its hash."""
        return self.user_code.revision if self.user_code else self.revision()

    def missing(self) -> str | None:
        """Say what this machine lacks to run the solver at all."""
        return None

    def decline(self, run: Run) -> str | None:
        """Say why the solver cannot take this graph."""
        return None

    def memory(self, run: Run) -> float:
        """Estimate the bytes needed beyond the graph itself."""
        return 2 * run.graph.nbytes + 200 * run.graph.n

    def device_memory(self, run: Run) -> float:
        """Estimate the bytes needed on the GPU, when it runs on one."""
        return 0.0

    def time_to_answer(self, run: Run) -> float | None:
        """Estimate the least budget in which it answers, if it is of a kind that cannot answer sooner."""
        return None

    def grace(self, time_limit: float) -> float:
        """Return how many seconds late the answer may come. Only a solver that answers at its end needs any."""
        return 0.0

    def runs_in_the_caller(self, run: Run) -> bool:
        """Whether `solve` may run it without a process of its own: it stops when asked, and changes nothing global."""
        return False

    def prepare(self, run: Run) -> None:
        """Do what is not timed: imports, compilation, a binary's input file. It must not search."""

    def solve(self, run: Run) -> None:
        """Search until the budget is spent, calling `run.offer` with each improvement."""
        raise NotImplementedError

    def settings(self, problem: str, given: Params) -> Params:
        """Return every parameter: the given ones checked, the others at their defaults."""
        if problem not in self.problems:
            raise InputError(f"{self.name} does not solve {problem}")
        inner = self.inner_parameters(problem) if given else {}  # listing them imports every method
        known = self.parameters(problem) | {name: spec for name, spec in inner.items() if name in given}
        for name in given.keys() - known.keys():
            raise unknown(f"{self.name} parameter", name, known)
        return {name: spec.parse(name, given[name]) if name in given else spec.default for name, spec in known.items()}


def bytes_needed(solver: Solver, run: Run) -> float:
    needed = _INTERPRETER_BYTES + run.graph.nbytes + solver.memory(run)
    if isinstance(run.graph, Complement) and solver.needs_the_complement:
        needed += _COPIES_OF_A_COMPLEMENT * run.graph.n**2 / 8
    return needed
