"""A comparison in the paper's shape: a row per graph, a column per solver, and the published figure next to ours."""

from collections.abc import Iterator

from mqo_bench.experiments.definitions import METRICS
from mqo_bench.experiments.seeds import format_seeds
from mqo_bench.report.comparison import Comparison, budget_of
from mqo_bench.report.findings import SHORT, finding
from mqo_bench.report.notes import STARVED, gaps, provenance
from mqo_bench.report.summary import Summary, ranks, summarise
from mqo_bench.report.tables import FINDING_MARKS, Cell, Table, number
from mqo_bench.results import record as results

NOT_RUN, NO_ANSWER, NOT_AVAILABLE, FAILED = "not run", "no answer", "n/a", "failed"
_MEANINGS = {
    NO_ANSWER: "“no answer”: none in time",
    NOT_AVAILABLE: "“n/a”: the solver is not available here, or cannot take the graph",
    FAILED: "“failed”: it crashed or gave a wrong answer",
}


def _why_empty(summary: Summary) -> str:
    statuses = {run.record.status for run in summary.runs}
    if not statuses:
        return NOT_RUN
    if statuses & {results.CRASHED, results.INVALID}:
        return FAILED
    if results.NO_SOLUTION in statuses:
        return NO_ANSWER
    return number(None) if results.OK in statuses else NOT_AVAILABLE  # a solver need not record every metric


def _our_figure(summary: Summary) -> str:
    if summary.mean is None:
        return _why_empty(summary)
    solved, seeds = len(summary.values), len(summary.subject.seeds)
    return f"{number(summary.mean)} [{solved}/{seeds}]" if solved < seeds else number(summary.mean)


def _cell(summary: Summary, rank: int, *, with_budget: bool) -> Cell:
    ours, published = _our_figure(summary), ""
    if any(run.record.starved for run in summary.runs):
        ours += STARVED
    if summary.published is not None and not summary.against_best:
        published = number(summary.published)
    elif summary.published is not None and summary.runs:
        published = f"{number(summary.published)}†"
    was_tried = ours not in (NOT_RUN, NOT_AVAILABLE)
    budget = f"in {budget_of(summary.runs[0].record)}" if with_budget and was_tried else ""
    return Cell(ours, rank, published=published, finding=finding(summary).name, budget=budget)


def _legend(cells: list[Cell]) -> Iterator[str]:
    findings = {cell.finding for cell in cells}
    wording = {SHORT: "short at the published budget"}
    if marks := [f"{mark} {wording.get(name, name)}" for name, mark in FINDING_MARKS.items() if name in findings]:
        yield f"Findings: {', '.join(marks)}."
    if any(cell.budget for cell in cells):
        yield "Each cell is from the longest budget that it was run with, and states it."
    texts = {cell.text.removesuffix(STARVED) for cell in cells}
    yield from (f"{meaning}." for mark, meaning in _MEANINGS.items() if mark in texts)


def _table(comparison: Comparison, metric: str, grid: list[list[Summary]]) -> Table:
    columns = comparison.columns
    with_budget, rows = len(comparison.budgets) > 1, []
    for summaries in grid:
        subject = summaries[0].subject
        ranked = zip(summaries, ranks(summaries), strict=True)
        cells = [_cell(summary, rank, with_budget=with_budget) for summary, rank in ranked]
        rows.append([Cell(subject.title), Cell(format_seeds(subject.seeds)), *cells])
    title = f"{comparison.title}: {comparison.budget}"
    if comparison.metrics != ("value",):
        title += f", {METRICS[metric]}"
    return Table(title, ["graph", "seeds", *(column.title for column in columns)], rows, is_main=True)


def main_tables(comparison: Comparison) -> list[Table]:
    """Return a table for each metric. Rows and columns without a run are left to a note."""
    filled = comparison.without_gaps()
    grids = {metric: summarise(filled, metric) for metric in comparison.metrics}
    tables = [_table(filled, metric, grid) for metric, grid in grids.items()]
    if not filled.subjects:
        tables = tables[:1]
    summaries = [summary for grid in grids.values() for row in grid for summary in row]
    cells = [cell for table in tables for row in table.rows for cell in row]
    tables[-1].notes = [*_legend(cells), *provenance(comparison, summaries), *gaps(comparison)]
    return tables
