"""One solver's tuning: which settings to try, their runs, and the best of them.

The sampler is seeded and keeps nothing on disk. Given the same values it asks for the same settings, so a study that
is started again finds its earlier trials among the stored runs.

A search space has, for each parameter, a range or a list of choices. The built-in solvers have their own.
"""

import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from mqo_bench.bench.experiment_plan import Adjustments, instances_of, warn_of_missing
from mqo_bench.bench.experiments import MAX_SEED, Experiment, Row
from mqo_bench.bench.instances import Generated, Instance
from mqo_bench.bench.loading import StoredRun
from mqo_bench.bench.plan import Case, PlannedColumn
from mqo_bench.bench.record import TUNING_SUFFIX
from mqo_bench.bench.spec import RunSpec
from mqo_bench.errors import InputError, SolveError, Warn, unknown
from mqo_bench.model.problems import MAXCUT, MIS, MWIS
from mqo_bench.report.graph_sets import value_or_trivial
from mqo_bench.report.statistics import mean
from mqo_bench.report.tables import number
from mqo_bench.solvers.base import Parameter, Solver
from mqo_bench.solvers.run import Params

if TYPE_CHECKING:
    import optuna
    import pandas

_LOGARITHMIC_FROM = 30
"""In a range whose ends differ by this factor, even steps would hardly ever try the lower part."""
_DIGITS = 3
"""A setting is rounded to so many significant digits, as the noise of a trial hides any finer difference."""

_MQO_ON_SETS = {"alpha": (0.1, 1.5), "momentum": (0.0, 0.9), "rho": (0.2, 0.9), "t_gs": (20, 2000)}
_MQO_ON_CUTS = {"alpha": (1e-5, 0.05), "momentum": (0.3, 0.95), "rho": (0.4, 0.95), "t_gs": (20, 2000)}
_MQO = {MIS: _MQO_ON_SETS, MWIS: _MQO_ON_SETS, MAXCUT: _MQO_ON_CUTS}
_CQO = {MIS: {"alpha": (1e-6, 0.01), "momentum": (0.3, 0.95), "period": (20, 2000), "sigma": (0.5, 4.0)}}
_RLSA = {"flips": (2, 200), "steps": (200, 100_000)}
_BUILT_IN: dict[str, Mapping[Any, Mapping[str, Any]]] = {
    **dict.fromkeys(("mqo", "mqo-printed", "pmqo", "pmqo-printed"), _MQO),
    "rlsa": {MIS: _RLSA | {"tau": (0.001, 1.0), "beta": (1.001, 2.0)}, MAXCUT: _RLSA | {"tau": (0.1, 100.0)}},
    "cqo": _CQO,
    "pcqo": _CQO,
    "greedy": {MIS: {"noise": (0.0, 6.0)}, MWIS: {"noise": (0.0, 10.0)}},
    "bls": {MAXCUT: {"jump": (2, 500), "patience": (100, 10_000), "p0": (0.5, 1.0), "q": (0.0, 1.0)}},
    "anneal": {
        MIS: {"mu_start": (0.0, 4.0), "mu_end": (5.0, 20.0), "swap_rate": (0.0, 1.0)},
        MAXCUT: {"hot": (0.2, 1.2), "cold": (0.01, 0.2)},
    },
    "tabu": {MIS: {"candidates": (100, 10_000), "steps": (100, 100_000), "noise": (0.0, 6.0)}},
    "bifurcation": {MAXCUT: {"dt": (0.3, 1.3), "coupling": (0.2, 1.2), "pump": (0.0, 0.6), "rho": (0.4, 1.0)}},
    "replicas": {MAXCUT: {"hot": (0.3, 0.8), "reheat": (0.15, 0.4), "cold": (0.02, 0.14)}},
    "population": {MAXCUT: {"hot": (0.12, 0.5), "cold": (0.02, 0.11), "spread": (0.0, 3.0), "selection": (0.0, 1.5)}},
    "flip-tabu": {MAXCUT: {"patience": (100, 100_000)}},
    "weighting": {MIS: {"limit": (10.0, 10_000.0)}},
}
"""By solver and problem. Each range holds the defaults, and the values that the method's authors used."""


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    is_whole: bool

    @property
    def size(self) -> float:
        return self.high - self.low + 1 if self.is_whole else math.inf

    def suggest(self, trial: "optuna.Trial", name: str) -> float:
        is_logarithmic = 0 < _LOGARITHMIC_FROM * self.low <= self.high
        if self.is_whole:
            return trial.suggest_int(name, int(self.low), int(self.high), log=is_logarithmic)
        value = trial.suggest_float(name, self.low, self.high, log=is_logarithmic)
        # In a narrow range the leading digits are the same throughout, and do not count.
        shared_digits = max(0, int(math.log10(max(abs(self.low), abs(self.high)) / (self.high - self.low))))
        return min(self.high, max(self.low, float(f"{value:.{_DIGITS + shared_digits}g}")))


