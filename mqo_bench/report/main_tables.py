"""A comparison in the paper's shape: a row per graph, a column per solver, and the published figure next to ours."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from mqo_bench.bench import record as results
from mqo_bench.bench.experiments import METRICS, Experiment, format_seeds
from mqo_bench.bench.frames import frame_of
from mqo_bench.bench.loading import StoredRun
from mqo_bench.bench.record import BATCH, TIMED_BY, Record
from mqo_bench.report.comparison import Comparison, Subject, budget_of, runs_by_budget
from mqo_bench.report.findings import finding, is_the_stronger_greedy
from mqo_bench.report.statistics import SHORT
from mqo_bench.report.summary import Summary, ranks, summarise
from mqo_bench.report.tables import DEPARTS, FINDING_MARKS, Cell, Table, number
from mqo_bench.solvers.built_in import stored_revision, superseded
from mqo_bench.support.messages import counted

_LONGEST_REASON = 160
_MOST_NAMES = 12
_OVERRUN_WORTH_A_NOTE = 0.05
_PREPARATION_WORTH_A_NOTE = 0.1
"""Work of this share of the budget could change a result."""
_SHORTEST_PREPARATION_NOTED = 0.02
"""Any solver may take so many seconds just to get the graph in the form that it asks for."""
STARVED = "!"
"""Marks a figure that rests on starved runs."""
TIME_MARKS = {
    "†": "Solved elsewhere and timed by its author. The solutions were checked here.",
    "‡": "The graphs were solved as one batch, with the sum of their budgets.",
}


def marks_on_the_time(record: Record) -> str:
    return "†" * (TIMED_BY in record.details) + "‡" * (BATCH in record.details)


def failures(runs: Iterable[tuple[str, StoredRun]]) -> Iterator[str]:
    """Count the runs without a solution, by their column's title and their status."""
    reasons = defaultdict(list)
    for title, run in runs:
        if run.record.value is None:
            reasons[title, run.record.status.replace("_", " ")].append(run.record.reason)
    for (title, status), own in reasons.items():
        reason = own[0] if len(own[0]) <= _LONGEST_REASON else f"{own[0][:_LONGEST_REASON]}…"
        example = f"e.g. {reason}" if len(set(own)) > 1 else reason
        yield f"{title}: {status} in {counted(len(own), 'run')} ({example})."


def gaps(comparison: Comparison) -> Iterator[str]:
    cells = (cell for subject in comparison.subjects for cell in subject.runs.items())
    yield from failures((column.title, run) for column, runs in cells for run in runs)
    yield from _folded(comparison)


def machines(records: list[Record]) -> Iterator[str]:
    if names := sorted({" with ".join(filter(None, (r.cpu, r.gpu))) for r in records if r.cpu}):
        yield f"Our runs were on {'; '.join(names)}, with one thread unless a solver's name says otherwise."


def timing(records: list[Record]) -> Iterator[str]:
    """Say where a solver had less than its budget, or time beside it."""
    for label, count in Counter(record.label for record in records if record.starved).items():
        yield (
            f"{STARVED} {label} was starved in {counted(count, 'run')}: other processes took much of the CPU. "
            "The command that made them repeats them."
        )
    longest: dict[str, float] = {}
    for record in records:
        seconds, budget = record.prepare_seconds or 0, record.time_limit or record.elapsed or 0
        if seconds >= max(_PREPARATION_WORTH_A_NOTE * budget, _SHORTEST_PREPARATION_NOTED):
            longest[record.label] = max(seconds, longest.get(record.label, 0))
    for label, seconds in longest.items():
        yield f"{label} took up to {seconds:.3g} s to prepare for a run, which is not counted in its budget."


def listed(names: list[str]) -> str:
    if len(names) <= _MOST_NAMES:
        return ", ".join(names)
    return f"{', '.join(names[:_MOST_NAMES])} and {len(names) - _MOST_NAMES} more"


