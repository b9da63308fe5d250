"""What commands say on standard error, and their exit codes."""

import sys

from mqo_bench.support.paths import cache_root
from mqo_bench.support.words import printable

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"warning: {message}")


def mention_compiling() -> None:
    """Explain the wait before the first run on this machine."""
    if not (marker := cache_root() / "compiling-mentioned").exists():
        marker.touch()
        say("A solver's first run compiles its kernels, for up to a minute. That is done once, and is not timed.")


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.1f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
