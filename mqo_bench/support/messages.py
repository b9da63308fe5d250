"""What commands say on standard error, and their exit codes."""

import sys

from mqo_bench.support.words import printable

FAILED, BAD_INPUT, UNCHECKED, INTERRUPTED = 1, 2, 3, 130


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"warning: {message}")


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.1f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
