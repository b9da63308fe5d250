"""One HTML page that needs no other file, script or network."""

import base64
import html
from collections.abc import Iterator

from mqo_bench.report.figures import Plot
from mqo_bench.report.layout import DETAILS, SUMMARY, TABLES, Report
from mqo_bench.report.plots import choose_plots
from mqo_bench.report.tables import FINDING_MARKS, Cell, Effect, Table
from mqo_bench.support.messages import counted, printable

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>mqo-bench report</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2128; background: #fff }
body { max-width: 88rem; margin: auto; padding: 1rem; overflow-wrap: break-word }
h2 { border-bottom: 1px solid #d0d7de; margin-top: 2.2rem }
h3, h4 { font-size: 1.05rem; margin: 1.6rem 0 .5rem }
a { color: #0550ae }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; border-block: 2px solid }
th, td { padding: .2rem .6rem; text-align: right; white-space: nowrap; vertical-align: top }
th { border-bottom: 1px solid }
.name { text-align: left }
tr > :first-child { position: sticky; left: 0; background: #fff }
.main tr + tr { border-top: 1px solid #e4e8ec }
td small { display: block; font-size: .82rem }
i, small, .notes { color: #57606a }
.reproduced { background: #e3f6e6 } .exceeded { background: #e0eeff } .short { background: #ffe5e2 }
.holds, .smaller, .fails { font-weight: 600 }
.holds { background: #e3f6e6 } .smaller { background: #fff3cd } .fails { background: #ffe5e2 }
.prose { white-space: normal; min-width: 14rem }
.claims tr + tr { border-top: 1px solid #e4e8ec }
h1 { font-size: 1.1rem; margin: 0; color: #57606a }
.claims h2 { border: 0; margin: .3rem 0 .5rem }
.claims td { padding-block: .1rem }
svg { vertical-align: middle; overflow: visible }
.notes { font-size: .87rem; padding-left: 1.9rem }
summary { cursor: pointer; font-weight: 600; margin: .6rem 0 }
img { width: 40rem; max-width: 100% }
@media (max-width: 40rem) {
  th, td { padding: .2rem .35rem; font-size: .85rem }
  tr > :first-child { white-space: normal; min-width: 6.5rem }
}
</style>
<h1>mqo-bench report</h1>"""
_EFFECT_WIDTH = 180
_HOW_TO_READ = """<p>In each row the best of our means is <b>bold</b> and the second <u>underlined</u>.
The published figure is below ours, in <i>(grey italics)</i>.</p>"""


def _text(text: str) -> str:
    return html.escape(printable(text))


def _drawing(effect: Effect) -> str:
    low, high, lead, published = (None if place is None else round(_EFFECT_WIDTH * place) for place in effect.places())
    shapes = f'<path d="M{_EFFECT_WIDTH // 2} -3v22" stroke="#8c959f"/>'
    if published is not None:
        shapes += f'<path d="M{published} 1l7 7l-7 7l-7-7z" fill="#e8a33d"/>'
    shapes += f'<path d="M{low} 8H{high}" stroke="#1c2128" stroke-width="2"/><circle cx="{lead}" cy="8" r="3.5"/>'
    return f'<svg width="{_EFFECT_WIDTH}" height="16" role="img" aria-label="the lead and its interval">{shapes}</svg>'


def _content(cell: Cell) -> str:
    if cell.effect:
        return _drawing(cell.effect)
    content = _text(cell.text)
    if tag := "i" if cell.quoted else ("", "b", "u")[cell.rank]:
        content = f"<{tag}>{content}</{tag}>"
    if cell.link:
        content = f'<a href="#{_text(cell.link)}">{content}</a>'
    if cell.published:
        content += f"<small><i>({_text(cell.published)})</i> {cell.mark}</small>"
    if cell.budget:
        content += f"<small>{_text(cell.budget)}</small>"
    return content


def _cell(cell: Cell, tag: str, *, is_name: bool) -> str:
    attributes = ' class="name"' if is_name else ""
    if cell.finding in FINDING_MARKS:
        attributes = f' class="{cell.finding}" title="{cell.finding}"'
    elif cell.is_prose:
        attributes = ' class="name prose"'
    elif cell.verdict:
        attributes = f' class="name {cell.verdict}"'
    return f"<{tag}{attributes}>{_content(cell)}</{tag}>"


def _row(cells: list[Cell], tag: str, labels: int) -> str:
    return f"<tr>{''.join(_cell(cell, tag, is_name=i < labels) for i, cell in enumerate(cells))}</tr>"


class _Notes:
    """Gives each note once on the page, with a number by which later tables point to it."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def below(self, table: Table) -> str:
        earlier = sorted({self._numbers[note] for note in table.notes if note in self._numbers})
        items = ""
        for note in (note for note in table.notes if note not in self._numbers):
            self._numbers[note] = number = len(self._numbers) + 1
            items += f'<li value="{number}" id="note-{number}">{_text(note)}</li>'
        links = ", ".join(f'<a href="#note-{number}">{number}</a>' for number in earlier)
        return f'<ol class="notes">{items}</ol>' * bool(items) + f'<p class="notes">Notes {links}</p>' * bool(links)


def _table(table: Table, notes: _Notes) -> str:
    if not table.rows:
        return notes.below(table)
    header = _row(list(map(Cell, table.header)), "th", table.labels)
    rows = "\n".join(_row(row, "td", table.labels) for row in table.rows)
    kind = ' class="main"' if table.is_main else ""
    body = f"<table{kind}><thead>{header}</thead><tbody>\n{rows}\n</tbody></table>"
    return f'<div class="scroll">{body}</div>{notes.below(table)}'


def _titled(table: Table, notes: _Notes, tag: str = "h3") -> str:
    anchor = f' id="{_text(table.anchor)}"' if table.anchor else ""
    return f"<{tag}{anchor}>{_text(table.title)}</{tag}>{_table(table, notes)}"


def _image(plot: Plot) -> str:
    data = base64.b64encode(plot.image("svg")).decode()
    return f'<img alt="{_text(plot.title)}" src="data:image/svg+xml;base64,{data}">'


def _main_tables(report: Report, max_plots: int, notes: _Notes) -> Iterator[str]:
    if len(report.main) > 1:
        links = "".join(f"<li>{_content(Cell(each.title, link=each.anchor))}</li>" for each in report.overviews)
        yield f"<details><summary>Contents</summary><nav><ul>{links}</ul></nav></details>"
    for tables, (drawn, left_out) in zip(report.main, choose_plots(report.sections, max_plots), strict=True):
        yield from (_titled(table, notes) for table in tables)
        yield from map(_image, drawn)
        if left_out:
            yield f'<p class="notes">{counted(left_out, "more plot")} can be had with --max-plots.</p>'


def page(report: Report, max_plots: int) -> str:
    notes = _Notes()
    lines = [_HEAD, *(f'<section class="claims">{_titled(table, notes, "h2")}</section>' for table in report.claims)]
    if report.overview:
        lines += ["<h2>Overview</h2>", *(_table(table, notes) for table in report.overview)]
    if report.summary:
        lines += [f"<h2>{SUMMARY}</h2>", *(_titled(table, notes) for table in report.summary)]
    lines += [f"<h2>{TABLES}</h2>", _HOW_TO_READ, *_main_tables(report, max_plots, notes)]
    if report.details:
        lines.append(f"<h2>{DETAILS}</h2>")
    for first, *others in report.details:
        inner = _table(first, notes) + "".join(_titled(table, notes, "h4") for table in others)
        lines.append(f"<details><summary>{_text(first.title)}</summary>{inner}</details>")
    return "\n".join([*lines, "</html>", ""])
