"""The paper's tables and its figure in its own layout, with our figures beside the published ones, for pdflatex."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from mqo_bench.bench.catalogue import find_experiments
from mqo_bench.bench.experiments import METRICS, Row
from mqo_bench.bench.loading import StoredRun
from mqo_bench.report.comparison import Comparison, ReportColumn, Subject, budget_of, length_of_budget, overviews
from mqo_bench.report.findings import finding, set_by_hand
from mqo_bench.report.latex import escaped
from mqo_bench.report.main_tables import our_figure
from mqo_bench.report.statistics import deviation
from mqo_bench.report.summary import Summary, ranks
from mqo_bench.report.tables import DEPARTS, FINDING_MARKS, GAP, Cell, number

_OPENING = r"""\documentclass{article}
\usepackage[utf8]{inputenc}
\usepackage[a4paper,margin=18mm,includefoot]{geometry}
\usepackage{booktabs,graphicx,pgfplots}
\pgfplotsset{compat=1.14}
\setlength{\parindent}{0pt}
\newcommand{\theirs}[1]{\textcolor{black!60}{\textit{#1}}}
\newcommand{\fitted}[1]{\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{#1}}
\begin{document}
\section*{The tables of arXiv 2605.06921, run again}
Each table has the paper's number, rows and columns. A cell has our mean, and the published figure
\theirs{(in brackets)}, where \theirs{(--)} means that the paper has none. Our best mean is \textbf{bold}, and the
second \underline{underlined}."""
_NAMES = {"greedy": "Greedy", "cqo": "CQO", "pcqo": "pCQO", "gurobi": "Gurobi", "redumis": "ReduMIS", "rlsa": "RLSA"}
_NAMES |= {"bls": "BLS", "mqo": "mQO", "pmqo": "pmQO"}
_HYPERPARAMETERS = {"alpha": "α", "momentum": "momentum", "rho": "ρ", "t_gs": "T_gs"}
_MOST_STACKED_ROWS = 20
"""A longer table has both figures of a cell on one line, so that it fits a page."""

Grid = list[list[str]]
"""A table's lines of LaTeX cells, the header first."""


def _name(label: str) -> str:
    return escaped(_NAMES.get(label, label))


def _labels(comparison: Comparison) -> list[str]:
    assert comparison.experiment is not None
    return [column.label for column in comparison.experiment.as_published().columns]


def _subjects(comparison: Comparison) -> list[Subject]:
    return [subject for subject in comparison.subjects if subject.row and not subject.is_other_draw]


def _summary(subject: Subject, label: str, metric: str = "value") -> Summary:
    """Take the variant of a column that ran last, of those with the paper's parameters."""
    latest = {
        column: max(run.record.finished_at for run in runs)
        for column, runs in subject.runs.items()
        if runs[0].record.label == label and not set_by_hand(runs[0].record, subject)
    }
    return Summary(subject, max(latest, key=latest.__getitem__, default=ReportColumn(label, "", label)), metric)


def _pair(ours: str, theirs: str, *, is_stacked: bool) -> str:
    quoted = rf"\theirs{{({theirs})}}"
    return rf"\begin{{tabular}}[t]{{@{{}}r@{{}}}}{ours}\\{quoted}\end{{tabular}}" if is_stacked else f"{ours} {quoted}"


def _cells(summaries: list[Summary], *, is_stacked: bool = True, are_rivals: bool = True) -> list[str]:
    cells = []
    for summary, rank in zip(summaries, ranks(summaries), strict=True):
        ours, theirs, found = our_figure(summary), number(summary.published), finding(summary)
        if summary.published_spread is not None:
            ours += f" ± {summary.spread:.2f}" if summary.spread is not None else ""
            theirs += f" ± {summary.published_spread:.2f}"
        ours = escaped(ours)
        if are_rivals and rank:
            ours = rf"\textbf{{{ours}}}" if rank == 1 else rf"\underline{{{ours}}}"
        mark = Cell("", finding=found.name, departs=bool(found.departures)).mark
        cells.append(_pair(f"{ours} {escaped(mark)}".strip(), escaped(theirs), is_stacked=is_stacked))
    return cells


def _row_for_each_graph(comparison: Comparison) -> Grid:
    labels, subjects = _labels(comparison), _subjects(comparison)
    has_sizes = all(subject.row and subject.row.size for subject in subjects)
    grid = [["Graph", *(["$n$", "$m$", "Density"] if has_sizes else []), *map(_name, labels)]]
    for subject in subjects:
        naming = [escaped(subject.title)]
        if has_sizes and subject.row and subject.row.size:
            n, m = subject.row.size
            naming += [str(n), str(m), f"{2 * m / (n * (n - 1)):.3f}"]
        summaries = [_summary(subject, label) for label in labels]
        grid.append(naming + _cells(summaries, is_stacked=len(subjects) <= _MOST_STACKED_ROWS))
    return grid


def _with_a_row_for_each_label(comparison: Comparison, columns: dict[str, tuple[Subject, str]]) -> Grid:
    labels = _labels(comparison)
    cells = [
        _cells([_summary(subject, label, metric) for label in labels], is_stacked=False, are_rivals=len(labels) > 1)
        for subject, metric in columns.values()
    ]
    return [["", *map(escaped, columns)], *map(list, zip(map(_name, labels), *cells, strict=True))]


def _column_for_each_graph(comparison: Comparison) -> Grid:
    return _with_a_row_for_each_label(comparison, {each.title: (each, "value") for each in _subjects(comparison)})


def _column_for_each_metric(comparison: Comparison) -> Grid:
    subject = next(each for each in _subjects(comparison) if each.row and each.row.published)
    return _with_a_row_for_each_label(comparison, {METRICS[each]: (subject, each) for each in comparison.metrics})


def _hyperparameters(comparison: Comparison) -> Grid:
    """Ours are those that the runs of `mqo` had. Their step is the one that they took."""

    def line(subject: Subject, row: Row) -> Iterator[str]:
        yield escaped(subject.title)
        used = next((run.record.params for run in _summary(subject, "mqo").runs if run.record.was_started), {})
        used = used | {"alpha": used.get("step_used", used.get("alpha"))}
        for name in _HYPERPARAMETERS:
            figures = (GAP if each.get(name) is None else f"{each[name]:.3g}" for each in (used, row.hyperparameters))
            yield _pair(*map(escaped, figures), is_stacked=False)

    lines = [list(line(subject, subject.row)) for subject in _subjects(comparison) if subject.row]
    return [["Graph", *map(escaped, _HYPERPARAMETERS.values())], *lines]


class _Layout(NamedTuple):
    number: str
    experiment: str
    shape: Callable[[Comparison], Grid]


_TABLES = (
    _Layout("1a", "er-mis", _row_for_each_graph),
    _Layout("1b", "er-maxcut", _row_for_each_graph),
    _Layout("2a", "first-mis", _column_for_each_metric),
    _Layout("2b", "first-maxcut", _column_for_each_metric),
    _Layout("3", "escape-stationary", _column_for_each_metric),
    _Layout("4", "escape-flip", _column_for_each_metric),
    _Layout("5", "formulations", _column_for_each_graph),
    _Layout("6", "gains-maxcut", _column_for_each_metric),
    _Layout("7", "gains-mis", _column_for_each_metric),
    _Layout("8", "sbm-mis", _row_for_each_graph),
    _Layout("9", "sbm-maxcut", _row_for_each_graph),
    _Layout("10", "rb-mis", _row_for_each_graph),
    _Layout("11", "ba-maxcut", _row_for_each_graph),
    _Layout("12", "dimacs-mis", _row_for_each_graph),
    _Layout("13", "local-search", _row_for_each_graph),
    _Layout("14", "er-mis", _hyperparameters),
    _Layout("15", "er-maxcut", _hyperparameters),
    _Layout("16", "sbm-mis", _hyperparameters),
    _Layout("17", "rb-mis", _hyperparameters),
    _Layout("18", "ba-maxcut", _hyperparameters),
    _Layout("19", "dimacs-mis", _hyperparameters),
    _Layout("20", "optimizer", _row_for_each_graph),
    _Layout("21", "rho-mis", _column_for_each_graph),
    _Layout("22", "rho-maxcut", _column_for_each_graph),
)


def _budgets(comparison: Comparison) -> str:
    assert comparison.experiment is not None
    labels = defaultdict(list)
    for label in _labels(comparison):
        runs = (run for subject in _subjects(comparison) for run in _summary(subject, label).runs)
        if records := sorted((run.record for run in runs if run.record.was_started), key=length_of_budget):
            labels[" to ".join(dict.fromkeys(map(budget_of, (records[0], records[-1]))))].append(label)
    parts = [f"{budget} for {', '.join(_NAMES.get(each, each) for each in own)}" for budget, own in labels.items()]
    ours = f"Our budget: {'; '.join(parts if len(parts) > 1 else labels)}." if parts else "Not run."
    if comparison.at:
        ours += f" The runs are shown as they stood after {comparison.at:g} s."
    seconds = comparison.experiment.source_time_limit
    return f"{ours} The paper's: {seconds:g} s." if seconds else ours


def _float(caption: str, body: str, notes: Sequence[str]) -> str:
    lines = [r"\begin{center}\begin{minipage}{\linewidth}\centering", rf"\textbf{{{escaped(caption)}}}\par\smallskip"]
    lines += [body, rf"\par\smallskip\raggedright\footnotesize {escaped(' '.join(notes))}"]
    return "\n".join([*lines, r"\end{minipage}\end{center}", ""])


def _table(layout: _Layout, comparison: Comparison) -> str:
    assert comparison.experiment is not None
    header, *rows = grid = layout.shape(comparison)
    lines = [" & ".join(cells) + r" \\" for cells in grid]
    size = r"\small" if len(rows) <= _MOST_STACKED_ROWS else r"\footnotesize"
    opening = rf"\fitted{{{size}\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}\toprule"
    body = "\n".join([opening, lines[0], r"\midrule", *lines[1:], r"\bottomrule\end{tabular}}"])
    title = re.sub(r"^Table \w+: ", "", comparison.experiment.title)
    if layout.shape is _hyperparameters:
        return _float(f"Table {layout.number}: the parameters of mQO for {title}", body, [])
    return _float(f"Table {layout.number}: {title}", body, [_budgets(comparison), *comparison.experiment.notes])


def _figure(comparison: Comparison) -> str:
    """The cut against λ, on each graph, with the deviation of those means in the legend."""
    assert comparison.experiment is not None
    plots = []
    for subject in _subjects(comparison):
        means = {
            column.params["lambda"]: _summary(subject, column.label).mean for column in comparison.experiment.columns
        }
        points = {setting: value for setting, value in means.items() if value is not None}
        if points:
            coordinates = " ".join(f"({setting:g},{value:.3f})" for setting, value in points.items())
            legend = escaped(f"deviation {number(deviation(list(points.values())))}")
            plots.append(
                rf"\begin{{tikzpicture}}\begin{{semilogxaxis}}[width=0.42\linewidth,title={{{escaped(subject.title)}}},"
                r"xlabel=$\lambda$,ylabel=mean cut,scaled y ticks=false,enlarge y limits=1,font=\small,"
                r"y tick label style={/pgf/number format/fixed}]"
                rf"\addplot coordinates {{{coordinates}}};\legend{{{legend}}}\end{{semilogxaxis}}\end{{tikzpicture}}"
            )
    notes = [_budgets(comparison), *comparison.experiment.notes]
    return _float(f"Figure 1: {comparison.experiment.title}", "\n".join(plots), notes)


def document(runs: Sequence[StoredRun], at: float | None) -> str:
    """The experiments are today's, so that a table without any run is there too."""
    comparisons = defaultdict(list)
    for comparison in overviews(runs, find_experiments("paper"), at):
        comparisons[comparison.name].append(comparison)
    marks = ", ".join(f"{mark} {name}" for name, mark in FINDING_MARKS.items())
    parts = [_OPENING, escaped(f"The marks are {marks}, and {DEPARTS} for runs that depart from the published method.")]
    parts += [_table(layout, each) for layout in _TABLES for each in comparisons[layout.experiment]]
    return "\n".join([*parts, *map(_figure, comparisons["lambda"]), r"\end{document}", ""])