def _folded(comparison: Comparison) -> Iterator[str]:
    """Name the rows and columns that the table leaves out."""
    filled = comparison.without_gaps()
    columns = [column.title for column in comparison.columns if column not in filled.columns]
    rows = [subject for subject in comparison.subjects if not subject.runs]
    parts = []
    if columns:
        parts.append(f"the {'column' if len(columns) == 1 else 'columns'} {listed(columns)}")
    if rows:
        parts.append(f"the {'row' if len(rows) == 1 else 'rows'} {listed([subject.title for subject in rows])}")
    if parts:
        has_files = any(subject.row and subject.row.file for subject in rows)
        yield f"{'Not run, or the graph file is missing' if has_files else 'Not run'}: {'; '.join(parts)}."


def _has_more_than_the_published_graphs(summary: Summary) -> bool:
    row, source = summary.subject.row, summary.subject.source
    if row is None or source is None or row.family is None or summary.subject.is_other_draw:
        return False
    return source.has_source_graphs and set(row.seeds) < set(summary.values)


def _credit(source: Experiment, comparison: Comparison) -> str:
    credit = f"In brackets, the published figures: {source.source_title}"
    if comparison.experiment is None:
        credit += f", {source.title}"
    return f"{credit}, from {source.source_hardware}." if source.source_hardware else f"{credit}."


def provenance(comparison: Comparison, summaries: list[Summary]) -> Iterator[str]:
    records = [run.record for run in comparison.runs]
    yield from machines(records)
    yield from timing(records)
    for label in dict.fromkeys(record.label for record in records if TIMED_BY in record.details):
        yield f"{label} was run elsewhere and timed by its author. Its solutions were checked here."
    for label in dict.fromkeys(record.label for record in records if BATCH in record.details):
        yield f"{label} solved its graphs as one batch, and each has an equal share of that time."
    quoted = [summary for summary in summaries if summary.published is not None]
    sources = {id(summary.subject.source): summary.subject.source for summary in quoted}.values()
    yield from sorted({_credit(source, comparison) for source in sources if source})
    if any(summary.against_best and summary.runs for summary in quoted):
        yield "† The row's best published figure, for a solver that has none of its own."
    for key, name in (("mqo", "mQO"), ("pmqo", "pmQO")):
        labels = {s.runs[0].record.label for s in quoted if s.runs and s.column.published_key == key}
        for label in sorted(labels - {key}):
            yield f"{label} is held against the figures for {name}."
    if titles := dict.fromkeys(summary.subject.title for summary in quoted if summary.subject.is_other_draw):
        yield f"{', '.join(titles)}: the paper's family but not the same draw, which 'mqo-bench run --paper' has."
    if any(summary.on_other_graphs for summary in quoted):
        yield "Where our seeds differ from the published ones, the two means are over different graphs."
    if any(_has_more_than_the_published_graphs(summary) for summary in quoted):
        yield "Where we ran the published seeds and more, the finding and its difference rest on those seeds alone."
    if any(0 < len(summary.values) < len(summary.subject.seeds) for summary in summaries):
        yield "[k/n] marks a mean over only k of the row's n seeds."
    yield from _readings(records)
    frame = frame_of(run for run in comparison.runs if run.record.grace and run.record.value is not None)
    for label, late in frame.groupby("label")["overrun"].max().items():
        if late >= _OVERRUN_WORTH_A_NOTE:
            yield f"{label} answers only at its end, and overran the budget by up to {late:.3g} s."


def _readings(records: list[Record]) -> Iterator[str]:
    """Say where a solver's name does not mean what a reader would take it to."""
    if any(record.details.get("implementation") == "re-implementation" for record in records):
        yield "Our bls is a re-implementation, not the authors' program."
    for label in dict.fromkeys(record.label for record in records if is_the_stronger_greedy(record)):
        yield f"Our {label} is stronger than the paper's greedy, which the parameter rule=paper gives."
    for solver, revision in sorted({(r.solver, stored_revision(r.solver, r.solver_revision)) for r in records}):
        if superseded(solver, revision):
            yield f"The runs of {solver} in revision {revision} are from an earlier release."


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
