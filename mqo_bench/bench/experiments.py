"""Experiment files: graphs, solvers, budgets and published values. Both the harness and the reports read them."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from functools import cache, cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

from mqo_bench.errors import InputError, unknown
from mqo_bench.inputs import InputOptions
from mqo_bench.inputs.format_table import COMPRESSION_SUFFIXES, by_suffix
from mqo_bench.model.families import OPTIONS, Family, settle
from mqo_bench.model.labelled import COMPLEMENT
from mqo_bench.model.problems import PROBLEMS, Problem, problem_named
from mqo_bench.support.spelling import READING_OPTIONS, in_an_experiment, options_spelled
from mqo_bench.support.toml_files import TomlTable, read_toml


@dataclass(frozen=True)
class Claim:
    title: str
    better: str
    than: str
    """The labels of the two columns."""
    metric: str
    than_metric: str
    """What is measured of each."""
    graphs: tuple[str, ...]
    """Patterns for the rows that it is about. With none, it is about all."""
    by: float | None
    """The lead on each graph, where that is not the difference of the two published values."""
    is_on_par: bool
    """Whether it says that neither leads."""
    within: float | None
    """The difference that still counts as on par."""
    source: str
    """Whose claim it is."""
    section: str
    """Where the source makes it."""
    is_main: bool


def read_claim(table: TomlTable, labels: Sequence[str], metrics: Sequence[str], source: str) -> Claim:
    better, than = (table.get(key, str, choices=labels) for key in ("better", "than"))
    metric = table.get("metric", str, "value", choices=metrics)
    than_metric = table.get("than_metric", str, metric, choices=metrics)
    if (better, metric) == (than, than_metric):
        raise InputError(f"a claim needs two different columns, and has {better} twice")
    is_on_par = table.get("on_par", bool, False)
    by, within = table.number("by", float, None), table.number("within", float, None)
    if (by if is_on_par else within) is not None:
        raise InputError("a claim takes `within` if it has `on_par = true`, and `by` if it has not")
    return Claim(
        title=table.get("title", str, f"{better} {'is on par with' if is_on_par else 'beats'} {than}"),
        better=better,
        than=than,
        metric=metric,
        than_metric=than_metric,
        graphs=tuple(table.list("graphs", str, [])),
        by=by,
        is_on_par=is_on_par,
        within=within,
        source=table.get("source", str, source),
        section=table.get("section", str, ""),
        is_main=table.get("main", bool, False),
    )


MAX_SEED = 2**32 - 1


def parse_seeds(text: str) -> tuple[int, ...]:
    """Read seeds such as `0-7` or `0,3,5`."""
    seeds: list[int] = []
    for part in text.split(","):
        if not (match := re.fullmatch(r"\s*([0-9]{1,10})\s*(?:-\s*([0-9]{1,10})\s*)?", part)):
            raise InputError(f"seeds must look like 0-7 or 0,3,5, not {text!r}")
        first, last = int(match[1]), int(match[2] or match[1])
        if not first <= last <= min(MAX_SEED, first + 999_999):
            raise InputError(f"the seeds {part.strip()} must ascend, stay below 2^32 and number at most a million")
        seeds += range(first, last + 1)
    return tuple(dict.fromkeys(seeds))


def format_seeds(seeds: Iterable[int]) -> str:
    """Write seeds as `parse_seeds` reads them."""
    stretches = (list(pairs) for _, pairs in groupby(enumerate(sorted(seeds)), lambda pair: pair[1] - pair[0]))
    return ",".join(f"{pairs[0][1]}-{pairs[-1][1]}" if pairs[1:] else str(pairs[0][1]) for pairs in stretches)


def check_seed(seed: int) -> None:
    if not 0 <= seed <= MAX_SEED:
        raise InputError(f"the seed must be from 0 to {MAX_SEED}, not {seed}")


FORMAT_VERSION = 1
METRICS = {
    "value": "value",
    "time_to_first": "first solution (s)",
    "first_value": "first value",
    "at_start": "at start",
    "increase": "increase",
    "after_ascent": "after ascent",
    "reset_gain": "gain from resets",
    "local_search_gain": "gain from local search",
}
DATASETS = ("dimacs", "dimacs-weighted", "gset", "biqmac", "bhoslib", "satlib", "pace")
MQO_FAMILY = ("mqo", "mqo-printed", "pmqo", "pmqo-printed")
"""The solvers that take a graph's `hyperparameters`."""
_OTHER_READINGS = {"mqo-printed": "mqo", "mqo-restart": "mqo", "pmqo-printed": "pmqo"}
_FILE_ENDINGS = re.compile(f"({'|'.join(map(re.escape, [*by_suffix(), *COMPRESSION_SUFFIXES]))})+$")


