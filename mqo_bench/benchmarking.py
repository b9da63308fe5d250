"""Benchmarking from Python."""

import numbers
import os
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from mqo_bench.api import check_numbers
from mqo_bench.errors import InputError, InputWarning, Warn
from mqo_bench.experiments.catalogue import find_experiments, is_experiment
from mqo_bench.experiments.definitions import Column, Experiment
from mqo_bench.experiments.seeds import check_seed, parse_seeds
from mqo_bench.harness import plan
from mqo_bench.harness.experiment_plan import Adjustments, plan_experiment
from mqo_bench.harness.instances import Given, Instance, from_files
from mqo_bench.harness.spec import Budget, RunSpec
from mqo_bench.inputs import InputOptions
from mqo_bench.results.frames import frame_with_traces
from mqo_bench.session import Session
from mqo_bench.solvers.own.locating import code_of_object
from mqo_bench.support.flags import errors_spelled, in_python

if TYPE_CHECKING:
    import pandas


def _is_text(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def _own_name(solver: Any) -> str:
    function = getattr(solver, "func", solver)  # that of a `functools.partial`
    return str(getattr(solver, "name", "") or getattr(function, "__name__", type(function).__name__)).strip("<>")


def _columns(solvers: Any) -> list[Column]:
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


def _instances(graphs: Any, problem: str, options: InputOptions, warn: Warn) -> list[Instance]:
    if _is_text(graphs):
        graphs = [graphs]
    if isinstance(graphs, Mapping):
        labelled: list[tuple[str | None, Any]] = [(str(label), graph) for label, graph in graphs.items()]
    elif isinstance(graphs, Iterable) and not hasattr(graphs, "shape") and not hasattr(graphs, "edges"):
        labelled = [(None, graph) for graph in graphs]
    else:
        raise InputError("graphs must be a list, a dictionary, a folder or an experiment; put one graph in a list")
    instances: list[Instance] = []
    for place, (label, graph) in enumerate(labelled):
        if label is None and _is_text(graph):
            instances += from_files([Path(graph)], problem, options, warn)
            continue
        name = label or f"graph-{place}"
        try:
            instances.append(Given(graph, problem, options, warn, name))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if not instances:
        raise InputError("there is no graph to benchmark on")
    return instances


def _seeds(seeds: Any) -> tuple[int, ...] | None:
    if seeds is None or isinstance(seeds, str):
        return None if seeds is None else parse_seeds(seeds)
    given = range(int(seeds)) if isinstance(seeds, numbers.Integral) else seeds
    chosen = list(given) if isinstance(given, Iterable) else []
    if not chosen or not all(isinstance(seed, numbers.Integral) for seed in chosen):
        raise InputError(f"seeds must be how many to take, a list of whole numbers or a text like '0-7', not {seeds!r}")
    for seed in chosen:
        check_seed(seed)
    return tuple(map(int, chosen))


def _input_options(reading: dict[str, Any]) -> InputOptions:
    names = {name: name for name in ("complement", "weights", "header", "columns", "maximize", "minimize", "count")}
    names |= {"format": "file_format", "add_parallel": "adds_parallel"}
    for name in reading.keys() - names.keys():
        raise TypeError(f"benchmark() got an unexpected keyword argument {name!r}")
    return InputOptions(**{names[name]: value for name, value in reading.items()})


def _experiments(name: str, problem: str | None) -> list[Experiment]:
    experiments = find_experiments(name)
    if problem is not None and not any(each.problem == problem for each in experiments):
        raise InputError(f"the problem of {name} is {experiments[0].problem}, not {problem}")
    return [each for each in experiments if problem in (None, each.problem)]


@errors_spelled(in_python)
def benchmark(
    solvers: Any,
    graphs: Any,
    *,
    problem: str | None = None,
    time_limit: float | None = None,
    seeds: Iterable[int] | int | str | None = None,
    out: str | os.PathLike[str] = "results/runs",
    jobs: int | None = None,
    name: str = "",
    iterations: int | None = None,
    params: Mapping[str, Any] | None = None,
    threads: int = 1,
    device: Literal["cpu", "cuda"] = "cpu",
    scheduler: str | None = None,
    force: bool = False,
    quiet: bool = False,
    **reading: Any,
) -> "pandas.DataFrame":
    """Run each solver on each graph, store the runs, print the table, and return a row for each run.

    This is `mqo-bench run`. Each run has its own process and clock, and its answer is checked. A run that fails is a
    row with its `status` and `reason`, and the others go on. Runs that are stored already are not repeated, unless the
    solver's code has changed.

    Parameters
    ----------
    solvers
        A list, or a dictionary by label. Each is a built-in solver's name, a `.py` or `.toml` file, a function or a
        `Solver`. A function gets what its parameters name, among `graph`, `adjacency`, `edge_index`, `weights`, `q`,
        `time_limit`, `seed` and `device`. It returns the chosen vertices, or yields better and better ones.
    graphs
        A list, or a dictionary by label, of anything that `solve` takes; a folder; or an experiment's name or file.
    problem
        As for `solve`. By default it is the experiment's, or else `mis`.
    time_limit, iterations
        The budget of a run. By default it is the experiment's, or else 5 s.
    seeds
        A list, a text such as "0-7", or how many to take. By default they are the experiment's, or else 0 to 2. In a
        random set, such as "er-700-800", each seed is one graph.
    out
        The folder for the runs, which `mqo-bench report` reads.
    jobs
        How many runs go at a time.
    name
        Keeps these graphs apart from others in the same folder, as a table of their own.
    params
        Settings, as for `--set`: "steps" is for each solver that has it, and "mine.steps" for that one.
    threads, device
        What a run may use.
    scheduler
        The address of a Dask scheduler to send the runs to.
    force
        Repeat the runs that are stored already.
    quiet
        Print neither the progress nor the table.
    **reading
        How every graph is read, as for `solve`: `complement`, `weights`, `format`, `header`, `columns`,
        `add_parallel`, `maximize`, `minimize` and `count`.

    Returns
    -------
    The frame of `load_results` for these runs, with the labels in its `solver` column.

    Raises
    ------
    InputError
        If an argument, a solver or a graph is not valid. That is found before any run starts.
    """
    check_numbers(0, threads, iterations, time_limit, None)
    if jobs is not None and not (isinstance(jobs, numbers.Integral) and jobs >= 1):
        raise InputError(f"jobs must be a whole number from 1, not {jobs!r}")
    columns, chosen_seeds, overrides = _columns(solvers), _seeds(seeds), plan.Overrides(dict(params or {}))
    options = _input_options(reading)
    notes: list[str] = []
    experiments: list[Experiment] = []
    specs: list[RunSpec] = []
    if _is_text(graphs) and is_experiment(os.fspath(graphs)):
        if reading:
            raise InputError(
                f"an experiment says itself how its graphs are read, so {next(iter(reading))} does not apply"
            )
        experiments = _experiments(os.fspath(graphs), problem)
        adjustments = Adjustments(
            time_limit=time_limit, iterations=iterations, threads=threads, device=device, seeds=chosen_seeds
        )
        adjustments.overrides = overrides
        specs = [spec for each in experiments for spec in plan_experiment(each, adjustments, notes.append, columns)]
    else:
        problem, budget = options.posed(problem or "mis"), Budget(time_limit, iterations, threads, device)
        planned = [plan.PlannedColumn(column, problem, budget, overrides, experiment=name) for column in columns]
        instances = _instances(graphs, problem, options, notes.append)
        specs = plan.plan_runs(planned, instances, chosen_seeds, paper=False)
    overrides.check_all_used()
    if not scheduler:
        plan.check_device(device)
    for note in dict.fromkeys(notes):
        warnings.warn(in_python(note), InputWarning, stacklevel=3)

    session = Session(Path(out), jobs, scheduler, force=force, named=[spec.label for spec in specs], device=device)
    session.is_quiet, session.spelling = quiet, in_python
    session.carry_out(specs, experiments)
    if session.was_interrupted:
        raise KeyboardInterrupt
    frame = frame_with_traces(session.runs)
    return frame.assign(solver=frame["label"])
