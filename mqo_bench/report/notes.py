"""The notes under a table: where its figures come from, and why some are missing."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from mqo_bench.experiments.definitions import Experiment
from mqo_bench.report.comparison import Comparison
from mqo_bench.report.departures import is_the_stronger_greedy
from mqo_bench.report.summary import Summary
from mqo_bench.results.frames import frame_of
from mqo_bench.results.loading import StoredRun
from mqo_bench.results.record import BATCH, TIMED_BY, Record
from mqo_bench.solvers.names import stored_revision, superseded
from mqo_bench.support.words import counted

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
