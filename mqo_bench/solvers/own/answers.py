"""What a user's solver may return, and turning that into a solution."""

import numbers
from collections.abc import Collection, Iterable, Mapping, Set
from typing import Any

import numpy as np

from mqo_bench.inputs.arrays import is_instance
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems import MIS, MWIS, InvalidSolution, problem_named
from mqo_bench.solvers.run import Run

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
        translation.value(translation.own_solution(chosen))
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
