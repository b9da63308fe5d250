"""The errors and warnings that reach a user. Each message is one line that names the cause."""

import difflib
from collections.abc import Callable, Iterable, Mapping

from mqo_bench.support.spelling import Value, option

Warn = Callable[[str], None]
"""Takes a warning, to show or to collect."""
Readings = Mapping[str, tuple[str, Value]]
"""What an input may mean, each with the option and the value that choose it."""


class InputError(ValueError):
    """Bad usage or bad input. The command line exits with code 2."""

    readings: tuple[dict[str, object], ...] = ()
    """If the input can mean several things, the options that choose each."""

    def prefixed(self, prefix: str) -> "InputError":
        error = type(self)(f"{prefix}{self}")
        vars(error).update(vars(self))
        return error


class SeveralGraphs(InputError):
    """A file holds a set of graphs, where one was expected."""

    count = 0


class InputWarning(UserWarning):
    """The input was read, but something in it was dropped, such as a loop."""


class SolveError(RuntimeError):
    """A run ended without a checked solution."""

    def __init__(self, status: str, reason: str, infeasible: bool = False) -> None:
        super().__init__(status, reason, infeasible)
        self.status = status
        self.reason = reason
        self.infeasible = infeasible
        """True only if it is proved that there is no solution."""

    def __str__(self) -> str:
        return f"{self.status}: {self.reason}"


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """Return the error for a name that is not among the choices."""
    names = list(choices)
    close = difflib.get_close_matches(str(name), names, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    return InputError(f"unknown {kind} {name!r}{hint}; choose from: {', '.join(names) or 'none'}")


def ambiguous(doubt: str, readings: Readings) -> InputError:
    """Return the refusal of an input that can mean several things."""
    remedies = (f"for {meaning}, pass {option(*chosen)}" for meaning, chosen in readings.items())
    error = InputError(f"{doubt}: {'; '.join(remedies)}")
    error.readings = tuple({name: value} for name, value in readings.values())
    return error
