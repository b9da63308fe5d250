"""Solutions that were computed elsewhere: finding each graph's, checking it, and making a run of it.

The references that a gap is measured against are such solutions, or bare values. No solver sees them.
"""

import json
import numbers
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from mqo_bench.bench import record as results
from mqo_bench.bench.auditing import AnotherGraph, NotAtHand, rebuild
from mqo_bench.bench.experiments import Experiment
from mqo_bench.bench.judge import failed
from mqo_bench.bench.loading import StoredRun
from mqo_bench.bench.record import Record
from mqo_bench.bench.single import value_of
from mqo_bench.bench.spec import Outcome, RunSpec
from mqo_bench.errors import InputError, Warn
from mqo_bench.inputs.intake import without_suffix
from mqo_bench.inputs.solution_files import read_solution
from mqo_bench.model.families import Family, settle
from mqo_bench.model.labelled import LabelledGraph
from mqo_bench.model.problems import MAXCUT, InvalidSolution, plain, problem_named
from mqo_bench.support.messages import counted
from mqo_bench.support.spelling import option

_SOLUTION_SUFFIXES = (".txt", ".sol", ".solution", ".out", ".result", ".csv", ".json", ".npy", ".mis", ".cut")


def member_name(family: Family, seed: int, experiment: Experiment | None = None) -> str:
    """Return what `generate` calls the file of one random graph, less its suffix."""
    is_whole_experiment = experiment is not None and len(experiment.rows) == 1
    return f"{experiment.name if experiment and is_whole_experiment else family.name}-{seed:03d}"


def names_of(source: Mapping[str, Any], seed: int, experiment: Experiment | None) -> list[str]:
    """Return what a graph may be called in a solution file's name or a table of times, the most exact first."""
    if "family" in source:
        options = dict(source)
        return [member_name(settle(options.pop("family"), options), seed, experiment)]
    return list(dict.fromkeys([source["file"], without_suffix(source["file"])]))


class SolutionFiles:
    """A folder of solutions. Each is named as its graph is, with any suffix in place of the graph's or after it."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise InputError(f"{folder}: no such folder of solutions")
        self.unclaimed = {path for path in folder.rglob("*") if path.is_file() and not path.name.startswith(".")}
        self._by_name = defaultdict(list)
        for path in sorted(self.unclaimed):
            for name in {path.name, without_suffix(path.name)}:
                self._by_name[name].append(path)
        self._owners: dict[Path, str] = {}

    def claim(self, names: Sequence[str], others: set[Path]) -> Path | None:
        """Return a graph's solution. `others` are files that are known to be something else, such as the graphs."""
        for name in names:
            found = [path for path in self._by_name.get(name, ()) if path.resolve() not in others]
            if len(found) > 1:  # such as a log beside the solution
                found = [path for path in found if path.suffix.lower() in _SOLUTION_SUFFIXES] or found
            if len(found) > 1:
                raise InputError(f"both {found[0]} and {found[1]} could be the solution for {names[0]}; remove one")
            if found and found[0] in self._owners:
                raise InputError(f"{found[0]} could be the solution for both {self._owners[found[0]]} and {names[0]}")
            if found:
                self._owners[found[0]] = names[0]
                self.unclaimed.discard(found[0])
                return found[0]
        return None

    def warn_of_unclaimed(self, others: set[Path], warn: Warn) -> None:
        if strays := sorted(path for path in self.unclaimed if path.resolve() not in others):
            warn(f"passed over {counted(len(strays), 'file')} named after no graph, such as {strays[0]}")


@dataclass
class Submission:
    """What was handed in for one graph."""

    spec: RunSpec
    name: str
    solution: Path | None
    seconds: float | None


def read_times(path: Path, names: Sequence[Sequence[str]], warn: Warn) -> Iterator[float | None]:
    """Yield each graph's seconds from a table of graph and time, where a graph goes by any of its names."""
    from mqo_bench.inputs.formats.weights import numbers_by_name

    times = numbers_by_name(path, what="time")
    if min(times.values()) < 0:
        raise InputError(f"{path}: a time is negative")
    times = {without_suffix(Path(name).name): seconds for name, seconds in times.items()} | times
    found = [next((times[name] for name in own if name in times), None) for own in names]
    if lacking := [own[0] for own, seconds in zip(names, found, strict=True) if seconds is None]:
        warn(f"{path} has no time for {counted(len(lacking), 'graph')}, such as {lacking[0]}")
    yield from found


def scored(submission: Submission, time_limit: float | None, *, assignment: bool) -> Outcome:
    spec, seconds = submission.spec, submission.seconds
    record, instance = spec.blank_record(), spec.instance.posed_as(problem_named(spec.problem))
    record.time_limit, record.details, record.elapsed = time_limit, {results.TIMED_BY: "author"}, seconds
    loaded = instance.loaded(spec.seed)
    record.n, record.m, record.graph_fingerprint = len(loaded.labels), loaded.graph.m, loaded.graph.fingerprint
    if submission.solution is None:
        return failed(record, results.NO_SOLUTION, f"there is no solution file for {submission.name}")
    try:
        chosen = read_solution(str(submission.solution), loaded, assignment=assignment)
        value = value_of(problem_named(spec.problem), loaded, chosen)
    except InputError as error:
        return failed(record, results.INVALID, str(error))
    except InvalidSolution as error:
        return failed(record, results.INVALID, f"{submission.solution}: {error}")
    record.status, record.value = results.OK, value
    record.time_to_first = record.time_to_best = seconds
    if seconds is not None and time_limit is not None:
        record.overrun = max(0.0, seconds - time_limit)
    return Outcome(record, [(seconds or 0.0, value)], chosen)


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
