"""Laying a comparison out as tables of plain text, which each format then escapes and renders."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from mqo_bench.experiments import METRICS, Experiment, format_seeds
from mqo_bench.graphs.labelled import counted
from mqo_bench.report.comparison import Comparison
from mqo_bench.report.summary import Grid, Summary, paired, ranks, summarise

GAP = "–"
_LONGEST_REASON = 160


class Cell(NamedTuple):
    text: str
    rank: int = 0
    """1 for the best in its row, 2 for the second best."""
    quoted: bool = False
    """Whether it comes from a publication, and is not our measurement."""


@dataclass
class Table:
    title: str
    header: list[str]
    rows: list[list[Cell]]
    notes: list[str] = field(default_factory=list)
    labels: int = 2
    """How many columns on the left name the row."""
    is_main: bool = False

    def parts(self, width: int) -> Iterator["Table"]:
        """Split the table by columns into parts of about so many characters, each with the naming columns."""
        sizes = [3 + max([len(name), *(len(row[i].text) for row in self.rows)]) for i, name in enumerate(self.header)]
        room, total = max(1, width - sum(sizes[: self.labels])), sum(sizes[self.labels :])
        groups: list[list[int]] = [[]]
        for column in range(self.labels, len(sizes)):
            used = sum(sizes[i] for i in groups[-1])
            if used and (used + sizes[column] > room or used >= total / -(-total // room)):
                groups.append([])
            groups[-1].append(column)
        for group in groups:
            kept = [*range(self.labels), *group]
            header, rows = [self.header[i] for i in kept], [[row[i] for i in kept] for row in self.rows]
            title, notes = self.title if group is groups[0] else "", self.notes if group is groups[-1] else []
            yield Table(title, header, rows, notes, self.labels, self.is_main)


def printable(text: str) -> str:
    """Replace line breaks and control characters, which a name could otherwise use to alter the page."""
    return text if text.isprintable() else "".join(char if char.isprintable() else " " for char in text)


def number(value: float | None, sign: str = "") -> str:
    if value is None:
        return GAP
    return f"{value:{sign}.3f}".rstrip("0").rstrip(".") if abs(value) >= 1 else f"{value:{sign}.3g}" if value else "0"


def source_name(source: Experiment) -> str:
    return f"{source.source} ({source.source_time_limit:g} s)" if source.source_time_limit else source.source


def _ours(summary: Summary, rank: int, seeds: int) -> Cell:
    partial = f" ({len(summary.values)}/{seeds})" if 0 < len(summary.values) < seeds else ""
    return Cell(number(summary.mean) + partial, rank)


def _theirs(summary: Summary) -> Cell:
    return Cell(number(summary.published) + "†" * summary.against_best, quoted=True)


def _main_table(comparison: Comparison, metric: str, grid: Grid) -> Table:
    rows = []
    for subject, summaries in zip(comparison.subjects, grid, strict=True):
        seeds = subject.seeds
        cells = (_ours(summary, rank, len(seeds)) for summary, rank in zip(summaries, ranks(summaries), strict=True))
        rows.append([Cell(subject.title), Cell(format_seeds(seeds) or GAP), *cells])
        if subject.row and subject.source and any(summary.published is not None for summary in summaries):
            names = source_name(subject.source), format_seeds(subject.row.seeds) if subject.row.family else ""
            rows.append([*(Cell(name, quoted=True) for name in names), *map(_theirs, summaries)])
    title = f"{comparison.title}: {comparison.budget}" + f", {METRICS[metric]}" * (comparison.metrics != ("value",))
    return Table(
        title, ["graph", "seeds", *(contender.title for contender in comparison.contenders)], rows, is_main=True
    )


def _gaps(comparison: Comparison) -> Iterator[str]:
    failures: dict[tuple[str, str], list[str]] = defaultdict(list)
    for subject in comparison.subjects:
        for contender, runs in subject.runs.items():
            for record in (run.record for run in runs if run.record.value is None):
                failures[contender.title, record.status.replace("_", " ")].append(record.reason)
    for (title, status), reasons in failures.items():
        reason = reasons[0] if len(reasons[0]) <= _LONGEST_REASON else f"{reasons[0][:_LONGEST_REASON]}…"
        yield f"{title}: {status} in {counted(len(reasons), 'run')} ({'e.g. ' * (len(set(reasons)) > 1)}{reason})."
    absent = [subject for subject in comparison.subjects if not subject.runs and subject.row]
    if files := [subject.title for subject in absent if subject.row and subject.row.file]:
        yield f"Graph file missing, or not run: {', '.join(files)}."
    if families := [subject.title for subject in absent if subject.row and subject.row.family]:
        yield f"Not run: {', '.join(families)}."


def _provenance(comparison: Comparison, summaries: list[Summary]) -> Iterator[str]:
    records = [run.record for run in comparison.runs]
    if machines := sorted({record.cpu for record in records if record.cpu}):
        yield f"Ours: means over the seeds, on {'; '.join(machines)}, with one thread unless a column says otherwise."
    quoted = [summary for summary in summaries if summary.published is not None]
    for name, hardware in sorted({(source_name(s), s.source_hardware) for q in quoted if (s := q.subject.source)}):
        yield f"Rows marked {name} are published figures{f' from {hardware}' * bool(hardware)}, not our measurements."
    if any(summary.against_best for summary in quoted):
        yield "† The row's best published figure, for a solver that has none of its own."
    if any(
        summary.contender.solver == "mqo-restart" and summary.contender.published_key == "mqo" for summary in quoted
    ):
        yield "mqo-restart is held against the figures for mQO."
    if any(summary.on_other_graphs for summary in quoted):
        yield "Where our seeds differ from the published ones, the two means are over different graphs."
    if any(0 < len(summary.values) < len(summary.subject.seeds) for summary in summaries):
        yield "(k/n) marks a mean over only k of the row's n seeds."
    if any(record.details.get("implementation") == "re-implementation" for record in records):
        yield "Our bls is a re-implementation, not the authors' program."
    for label in sorted({record.label for record in records if record.grace and record.value is not None}):
        if (late := max(r.overrun for r in records if r.label == label and r.value is not None)) >= 0.05:
            yield f"{label} answers only at its end, and overran the budget by up to {late:.3g} s."


def main_tables(comparison: Comparison) -> list[Table]:
    """Return the table in the paper's shape for each metric: a row per graph and a column per solver."""
    grids = {metric: summarise(comparison, metric) for metric in comparison.metrics}
    tables = [_main_table(comparison, metric, grid) for metric, grid in grids.items()]
    summaries = [summary for grid in grids.values() for row in grid for summary in row]
    remarks = comparison.experiment.notes if comparison.experiment else ()
    tables[-1].notes = [*_provenance(comparison, summaries), *_gaps(comparison), *remarks]
    return tables


