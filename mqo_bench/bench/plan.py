"""Turning a request into runs. Everything that can be wrong with it is found here, before any work starts."""

import ast
import difflib
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mqo_bench.bench.catalogue import known_graph
from mqo_bench.bench.experiments import MQO_FAMILY, Column, Experiment, Row
from mqo_bench.bench.instances import Generated, Instance
from mqo_bench.bench.spec import Limits, RunSpec
from mqo_bench.errors import InputError, Warn, unknown
from mqo_bench.model.problems import plain, problem_named
from mqo_bench.solvers.base import AnyValue, Parameter, Solver
from mqo_bench.solvers.built_in import ON_REQUEST, PAPER, USUAL_ONLY_FOR
from mqo_bench.solvers.registry import load_solver, solver_names
from mqo_bench.support.spelling import option


def _assignments(texts: Iterable[str], flag: str) -> dict[str, str]:
    values = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals or not name.strip():
            raise InputError(f"{flag} takes NAME=VALUE, not {text!r}")
        values[name.strip()] = value
    return values


def _items(given: Any, parameter: Parameter) -> list[Any]:
    """Take a list apart, be it a Python one or a text with commas."""
    if isinstance(given, list | tuple | range | np.ndarray):
        return list(given)
    if not isinstance(given, str):
        return [given]
    if isinstance(parameter, AnyValue):
        with suppress(ValueError, SyntaxError):
            return list(ast.literal_eval(f"[{given}]"))
    return list(given.split(","))


def _may_be_one_value(given: Any, parameter: Parameter) -> bool:
    """Whether the parameter could take this list as it is: a free text may hold commas, and any value be a list."""
    is_free_text = parameter.kind is str and not parameter.choices and isinstance(given, str)
    return is_free_text or isinstance(parameter, AnyValue)


class Overrides:
    """`name` goes to each solver that has it, `solver.name` to that solver, and `label.name` to that one column.

    A list of values is a grid. Those in `grids` always are, even where the parameter could take a list as one value.
    """

    def __init__(self, values: dict[str, Any], grids: dict[str, Any] | None = None) -> None:
        self._grids = grids or {}
        self._values = values | self._grids
        self._unused, self._known, self._inner = set(self._values), dict[str, None](), list[str]()

    @staticmethod
    def parse(settings: Iterable[str], grids: Iterable[str] = ()) -> "Overrides":
        return Overrides(_assignments(settings, "--set"), _assignments(grids, "--grid"))

    def for_column(self, solver: Solver, label: str, problem: str) -> dict[str, list[Any]]:
        """Return the values for each parameter that is set. The most specific key counts."""
        taken, own = {}, solver.parameters(problem)
        self._known |= dict.fromkeys(own)
        for name, parameter in (solver.inner_parameters(problem) | own).items() if self._values else ():
            self._inner += [] if name in own else [f"{solver.name}.{name}"]
            plain = [name] if name in own else []  # `anneal.hot` alone is for `anneal` itself, and not for `auto`
            for wanted in (*plain, f"{solver.name}.{name}", f"{label}.{name}"):
                for key in (key for key in self._values if key.lower() == wanted.lower()):
                    taken[name] = self._checked(key, name, parameter)
                    self._unused.discard(key)
        return taken

    def _checked(self, key: str, name: str, parameter: Parameter) -> list[Any]:
        given = self._values[key]
        is_one_value = key not in self._grids and _may_be_one_value(given, parameter)
        if not (items := [given] if is_one_value else _items(given, parameter)):
            raise InputError(f"{name} has an empty list of values")
        return list({repr(value): value for value in (parameter.parse(name, item) for item in items)}.values())

    def check_all_used(self) -> None:
        for key in sorted(self._unused):
            raise unknown("parameter", key, [*self._known, *difflib.get_close_matches(key, self._inner, cutoff=0)])


DEFAULT_SEEDS = (0, 1, 2)
GROUPS = ("paper", "all")
"""The names that `--solver` takes for several solvers."""
BEST_KNOWN = "best"
"""The target that stands for each graph's best published value."""
_LABEL_AND_SOLVER = re.compile(r"([^=/]*[^=/\s])=(\S.*)")


def parse_target(text: str | None) -> float | str | None:
    if text is None or text.lower() == BEST_KNOWN:
        return text and BEST_KNOWN
    return plain(Parameter(float, "").parse(option("target"), text))


def check_device(device: str) -> None:
    """Refuse CUDA on a machine without it."""
    if device == "cuda":
        from mqo_bench.solvers.batched import cuda_problem

        if reason := cuda_problem():
            raise InputError(f"cannot use the device cuda: {reason}")


def warn_of_cpu_solvers(device: str, specs: Iterable[RunSpec], warn: Warn) -> None:
    if names := dict.fromkeys(spec.solver for spec in specs if spec.budget.device != device):
        warn(f"{', '.join(names)} cannot use the device {device}, and will run on the CPU")


def check_skipped(names: Iterable[str], columns: Iterable[Column]) -> None:
    """Refuse to skip what is neither a solver nor a column: a misspelt name would let the solver run after all."""
    known = dict.fromkeys([*solver_names(), *(name for column in columns for name in (column.solver, column.label))])
    for name in (name for name in names if name not in known):
        raise unknown("solver", name, known)


def column_named(name: str) -> Column:
    """Read a solver as `--solver` gives it: by its name or its file, or as `label=solver`."""
    labelled = _LABEL_AND_SOLVER.fullmatch(name)
    return Column(labelled[1], labelled[2]) if labelled and not Path(name).exists() else Column(name, name)


class Case(NamedTuple):
    """What a run is done on."""

    instance: Instance
    seed: int
    row: Row | None = None


