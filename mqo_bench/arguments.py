"""What `benchmark` and `tune` make of their Python arguments."""

import numbers
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mqo_bench.api import check_numbers
from mqo_bench.errors import InputError, Warn
from mqo_bench.experiments.catalogue import find_experiments, is_experiment
from mqo_bench.experiments.definitions import Column, Experiment
from mqo_bench.experiments.seeds import check_seed, parse_seeds
from mqo_bench.harness.instances import Given, Instance, from_files
from mqo_bench.inputs import InputOptions
from mqo_bench.solvers.own.locating import code_of_object


def check_budget(threads: Any, iterations: Any, time_limit: Any, jobs: Any) -> None:
    check_numbers(0, threads, iterations, time_limit, None)
    if jobs is not None and not (isinstance(jobs, numbers.Integral) and int(jobs) >= 1):
        raise InputError(f"jobs must be a whole number from 1, not {jobs!r}")


def _is_text(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def _own_name(solver: Any) -> str:
    function = getattr(solver, "func", solver)  # that of a `functools.partial`
    return str(getattr(solver, "name", "") or getattr(function, "__name__", type(function).__name__)).strip("<>")


def columns(solvers: Any) -> list[Column]:
    if isinstance(solvers, Mapping):
        labelled = [(str(label), solver) for label, solver in solvers.items()]
    else:
        labelled, uses = [], Counter[str]()
        for solver in solvers if isinstance(solvers, list | tuple) else [solvers]:
            name = os.fspath(solver) if _is_text(solver) else _own_name(solver)
            uses[name] += 1
            labelled.append((name if uses[name] == 1 else f"{name}-{uses[name]}", solver))
    if not labelled:
        raise InputError("there is no solver to benchmark")
    return [
        Column(label, os.fspath(solver))
        if _is_text(solver)
        else Column(label, label, code=code_of_object(label, solver))
        for label, solver in labelled
    ]


def instances(graphs: Any, problem: str, options: InputOptions, warn: Warn) -> list[Instance]:
    if _is_text(graphs):
        graphs = [graphs]
    if isinstance(graphs, Mapping):
        labelled: list[tuple[str | None, Any]] = [(str(label), graph) for label, graph in graphs.items()]
    elif isinstance(graphs, Iterable) and not hasattr(graphs, "shape") and not hasattr(graphs, "edges"):
        labelled = [(None, graph) for graph in graphs]
    else:
        raise InputError("graphs must be a list, a dictionary, a folder or an experiment; put one graph in a list")
    found: list[Instance] = []
    for place, (label, graph) in enumerate(labelled):
        if label is None and _is_text(graph):
            found += from_files([Path(graph)], problem, options, warn)
            continue
        name = label or f"graph-{place}"
        try:
            found.append(Given(graph, problem, options, warn, name))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if not found:
        raise InputError("there is no graph to benchmark on")
    return found


def seeds(seeds: Any) -> tuple[int, ...] | None:
    if seeds is None or isinstance(seeds, str):
        return None if seeds is None else parse_seeds(seeds)
    given = range(int(seeds)) if isinstance(seeds, numbers.Integral) else seeds
    chosen = list(given) if isinstance(given, Iterable) else []
    if not chosen or not all(isinstance(seed, numbers.Integral) for seed in chosen):
        raise InputError(f"seeds must be how many to take, a list of whole numbers or a text like '0-7', not {seeds!r}")
    for seed in chosen:
        check_seed(seed)
    return tuple(map(int, chosen))


def experiments(graphs: Any, problem: str | None, reading: dict[str, Any], function: str) -> list[Experiment]:
    """Return the experiments that `graphs` names, or none if it is something else."""
    if not _is_text(graphs) or not is_experiment(name := os.fspath(graphs)):
        return []
    InputOptions.from_names(reading, function)
    if reading:
        raise InputError(f"an experiment says itself how its graphs are read, so {next(iter(reading))} does not apply")
    found = find_experiments(name)
    if problem is not None and not any(each.problem == problem for each in found):
        raise InputError(f"the problem of {name} is {found[0].problem}, not {problem}")
    return [each for each in found if problem in (None, each.problem)]
