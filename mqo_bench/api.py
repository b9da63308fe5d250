"""Solving a graph from Python."""

import math
import numbers
import os
import warnings
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mqo_bench.bench.experiments import MAX_SEED
from mqo_bench.bench.plan import Overrides
from mqo_bench.bench.record import INFEASIBLE
from mqo_bench.bench.single import SingleRun, Wishes, pool_of
from mqo_bench.bench.spec import Limits, Outcome
from mqo_bench.errors import InputError, InputWarning, SolveError
from mqo_bench.inputs import InputOptions, name_of, take_in
from mqo_bench.inputs.solution_files import fixed_in_python, start_of
from mqo_bench.model.graph import Graph
from mqo_bench.model.labelled import Labels, labels_of
from mqo_bench.support.spelling import in_python, options_spelled

if TYPE_CHECKING:
    import networkx
    from scipy.sparse import sparray, spmatrix

GraphLike: TypeAlias = "networkx.Graph | sparray | spmatrix | NDArray[Any] | Graph | str | os.PathLike[str]"


@dataclass(frozen=True)
class Alternative:
    """One of several checked solutions."""

    value: float
    solution: list[Hashable] = field(repr=False)


@dataclass(frozen=True)
class Result:
    """A checked solution."""

    value: float
    """The size of the set, or the weight of the cut. An int when it is whole."""
    solution: list[Hashable] = field(repr=False)
    """The independent set, or one side of the cut, in the caller's labels."""
    trace: list[tuple[float, float]] = field(repr=False)
    """The seconds and value of each improvement."""
    problem: str
    solver: str
    time_to_first: float
    time_to_best: float
    params: dict[str, Any] = field(repr=False)
    """The parameters in force, derived ones included."""
    bound: float | None = None
    """A proved limit on the optimum, if there is one."""
    optimal: bool = False
    constraints: dict[str, int] | None = None
    """For a model made of squared penalties: the constraints that were found, by kind, and how many are `broken`."""
    alternatives: list[Alternative] = field(default_factory=list, repr=False)
    """As many different solutions as were asked for and found. The first is this one."""
    steps: dict[str, dict[str, float]] = field(default_factory=dict, repr=False)
    """For `auto` and `exact`: what each step took and did, in the order in which they began."""
    _labels: Labels = field(default=(), repr=False, compare=False)

    @cached_property
    def assignment(self) -> dict[Hashable, int]:
        """Every label with 1 if it is in the solution, and else with 0, or for an Ising model with −1."""
        every = labels_of(self._labels, np.ones(len(self._labels), np.bool_))
        return dict.fromkeys(every, -1 if self.problem == "ising" else 0) | dict.fromkeys(self.solution, 1)


def _result(outcome: Outcome, labels: Labels) -> Result:
    record, trace = outcome.record, outcome.trace
    if outcome.solution is None:
        raise SolveError(record.status, record.reason, INFEASIBLE in record.details)
    solutions = [Alternative(value, labels_of(labels, chosen)) for value, chosen in outcome.picked]
    return Result(
        value=trace[-1][1],
        solution=solutions[0].solution,
        trace=trace,
        problem=record.problem,
        solver=record.solver,
        time_to_first=trace[0][0],
        time_to_best=trace[-1][0],
        params=record.params,
        bound=record.bound,
        optimal=record.optimal,
        constraints=record.details.get("constraints"),
        alternatives=solutions,
        steps=record.details.get("steps", {}),
        _labels=labels,
    )


def check_numbers(seed: Any, threads: Any, iterations: Any, time_limit: Any, target: Any) -> None:
    for name, value in {"seed": seed, "threads": threads, "iterations": iterations or 0}.items():
        if not isinstance(value, numbers.Integral):
            raise InputError(f"{name} must be a whole number, not {value!r}")
    if time_limit is not None and not isinstance(time_limit, numbers.Real):
        raise InputError(f"time_limit must be a number of seconds, not {time_limit!r}")
    if target is not None and not (isinstance(target, numbers.Real) and math.isfinite(target)):
        raise InputError(f"target must be a finite number, not {target!r}")


def _with_best_so_far(interrupted: KeyboardInterrupt, labels: Labels) -> KeyboardInterrupt:
    """Return a plain `KeyboardInterrupt`, since Python knows no subclass as Ctrl-C, with the attribute `result`."""
    so_far, plain = getattr(interrupted, "outcome", None), KeyboardInterrupt()
    plain.result = _result(so_far, labels) if so_far and so_far.trace else None  # type: ignore[attr-defined]
    return plain


def _qualified(solver: str, name: str) -> str:
    """Let the `params` of a result of `auto`, such as `anneal.hot`, be passed back as they are."""
    return f"{solver}.{name}" if solver in ("auto", "exact") and name.count(".") == 1 else name


