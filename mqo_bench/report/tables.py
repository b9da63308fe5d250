"""Laying a comparison out as tables of plain text, which each format then escapes and renders."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

from mqo_bench.experiments.definitions import METRICS
from mqo_bench.experiments.seeds import format_seeds
from mqo_bench.report.comparison import Comparison
from mqo_bench.report.notes import gaps, provenance
from mqo_bench.report.summary import Grid, Summary, paired, ranks, summarise
from mqo_bench.solvers.names import revision_of

GAP = "–"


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


def number(value: float | None, sign: str = "") -> str:
    if value is None:
        return GAP
    return f"{value:{sign}.3f}".rstrip("0").rstrip(".") if abs(value) >= 1 else f"{value:{sign}.3g}" if value else "0"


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
            names = subject.source.source_title, format_seeds(subject.row.seeds) if subject.row.family else ""
            rows.append([*(Cell(name, quoted=True) for name in names), *map(_theirs, summaries)])
    title = f"{comparison.title}: {comparison.budget}" + f", {METRICS[metric]}" * (comparison.metrics != ("value",))
    return Table(title, ["graph", "seeds", *(column.title for column in comparison.columns)], rows, is_main=True)


def main_tables(comparison: Comparison) -> list[Table]:
    """Return the table in the paper's shape for each metric: a row per graph and a column per solver."""
    grids = {metric: summarise(comparison, metric) for metric in comparison.metrics}
    tables = [_main_table(comparison, metric, grid) for metric, grid in grids.items()]
    summaries = [summary for grid in grids.values() for row in grid for summary in row]
    remarks = comparison.experiment.notes if comparison.experiment else ()
    tables[-1].notes = [*provenance(comparison, summaries), *gaps(comparison), *remarks]
    return tables


def _with_spread(mean: float | None, spread: float | None) -> str:
    return number(mean) + ("" if spread is None else f" ± {number(round(spread, 2) if spread >= 1 else spread)}")


def _details(comparison: Comparison) -> Table:
    summaries = [summary for metric in comparison.metrics for row in summarise(comparison, metric) for summary in row]
    summaries = [s for s in summaries if s.runs or (s.published is not None and not s.against_best)]
    is_published, rows = any(summary.published is not None for summary in summaries), []
    for s in summaries:
        name = s.column.title + f", {METRICS[s.metric]}" * (len(comparison.metrics) > 1)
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
        table.notes += ["‡ Over other graphs than the published mean."] * any(s.on_other_graphs for s in summaries)
    return table


def _successes(comparison: Comparison) -> Table:
    """On a graph file every seed faces the same value, so the share of runs that reach it means something."""
    rows = []
    for s in (summary for row in summarise(comparison, "value") for summary in row):
        if s.runs and s.subject.row and s.subject.row.file and (best := s.subject.row.best_published) is not None:
            times = s.times_to_best_known
            figures = f"{len(times)}/{len(s.runs)}", number(median(times) if times else None)
            names = map(Cell, (s.subject.title, s.column.title))
            expected = Cell(number(s.expected_time_to_best_known))
            rows.append([*names, Cell(number(best), quoted=True), *map(Cell, figures), expected])
    header = ["graph", "solver", "best known", "success rate", "median time (s)", "expected time (s)"]
    note = (
        "The median is over the runs that reached it. The expected time counts those that did not, as restarts would."
    )
    return Table("Reaching the best known value", header, rows, [note])


def _proofs(comparison: Comparison) -> Table:
    rows = []
    for s in (summary for row in summarise(comparison, "value") for summary in row):
        if bounds := [run.record.bound for run in s.runs if run.record.bound is not None]:
            proved = f"{sum(run.record.optimal for run in s.runs)}/{len(s.runs)}"
            mean_bound = number(sum(bounds) / len(bounds)) if len(bounds) == len(s.runs) else GAP
            rows.append(list(map(Cell, (s.subject.title, s.column.title, number(s.mean), mean_bound, proved))))
    return Table("Bounds", ["graph", "solver", "ours", "bound", "proved optimal"], rows)


def _pairs(comparison: Comparison, against: str | None) -> Table:
    grid = summarise(comparison, "value")
    solved = {each.title: i for i, each in enumerate(comparison.columns) if any(row[i].values for row in grid)}
    reference = next(
        (title for title in (against, "mqo", f"mqo [revision {revision_of('mqo')}]", *solved) if title in solved), ""
    )
    rows = []
    for row in grid if reference else []:
        for summary in row:
            if summary.column.title != reference and (pair := paired(summary, row[solved[reference]])):
                ends = [number(pair.difference + side * (pair.margin or 0), "+") for side in (-1, 1)]
                figures = (
                    *map(str, pair[:3]),
                    number(pair.difference, "+"),
                    GAP if pair.margin is None else " to ".join(ends),
                )
                rows.append(list(map(Cell, (summary.subject.title, summary.column.title, *figures))))
    header = ["graph", "solver", "wins", "ties", "losses", "difference", "95% interval"]
    return Table(f"Seed by seed against {reference}", header, rows)


def all_tables(comparison: Comparison, against: str | None = None) -> list[Table]:
    return main_tables(comparison) + [
        table
        for table in (_details(comparison), _successes(comparison), _proofs(comparison), _pairs(comparison, against))
        if table.rows
    ]
