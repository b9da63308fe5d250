"""One HTML page that needs no other file, script or network."""

import base64
import html
from collections.abc import Sequence

from mqo_bench.report.plots import Plot
from mqo_bench.report.tables import Cell, Table
from mqo_bench.support.words import counted, printable

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>mqo-bench report</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2128; background: #fff }
body { max-width: 88rem; margin: auto; padding: 1rem 1.5rem }
h2 { font-size: 1.2rem; margin: 1.8rem 0 .5rem }
section { border-top: 1px solid #d0d7de; margin-top: 2rem }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; border-block: 2px solid }
th, td { padding: .2rem .6rem; text-align: right; white-space: nowrap }
th { border-bottom: 1px solid }
tr > :nth-child(-n+2) { text-align: left }
tbody tr:hover { background: #f3f5f8 }
i, .notes { color: #57606a }
.notes { font-size: .87rem; padding-left: 1.1rem }
summary { cursor: pointer; font-weight: 600; margin: .6rem 0 }
img { width: 40rem; max-width: 100% }
</style>
<h1>mqo-bench report</h1>
<p>In each row the best is <b>bold</b> and the second <u>underlined</u>.
Figures in <i>grey italics</i> are published ones."""


def _text(text: str) -> str:
    return html.escape(printable(text))


def _cell(cell: Cell) -> str:
    tag = "i" if cell.quoted else ("", "b", "u")[cell.rank]
    return f"<td><{tag}>{_text(cell.text)}</{tag}></td>" if tag else f"<td>{_text(cell.text)}</td>"


def _table(table: Table) -> str:
    header = "".join(f"<th>{_text(name)}</th>" for name in table.header)
    rows = "\n".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in table.rows)
    notes = "".join(f"<li>{_text(note)}</li>" for note in table.notes)
    grid = f"<table><thead><tr>{header}</tr></thead><tbody>\n{rows}\n</tbody></table>"
    return f'<div class="scroll">{grid}</div><ul class="notes">{notes}</ul>'


def _image(plot: Plot) -> str:
    data = base64.b64encode(plot.image("svg")).decode()
    return f'<img alt="{_text(plot.title)}" src="data:image/svg+xml;base64,{data}">'


def page(sections: Sequence[list[Table]], plots: Sequence[tuple[list[Plot], int]]) -> str:
    lines = [_HEAD]
    if len(sections) > 1:
        links = (f'<li><a href="#s{i}">{_text(tables[0].title)}</a></li>' for i, tables in enumerate(sections))
        lines.append(f"<nav><ul>{''.join(links)}</ul></nav>")
    for index, (tables, (drawn, left_out)) in enumerate(zip(sections, plots, strict=True)):
        lines.append(f'<section id="s{index}">')
        lines += [f"<h2>{_text(table.title)}</h2>{_table(table)}" for table in tables if table.is_main]
        lines += map(_image, drawn)
        if left_out:
            lines.append(f'<p class="notes">{counted(left_out, "more plot")} can be had with --max-plots.</p>')
        for table in (table for table in tables if not table.is_main):
            state = " open" * (len(table.rows) <= 30)
            lines.append(f"<details{state}><summary>{_text(table.title)}</summary>{_table(table)}</details>")
        lines.append("</section>")
    return "\n".join([*lines, "</html>", ""])
