"""Tables for a terminal and in Markdown."""

import re
import shutil
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from tabulate import tabulate

from mqo_bench.bench.experiments import format_seeds
from mqo_bench.bench.record import to_csv
from mqo_bench.report.comparison import Comparison, members
from mqo_bench.report.findings import finding
from mqo_bench.report.summary import Summary, summarise
from mqo_bench.report.tables import PROSE_WIDTH, Cell, Table
from mqo_bench.solvers.built_in import stored_revision
from mqo_bench.support.messages import printable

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


def _row(comparison: Comparison, budget: dict[str, Any], summary: Summary) -> dict[str, Any]:
    records = [run.record for run in summary.runs]
    source = summary.subject.source if summary.published is not None else None
    found = finding(summary)
    return {
        "experiment": comparison.name,
        "problem": comparison.problem,
        "graph": summary.subject.title,
        "solver": summary.column.title,
        "metric": summary.metric,
        "mean": summary.mean,
        "sd": summary.spread,
        "seeds": format_seeds(summary.values).replace(",", " ").replace("-", ".."),  # a spreadsheet makes 1-3 a date
        "solved": len(summary.values),
        "runs": len(records),
        "statuses": " ".join(sorted({record.status for record in records})),
        **budget,
        "threads": records[0].threads if records else None,
        "cpu": "; ".join(sorted({record.cpu for record in records})),
        "published": summary.published,
        "published_sd": summary.published_spread,
        "published_is_best_of_row": source and summary.against_best,
        "published_source": source and source.source,
        "published_time_limit": source and source.source_time_limit,
        "published_hardware": source and source.source_hardware,
        "difference": summary.difference,
        "other_seeds": source and summary.on_other_graphs,
        "time_to_published": summary.time_to_published,
        "revision": " ".join(sorted({stored_revision(record.solver, record.solver_revision) for record in records})),
        "reached_best_known": source and len(summary.times_to_best_known),
        "expected_time_to_best_known": summary.expected_time_to_best_known,
        "finding": found.name,
        "finding_reason": found.reason,
        "finding_difference": found.difference,
        "finding_margin": found.margin,
        "shortfall_that_matters": found.shortfall_that_matters,
        "departures": "; ".join(found.departures),
    }


def table(comparisons: Iterable[Comparison]) -> str:
    rows = []
    for comparison in comparisons:
        budget = {"time_limit": comparison.time_limit, "iterations": comparison.iterations, "at": comparison.at}
        graphs = [graph for subject in comparison.subjects for graph in (subject, *members(subject))]
        rows += [
            _row(comparison, budget, summary)
            for metric in comparison.metrics
            for row in summarise(replace(comparison, subjects=graphs), metric)
            for summary in row
            if summary.runs or (summary.published is not None and not summary.against_best)
        ]
    return to_csv([rows[0].keys(), *(row.values() for row in rows)] if rows else [])