@dataclass
class PlannedColumn:
    """A column with its solver loaded, and its parameters and budget checked."""

    column: Column
    solver: Solver
    label: str
    given: dict[str, Any]
    """The parameters that the user has set."""
    problem: str
    budget: Limits
    experiment: str
    target: float | str | None

    def spec(self, instance: Instance, seed: int, row: Row | None = None) -> RunSpec:
        """Return its run on a graph. On one of the paper's graphs, mQO gets the paper's hyperparameters."""
        solver, source = self.solver, self.column.solver
        if row is None and (solver.name in MQO_FAMILY or self.target == BEST_KNOWN):
            known = known_graph(self.problem, instance.name, instance.n, instance.m)
            row = known[1] if known else None
        tuned = row.hyperparameters_of(solver.name) if row and solver.name in MQO_FAMILY else {}
        problem = problem_named(self.problem).weighted_if(instance.has_vertex_weights)
        if problem.is_a_model and instance.model is None:
            raise InputError(f"the problem {problem} needs a file, and not a random family")
        if problem.solved_as not in solver.problems:
            raise InputError(f"{solver.name} takes no vertex weights; {option('weights', 'none')} passes over them")
        instance = instance.posed_as(problem)
        settings = solver.settings(problem.solved_as, tuned | self.column.params | self.given)
        target = (
            (row.best_published_for(instance.sense * problem.sense) if row else None)
            if isinstance(self.target, str)
            else self.target
        )
        if self.target is not None and (target is None or (self.target == BEST_KNOWN and row and row.family)):
            raise InputError(f"no best known value is listed for {instance.name}; give {option('target')} a number")
        return RunSpec(
            target=target,
            problem=problem,
            instance=instance,
            seed=seed,
            solver=solver.name,
            solver_source=solver.user_code or (str(Path(source).absolute()) if source.endswith(".toml") else source),
            solver_revision=solver.full_revision(),
            budget=self.budget,
            settings={name: value for name, value in settings.items() if value is not None},
            overrides=self.given,
            experiment=self.experiment,
            label=self.label,
        )


def plan_columns(
    columns: Sequence[Column],
    problem: str,
    budget: Limits,
    overrides: Overrides,
    experiment: str = "",
    target: float | str | None = None,
) -> list[PlannedColumn]:
    """A column with a grid of parameters becomes one for each point, labelled with its values."""
    planned, solved_as = [], problem_named(problem).solved_as
    for column in columns:
        solver = load_solver(column.code or column.solver)
        solver.settings(solved_as, column.params)
        if budget.time_limit is None and not solver.counts_iterations:
            raise InputError(f"{solver.name} has no iterations to count, and needs a time limit")
        if target is not None and solver.user_code and solver.user_code.takes_a_batch:
            raise InputError(f"{solver.name} solves a set at once, so {option('target')} cannot end one of its runs")
        own_budget = budget if solver.uses_device else replace(budget, device="cpu")
        label = solver.name if column.label == column.solver and not column.code else column.label
        values = overrides.for_column(solver, label, solved_as)
        for point in product(*values.values()):
            given = dict(zip(values, point, strict=True))
            varied = ", ".join(f"{name}={given[name]}" for name in sorted(values) if len(values[name]) > 1)
            own_label = f"{label} [{varied}]" if varied else label
            planned.append(PlannedColumn(column, solver, own_label, given, problem, own_budget, experiment, target))
    return planned


def expand_groups(names: Sequence[str], problem: str, budget: Limits, warn: Warn) -> list[str]:
    """Replace `paper` and `all` by those of their solvers that can run here."""
    expanded: list[str] = []
    for name in names:
        members = PAPER if name == "paper" else solver_names() if name == "all" else None
        expanded += [name] if members is None else _available(members, problem, budget, warn)
    return list(dict.fromkeys(expanded))


def default_solvers(problem: str, budget: Limits, warn: Warn) -> list[str]:
    """Name the solvers that `run` takes when none is asked for."""
    usual = [name for name in solver_names() if name not in ON_REQUEST and USUAL_ONLY_FOR.get(name, problem) == problem]
    return _available(usual, problem, budget, warn)


def _available(candidates: Sequence[str], problem: str, budget: Limits, warn: Warn) -> list[str]:
    names = []
    for name in candidates:
        try:
            solver = load_solver(name)
        except InputError as error:
            warn(str(error))
            continue
        solves_it = problem_named(problem).solved_as in solver.problems
        if solves_it and (budget.time_limit or solver.counts_iterations) and not solver.missing():
            names.append(name)
    return names


def plan_runs(
    planned: list[PlannedColumn], instances: Sequence[Instance], seeds: Sequence[int] | None, paper: bool
) -> list[RunSpec]:
    """Plan `run`. Runs on one graph are adjacent, so that it is generated once and stays in the cache."""
    specs = []
    for instance in instances:
        known = known_graph(planned[0].problem, instance.name, instance.n, instance.m) if paper else None
        if known and known[1].family:
            instance = Generated(known[1].family)  # the authors' own draw
        usual = known[1].seeds if known else range(3 if instance.n >= 30_000 else 8) if paper else DEFAULT_SEEDS
        columns = [_as_in(known[0], each) for each in planned] if known else planned
        specs += [each.spec(instance, seed) for seed in seeds or usual for each in columns]
    return specs


def _as_in(experiment: Experiment, planned: PlannedColumn) -> PlannedColumn:
    """Give a solver the parameters of the experiment's column of its name."""
    own = experiment.column(planned.column.label)
    return replace(planned, column=own) if own and own.solver == planned.column.solver else planned
