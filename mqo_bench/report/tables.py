"""Tables of plain text, which each format then escapes and renders."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from mqo_bench.report.statistics import CONSISTENT, EXCEEDED, REPRODUCED, SHORT, UNDECIDED

GAP = "–"
FINDING_MARKS = {REPRODUCED: "✓", EXCEEDED: "▲", CONSISTENT: "≈", SHORT: "▼", UNDECIDED: "?"}
_PADDING = 3
"""The characters between two columns, with a star for the best."""
DEPARTS = "°"
"""Marks a finding on runs that depart from the published method."""
_WIDTH_OF_A_DRAWN_EFFECT = 17
PROSE_WIDTH = 48
"""In characters. Two such columns leave room for a claim's figures on a page."""


class Effect(NamedTuple):
    """A lead with half the width of its interval, and the published lead, to be drawn on a scale of their own."""

    lead: float
    margin: float
    published: float | None

    def places(self) -> tuple[float, float, float, float | None]:
        """Return the interval's ends, the lead and the published one, from 0 at the left edge to 1 at the right."""
        reach = max(abs(self.lead) + self.margin, abs(self.published or 0)) or 1.0

        def place(value: float) -> float:
            return (1 + value / reach) / 2

        published = None if self.published is None else place(self.published)
        return place(self.lead - self.margin), place(self.lead + self.margin), place(self.lead), published

    def as_text(self) -> str:
        low, high, lead, published = (
            None if place is None else round(place * (_WIDTH_OF_A_DRAWN_EFFECT - 1)) for place in self.places()
        )
        assert low is not None and high is not None
        line = ["─" if low <= place <= high else "·" for place in range(_WIDTH_OF_A_DRAWN_EFFECT)]
        for place, mark in ((_WIDTH_OF_A_DRAWN_EFFECT // 2, "│"), (published, "◆"), (lead, "●")):
            if place is not None:
                line[place] = "◉" if place == lead == published else mark
        return "".join(line)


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
    """Says what the cell had, or found, with another budget than its row's."""
    link: str = ""
    """The anchor of a table that it refers to."""
    departs: bool = False
    verdict: str = ""
    """That on a claim, which the text spells out."""
    effect: Effect | None = None
    """What to draw in place of the text, in a format that can."""
    is_prose: bool = False
    """Whether its text may be broken into lines."""

    @property
    def mark(self) -> str:
        return FINDING_MARKS[self.finding] + DEPARTS * self.departs if self.finding in FINDING_MARKS else ""

    @property
    def remarks(self) -> str:
        """What follows the two figures."""
        return " ".join(filter(None, (self.mark, self.budget)))

    @property
    def width(self) -> int:
        if self.is_prose:
            return min(len(self.text), PROSE_WIDTH)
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
