"""Tables for a terminal and in Markdown."""

import re
import textwrap
from collections.abc import Callable, Iterable

from tabulate import tabulate

from mqo_bench.report.tables import Cell, Table
from mqo_bench.support.words import printable

_MARKDOWN_MARKS = re.compile(r"[\\`*_\[\]|~#$!]|(?<=\w):(?=//)|(?<=www)\.|@")


def _grid(table: Table, style: str, header: Iterable[str], show: Callable[[Cell], str]) -> str:
    align = ["left"] * table.labels + ["right"] * (len(table.header) - table.labels)
    rows = [list(map(show, row)) for row in table.rows]
    return tabulate(rows, list(header), style, disable_numparse=True, colalign=align if rows else None)


def terminal(tables: Iterable[Table], width: int, *, styled: bool) -> str:
    """Without styles, a star stands in for bold."""

    def style(text: str, code: int) -> str:
        return f"\x1b[{code}m{text}\x1b[0m" if styled and code else text

    def show(cell: Cell) -> str:
        star = "*" * (cell.rank == 1 and not styled)
        return style(star + printable(cell.text), 2 if cell.quoted else (0, 1, 4)[cell.rank])

    blocks = []
    for table in (part for whole in tables for part in whole.parts(width)):
        lines = [style(printable(table.title), 1)] if table.title else []
        lines.append(_grid(table, "simple", map(printable, table.header), show))
        legend = ["* The best of our means in its row."] if table.is_main and table.notes and not styled else []
        lines += [textwrap.fill(printable(note), width, subsequent_indent="  ") for note in legend + table.notes]
        blocks.append("\n".join(lines) + "\n")
    return "\n".join(blocks)


def _escaped(text: str) -> str:
    text = printable(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return _MARKDOWN_MARKS.sub(r"\\\g<0>", text)


def _markdown_cell(cell: Cell) -> str:
    text = _escaped(cell.text)
    return f"*{text}*" if cell.quoted and text else f"**{text}**" if cell.rank == 1 else text


def markdown(sections: Iterable[list[Table]]) -> str:
    blocks = []
    for tables in sections:
        for table in tables:
            blocks.append(f"{'##' if table is tables[0] else '###'} {_escaped(table.title)}")
            blocks.append(_grid(table, "pipe", map(_escaped, table.header), _markdown_cell))
            blocks.append("\n".join(f"- {_escaped(note)}" for note in table.notes))
    return "\n\n".join(filter(None, blocks)) + "\n"