@dataclass(frozen=True)
class Categorical:
    values: tuple[Any, ...]

    @property
    def size(self) -> float:
        return len(self.values)

    def suggest(self, trial: "optuna.Trial", name: str) -> Any:
        """Optuna takes only plain values for choices, so it chooses among their places."""
        return self.values[trial.suggest_categorical(name, range(len(self.values)))]


Space = dict[str, Range | Categorical]


def _dimension(name: str, given: Any, parameter: Parameter) -> Range | Categorical:
    if isinstance(given, list | range) and len(given):
        values = {repr(value): value for value in (parameter.parse(name, each) for each in given)}
        return Categorical(tuple(values.values()))
    if not isinstance(given, tuple) or len(given) != 2:
        raise InputError(f"the space of {name} must be a range (low, high) or a list of choices, not {given!r}")
    low, high = (parameter.parse(name, end) for end in given)
    if not all(isinstance(end, numbers.Real) and not isinstance(end, bool) for end in (low, high)):
        raise InputError(f"{name} is no number, so it needs a list of choices and not a range")
    if not low < high:
        raise InputError(f"the range of {name} must ascend, and goes from {low} to {high}")
    return Range(low, high, isinstance(low, int) and isinstance(high, int))


def checked_space(given: Mapping[str, Any] | None, solver: Solver, problem: str) -> Space:
    """Check the user's space, or without one return the solver's own."""
    known = solver.parameters(problem) | solver.inner_parameters(problem)
    if given is None:
        given = _BUILT_IN.get(solver.name, {}).get(problem)
    if not given:
        advice = f"give one for some of {', '.join(known)}" if known else "it has no parameters"
        raise InputError(f"{solver.name} has no search space for {problem}: {advice}")
    if not isinstance(given, Mapping):
        raise InputError(f"the space must be a dictionary by parameter, not {type(given).__name__}")
    for name in given.keys() - known.keys():
        raise unknown(f"{solver.name} parameter", name, known)
    return {name: _dimension(name, values, known[name]) for name, values in given.items()}


def parse_spaces(assignments: Iterable[str]) -> dict[str, Any]:
    """Read `rho=0.1:0.9` as a range and `t_gs=30,60` as choices."""
    space: dict[str, Any] = {}
    for assignment in assignments:
        name, equals, values = assignment.partition("=")
        if not equals or not name.strip():
            raise InputError(f"--space takes NAME=LOW:HIGH or NAME=A,B,C, not {assignment!r}")
        space[name.strip()] = tuple(values.split(":")) if ":" in values else values.split(",")
    return space


_RANDOM_TRIALS = 6
"""So many come first, drawn at random and run side by side. Optuna's 10 would be half of a usual study."""
_MOST_REPEATS = 20
"""A sampler that has asked so often in a row for settings that were tried already gets a random draw."""


@dataclass(frozen=True)
class Trial:
    params: Params
    value: float
    """The mean over the graphs, as a report takes it. It is NaN if a model's run has failed."""
    runs: list[StoredRun]

    @property
    def failed(self) -> int:
        return sum(run.record.value is None for run in self.runs)


@dataclass(frozen=True)
class Tuned:
    """What `tune` found."""

    solver: str
    """Its label."""
    params: Params
    """The best trial's settings. They are empty if the solver's defaults did best."""
    value: float
    """That trial's mean. It is the best of many, so expect less on other graphs."""
    trials: "pandas.DataFrame"
    """A row for each trial, with its settings, its mean `value`, and the numbers of its `runs` and `failed` runs."""

    @property
    def settings(self) -> Params:
        """`params` for this solver alone, to give to `benchmark` beside those of other solvers."""
        return {f"{self.solver}.{name}": value for name, value in self.params.items()}


def spelled(params: Params) -> str:
    return ", ".join(f"{name}={value}" for name, value in params.items()) or "the defaults"