@options_spelled(in_python)
def solve(
    graph: "GraphLike | Any",
    problem: Literal["mis", "maxcut", "mwis", "qubo", "ising", "vertex-cover", "clique", "binary"] = "mis",
    time_limit: float | None = None,
    solver: str = "auto",
    seed: int | None = 0,
    *,
    iterations: int | None = None,
    params: Mapping[str, Any] | None = None,
    threads: int = 1,
    device: Literal["cpu", "cuda"] = "cpu",
    target: float | None = None,
    start: Any = None,
    include: Any = None,
    exclude: Any = None,
    solutions: int = 1,
    min_distance: int = 1,
    **reading: Any,
) -> Result:
    """Solve one graph or model, and return a checked solution.

    Our own solvers run in the caller's process, and leave its random state, threads and signal handlers as they were.

    Parameters
    ----------
    graph
        A NetworkX, igraph, rustworkx or PyTorch Geometric graph; an adjacency matrix or an edge index; a pandas table;
        pairs or triples; a dictionary of neighbours; or a file. For `qubo` and `ising`: a matrix, a data frame, a
        dictionary of pairs, a dimod model, `(Q, offset)`, `(h, J)`, `(h, J, offset)`, or a file. For `binary`: a
        dimod CQM, `(c, constraints)` as SciPy's `milp` takes them, or an LP, MPS or QPLIB file.
    problem
        The largest independent set, the heaviest one (`mwis`), the largest cut, the smallest vertex cover, the largest
        clique, the least value of a QUBO or Ising model, or the optimum of a `binary` program with linear constraints.
    time_limit
        Seconds of search: 5 unless `iterations` is given. Loading the graph and compiling come on top.
    solver
        A name from `mqo-bench solvers`, or a solver's `.py` or `.toml` file.
    seed
        Fixes the solver's randomness. With None, a seed is drawn.
    iterations
        A budget in the solver's own steps. Without a time limit, the run repeats exactly.
    params
        The solver's parameters, as `mqo-bench solvers` lists them.
    threads, device
        What the run may use. Only `pmqo`, `pcqo` and `rlsa` can use a GPU.
    target
        End the run once a solution is this good. The solver is not told.
    start
        A solution to begin from: its vertices, an earlier `Result`, or a path. The answer is never worse.
    include, exclude
        The vertices or variables that must, or must not, be in the solution.
    solutions, min_distance
        Look for so many solutions, each two of which differ in at least so many places. See `Result.alternatives`.
    **reading
        How the input is read: all the options below.
    complement
        Solve the complement graph.
    threshold
        Keep only the edges, or the entries of a matrix of similarities, that are above this.
    format, header
        A file's format, and whether a table starts with column names, where detection needs help. A small array that
        can mean two things takes the format "matrix", "edge-index", "edgelist" or, for a model's terms, "coo".
    weights
        Vertex weights, for `mwis`, `vertex-cover` and `clique`: an array, a dictionary by label, the name of an
        attribute, or a table's path. Where the vertices are numbered from 0 or 1, an array goes by those numbers. By
        default they are the file's own, or the vertices' `weight` attributes, and "none" passes over those.
    columns
        For a table of edges: its two ends, and perhaps its weight.
    edge_weight
        The column or attribute that holds the edges' weights, if it is not named like one, or "none".
    decimal
        "point" or "comma", for a file in which 1,250 could mean either.
    add_parallel
        Where repeated edges differ in weight, True adds them up, as for a multigraph, and False keeps the first.
    maximize, minimize, count
        A model's direction, and how often an entry off the diagonal counts, whatever its format says. In memory a
        model is minimised, and each entry counts once.

    Raises
    ------
    InputError
        If an argument or the graph is not valid, or can mean two things. Dropped loops give an `InputWarning`.
    SolveError
        If the run ended without a checked solution. Its `infeasible` is True if it is proved that there is none.
    KeyboardInterrupt
        On Ctrl-C. Its `result` is the best so far, or None.
    """
    if seed is None:
        seed = int(np.random.default_rng().integers(MAX_SEED + 1))
    check_numbers(seed, threads, iterations, time_limit, target)
    budget = Limits(time_limit, None if iterations is None else int(iterations), int(threads), device)
    # A result's `params` has None for what did not apply to its run, and can be passed back as it is.
    settings = {_qualified(str(solver), name): value for name, value in (params or {}).items() if value is not None}
    options = InputOptions.from_names(reading, "solve")
    run = SingleRun(
        options.posed(problem),
        str(solver),
        int(seed),
        budget,
        Overrides(settings),
        None if target is None else float(target),
        pool_of(solutions, min_distance),
    )
    loaded = take_in(graph, run.problem, options)
    for note in loaded.notes:
        warnings.warn(note, InputWarning, stacklevel=3)
    if start is not None:
        start = start_of(start.solution if isinstance(start, Result) else start, loaded)
    choices = Wishes(start, fixed_in_python(include, loaded, "include"), fixed_in_python(exclude, loaded, "exclude"))

    notes: list[str] = []
    try:
        outcome = run.solve(loaded, name_of(graph, options), notes.append, choices)
    except KeyboardInterrupt as interrupted:
        raise _with_best_so_far(interrupted, loaded.labels) from None
    for note in notes:
        warnings.warn(note, RuntimeWarning, stacklevel=3)
    return _result(outcome, loaded.labels)
