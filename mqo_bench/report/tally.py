"""The summary that opens a report: the findings on the published cells, counted by table and by solver."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mqo_bench.bench.catalogue import PAPER_TABLES, find_experiments
from mqo_bench.bench.experiments import Experiment
from mqo_bench.report.comparison import Comparison, ReportColumn, Subject
from mqo_bench.report.findings import finding
from mqo_bench.report.statistics import EXCEEDED, FINDINGS, NOT_RUN, REPRODUCED, SHARE_THAT_MATTERS
from mqo_bench.report.summary import Summary
from mqo_bench.report.tables import Cell, Table
from mqo_bench.solvers.built_in import superseded
from mqo_bench.support.messages import counted

_PAPER = "paper"
_MOST_GRAPHS_NAMED = 4
_WITHOUT_ITS_FILE = "the graph file was missing or the row was left out"
"""A row whose file is missing stores no run at all, so the results cannot tell these two causes apart."""
_EXPLANATION = (
    f"Reproduced: the interval rules out a shortfall of {SHARE_THAT_MATTERS:.0%} of what the solver adds to a trivial "
    "answer. Exceeded: significantly better. Consistent: neither different nor shown to be equal. Short: significantly "
    "worse, at the published budget. Undecided: worse in less time, or too few seeds."
)


class Counted(NamedTuple):
    """One published cell."""

    source: str
    comparison: Comparison
    solver: str
    finding: str
    graph: str
    reason: str = ""
    """That of its finding, or why its runs were refused."""
    departs: bool = False


def _departures(subject: Subject, column: ReportColumn) -> tuple[bool, ...]:
    """Say how a column's runs differ from the plain ones, the gravest way first."""
    record = subject.runs[column][0].record
    is_superseded = superseded(record.solver, record.solver_revision)
    return is_superseded, bool(record.overrides), record.threads > 1, record.target is not None


def _deciding_columns(comparison: Comparison, subject: Subject, key: str) -> list[ReportColumn]:
    """Return the columns whose runs decide the figure published under `key`.

    That is the column of that name, and not another reading of it. A best known value has no column of its own, and
    counts once for each solver that was held against it.
    """
    assert subject.source is not None
    candidates = [each for each in comparison.columns if each.published_key == key and subject.runs.get(each)]
    if any(column.label == key for column in subject.source.columns):
        candidates = [each for each in candidates if subject.runs[each][0].record.label == key]
    by_label = defaultdict(list)
    for column in candidates:
        by_label[subject.runs[column][0].record.label].append(column)
    return [min(variants, key=lambda column: _departures(subject, column)) for variants in by_label.values()]


def _solver_behind(experiment: Experiment, key: str) -> str:
    return next((column.solver for column in experiment.columns if column.label == key), key)


def published_cells(comparison: Comparison) -> Iterator[Counted]:
    for subject in comparison.subjects:
        if subject.row is None or subject.source is None:
            continue
        source = subject.source.source
        why_absent = _WITHOUT_ITS_FILE if subject.row.file and not subject.runs else ""
        for key, published in subject.row.published.items():
            columns = _deciding_columns(comparison, subject, key)
            for metric in (metric for metric in comparison.metrics if metric in published):
                for column in columns:
                    found = finding(Summary(subject, column, metric))
                    reason = subject.runs[column][0].record.reason if found.name == NOT_RUN else found.reason
                    departs = bool(found.departures)
                    yield Counted(source, comparison, column.solver, found.name, subject.title, reason, departs)
                if not columns and comparison.experiment:
                    solver = _solver_behind(subject.source, key)
                    yield Counted(source, comparison, solver, NOT_RUN, subject.title, why_absent)


def _row(name: Cell, cells: Sequence[Counted]) -> list[Cell]:
    counts = Counter(cell.finding for cell in cells)
    return [name, Cell(str(len(cells))), *(Cell(str(counts[each])) for each in FINDINGS)]


def _headline(cells: Sequence[Counted]) -> str:
    counts = Counter(cell.finding for cell in cells)
    return f"Of {counted(len(cells), 'cell')}: {', '.join(f'{counts[each]} {each}' for each in FINDINGS)}"


def _caveats(cells: Sequence[Counted]) -> Iterator[str]:
    reached = [cell for cell in cells if cell.finding in (REPRODUCED, EXCEEDED)]
    if departing := sum(cell.departs for cell in reached):
        yield f"Reproduced or exceeded by runs that depart from the published method: {counted(departing, 'cell')}."


def _not_run(cells: Sequence[Counted]) -> Iterator[str]:
    groups = defaultdict(list)
    for cell in (cell for cell in cells if cell.finding == NOT_RUN):
        groups[cell.solver, cell.reason].append(cell.graph)
    for (solver, reason), graphs in groups.items():
        names = dict.fromkeys(graphs)
        where = ", ".join(names) if len(names) <= _MOST_GRAPHS_NAMED else counted(len(names), "graph")
        yield f"Not run: {counted(len(graphs), 'cell')} of {solver}, on {where}{f', because {reason}' * bool(reason)}."


def _absent_tables(comparisons: Sequence[Comparison]) -> Iterator[str]:
    present = {comparison.name for comparison in comparisons}
    if not present & set(PAPER_TABLES):
        return
    absent = [name for name in PAPER_TABLES if name not in present]
    experiments = [experiment for name in absent for experiment in find_experiments(name)]
    if cells := sum(experiment.published_cells for experiment in experiments):
        names = dict.fromkeys(experiment.name for experiment in experiments if experiment.published_cells)
        yield f"Not counted, as these results have no run of them: {counted(cells, 'cell')} in {', '.join(names)}."


def _tables_of(source: str, cells: list[Counted]) -> list[Table]:
    by_table, by_solver = defaultdict(list), defaultdict(list)
    for cell in cells:
        by_table[Cell(cell.comparison.title, link=cell.comparison.anchor)].append(cell)
        by_solver[Cell(cell.solver)].append(cell)
    heading = "The paper's figures" if source == _PAPER else f"The figures marked “{source}”"
    tables = [
        Table(f"{heading}. {_headline(cells)}", ["table", "cells", *FINDINGS], [], labels=1),
        Table(f"{heading}, by solver", ["solver", "cells", *FINDINGS], [], labels=1),
    ]
    for table, groups in zip(tables, (by_table, by_solver), strict=True):
        table.rows = [_row(name, members) for name, members in groups.items()]
    return tables


def tally(overviews: Sequence[Comparison]) -> list[Table]:
    """Return two tables for each source of published figures, the paper first."""
    by_source = defaultdict(list)
    for comparison in overviews:
        for cell in published_cells(comparison):
            by_source[cell.source].append(cell)
    tables = []
    for source in sorted(by_source, key=lambda source: source != _PAPER):
        tables += _tables_of(source, by_source[source])
    if tables:
        tables[0].notes = [_EXPLANATION, *_caveats(by_source[_PAPER])]
        tables[0].notes += [*_not_run(by_source[_PAPER]), *_absent_tables(overviews)]
    return tables
