"""The errors and warnings that reach a user. Each message is one line that names the cause."""

import difflib
from collections.abc import Callable, Iterable

Warn = Callable[[str], None]
"""Takes a warning, to show or to collect."""


class InputError(ValueError):
    """Bad usage or bad input. The command line exits with code 2."""


class InputWarning(UserWarning):
    """The input was read, but something in it was dropped, merged or assumed."""


class SolveError(RuntimeError):
    """A run ended without a checked solution."""

    def __init__(self, status: str, reason: str) -> None:
        super().__init__(status, reason)
        self.status = status
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.status}: {self.reason}"


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """Return the error for a name that is not among the choices."""
    names = list(choices)
    close = difflib.get_close_matches(str(name), names, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    return InputError(f"unknown {kind} {name!r}{hint}; choose from: {', '.join(names) or 'none'}")
