"""Turning an experiment file, as the command line adjusts it, into runs."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from mqo_bench.bench import catalogue
from mqo_bench.bench.experiments import Column, Experiment, Row
from mqo_bench.bench.instances import Generated, Instance, from_files
from mqo_bench.bench.plan import Overrides, column_named, expand_groups, plan_columns
from mqo_bench.bench.spec import Limits, RunSpec
from mqo_bench.errors import InputError, Warn
from mqo_bench.inputs import InputOptions
from mqo_bench.model.problems import MWIS
from mqo_bench.solvers.own.locating import is_python_file
from mqo_bench.solvers.registry import load_solver
from mqo_bench.support.messages import counted
from mqo_bench.support.spelling import in_an_experiment, option, options_spelled


@dataclass
class Adjustments:
    """What the command line changes about an experiment."""

    scale: float = 1.0
    time_limit: float | None = None
    iterations: int | None = None
    threads: int = 1
    device: str = "cpu"
    solvers: Sequence[str] = ()
    seeds: Sequence[int] | None = None
    only: Sequence[str] = ()
    overrides: Overrides = field(default_factory=lambda: Overrides({}))
    data_dirs: Sequence[Path] = ()
    skip: Sequence[str] = ()
    target: float | str | None = None

    def own_budget(self) -> Limits:
        return Limits(self.time_limit, self.iterations, self.threads, self.device)

    def budget(self, experiment: Experiment, column: Column | None = None) -> Limits:
        if self.time_limit is not None or self.iterations is not None:
            return self.own_budget().scaled(self.scale)
        seconds = (column and column.time_limit) or experiment.time_limit
        return Limits(seconds, experiment.iterations, self.threads, self.device).scaled(self.scale)

    def columns(self, experiment: Experiment) -> list[Column]:
        """Keep the columns asked for, and add the solvers asked for that the experiment lacks."""
        solved_as = experiment.posed.solved_as
        chosen = [] if self.solvers else list(experiment.columns)
        for name in expand_groups(self.solvers, experiment.posed, self.budget(experiment), lambda _: None):
            own = [column for column in experiment.columns if name in (column.solver, column.label)]
            added = column_named(name)
            chosen += own or ([added] if solved_as in load_solver(added.solver).problems else [])
        kept = (column for column in chosen if column.solver not in self.skip and column.label not in self.skip)
        return [_located(column, experiment) if column in experiment.columns else column for column in kept]

    def rows(self, experiment: Experiment) -> list[Row]:
        return [row for row in experiment.rows if row.matches(self.only)]


def _located(column: Column, experiment: Experiment) -> Column:
    """A solver file that an experiment names lies relative to that experiment."""
    if not column.solver.endswith(".toml") and not is_python_file(column.solver):
        return column
    path = str(experiment.path.parent / column.solver)
    is_in_a_claim = any(column.label in (claim.better, claim.than) for claim in experiment.claims)
    takes_its_own_name = column.label == column.solver and not is_in_a_claim  # a report must find a claim's runs
    return replace(column, solver=path, label=path if takes_its_own_name else column.stored_label)


def _taken_in(path: Path, experiment: Experiment, reading: InputOptions, warn: Warn) -> list[Instance]:
    """How its files are read is said in the experiment, and not by flags."""
    with options_spelled(in_an_experiment):
        return list(from_files([path], experiment.problem, reading, warn))


def instances_of(
    row: Row, experiment: Experiment, data_dirs: Sequence[Path], missing: list[Row], warn: Warn
) -> list[Instance]:
    """Return a row's family, its file, or the files in its folder. A row whose file is absent goes into `missing`."""
    if row.family:
        return [Generated(row.family)]
    beside, reading = experiment.path.parent / row.file, row.reading
    if reading.weights is not None and not reading.ignores_vertex_weights:
        reading = replace(reading, weights=experiment.path.parent / reading.weights)
    if not row.dataset and beside.is_dir():
        return _taken_in(beside, experiment, reading, warn)
    path: Path | None = beside
    if row.dataset or not beside.is_file():
        # A model in another format has other conventions, and is often the cut of the same name.
        path = catalogue.find(row.file, row.dataset, data_dirs, in_any_format=not experiment.posed.is_a_model)
    if path is None:
        missing.append(row)
        return []
    instance, *others = _taken_in(path, experiment, reading, warn)
    if others:
        return [instance, *others]
    if row.dataset and instance.reading:  # where a public file lies on this machine is of no use to anyone else
        instance.reading = {**instance.reading, "path": path.name, "dataset": row.dataset}
    if row.size not in (None, (instance.n, instance.m)):
        warn(f"{row.title}: {path} has n = {instance.n} and m = {instance.m}, not {row.size}, so its row stays empty")
        return []
    if row.dataset and experiment.posed == MWIS and not instance.has_vertex_weights:
        warn(f"{row.title}: {path} is the graph without its weights, so its row stays empty")
        return []
    return [instance]


def warn_of_missing(rows: list[Row], experiment: Experiment, warn: Warn) -> None:
    """Give one line for a whole data set, and one for each file of the user's own."""
    for dataset in dict.fromkeys(row.dataset for row in rows):
        absent = [row for row in rows if row.dataset == dataset]
        advice = f"; run 'mqo-bench fetch {dataset}' or pass {option('data_dir')}" if dataset else ""
        if dataset and len(absent) > 1:
            files = f"{absent[0].file} and {counted(len(absent) - 1, 'more graph file')}"
            warn(f"{experiment.name}: {files} are missing, so their rows stay empty{advice}")
        else:
            for row in absent:
                warn(f"{row.title}: the graph file {row.file} is missing, so its row stays empty{advice}")


def plan_experiment(
    experiment: Experiment, adjustments: Adjustments, warn: Warn, columns: Sequence[Column] = ()
) -> list[RunSpec]:
    """`columns`, if there are any, take the place of the experiment's own."""
    planned, specs, missing = [], [], list[Row]()
    try:
        for column in columns or adjustments.columns(experiment):
            budget, overrides = adjustments.budget(experiment, column), adjustments.overrides
            planned += plan_columns([column], experiment.posed, budget, overrides, experiment.name, adjustments.target)
        for row in adjustments.rows(experiment):
            for instance in instances_of(row, experiment, adjustments.data_dirs, missing, warn):
                specs += [each.spec(instance, seed, row) for seed in adjustments.seeds or row.seeds for each in planned]
    except InputError as error:
        raise InputError(f"{experiment.name}: {error}") from None
    warn_of_missing(missing, experiment, warn)
    if not experiment.has_source:
        return specs
    return [
        replace(spec, has_published_budget=(spec.budget.time_limit or 0) >= experiment.full_seconds(spec.label))
        for spec in specs
    ]
