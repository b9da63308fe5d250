"""A stored solution: the labels of its vertices, as lines of a file or as one cell of a pack."""

import base64
import json
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mqo_bench.results.record import SOLUTION, DamagedResult

Solution = Sequence[str]

_NUMBER = re.compile(r"0|[1-9][0-9]{0,9}")
_MOST_BITS_PER_LABEL = 64
"""Where the numbers lie further apart than this, a list of them is shorter than a bit for every number."""


def lines_of(text: str) -> list[str]:
    return text.removesuffix("\n").split("\n") if text else []


def read_beside(path: Path) -> Solution | None:
    """Read the solution beside a run's CSV, if there is one."""
    try:
        return lines_of(path.with_suffix(SOLUTION).read_bytes().decode(errors="replace"))
    except OSError:
        return None


def to_cell(solution: Solution) -> str:
    """Write labels that are whole numbers as bits in Base64, where bit i stands for the label i, and others as JSON."""
    if not solution or not all(map(_NUMBER.fullmatch, solution)):
        return json.dumps(list(solution))
    numbers = np.array(solution, np.int64)
    if numbers.max() > _MOST_BITS_PER_LABEL * len(numbers) or len(set(solution)) < len(solution):
        return json.dumps(list(solution))
    bits = np.zeros(numbers.max() + 1, np.bool_)
    bits[numbers] = True
    return base64.b64encode(np.packbits(bits).tobytes()).decode()


def from_cell(cell: str) -> Solution:
    try:
        if cell.startswith("["):
            return [str(label) for label in json.loads(cell)]
        packed = base64.b64decode(cell, validate=True)
    except ValueError:
        raise DamagedResult("its solution is damaged") from None
    if base64.b64encode(packed).decode() != cell:  # the last letter has bits that decoding passes over
        raise DamagedResult("its solution is damaged")
    return list(map(str, np.flatnonzero(np.unpackbits(np.frombuffer(packed, np.uint8))).tolist()))
