"""Search spaces: for each parameter, a range or a list of choices. The built-in solvers have their own."""

import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from mqo_bench.errors import InputError, unknown
from mqo_bench.problems import MAXCUT, MIS, MWIS
from mqo_bench.solvers.base import Solver
from mqo_bench.solvers.parameters import Parameter

if TYPE_CHECKING:
    import optuna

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
class Choices:
    values: tuple[Any, ...]

    @property
    def size(self) -> float:
        return len(self.values)

    def suggest(self, trial: "optuna.Trial", name: str) -> Any:
        """Optuna takes only plain values for choices, so it chooses among their places."""
        return self.values[trial.suggest_categorical(name, range(len(self.values)))]


Space = dict[str, Range | Choices]


def _dimension(name: str, given: Any, parameter: Parameter) -> Range | Choices:
    if isinstance(given, list | range) and len(given):
        values = {repr(value): value for value in (parameter.parse(name, each) for each in given)}
        return Choices(tuple(values.values()))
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
