"""Tables of plain text, which each format then escapes and renders."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from mqo_bench.report.findings import EXCEEDED, REPRODUCED, SHORT, UNDECIDED

GAP = "–"
FINDING_MARKS = {REPRODUCED: "✓", EXCEEDED: "▲", SHORT: "▼", UNDECIDED: "?"}
_PADDING = 3
"""The characters between two columns, with a star for the best."""


class Cell(NamedTuple):
    text: str
    rank: int = 0
    """1 for the best in its row, 2 for the second best."""
    quoted: bool = False
    """Whether it comes from a publication, and is not our measurement."""
    published: str = ""
    """The published figure that stands next to ours."""
    finding: str = ""
    budget: str = ""
    """Given where the cells of a table differ in it."""
    link: str = ""
    """The anchor of a table that it refers to."""

    @property
    def remarks(self) -> str:
        """What follows the two figures."""
        return " ".join(filter(None, (FINDING_MARKS.get(self.finding), self.budget)))

    @property
    def width(self) -> int:
        return len(" ".join(filter(None, (self.text, self.published and f"({self.published})", self.remarks))))


@dataclass
class Table:
    title: str
    header: list[str]
    rows: list[list[Cell]]
    notes: list[str] = field(default_factory=list)
    labels: int = 2
    """How many columns on the left name the row."""
    is_main: bool = False
    anchor: str = ""

    def parts(self, width: int) -> Iterator["Table"]:
        """Split the table by columns into parts of about so many characters, each with the naming columns."""
        groups = self._column_groups(width)
        for group in groups:
            kept = [*range(self.labels), *group]
            yield replace(
                self,
                title=self.title if group is groups[0] else "",
                header=[self.header[i] for i in kept],
                rows=[[row[i] for i in kept] for row in self.rows],
                notes=self.notes if group is groups[-1] else [],
            )

    def _column_groups(self, width: int) -> list[list[int]]:
        sizes = [
            _PADDING + max([len(name), *(row[i].width for row in self.rows)]) for i, name in enumerate(self.header)
        ]
        room, total = max(1, width - sum(sizes[: self.labels])), sum(sizes[self.labels :])
        even_share = total / max(1, math.ceil(total / room))
        groups: list[list[int]] = [[]]
        for column in range(self.labels, len(sizes)):
            used = sum(sizes[i] for i in groups[-1])
            if used and (used + sizes[column] > room or used >= even_share):
                groups.append([])
            groups[-1].append(column)
        return groups


def number(value: float | None, sign: str = "") -> str:
    if value is None:
        return GAP
    if value == 0:
        return "0"
    if abs(value) < 1:
        return f"{value:{sign}.3g}"
    return f"{value:{sign}.3f}".rstrip("0").rstrip(".")
