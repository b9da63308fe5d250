"""Sorting runs into comparisons, and within each into graphs and columns, so that unlike runs are never pooled."""

import json
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from mqo_bench.bench.catalogue import experiment_files, find_experiments, known_graph, place_in_reports
from mqo_bench.bench.experiments import Experiment, Row, plain_name, published_key
from mqo_bench.bench.loading import StoredRun
from mqo_bench.bench.record import Record, without_settings
from mqo_bench.errors import InputError
from mqo_bench.model.families import settle
from mqo_bench.model.problems import PROBLEMS, problem_named
from mqo_bench.solvers.built_in import BUILT_IN, stored_revision
from mqo_bench.support.messages import counted


@dataclass(eq=False)
class ReportColumn:
    """A table's column: a solver with one set of parameters, threads and device."""

    title: str
    solver: str
    published_key: str


@dataclass(eq=False)
class Subject:
    """A table's row: a graph file, or a family with its options."""

    title: str
    source: Experiment | None = None
    """The experiment that its published values come from."""
    row: Row | None = None
    runs: dict[ReportColumn, list[StoredRun]] = field(default_factory=lambda: defaultdict(list))
    """Those of each column's longest budget."""
    runs_at_any_budget: dict[ReportColumn, list[StoredRun]] = field(default_factory=dict)
    is_other_draw: bool = False
    """Whether its graphs are only of the same family as the published ones."""
    at: float | None = None
    """The seconds at which its runs are looked at, if `--at` is given."""
    records_at_any_budget: list[Record] = field(default_factory=list)
    """All of the experiment's runs on it, which show how its random graphs differ."""

    @property
    def seeds(self) -> set[int]:
        return {run.record.seed for runs in self.runs.values() for run in runs}


def members(subject: Subject) -> list[Subject]:
    """Split a recipe's row into one for each of its graphs. Any other row has none."""
    graphs: dict[int, Subject] = {}
    for column, runs in subject.runs_at_any_budget.items():
        for run in (run for run in runs if "n_max" in run.record.graph):
            title = f"{subject.title}, graph {run.record.seed}"
            graph = graphs.setdefault(run.record.seed, Subject(title, at=subject.at))
            graph.runs_at_any_budget.setdefault(column, []).append(run)
    for graph in graphs.values():
        graph.runs = {column: _longest(runs) for column, runs in graph.runs_at_any_budget.items()}
    return [graphs[seed] for seed in sorted(graphs)]


def budget_of(record: Record) -> str:
    limits = []
    if record.time_limit:
        limits.append(f"{record.time_limit:g} s")
    if record.iterations:
        limits.append(counted(record.iterations, "iteration"))
    return " or ".join(limits) or "not stated"


def length_of_budget(record: Record) -> tuple[float, float]:
    return record.time_limit or 0, record.iterations or math.inf


def runs_by_budget(runs: Iterable[StoredRun]) -> dict[tuple[float, float], list[StoredRun]]:
    """Group runs by the length of their budget, the shortest first."""
    shares = defaultdict(list)
    for run in runs:
        shares[length_of_budget(run.record)].append(run)
    return {length: shares[length] for length in sorted(shares)}


@dataclass
class Comparison:
    """The runs of one experiment, or of one problem outside any experiment. A cell's runs all have one budget."""

    problem: str
    name: str
    experiment: Experiment | None
    at: float | None
    """The seconds at which the runs are looked at, if that is before their end."""
    subjects: list[Subject]
    columns: list[ReportColumn]

    @property
    def title(self) -> str:
        if self.experiment and self.experiment.title != self.name:
            return f"{self.experiment.title} ({self.name})"
        heading = problem_named(self.problem).heading
        return f"{heading} ({self.name})" if self.name else heading

    @property
    def anchor(self) -> str:
        return "-".join(re.findall(r"\w+", f"{self.name} {self.problem}"))

    @property
    def budgets(self) -> list[str]:
        """Those that its cells have, shortest first."""
        records = [runs[0].record for subject in self.subjects for runs in subject.runs.values()]
        return list(dict.fromkeys(map(budget_of, sorted(records, key=length_of_budget))))

    @property
    def budget(self) -> str:
        if not (budgets := self.budgets):
            return "not run"
        budget = budgets[0] if len(budgets) == 1 else f"{budgets[0]} to {budgets[-1]}"
        return f"the first {self.at:g} s of {budget}" if self.at else budget

    @property
    def time_limit(self) -> float | None:
        """The longest of its runs'."""
        return max((run.record.time_limit or 0 for run in self.runs), default=0) or None

    @property
    def iterations(self) -> int | None:
        return max((run.record.iterations or 0 for run in self.runs), default=0) or None

    def without_gaps(self) -> "Comparison":
        """Return it without the rows and columns that have no run."""
        subjects = [subject for subject in self.subjects if subject.runs]
        columns = [column for column in self.columns if any(column in subject.runs for subject in subjects)]
        return replace(self, subjects=subjects, columns=columns)

    @property
    def metrics(self) -> tuple[str, ...]:
        return self.experiment.metrics if self.experiment else ("value",)

    @property
    def runs(self) -> list[StoredRun]:
        return [run for subject in self.subjects for runs in subject.runs.values() for run in runs]