@cache
def plain_name(file_name: str) -> str:
    """Reduce a graph's file name to what its spellings share: `C125.9.clq.xz` and `C125-9` both give `c125-9`."""
    return re.sub(r"[._]", "-", _FILE_ENDINGS.sub("", Path(file_name).name.lower()))


@dataclass(frozen=True)
class Column:
    label: str
    solver: str
    params: dict[str, Any] = field(default_factory=dict)
    published: str = ""
    """The key of the published values that it is compared with."""
    code: Any = None
    """The `UserCode` of a solver that was given as an object."""
    time_limit: float | None = None
    """In place of the experiment's."""

    @property
    def stored_label(self) -> str:
        """The runs of a solver's file that has no label go by that file's stem, or by the function that is named."""
        file = re.fullmatch(r"(.+)\.(?:py|toml)(?::solve|:(\w+))?", self.label) if self.label == self.solver else None
        return (file[2] or Path(file[1]).name) if file else self.label


@dataclass(frozen=True)
class Row:
    """One graph of an experiment: a family, a file, or a file from a public data set."""

    title: str
    family: Family | None
    nominal: Family | None
    """The family by which the source names these graphs, where it really drew them from a slightly different one."""
    file: str
    dataset: str
    size: tuple[int, int] | None
    """A file's vertices and edges, if the published values hold for just that graph."""
    reading: InputOptions
    """How a file is read."""
    seeds: tuple[int, ...]
    hyperparameters: dict[str, Any]
    own_hyperparameters: dict[str, dict[str, Any]]
    """By solver, what it takes in place of the common values."""
    published: dict[str, dict[str, float]]
    """By column, then by metric. `spread` is the deviation of `value`."""

    @property
    def best_published(self) -> float | None:
        return self.best_published_for(1)

    def best_published_for(self, sense: int) -> float | None:
        """`sense` is 1 if a larger value is better, and −1 if a smaller one is."""
        values = (metrics["value"] for metrics in self.published.values() if "value" in metrics)
        return max(values, key=lambda value: sense * value, default=None)

    def hyperparameters_of(self, solver: str) -> dict[str, Any]:
        return self.hyperparameters | self.own_hyperparameters.get(solver, {})

    def matches(self, patterns: Sequence[str]) -> bool:
        """Whether one of its names fits one of these patterns, or there are none."""
        names = (self.title, *([each.name for each in (self.family, self.nominal) if each] or [self.file]))
        return any(fnmatch(name.lower(), pattern.lower()) for name in names for pattern in patterns or ["*"])

    def is_instance(self, instance: str, n: int | None, m: int | None) -> bool:
        if self.family:
            return instance in (self.family.name, (self.nominal or self.family).name)
        name = instance.removesuffix(COMPLEMENT)
        same_name = plain_name(name) == plain_name(self.file) and (name != instance) == self.reading.complement
        return same_name and self.size in (None, (n, m))


