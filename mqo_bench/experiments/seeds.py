"""Seeds, and lists of them as text."""

import re
from collections.abc import Iterable
from itertools import groupby

from mqo_bench.errors import InputError

MAX_SEED = 2**32 - 1


def parse_seeds(text: str) -> tuple[int, ...]:
    """Read seeds such as `0-7` or `0,3,5`."""
    seeds: list[int] = []
    for part in text.split(","):
        if not (match := re.fullmatch(r"\s*([0-9]{1,10})\s*(?:-\s*([0-9]{1,10})\s*)?", part)):
            raise InputError(f"seeds must look like 0-7 or 0,3,5, not {text!r}")
        first, last = int(match[1]), int(match[2] or match[1])
        if not first <= last <= min(MAX_SEED, first + 999_999):
            raise InputError(f"the seeds {part.strip()} must ascend, stay below 2^32 and number at most a million")
        seeds += range(first, last + 1)
    return tuple(dict.fromkeys(seeds))


def format_seeds(seeds: Iterable[int]) -> str:
    """Write seeds as `parse_seeds` reads them."""
    stretches = (list(pairs) for _, pairs in groupby(enumerate(sorted(seeds)), lambda pair: pair[1] - pair[0]))
    return ",".join(f"{pairs[0][1]}-{pairs[-1][1]}" if pairs[1:] else str(pairs[0][1]) for pairs in stretches)


def check_seed(seed: int) -> None:
    if not 0 <= seed <= MAX_SEED:
        raise InputError(f"the seed must be from 0 to {MAX_SEED}, not {seed}")
