"""A comparison in the paper's shape: a row per graph, a column per solver, and the published figure next to ours."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from mqo_bench.experiments.definitions import METRICS
from mqo_bench.experiments.seeds import format_seeds
from mqo_bench.report.comparison import Comparison, Subject, budget_of, runs_by_budget
from mqo_bench.report.equivalence import SHORT
from mqo_bench.report.findings import finding
from mqo_bench.report.notes import STARVED, gaps, listed, provenance
from mqo_bench.report.summary import Summary, ranks, summarise
from mqo_bench.report.tables import DEPARTS, FINDING_MARKS, Cell, Table, number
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


def our_figure(summary: Summary) -> str:
    if summary.mean is None:
        return _why_empty(summary)
    solved, seeds = len(summary.values), len(summary.subject.seeds)
    return f"{number(summary.mean)} [{solved}/{seeds}]" if solved < seeds else number(summary.mean)


def shared_budget(subject: Subject) -> str:
    """Return the budget that the most solvers had on this graph, or of several such the longest."""
    counts = Counter[tuple[tuple[float, float], str]]()
    for runs in subject.runs_at_any_budget.values():
        for length, own in runs_by_budget(runs).items():
            counts[length, budget_of(own[0].record)] += any(run.record.was_started for run in own)
    return max(counts, key=lambda budget: (counts[budget], budget))[1]


def _cell(longest: Summary, at_the_rows_budget: Summary | None, rank: int) -> Cell:
    """Show the figure at the row's budget. The finding is on the longest runs, so those are shown too."""
    shown, found = at_the_rows_budget or longest, finding(longest)
    ours, published, remark = our_figure(shown), "", ""
    if any(run.record.starved for run in shown.runs):
        ours += STARVED
    if longest.published is not None and not longest.against_best:
        published = number(longest.published)
    elif longest.published is not None and longest.runs:
        published = f"{number(longest.published)}†"
    if longest.runs and at_the_rows_budget is None and ours not in (NOT_RUN, NOT_AVAILABLE):
        remark = f"in {budget_of(longest.runs[0].record)}"
    elif longest.runs and budget_of(longest.runs[0].record) != budget_of(shown.runs[0].record):
        remark = f"with {our_figure(longest)} in {budget_of(longest.runs[0].record)}"
    return Cell(ours, rank, published=published, finding=found.name, budget=remark, departs=bool(found.departures))


def _row(summaries: list[Summary], budget: str) -> list[Cell]:
    """Only the solvers that had the row's budget compete for the best."""
    equals = [summary.by_budget().get(budget) if summary.runs else None for summary in summaries]
    rivals = [summary for summary in equals if summary]
    has_no_rival = len(rivals) == 1 < sum(bool(summary.runs) for summary in summaries)
    rank_of = iter([0] if has_no_rival else ranks(rivals))
    return [_cell(each, equal, next(rank_of) if equal else 0) for each, equal in zip(summaries, equals, strict=True)]


def _legend(cells: list[Cell]) -> Iterator[str]:
    findings = {cell.finding for cell in cells}
    wording = {SHORT: "short at the published budget"}
    if marks := [f"{mark} {wording.get(name, name)}" for name, mark in FINDING_MARKS.items() if name in findings]:
        yield f"Findings: {', '.join(marks)}."
    if any(cell.budget for cell in cells):
        yield "The best is marked among the runs at a row's budget. A finding is on the cell's longest runs."
    texts = {cell.text.removesuffix(STARVED) for cell in cells}
    yield from (f"{meaning}." for mark, meaning in _MEANINGS.items() if mark in texts)


def _departures(summaries: list[Summary]) -> Iterator[str]:
    graphs = defaultdict(list)
    for summary in summaries:
        for departure in finding(summary).departures:
            graphs[summary.column.title, departure].append(summary.subject.title)
    for (title, departure), own in graphs.items():
        yield f"{DEPARTS} {title} departs from the published method on {listed(list(dict.fromkeys(own)))}: {departure}."


def _table(comparison: Comparison, metric: str, grid: list[list[Summary]]) -> Table:
    budgets = [shared_budget(subject) for subject in comparison.subjects]
    has_one_budget = len({*comparison.budgets, *budgets}) <= 1
    names, rows = ["graph", "seeds"] if has_one_budget else ["graph", "seeds", "budget"], []
    for subject, budget, summaries in zip(comparison.subjects, budgets, grid, strict=True):
        naming = [Cell(subject.title), Cell(format_seeds(subject.seeds)), Cell(budget)][: len(names)]
        rows.append(naming + _row(summaries, budget))
    title = f"{comparison.title}: {comparison.budget}" if has_one_budget or comparison.at else comparison.title
    if comparison.metrics != ("value",):
        title += f", {METRICS[metric]}"
    return Table(title, [*names, *(each.title for each in comparison.columns)], rows, labels=len(names), is_main=True)


def main_tables(comparison: Comparison) -> list[Table]:
    """Return a table for each metric. Rows and columns without a run are left to a note."""
    filled = comparison.without_gaps()
    grids = {metric: summarise(filled, metric) for metric in comparison.metrics}
    tables = [_table(filled, metric, grid) for metric, grid in grids.items()]
    if not filled.subjects:
        tables = tables[:1]
    summaries = [summary for grid in grids.values() for row in grid for summary in row]
    cells = [cell for table in tables for row in table.rows for cell in row]
    tables[-1].notes = [*_legend(cells), *_departures(summaries), *provenance(comparison, summaries), *gaps(comparison)]
    return tables