@dataclass(frozen=True)
class Experiment:
    name: str
    path: Path
    title: str
    problem: str
    time_limit: float | None
    iterations: int | None
    metrics: tuple[str, ...]
    sweep: str
    """The parameter that the columns vary, to plot against."""
    source: str
    source_time_limit: float | None
    source_hardware: str
    on_a_gpu: tuple[str, ...]
    """The columns that the source ran on one."""
    has_source_graphs: bool
    """Whether its random graphs are the very ones behind the published means, and not only of their family."""
    notes: tuple[str, ...]
    columns: tuple[Column, ...]
    rows: tuple[Row, ...]
    tuning_rows: tuple[Row, ...]
    """The graphs for `tune`, which are in no table."""
    claims: tuple[Claim, ...]

    @property
    def source_title(self) -> str:
        """The source of the published values, with their budget."""
        return f"{self.source} ({self.source_time_limit:g} s)" if self.source_time_limit else self.source

    @property
    def has_source(self) -> bool:
        return self.source_time_limit is not None or bool(self.published_keys)

    @cached_property
    def published_keys(self) -> list[str]:
        """The source's own columns, in its order."""
        return list(dict.fromkeys(key for row in self.rows for key in row.published))

    def column(self, label: str) -> Column | None:
        by_label = {each.stored_label: each for each in self.columns} | {each.label: each for each in self.columns}
        return by_label.get(label)

    def full_seconds(self, label: str) -> float:
        """Return the time that a column had in the source. If that states none, it is the experiment's own."""
        column = self.column(label)
        return (column and column.time_limit) or self.source_time_limit or self.time_limit or math.inf

    def as_published(self) -> "Experiment":
        """Return it without the columns that its source lacks."""
        columns = tuple(column for key in self.published_keys if (column := self.column(key)))
        return replace(self, columns=columns or self.columns)

    @property
    def posed(self) -> Problem:
        """Its problem, which may depend on whether its graphs come with vertex weights."""
        problem = problem_named(self.problem)
        return (
            problem.with_weights()
            if any(row.reading.posed(problem).has_vertex_weights for row in self.rows if row.reading.weights)
            else problem
        )

    @property
    def published_cells(self) -> int:
        figures = (figures for row in self.rows for figures in row.published.values())
        return sum(metric in published for published in figures for metric in self.metrics)

    def row_of(self, instance: str, n: int | None, m: int | None) -> Row | None:
        names = instance, plain_name(instance.removesuffix(COMPLEMENT))
        rows = (row for name in names for row in self._rows_by_name.get(name, ()))
        return next((row for row in rows if row.is_instance(instance, n, m)), None)

    @cached_property
    def _rows_by_name(self) -> dict[str, list[Row]]:
        rows = defaultdict(list)
        for row in self.rows:
            families = [family.name for family in (row.family, row.nominal) if family]
            for name in families or [plain_name(row.file)]:
                rows[name].append(row)
        return rows


def _column(table: TomlTable) -> Column:
    solver = table.get("solver", str)
    label = table.get("label", str, solver)
    params, published = table.get("params", dict, {}), table.get("published", str, label)
    return Column(label, solver, params, published, time_limit=table.number("time_limit", float, None, least=1e-3))


def published_key(solver: str) -> str:
    """The other readings of mQO and pmQO are held against the paper's figures for those."""
    return _OTHER_READINGS.get(solver, solver)


def _migrated(column: Column, problem: str) -> Column:
    """Say in today's words what a column of an earlier release's file asks for."""
    if column.solver == "mqo-restart":
        params = {"restarts": True} | ({"gamma": 1.01} if problem_named(problem).solved_as != "maxcut" else {})
        return replace(column, solver="mqo-printed", params=params | column.params)
    if column.solver in ("pmqo", "pmqo-printed") and "product" in column.params:
        return replace(column, params={"engine": "torch"} | column.params)
    return column


