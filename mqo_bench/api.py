"""Solving a graph from Python."""

import math
import numbers
import os
import sys
import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mqo_bench.errors import InputError, InputWarning, SolveError
from mqo_bench.graphs import convert
from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.labelled import LabelledGraph, Labels, adding_parallel_edges, labels_of, needing_edge_weights
from mqo_bench.graphs.models import model_of
from mqo_bench.harness.instances import FileOptions
from mqo_bench.harness.plan import Overrides
from mqo_bench.harness.single import SingleRun
from mqo_bench.harness.spec import Budget, Outcome
from mqo_bench.problems import Problem
from mqo_bench.problems.quadratic import Quadratic
from mqo_bench.results.solution_files import read_solution

if TYPE_CHECKING:
    import networkx
    from scipy.sparse import sparray, spmatrix

GraphLike: TypeAlias = "networkx.Graph | sparray | spmatrix | NDArray[Any] | Graph | str | os.PathLike[str]"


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


def _result(outcome: Outcome, labels: Labels) -> Result:
    record, trace = outcome.record, outcome.trace
    if outcome.solution is None:
        raise SolveError(record.status, record.reason)
    found = trace[-1][1], labels_of(labels, outcome.solution), trace, record.problem, record.solver
    return Result(*found, trace[0][0], trace[-1][0], record.params, record.bound, record.optimal)


def _start_of(start: Any, labels: Labels) -> NDArray[Any]:
    if isinstance(start, str | os.PathLike):
        return read_solution(os.fspath(start), labels, assignment=False)
    if isinstance(start, np.ndarray) and start.dtype == np.bool_ and start.shape == (len(labels),):
        return start
    index, chosen = {label: vertex for vertex, label in enumerate(labels)}, np.zeros(len(labels), np.bool_)
    if isinstance(start, Mapping):  # an assignment, as a dimod sample is
        start = [label for label, value in start.items() if value == 1]
    try:
        for label in start.solution if isinstance(start, Result) else start:
            if chosen[index[label]]:
                raise InputError(f"the start lists {label!r} twice")
            chosen[index[label]] = True
    except KeyError as error:
        raise InputError(f"the start names {error}, which is not a vertex") from None
    except TypeError:
        raise InputError("the start must be a list of vertices, a Result or a path") from None
    return chosen


def _qualified(solver: str, name: str) -> str:
    """Let the `params` of a result of `auto`, such as `anneal.hot`, be passed back as they are."""
    return f"{solver}.{name}" if solver in ("auto", "exact") and name.count(".") == 1 else name


def _kind_of(given: Any) -> tuple[str, str] | None:
    """Recognise another library's type without importing that library."""
    kinds = ("pandas", "DataFrame"), ("igraph", "Graph"), ("torch", "Tensor")
    return next((kind for kind in kinds if isinstance(given, getattr(sys.modules.get(kind[0]), kind[1], ()))), None)


def _labelled(graph: Any, problem: Problem, options: FileOptions) -> LabelledGraph:
    networkx, sparse, complement = sys.modules.get("networkx"), sys.modules.get("scipy.sparse"), options.complement
    weighted, kind = problem.has_edge_weights and not complement, _kind_of(graph)
    if isinstance(problem, Quadratic):
        model, labels = model_of(graph, problem.has_spins)
        loaded = LabelledGraph(Graph(0), labels, model=model)
    elif networkx and isinstance(graph, networkx.Graph):
        attribute, weights = "weight", options.weights
        if problem.has_vertex_weights and isinstance(weights, str) and networkx.get_node_attributes(graph, weights):
            attribute, options = weights, FileOptions()
        loaded = convert.from_networkx(graph, weighted=weighted, vertex_attribute=attribute)
    elif isinstance(graph, np.ndarray) or (sparse and sparse.issparse(graph)):
        loaded = convert.from_matrix(graph)
    elif kind == ("pandas", "DataFrame"):
        loaded = convert.from_frame(graph, options.columns, weighted=weighted)
    elif kind == ("igraph", "Graph"):
        loaded = convert.from_igraph(graph, weighted=weighted)
    elif kind == ("torch", "Tensor"):
        loaded = convert.from_tensor(graph)
    elif isinstance(graph, list | tuple | set):
        loaded = convert.from_pairs(graph, weighted=weighted)
    elif isinstance(graph, Graph):
        loaded = LabelledGraph(graph, range(graph.n))
    else:
        kinds = "a NetworkX graph, an igraph graph, a matrix, a pandas table, a list of pairs or a path"
        raise InputError(f"the graph must be {kinds}, not {type(graph).__name__}")
    return problem.pose(options.weighted(loaded, problem), complement=complement)


