"""A function as a solver."""

import inspect
import math
import numbers
import random
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Set
from typing import Any

import numpy as np

from mqo_bench.inputs.arrays import is_instance
from mqo_bench.kernels.arrays import Array
from mqo_bench.model.problems import BINARY, MAXCUT, MIS, MWIS, InvalidSolution, problem_named
from mqo_bench.solvers.base import AnyValue, Parameter, Solver
from mqo_bench.solvers.own import forms
from mqo_bench.solvers.own.code import UserCode
from mqo_bench.solvers.own.fingerprints import is_a_generator, reached_from
from mqo_bench.solvers.run import Run, clock

_GRACE_SECONDS, _GRACE_SHARE = 0.02, 0.02


def grace_of_a_last_step(time_limit: float) -> float:
    """A function that works until its time is up, and then returns, is late by its last step."""
    return _GRACE_SECONDS + _GRACE_SHARE * time_limit


def offer(run: Run, answer: Any, n: int) -> None:
    """Check and offer an answer, which is in terms of n vertices or variables."""
    is_sampled = is_instance(answer, "dimod", "SampleSet")
    if is_sampled and not len(answer):
        raise InvalidSolution("the sample set is empty")
    if is_sampled and "is_feasible" in answer.data_vectors:
        answer = answer.filter(lambda row: row.is_feasible)
        if not len(answer):  # that is no fault, and only no answer
            return
    chosen = run.as_mask(chosen_vertices(answer.first.sample if is_sampled else _unwrapped(answer), n))
    if run.asked_as == "vertex-cover":
        chosen = ~chosen
    if is_sampled and run.problem in (MIS, MWIS):
        chosen = _without_conflicts(run, chosen)
    run.offer(chosen, _value(run, chosen))


def _unwrapped(answer: Any) -> Any:
    """Take the vertices out of what NetworkX returns: `(value, (S, T))`, `(S, T)`, `(value, S)` or `(S, value)`."""
    if not isinstance(answer, tuple) or len(answer) != 2:
        return answer
    collections = [part for part in answer if isinstance(part, Collection) and getattr(part, "shape", None) != ()]
    if len(collections) == 1 and any(isinstance(part, numbers.Real) for part in answer):
        return _unwrapped(collections[0])
    is_two_sides = len(collections) == 2 and (isinstance(answer[0], Set) or set(map(len, answer)) != {1})
    return answer[0] if is_two_sides else answer


def _without_conflicts(run: Run, chosen: Array) -> Array:
    """Drop the lighter end of each edge inside a sampled set. That only lowers the energy of the sampler's model."""
    (heads, tails, _), worth = run.graph.edges(), run.graph.worth
    inside = chosen[heads] & chosen[tails]
    for head, tail in zip(heads[inside].tolist(), tails[inside].tolist(), strict=True):
        if chosen[head] and chosen[tail]:
            chosen[head if worth[head] < worth[tail] else tail] = False
    return chosen


def _value(run: Run, chosen: Array) -> float:
    """Score an answer. If it is wrong, say so in the words of the problem that the solver was given."""
    asked = problem_named(run.asked_as or run.problem)
    if run.asked_as == "vertex-cover" and (translation := asked.translation(run.graph, None)):
        translation.value(translation.lift(chosen))
    return asked.score(run.graph, chosen)


def _as_array(answer: Any) -> Array:
    if is_instance(answer, "torch", "Tensor"):
        answer = answer.detach().cpu().tolist()
    elif isinstance(answer, Mapping):  # a value for each vertex
        answer = [vertex for vertex, value in answer.items() if value == 1]
    elif isinstance(answer, str | bytes) or not isinstance(answer, Iterable):
        raise InvalidSolution(f"the answer is {answer!r:.60}, and no collection of vertices")
    try:
        entries = np.asarray(answer if isinstance(answer, np.ndarray | list) else list(answer))
    except (TypeError, ValueError):
        entries = np.array([None])
    if entries.ndim == 2 and entries.shape[1] == 1:  # as `nonzero` gives them in torch
        entries = entries[:, 0]
    if entries.ndim != 1 or entries.dtype.kind not in "biuf":
        raise InvalidSolution(f"the answer must be a flat collection of vertices, not {answer!r:.60}")
    return entries


