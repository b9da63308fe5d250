"""Tables for a terminal and in Markdown."""

import re
import shutil
import textwrap
from collections.abc import Callable, Iterable

from tabulate import tabulate

from mqo_bench.report.tables import PROSE_WIDTH, Cell, Table
from mqo_bench.support.words import printable

WIDTH_OF_A_FILE = 200
_BOLD, _DIM, _UNDERLINED = 1, 2, 4
"""A terminal's codes for these styles."""
_MARKDOWN_MARKS = re.compile(r"[\\`*_\[\]|~#$!]|(?<=\w):(?=//)|(?<=www)\.|@")


def _grid(table: Table, style: str, header: Iterable[str], show: Callable[[Cell], str]) -> str:
    align = ["left"] * table.labels + ["right"] * (len(table.header) - table.labels)
    rows = [list(map(show, row)) for row in table.rows]
    return tabulate(rows, list(header), style, disable_numparse=True, colalign=align)


def terminal(tables: Iterable[Table], width: int, *, styled: bool) -> str:
    """Without styles, a star stands in for bold."""

    def style(text: str, code: int) -> str:
        return f"\x1b[{code}m{text}\x1b[0m" if styled and code else text

    def show(cell: Cell) -> str:
        if cell.is_prose:
            return textwrap.fill(printable(cell.text), PROSE_WIDTH)
        star = "*" if cell.rank == 1 and not styled else ""
        ours = style(star + printable(cell.text), _DIM if cell.quoted else (0, _BOLD, _UNDERLINED)[cell.rank])
        published = style(f"({cell.published})", _DIM) if cell.published else ""
        return " ".join(filter(None, (ours, published, cell.remarks)))

    blocks = []
    for table in (part for whole in tables for part in whole.parts(width)):
        lines = [style(printable(table.title), _BOLD)] if table.title else []
        if table.rows:
            lines.append(_grid(table, "simple", map(printable, table.header), show))
        needs_legend = table.is_main and table.rows and table.notes and not styled
        legend = ["* The best mean."] if needs_legend else []
        lines += [textwrap.fill(printable(note), width, subsequent_indent="  ") for note in legend + table.notes]
        blocks.append("\n".join(lines) + "\n")
    return "\n".join(blocks)


def print_tables(tables: Iterable[Table]) -> None:
    from rich.console import Console

    width, console = shutil.get_terminal_size((WIDTH_OF_A_FILE, 0)).columns, Console()
    styled = console.color_system is not None and not console.is_jupyter
    print(terminal(tables, width, styled=styled), end="", flush=True)


def _escaped(text: str) -> str:
    text = printable(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return _MARKDOWN_MARKS.sub(r"\\\g<0>", text)


def _markdown_cell(cell: Cell) -> str:
    text = _escaped(cell.text)
    if cell.effect:
        return f"`{cell.text}`"
    if cell.link:
        return f"[{text}](#{cell.link})"
    if cell.quoted and text:
        return f"*{text}*"
    ours = f"**{text}**" if cell.rank == 1 else text
    published = f"*({cell.published})*" if cell.published else ""
    return " ".join(filter(None, (ours, published, cell.remarks)))


def markdown_grid(table: Table) -> str:
    return _grid(table, "pipe", map(_escaped, table.header), _markdown_cell)


def _markdown_table(table: Table, hashes: str) -> list[str]:
    blocks = [f'<a id="{table.anchor}"></a>'] if table.anchor else []
    blocks.append(f"{hashes} {_escaped(table.title)}")
    if table.rows:
        blocks.append(markdown_grid(table))
    if table.notes:
        blocks.append("\n".join(f"- {_escaped(note)}" for note in table.notes))
    return blocks


def markdown(parts: dict[str, list[list[Table]]]) -> str:
    blocks = []
    for heading, sections in parts.items():
        blocks.append(f"## {heading}")
        for tables in sections:
            for table in tables:
                blocks += _markdown_table(table, "###" if table is tables[0] or table.is_main else "####")
    return "\n\n".join(blocks) + "\n"
