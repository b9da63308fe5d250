"""Sorting runs into comparisons, and within each into graphs and columns, so that unlike runs are never pooled."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from mqo_bench.errors import InputError
from mqo_bench.experiments.catalogue import experiment_files, find_experiments, known_graph
from mqo_bench.experiments.definitions import Experiment, Row, published_key
from mqo_bench.graphs.random.families import settle
from mqo_bench.problems import problem_named
from mqo_bench.results.loading import StoredRun
from mqo_bench.results.record import Record
from mqo_bench.solvers.names import BUILT_IN, stored_revision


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

    is_other_draw: bool = False
    """Whether its graphs are only of the same family as the published ones."""

    @property
    def seeds(self) -> set[int]:
        return {run.record.seed for runs in self.runs.values() for run in runs}


@dataclass
class Comparison:
    """The runs of one experiment, or of one problem outside any experiment, at one budget."""

    problem: str
    name: str
    experiment: Experiment | None
    time_limit: float | None
    iterations: int | None
    at: float | None
    """The seconds at which the runs are looked at, if that is before their end."""
    subjects: list[Subject]
    columns: list[ReportColumn]

    @property
    def title(self) -> str:
        if self.experiment and self.experiment.title != self.name:
            return f"{self.experiment.title} ({self.name})"
        return problem_named(self.problem).heading + f" ({self.name})" * bool(self.name)

    @property
    def budget(self) -> str:
        count = f"{self.iterations} iteration{'s' * (self.iterations != 1)}"
        budget = " or ".join([f"{self.time_limit or 0:g} s"] * bool(self.time_limit) + [count] * bool(self.iterations))
        return f"the first {self.at:g} s of {budget}" if self.at else budget or "not run"

    @property
    def metrics(self) -> tuple[str, ...]:
        return self.experiment.metrics if self.experiment else ("value",)

    @property
    def runs(self) -> list[StoredRun]:
        return [run for subject in self.subjects for runs in subject.runs.values() for run in runs]


def _key(value: Any) -> str:
    return json.dumps(value, sort_keys=True)


def _variants(records: list[Record], graphs: list[str]) -> list[str]:
    """Say, for each run of one label, what sets it apart from the others."""
    names = {name for record in records for name in record.settings}
    settings = pd.DataFrame([{name: repr(record.settings.get(name)) for name in names} for record in records])
    own_revisions = [stored_revision(record.solver, record.solver_revision) for record in records]
    # The paper's hyperparameters differ from graph to graph, as defaults do between revisions, within one column.
    kinds = settings.groupby([graphs, own_revisions]).nunique().max() if names else {}
    differing = {name for name, count in kinds.items() if count > 1}
    revisions, solvers = set(own_revisions), {record.solver for record in records}

    def variant(record: Record, revision: str) -> str:
        parts = [f"{name}={record.settings.get(name, 'derived')}" for name in sorted(differing | set(record.overrides))]
        parts += [f"{record.threads} threads"] * (record.threads != 1) + [record.device] * (record.device != "cpu")
        parts += [record.solver] * (len(solvers) > 1) + [
            f"revision {revision}" if revision.isdecimal() else revision or "built in"
        ] * (len(revisions) > 1)
        parts += ["ended at a target"] * (record.target is not None and any(r.target is None for r in records))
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
        elif uses[subject.title] > 1:  # two files of one name, or one that has changed
            subject.title = f"{records[graph].instance} [{records[graph].graph_fingerprint[:8]}]"
    return subjects


def _sort_into_cells(runs: list[StoredRun], experiment: Experiment | None) -> tuple[list[Subject], list[ReportColumn]]:
    graphs = [_key([run.record.instance, run.record.graph]) for run in runs]
    subjects, by_label = _subjects(runs, graphs, experiment), defaultdict(list)
    for index, run in enumerate(runs):
        by_label[run.record.label].append(index)
    defined = {column.label: column for column in experiment.columns} if experiment else {}
    columns: list[ReportColumn] = []
    for label in dict.fromkeys([*defined, *BUILT_IN, *sorted(by_label)]):
        indices, made = by_label.get(label, []), dict[str, ReportColumn]()
        key = defined[label].published if label in defined else published_key(label)
        variants = _variants([runs[i].record for i in indices], [graphs[i] for i in indices])
        for i, variant in zip(indices, variants, strict=True):
            column = made.setdefault(variant, ReportColumn(label + variant, runs[i].record.solver, key))
            subjects[graphs[i]].runs[column].append(runs[i])
        columns += [made[variant] for variant in sorted(made)]
    return list(subjects.values()), columns


def _add_what_was_not_run(comparison: Comparison, experiment: Experiment) -> None:
    places = {id(row): place for place, row in enumerate(experiment.rows)}
    present = {id(subject.row) for subject in comparison.subjects}
    comparison.subjects += [Subject(row.title, experiment, row) for row in experiment.rows if id(row) not in present]
    comparison.subjects.sort(key=lambda subject: places.get(id(subject.row), len(places)))
    keys = dict.fromkeys(key for row in experiment.rows for key in row.published)
    covered = {column.published_key for column in comparison.columns if published_key(column.solver) == column.solver}
    comparison.columns += [ReportColumn(key, "", key) for key in keys if key not in covered]
    order = {column.label: place for place, column in enumerate(experiment.columns)}
    comparison.columns.sort(key=lambda column: order.get(column.title.partition(" [")[0], len(order)))


def compare(runs: Iterable[StoredRun], experiments: Sequence[Experiment], at: float | None = None) -> list[Comparison]:
    groups: dict[tuple[str, str, float, int], list[StoredRun]] = defaultdict(list)
    for run in runs:
        record = run.record
        groups[record.experiment, record.problem, record.time_limit or 0, record.iterations or 0].append(run)
    started = {key[:2] for key in groups}
    bundled = [e for name in {name for name, _ in started} & experiment_files().keys() for e in find_experiments(name)]
    known = {(experiment.name, experiment.problem): experiment for experiment in [*bundled, *experiments]}
    groups |= {(e.name, e.problem, 0, 0): [] for e in experiments if (e.name, e.problem) not in started}

    comparisons = []
    for (name, problem, time_limit, iterations), members in sorted(groups.items()):
        experiment, cut = known.get((name, problem)), at if at and members and not 0 < time_limit <= at else None
        cells = _sort_into_cells([run.at(cut) for run in members] if cut else members, experiment)
        comparisons.append(Comparison(problem, name, experiment, time_limit or None, iterations or None, cut, *cells))
        if experiment:
            _add_what_was_not_run(comparisons[-1], experiment)
    return comparisons
