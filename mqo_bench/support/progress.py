"""Showing how far a long task has come."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from rich.console import Console
from rich.progress import track

from mqo_bench.support.messages import say

Item = TypeVar("Item")

_SECONDS_BETWEEN_LINES = 10


def tracked(items: Iterable[Item], count: int, title: str) -> Iterator[Item]:
    """Yield the items, with a bar in a terminal, and with a line now and then in a log."""
    if sys.stderr.isatty() and sys.stdout.isatty():
        yield from track(items, title, count, console=Console(stderr=True), transient=True)
        return
    last_line = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        if time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            say(f"{title}: {done:,} of {count:,}")
