"""One solver's tuning: which settings to try, their runs, and the best of them.

The sampler is seeded and keeps nothing on disk. Given the same values it asks for the same settings, so a study that
is started again finds its earlier trials among the stored runs.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from mqo_bench.errors import InputError, SolveError
from mqo_bench.harness.plan import Case, PlannedColumn
from mqo_bench.harness.spec import RunSpec
from mqo_bench.report.graph_sets import value_or_trivial
from mqo_bench.report.statistics import mean
from mqo_bench.report.tables import number
from mqo_bench.results.loading import StoredRun
from mqo_bench.results.record import TUNING_SUFFIX
from mqo_bench.solvers.parameters import Params
from mqo_bench.tuning.spaces import Space

if TYPE_CHECKING:
    import optuna
    import pandas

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