def solve(
    graph: "GraphLike | Any",
    problem: Literal["mis", "maxcut", "mwis", "qubo", "ising"] = "mis",
    time_limit: float | None = None,
    solver: str = "auto",
    seed: int = 0,
    *,
    iterations: int | None = None,
    complement: bool = False,
    params: Mapping[str, Any] | None = None,
    threads: int = 1,
    device: Literal["cpu", "cuda"] = "cpu",
    format: str | None = None,
    header: bool | None = None,
    target: float | None = None,
    weights: Any = None,
    start: Any = None,
    columns: Sequence[Hashable] = (),
    add_parallel: bool = False,
) -> Result:
    """Find a large independent set or cut.

    The solver runs in a process of its own, so Ctrl-C stops it and nothing of the caller's is changed.

    Parameters
    ----------
    graph
        A NetworkX graph, whose `weight` attributes MaxCut uses; a square adjacency matrix; or a graph file.
        For `qubo` and `ising`: a matrix, a dictionary of pairs or a dimod model, to minimise; or a file.
    time_limit
        Seconds of search: 5 unless `iterations` is given. Loading the graph and compiling come on top.
    iterations
        A budget in the solver's own steps. Without a time limit, the run repeats exactly.
    complement
        Solve the complement graph, which turns MIS into maximum clique.
    params
        The solver's parameters, as `mqo-bench solvers` lists them.
    format, header
        For a file: its format, and whether a table starts with column names, where detection needs help.
    columns
        For a table of edges: its two ends, and perhaps its weight.
    add_parallel
        Add up the weights of repeated edges, as is done for a multigraph in any case.
    target
        End the run once a solution is this good. The solver is not told.
    weights
        For `mwis`: an array, a dictionary by label, a NetworkX attribute's name, or a table's path. By default, the
        file's own, or the nodes' `weight` attributes.
    start
        A solution to begin from: its vertices, an earlier `Result`, or a path. The answer is never worse.

    Raises
    ------
    InputError
        If an argument or the graph is not valid. What was merely tidied gives an `InputWarning`.
    SolveError
        If the run ended without a checked solution.
    KeyboardInterrupt
        On Ctrl-C. Its `result` is the best so far, or None.
    """
    for name, value in {"seed": seed, "threads": threads, "iterations": iterations or 0}.items():
        if not isinstance(value, numbers.Integral):
            raise InputError(f"{name} must be a whole number, not {value!r}")
    if time_limit is not None and not isinstance(time_limit, numbers.Real):
        raise InputError(f"time_limit must be a number of seconds, not {time_limit!r}")
    if target is not None and not (isinstance(target, numbers.Real) and math.isfinite(target)):
        raise InputError(f"target must be a finite number, not {target!r}")
    budget = Budget(time_limit, iterations and int(iterations), int(threads), device)
    # A result's `params` has None for what did not apply to its run, and can be passed back as it is.
    settings = {_qualified(str(solver), name): value for name, value in (params or {}).items() if value is not None}
    overrides = Overrides(settings)
    run = SingleRun(problem, str(solver), int(seed), budget, overrides, target and float(target))
    options = FileOptions(format, header, complement, weights, columns, add_parallel)
    if isinstance(graph, str | os.PathLike):
        loaded, name = options.read(os.fspath(graph), run.problem), options.name(os.fspath(graph))
    else:
        with needing_edge_weights(run.problem.has_edge_weights and not complement), adding_parallel_edges(add_parallel):
            loaded, name = _labelled(graph, run.problem, options), "graph"
    for note in loaded.notes:
        warnings.warn(note, InputWarning, stacklevel=2)

    given = None if start is None else _start_of(start, loaded.labels)
    try:
        outcome = run.solve(loaded, name, lambda note: warnings.warn(note, InputWarning, stacklevel=5), given)
    except KeyboardInterrupt as interrupted:
        so_far, plain = getattr(interrupted, "outcome", None), KeyboardInterrupt()  # Python knows only this as Ctrl-C
        vars(plain)["result"] = _result(so_far, loaded.labels) if so_far and so_far.trace else None
        raise plain from None
    return _result(outcome, loaded.labels)
