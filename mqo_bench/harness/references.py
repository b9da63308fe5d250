"""The values that a gap is measured against: from a graph's own file, or from the user. No solver sees them."""

import json
import numbers
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from mqo_bench.errors import InputError
from mqo_bench.experiments.definitions import Experiment
from mqo_bench.graphs.labelled import LabelledGraph
from mqo_bench.harness.rebuilding import AnotherGraph, NotAtHand, rebuild
from mqo_bench.harness.scoring import SolutionFiles, names_of
from mqo_bench.harness.single import value_of
from mqo_bench.harness.spec import RunSpec
from mqo_bench.inputs.intake import without_suffix
from mqo_bench.inputs.solution_files import read_solution
from mqo_bench.problems import MAXCUT, InvalidSolution, problem_named
from mqo_bench.problems.base import plain
from mqo_bench.results.loading import StoredRun
from mqo_bench.results.record import Record
from mqo_bench.support.spelling import option

NO_REFERENCE = "none"


class _Given:
    """A folder with a solution for each graph, or a table or dictionary with a value for each."""

    def __init__(self, given: Any, experiments: Sequence[Experiment]) -> None:
        from mqo_bench.inputs.formats.weights import numbers_by_name

        self._experiments = {each.name: each for each in experiments}
        self._found: dict[str, float] = {}
        is_a_path = isinstance(given, str | os.PathLike)
        self._solutions = SolutionFiles(Path(given)) if is_a_path and Path(given).is_dir() else None
        values = {} if self._solutions else numbers_by_name(given, "value") if is_a_path else given
        if not isinstance(values, Mapping) or not all(isinstance(each, numbers.Real) for each in values.values()):
            raise InputError(f"{option('reference')} must be a folder of solutions, or give a value for each graph")
        self._values = {without_suffix(Path(str(name)).name): value for name, value in values.items()} | dict(values)

    def value(self, record: Record, load: Callable[[], LabelledGraph]) -> float:
        names = names_of(record.graph, record.seed, self._experiments.get(record.experiment))
        graph = json.dumps([record.problem, names, record.graph], sort_keys=True)
        if graph not in self._found:
            self._found[graph] = plain(self._look_up(names, record, load))
        return self._found[graph]

    def _look_up(self, names: list[str], record: Record, load: Callable[[], LabelledGraph]) -> float:
        for name in (name for name in names if name in self._values):
            return float(self._values[name])
        own_file = {Path(record.reading["path"]).resolve()} if "path" in record.reading else set()
        if not (file := self._solutions and self._solutions.claim(names, own_file)):
            raise InputError(f"{option('reference')} has nothing for {names[0]}")
        try:
            return value_of(problem_named(record.problem), loaded := load(), read_solution(str(file), loaded))
        except InvalidSolution as error:
            raise InputError(f"{file}: the reference is not valid: {error}") from None


def _in_its_file(spec: RunSpec) -> float | None:
    if spec.instance.reference is None:
        return None
    problem, loaded = problem_named(spec.problem), spec.instance.loaded(spec.seed)
    try:
        value = value_of(problem, loaded, spec.instance.reference)
        if problem == MAXCUT and 2 * value < loaded.graph.edges()[2].sum():  # any set of vertices is a valid cut
            raise InvalidSolution("it cuts less than a random cut does")
    except InvalidSolution as error:
        remedy = f"check {option('problem')}, or pass {option('reference', NO_REFERENCE)}"
        raise InputError(
            f"{spec.instance.name}: its reference is no solution of {problem}: {error}; {remedy}"
        ) from None
    return value


def with_references(specs: Sequence[RunSpec], given: Any, experiments: Sequence[Experiment] = ()) -> list[RunSpec]:
    if isinstance(given, str) and given == NO_REFERENCE:
        return list(specs)
    if given is None:
        values = {key: _in_its_file(spec) for key, spec in {id(spec.instance): spec for spec in specs}.items()}
        return [replace(spec, reference=values[id(spec.instance)]) for spec in specs]
    source = _Given(given, experiments)
    return [
        replace(spec, reference=source.value(spec.blank_record(), partial(spec.instance.loaded, spec.seed)))
        for spec in specs
    ]


def set_references(runs: Sequence[StoredRun], given: str, experiments: Sequence[Experiment]) -> None:
    """Give stored runs other references, for one report."""
    source = None if given == NO_REFERENCE else _Given(given, experiments)
    for record, path in ((run.record, run.path) for run in runs if not run.record.is_trial):
        try:
            record.reference = source.value(record, partial(rebuild, record, [], path)) if source else None
        except (NotAtHand, AnotherGraph) as error:
            raise InputError(f"cannot check the reference for {record.instance}: {error}") from None