def _published(values: dict[str, Any]) -> dict[str, dict[str, float]]:
    result = {key: value if isinstance(value, dict) else {"value": value} for key, value in values.items()}
    for key, metrics in result.items():
        for metric, number in metrics.items():
            if metric not in (*METRICS, "spread"):
                raise unknown("metric", metric, METRICS)
            if type(number) not in (int, float):
                raise InputError(f"the published value of {key} must be a number, not {number!r}")
    return result


def _reading(table: TomlTable) -> InputOptions:
    given = {each.name: table.get(each.name, each.kind, None) for each in READING_OPTIONS if each.kind is not list}
    return InputOptions.from_names(given | {"columns": tuple(table.list("columns", str, []))})


def _row(table: TomlTable, seeds: str) -> Row:
    file, options = table.get("file", str, ""), {key: table.get(key, kind, None) for key, kind in OPTIONS.items()}
    kind, nominal = "" if file else table.get("family", str, "er"), None
    if not file and None not in (options["p"], options["d"]):
        nominal, options["d"] = settle(kind, options | {"p": None}), None
    family = None if file else settle(kind, options)
    tuned = table.get("hyperparameters", dict, {})
    own = {name: value for name, value in tuned.items() if isinstance(value, dict)}
    return Row(
        title=table.get("title", str, (nominal or family).title if family else Path(file).name),
        family=family,
        nominal=nominal,
        file=file,
        dataset=table.get("dataset", str, "", choices=DATASETS) if file else "",
        size=(options["n"], options["m"]) if file and None not in (options["n"], options["m"]) else None,
        reading=_reading(table) if file else InputOptions(),
        seeds=parse_seeds(table.get("seeds", str, seeds)),
        hyperparameters={name: value for name, value in tuned.items() if name not in own},
        own_hyperparameters=own,
        published=_published(table.get("published", dict, {})),
    )


def read_experiment(path: Path) -> Experiment:
    with options_spelled(in_an_experiment), read_toml(path, FORMAT_VERSION) as top:
        source, seeds = top.table("source"), top.get("seeds", str, "0-2")
        columns = [Column(each, each, {}, published_key(each)) for each in top.list("solvers", str, [])]
        columns += map(_column, top.tables("columns"))
        problem = top.get("problem", str, choices=PROBLEMS)
        labels, source_name = [column.label for column in columns], source.get("name", str, "published")
        experiment = Experiment(
            name=(name := top.get("name", str, path.stem)),
            path=path,
            title=top.get("title", str, name),
            problem=problem,
            time_limit=top.number("time_limit", float, None, least=1e-3),
            iterations=top.number("iterations", int, None, least=1),
            metrics=tuple(top.list("metrics", str, ["value"], choices=list(METRICS))) or ("value",),
            sweep=top.get("sweep", str, ""),
            source=source_name,
            source_time_limit=source.number("time_limit", float, None),
            source_hardware=source.get("hardware", str, ""),
            on_a_gpu=tuple(source.list("on_a_gpu", str, [], choices=labels)),
            has_source_graphs=source.get("same_graphs", bool, True),
            notes=tuple(top.list("notes", str, [])),
            columns=tuple(_migrated(column, problem) for column in columns),
            rows=tuple(_row(table, seeds) for table in top.tables("graphs")),
            tuning_rows=tuple(_row(table, seeds) for table in top.tables("tuning_graphs")),
            claims=tuple(read_claim(table, labels, list(METRICS), source_name) for table in top.tables("claims")),
        )
        top.check_keys()
        if experiment.time_limit is None and experiment.iterations is None:
            raise InputError("it needs a time_limit or iterations")
        if not experiment.columns or not experiment.rows:
            raise InputError("it needs solvers or [[columns]], and [[graphs]]")
        if len({column.label for column in experiment.columns}) < len(experiment.columns):
            raise InputError("two columns have the same label")
        for pattern in (pattern for claim in experiment.claims for pattern in claim.graphs):
            if not any(row.matches([pattern]) for row in experiment.rows):
                raise InputError(f"a claim names the graphs {pattern!r}, and no row fits that")
    return experiment