def chosen_vertices(answer: Any, n: int) -> Array:
    """Return the vertices that an answer names. It may also have a boolean, or 1 or not, for each of n vertices."""
    entries = _as_array(answer)
    # Three or more values of only two kinds cannot be different vertices.
    is_an_assignment = len(entries) == n > 2 and any(np.isin(entries, (1, off)).all() for off in (0, -1))
    if entries.dtype == np.bool_ and len(entries) != n:
        raise InvalidSolution(f"the solution has {len(entries)} entries for {n} vertices")
    if entries.dtype == np.bool_ or is_an_assignment:
        return np.flatnonzero(entries == 1)
    strangers = entries[(entries < 0) | (entries >= n) | (entries != np.floor(entries))]
    if len(strangers):
        raise InvalidSolution(f"the solution names {strangers[0]}, which is not among the vertices 0 to {n - 1}")
    return entries.astype(np.int64)


_GIVEN_BY_THE_RUN = ("seed", "time_limit")
_SEEDS = 2**31
"""Samplers that are written in C take no more."""


def is_sampler(given: Any) -> bool:
    """Tell a dimod sampler, or the class of one."""
    if inspect.isclass(given):
        return any((base.__module__.partition(".")[0], base.__name__) == ("dimod", "Sampler") for base in given.__mro__)
    return is_instance(given, "dimod", "Sampler")


class SamplerSolver(Solver):
    """An iteration is one call of `sample`. Calls follow each other, with new seeds, while another fits the budget."""

    problems: tuple[str, ...] = (MIS, MAXCUT, MWIS)

    def __init__(self, sampler: Any) -> None:
        self.sampler: Any = sampler() if inspect.isclass(sampler) else sampler
        self.summary = f"The dimod sampler {type(self.sampler).__name__}"

    def parameters(self, problem: str) -> dict[str, Parameter]:
        names = (name for name in self.sampler.parameters or () if name not in _GIVEN_BY_THE_RUN)
        return {name: AnyValue(str, "passed on to the sampler") for name in names}

    def memory(self, run: Run) -> float:
        return super().memory(run) + forms.BYTES_PER_EDGE["bqm"] * run.graph.m

    def grace(self, time_limit: float) -> float:
        return grace_of_a_last_step(time_limit)

    def prepare(self, run: Run) -> None:
        self._model = forms.built("bqm", run)

    def solve(self, run: Run) -> None:
        settings = {name: value for name, value in run.params.items() if value is not None}
        for _ in run.loop():
            began = clock()
            if "seed" in (self.sampler.parameters or ()):
                settings["seed"] = int(run.rng.integers(_SEEDS))
            if "time_limit" in (self.sampler.parameters or ()) and run.time_limit:
                settings["time_limit"] = run.remaining()
            offer(run, self.sampler.sample(self._model, **settings), forms.variable_count(run))
            if run.remaining() < clock() - began:
                return


_FAULT = "fault"


class FunctionSolver(Solver):
    problems: tuple[str, ...] = (MIS, MAXCUT, MWIS)

    def __init__(self, code: UserCode) -> None:
        assert code.signature is not None
        self.code, self.signature = code, code.signature
        self.summary = f"A function of {', '.join(self.signature.arguments) or 'nothing'}"
        if "cqm" in self.signature.arguments:
            self.problems = (BINARY,)
        self.uses_device = "device" in self.signature.arguments

    def parameters(self, problem: str) -> dict[str, Parameter]:
        return {
            name: AnyValue(str, "any value") if default is None else Parameter(type(default), "a setting", default)
            for name, default in self.signature.settings.items()
        }

    def memory(self, run: Run) -> float:
        per_edge = sum(forms.BYTES_PER_EDGE.get(form, 0) for form in self.signature.arguments)
        return super().memory(run) + run.graph.m * per_edge

    def grace(self, time_limit: float) -> float:
        if inspect.isgeneratorfunction(inspect.unwrap(self.code.load())):
            return 0.0
        return grace_of_a_last_step(time_limit)

    def prepare(self, run: Run) -> None:
        function = self.code.load()
        at_hand = {"time_limit": run.time_limit or math.inf, "seed": run.seed, "device": run.device}
        self._named = {name: value for name, value in run.params.items() if value is not None}
        for name in self.signature.arguments:
            self._named[name] = at_hand[name] if name in at_hand else self._form(name, run)
        parameters = inspect.signature(function).parameters.values()
        positional_only = (each for each in parameters if each.kind == each.POSITIONAL_ONLY)
        self._positional = [self._named.pop(each.name, each.default) for each in positional_only]

    def _form(self, name: str, run: Run) -> Any:
        return forms.built(name, run)

    def solve(self, run: Run) -> None:
        result = self.code.load()(*self._positional, **self._named)
        results = _answers(result) if isinstance(result, Iterator) else iter([result])
        for _, answer in zip(run.loop(), results, strict=False):
            self._offer(run, answer)

    def _offer(self, run: Run, answer: Any) -> None:
        n = forms.variable_count(run) if set(forms.MODELS) & set(self.signature.arguments) else run.graph.n
        offer(run, answer, n)


