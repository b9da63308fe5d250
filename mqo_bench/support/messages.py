"""What commands say on standard error, and their exit codes."""

import json
import sys
from typing import Any


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def printable(text: str) -> str:
    """Replace line breaks and control characters, which a name could otherwise use to alter the page."""
    return text if text.isprintable() else "".join(char if char.isprintable() else " " for char in text)


FAILED, BAD_INPUT, UNCHECKED, INTERRUPTED = 1, 2, 3, 130


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"warning: {message}")


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.1f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def print_json(value: Any) -> None:
    """Print one line of strict JSON, which has no NaN or infinity: such a number becomes null."""
    finite = json.loads(json.dumps(value), parse_constant=lambda _: None)
    print(json.dumps(finite), flush=True)