def _with_spread(mean: float | None, spread: float | None) -> str:
    return number(mean) + ("" if spread is None else f" ± {number(round(spread, 2) if spread >= 1 else spread)}")


def _details(comparison: Comparison) -> Table:
    summaries = [summary for metric in comparison.metrics for row in summarise(comparison, metric) for summary in row]
    summaries = [s for s in summaries if s.runs or (s.published is not None and not s.against_best)]
    is_published, rows = any(summary.published is not None for summary in summaries), []
    for s in summaries:
        name = s.contender.title + f", {METRICS[s.metric]}" * (len(comparison.metrics) > 1)
        row = [Cell(s.subject.title), Cell(name), Cell(_with_spread(s.mean, s.spread))]
        row.append(Cell(f"{len(s.values)}/{len(s.runs)}"))
        if is_published:
            row.append(Cell(_with_spread(s.published, s.published_spread) + "†" * s.against_best, quoted=True))
            verdict = (s.verdict or GAP) + "‡" * s.on_other_graphs
            row += map(Cell, (number(s.difference, "+"), verdict, number(s.time_to_published)))
        rows.append(row)
    table = Table("Details", ["graph", "solver", "ours ± sd", "solved"], rows)
    if is_published:
        table.header += ["published", "difference", "verdict", "reached (s)"]
        tally = Counter(summary.verdict for summary in summaries if summary.verdict)
        table.notes.append(f"Verdicts: {', '.join(f'{count} {verdict}' for verdict, count in sorted(tally.items()))}.")
        table.notes.append("Above means better. Reached is when our mean over the seeds got to the published value.")
        table.notes += ["‡ Over other seeds than the published mean."] * any(s.on_other_graphs for s in summaries)
    return table


def _pairs(comparison: Comparison, against: str | None) -> Table:
    grid = summarise(comparison, "value")
    solved = {each.title: i for i, each in enumerate(comparison.contenders) if any(row[i].values for row in grid)}
    reference = next((title for title in (against, "mqo", *solved) if title in solved), "")
    rows = []
    for row in grid if reference else []:
        for summary in row:
            if summary.contender.title != reference and (pair := paired(summary, row[solved[reference]])):
                ends = [number(pair.difference + side * (pair.margin or 0), "+") for side in (-1, 1)]
                figures = (
                    *map(str, pair[:3]),
                    number(pair.difference, "+"),
                    GAP if pair.margin is None else " to ".join(ends),
                )
                rows.append(list(map(Cell, (summary.subject.title, summary.contender.title, *figures))))
    header = ["graph", "solver", "wins", "ties", "losses", "difference", "95% interval"]
    return Table(f"Seed by seed against {reference}", header, rows)


def all_tables(comparison: Comparison, against: str | None = None) -> list[Table]:
    return main_tables(comparison) + [
        table for table in (_details(comparison), _pairs(comparison, against)) if table.rows
    ]