class BatchSolver(FunctionSolver):
    """A function of `graphs`. Its run has the clock, and each graph has a run of its own that keeps its best answer."""

    members: Sequence[Run] = ()

    def _form(self, name: str, run: Run) -> Any:
        return [forms.built(name, member) for member in self.members]

    def solve(self, run: Run) -> None:
        result = self.code.load()(*self._positional, **self._named)
        results = _each_and_the_last(result) if inspect.isgenerator(result) else iter([result])
        for _, answer in zip(run.loop(), results, strict=False):
            self._offer_all(run, list(answer) if isinstance(answer, Iterable) else [])

    def _offer_all(self, run: Run, given: list[Any]) -> None:
        """A wrong answer fails its own graph alone."""
        if len(given) != len(self.members):
            raise InvalidSolution(f"it gave {len(given):,} solutions for {len(self.members):,} graphs")
        values, solutions = list[float | str](), []
        for member, answer in zip(self.members, given, strict=True):
            try:
                self._offer(member, answer)
            except InvalidSolution as error:
                member.details.setdefault(_FAULT, str(error))
            values.append(member.details.get(_FAULT, member.best))
            solutions.append(np.zeros(member.graph.n, np.bool_) if member.solution is None else member.solution)
        run.recorder.solution(clock() - run.started, values, np.concatenate(solutions))  # type: ignore[arg-type]


def _each_and_the_last(iterator: Iterator[Any]) -> Iterator[Any]:
    """Yield what a generator yields, and then what it returns."""
    last = yield from iterator  # type: ignore[func-returns-value]
    if last is not None:
        yield last


def _answers(iterator: Iterator[Any]) -> Iterator[Any]:
    """An iterator over vertices is one answer."""
    for item in (items := _each_and_the_last(iterator)):
        yield [item, *items] if isinstance(item, numbers.Integral) else item


def solver_from(code: UserCode) -> Solver:
    solver: Solver
    if code.signature is not None:
        solver = BatchSolver(code) if code.takes_a_batch else FunctionSolver(code)
    elif is_sampler(loaded := code.load()):
        solver = SamplerSolver(loaded)
    else:
        solver = loaded() if isinstance(loaded, type) else loaded
    solver.name, solver.user_code = code.name, code
    return solver


_generators: dict[str, list[Any]] = {}


def generators_of(code: UserCode) -> list[Any]:
    """Return those that were made as the code was loaded. Every fork would start them from the same state."""
    if code.digest not in _generators:
        _generators[code.digest] = list(filter(is_a_generator, reached_from(code.load())))
    return _generators[code.digest]


def seed_generators(code: UserCode, seed: int) -> None:
    for place, generator in enumerate(generators_of(code)):
        own_seed = int(np.random.SeedSequence([seed, place]).generate_state(1)[0])
        if isinstance(generator, np.random.Generator):
            generator.bit_generator.state = type(generator.bit_generator)(own_seed).state
        elif isinstance(generator, np.random.RandomState | random.Random):
            generator.seed(own_seed)
        else:
            generator.manual_seed(own_seed)
    random.seed(seed)
    np.random.seed(seed)
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed)