def _graph_of(record: Record) -> str:
    """An experiment's file is one graph, whether a machine had it compressed or plain."""
    if record.experiment and "file" in record.graph:
        return json.dumps([plain_name(record.graph["file"]), record.graph | {"file": ""}], sort_keys=True)
    return json.dumps([record.instance, record.graph], sort_keys=True)


def _variants(records: list[Record], graphs: list[str]) -> list[str]:
    """Say, for each run of one label, what sets it apart from the others."""
    if not records:
        return []
    names = {name for record in records for name in record.settings}
    settings = pd.DataFrame([{name: repr(record.settings.get(name)) for name in names} for record in records])
    own_revisions = [stored_revision(record.solver, record.solver_revision) for record in records]
    # The paper's hyperparameters differ from graph to graph, as defaults do between revisions, within one column.
    kinds = settings.groupby([graphs, own_revisions]).nunique().max() if names else {}
    differing = {name for name, count in kinds.items() if count > 1}
    revisions, solvers = set(own_revisions), {record.solver for record in records}
    some_have_no_target = any(record.target is None for record in records)

    def variant(record: Record, revision: str) -> str:
        parts = [f"{name}={record.settings.get(name, 'derived')}" for name in sorted(differing | set(record.overrides))]
        parts = [part for part in parts if not re.search(rf"[\[ ]{re.escape(part)}[,\]]", record.label)]  # a grid's
        if record.threads != 1:
            parts.append(f"{record.threads} threads")
        if record.device != "cpu":
            parts.append(record.device)
        if len(solvers) > 1:
            parts.append(record.solver)
        if len(revisions) > 1:
            parts.append(f"revision {revision}" if revision.isdecimal() else revision or "built in")
        if record.target is not None and some_have_no_target:
            parts.append("ended at a target")
        return f" [{', '.join(parts)}]" if parts else ""

    return list(map(variant, records, own_revisions))


def _new_subject(record: Record, experiment: Experiment | None) -> Subject:
    if experiment:
        row = experiment.row_of(record.instance, record.n, record.m)
    else:
        experiment, row = known_graph(record.problem, record.instance, record.n, record.m) or (None, None)
    is_other_draw = bool(row and row.nominal and record.instance == row.nominal.name)
    return Subject(
        row.title if row else _own_title(record), experiment if row else None, row, is_other_draw=is_other_draw
    )


def _own_title(record: Record) -> str:
    options = dict(record.graph)
    try:
        return settle(options.pop("family"), options).title
    except (InputError, TypeError, ValueError, KeyError):
        return record.instance


def _subjects(runs: list[StoredRun], graphs: list[str], experiment: Experiment | None) -> dict[str, Subject]:
    records = {graph: run.record for graph, run in zip(graphs, runs, strict=True)}
    order = sorted(records, key=lambda graph: (records[graph].n, records[graph].m or 0, graph))
    subjects = {graph: _new_subject(records[graph], experiment) for graph in order}
    uses = Counter(subject.title for subject in subjects.values())
    for graph, subject in subjects.items():
        if uses[subject.title] > 1 and subject.row and subject.row.nominal:  # the published draw, and another
            subject.title = _own_title(records[graph])
        elif uses[subject.title] > 1:  # two files of one name, or one that is read in two ways
            subject.title = f"{records[graph].instance} [{records[graph].graph_fingerprint[:8]}]"
    return subjects


def _in_natural_order(label: str) -> list[str | float]:
    """Sort the points of a grid by their numbers, with 20 before 100."""
    parts = re.split(r"(?<==)(-?\d+(?:\.\d+)?(?:e-?\d+)?)", label)
    return [float(part) if place % 2 else part for place, part in enumerate(parts)]


def _sort_into_cells(runs: list[StoredRun], experiment: Experiment | None) -> tuple[list[Subject], list[ReportColumn]]:
    graphs = [_graph_of(run.record) for run in runs]
    subjects, by_label = _subjects(runs, graphs, experiment), defaultdict(list)
    for index, run in enumerate(runs):
        by_label[run.record.label].append(index)
    defined = {column.label: column for column in experiment.columns} if experiment else {}
    columns: list[ReportColumn] = []
    for label in dict.fromkeys([*defined, *BUILT_IN, *sorted(by_label, key=_in_natural_order)]):
        indices, made = by_label.get(label, []), dict[str, ReportColumn]()
        plain = label if label in defined else without_settings(label)
        key = defined[plain].published if plain in defined else published_key(plain)
        variants = _variants([runs[i].record for i in indices], [graphs[i] for i in indices])
        for i, variant in zip(indices, variants, strict=True):
            column = made.setdefault(variant, ReportColumn(label + variant, runs[i].record.solver, key))
            subjects[graphs[i]].runs[column].append(runs[i])
        columns += [made[variant] for variant in sorted(made)]
    return list(subjects.values()), columns