@dataclass
class Study:
    column: PlannedColumn
    cases: list[Case]
    space: Space
    carry_out: Callable[[list[RunSpec]], list[StoredRun]]
    say: Callable[[str], None]

    def __post_init__(self) -> None:
        if not self.cases:
            raise InputError("there is no graph to tune on")
        for name in self.space.keys() & self.column.given.keys():
            raise InputError(f"{name} is both set and in the search space")
        self._done: dict[str, Trial] = {}
        self._count = 0

    def run(self, trials: int, *, tries_the_defaults: bool) -> Tuned:
        """`tries_the_defaults` spends the first trial on the solver as it is."""
        import optuna

        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        try:
            self._count = int(min(trials, tries_the_defaults + math.prod(each.size for each in self.space.values())))
            if tries_the_defaults:
                self._try([{}])
            self._search()
        finally:
            optuna.logging.set_verbosity(verbosity)
        return self._result()

    def _search(self) -> None:
        import optuna

        sampler = optuna.samplers.TPESampler(n_startup_trials=_RANDOM_TRIALS, seed=0)
        study, at_once = optuna.create_study(direction="maximize", sampler=sampler), _RANDOM_TRIALS
        at_random = optuna.samplers.RandomSampler(seed=1)
        while left := self._count - len(self._done):
            asked = list(self._new_settings(study, min(at_once, left), at_random))
            self._try([params for _, params in asked])
            for question, params in asked:
                score = self._score(self._done[repr(params)])
                if math.isfinite(score):
                    study.tell(question, score)
                else:
                    study.tell(question, state=optuna.trial.TrialState.FAIL)
            at_once = 1

    def _new_settings(
        self, study: "optuna.Study", count: int, at_random: "optuna.samplers.BaseSampler"
    ) -> Iterator[tuple["optuna.Trial", Params]]:
        """Ask until there are so many settings that have not been tried."""
        import optuna

        seen, sampler = set(self._done), study.sampler
        for _ in range(count):
            repeats = 0
            while True:
                study.sampler = at_random if repeats >= _MOST_REPEATS else sampler
                question = study.ask()
                params = {name: dimension.suggest(question, name) for name, dimension in self.space.items()}
                if repr(params) not in seen:
                    break
                study.tell(question, state=optuna.trial.TrialState.FAIL)
                repeats += 1
            study.sampler = sampler
            seen.add(repr(params))
            yield question, params

    def _specs(self, params: Params) -> list[RunSpec]:
        column = replace(self.column, given=self.column.given | params, label=self.column.label + TUNING_SUFFIX)
        return [replace(column.spec(*case), is_trial=True) for case in self.cases]

    def _try(self, settings: list[Params]) -> None:
        specs = list(map(self._specs, settings))
        runs = {run.record.run_id: run for run in self.carry_out([spec for own in specs for spec in own])}
        for params, own in zip(settings, specs, strict=True):
            own_runs = [runs[spec.run_id] for spec in own]
            trial = self._done[repr(params)] = Trial(params, mean(list(map(value_or_trivial, own_runs))), own_runs)
            outcome = number(trial.value) + (f", with {trial.failed} failed" if trial.failed else "")
            self.say(f"[{len(self._done)}/{self._count}] {self.column.label} with {spelled(params)}: {outcome}")

    def _score(self, trial: Trial) -> float:
        is_void = math.isnan(trial.value) or trial.failed == len(trial.runs)
        return -math.inf if is_void else trial.runs[0].record.sense * trial.value

    def _result(self) -> Tuned:
        import pandas

        trials = list(self._done.values())
        best = max(trials, key=self._score)
        if self._score(best) == -math.inf:
            failure = next(run.record for run in best.runs if run.record.value is None)
            raise SolveError(failure.status, f"every trial of {self.column.label} failed: {failure.reason}")
        rows: list[dict[str, Any]] = [
            {name: each.params.get(name) for name in self.space}
            | {"value": each.value, "runs": len(each.runs), "failed": each.failed}
            for each in trials
        ]
        return Tuned(self.column.label, best.params, best.value, pandas.DataFrame(rows).rename_axis("trial"))


FIRST_TUNING_SEED = 1_000_000
"""A random family's tuning graphs have their seeds from here on, far beyond those of any table."""
_SEEDS_OF_A_FAMILY, _SEEDS_OF_A_FILE = range(5), range(1)


def tuning_cases(instances: Sequence[Instance], seeds: Sequence[int] | None) -> list[Case]:
    cases = []
    for instance in instances:
        if not isinstance(instance, Generated):
            cases += [Case(instance, seed) for seed in seeds or _SEEDS_OF_A_FILE]
        elif max(seeds or [0]) > MAX_SEED - FIRST_TUNING_SEED:
            raise InputError(f"the seeds for tuning must be at most {MAX_SEED - FIRST_TUNING_SEED}")
        else:
            cases += [Case(instance, FIRST_TUNING_SEED + seed) for seed in seeds or _SEEDS_OF_A_FAMILY]
    return cases


def tuning_cases_of(experiment: Experiment, adjustments: Adjustments, warn: Warn) -> list[Case]:
    """Take the experiment's rows for tuning. If it has none, take other draws of its families, and its very files."""
    rows = [row for row in experiment.tuning_rows or experiment.rows if row.matches(adjustments.only)]
    if not experiment.tuning_rows and any(row.file for row in rows):
        warn(f"{experiment.name} has no graph files for tuning, so these are the files that its table is judged on")
    cases, missing = [], list[Row]()
    for row in rows:
        instances = instances_of(row, experiment, adjustments.data_dirs, missing, warn)
        cases += [case._replace(row=row) for case in tuning_cases(instances, adjustments.seeds)]
    warn_of_missing(missing, experiment, warn)
    return cases