def _is_among(row: Row, folders: set[str]) -> bool:
    return bool(row.file) and Path(row.file).name in folders


def _add_what_was_not_run(comparison: Comparison, experiment: Experiment) -> None:
    places = {id(row): place for place, row in enumerate(experiment.rows)}
    present = {id(subject.row) for subject in comparison.subjects}
    folders = {run.record.graph_set for run in comparison.runs}
    absent = (row for row in experiment.rows if id(row) not in present)
    comparison.subjects += [Subject(row.title, experiment, row) for row in absent if not _is_among(row, folders)]
    comparison.subjects.sort(key=lambda subject: places.get(id(subject.row), len(places)))
    keys = experiment.published_keys
    covered = {column.published_key for column in comparison.columns if published_key(column.solver) == column.solver}
    comparison.columns += [ReportColumn(key, "", key) for key in keys if key not in covered]
    # The source's own columns come first, in its order.
    labels = dict.fromkeys([*filter(experiment.column, keys), *(column.label for column in experiment.columns)])
    order = {label: place for place, label in enumerate(labels)}
    comparison.columns.sort(key=lambda column: order.get(column.title.partition(" [")[0], len(order)))


@dataclass
class _Group:
    """The runs of one experiment, or of one problem outside any, at all their budgets."""

    name: str
    problem: str
    experiment: Experiment | None
    runs: list[StoredRun]

    @cached_property
    def _records_by_graph(self) -> dict[str, list[Record]]:
        records = defaultdict(list)
        for run in self.runs:
            records[_graph_of(run.record)].append(run.record)
        return records

    def comparison(self, runs: list[StoredRun], at: float | None) -> Comparison:
        """Sort some of the runs into cells. A cell keeps only those of its longest budget."""
        if at and not any(run.record.time_limit is None or run.record.time_limit > at for run in runs):
            at = None
        subjects, columns = _sort_into_cells([run.at(at) for run in runs] if at else runs, self.experiment)
        for subject in subjects:
            subject.runs_at_any_budget = subject.runs
            subject.runs = {column: _longest(own) for column, own in subject.runs.items()}
            any_run = next(iter(subject.runs.values()))[0]
            subject.at, subject.records_at_any_budget = at, self._records_by_graph[_graph_of(any_run.record)]
        comparison = Comparison(self.problem, self.name, self.experiment, at, subjects, columns)
        if self.experiment:
            _add_what_was_not_run(comparison, self.experiment)
        return comparison


def _longest(runs: list[StoredRun]) -> list[StoredRun]:
    """Keep the runs of the longest budget. One at which the solver never started counts only if there is no other."""
    started = [run for run in runs if run.record.was_started] or runs
    longest = max(length_of_budget(run.record) for run in started)
    return [run for run in runs if length_of_budget(run.record) == longest]


def _groups(runs: Iterable[StoredRun], experiments: Sequence[Experiment]) -> list[_Group]:
    """Return them in the paper's order."""
    grouped: dict[tuple[str, str], list[StoredRun]] = {(each.name, each.problem): [] for each in experiments}
    for run in runs:
        grouped.setdefault((run.record.experiment, run.record.problem), []).append(run)
    names = {name for name, _ in grouped} & experiment_files().keys()
    bundled = [experiment for name in names for experiment in find_experiments(name)]
    known = {(experiment.name, experiment.problem): experiment for experiment in [*bundled, *experiments]}
    groups = [_Group(name, problem, known.get((name, problem)), own) for (name, problem), own in grouped.items()]
    return sorted(groups, key=lambda g: (place_in_reports(g.name), g.name, list(map(str, PROBLEMS)).index(g.problem)))


def overviews(
    runs: Iterable[StoredRun], experiments: Sequence[Experiment], at: float | None = None
) -> list[Comparison]:
    """Return one comparison for each experiment, with each cell at the longest budget that it has."""
    return [group.comparison(group.runs, at) for group in _groups(runs, experiments)]


def compare(runs: Iterable[StoredRun], experiments: Sequence[Experiment], at: float | None = None) -> list[Comparison]:
    """Return one comparison for each experiment and budget."""
    comparisons = []
    for group in _groups(runs, experiments):
        shares = list(runs_by_budget(group.runs).values()) or [[]]
        comparisons += [group.comparison(share, at) for share in shares]
    return comparisons
