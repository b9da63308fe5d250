"""Benchmarking from Python."""

import numbers
import os
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from mqo_bench.api import check_numbers
from mqo_bench.bench import plan
from mqo_bench.bench.catalogue import find_experiments, is_experiment
from mqo_bench.bench.experiment_plan import Adjustments, plan_experiment
from mqo_bench.bench.experiments import Column, Experiment, check_seed, parse_seeds
from mqo_bench.bench.frames import frame_with_traces
from mqo_bench.bench.instances import Given, Instance, from_files
from mqo_bench.bench.loading import latest_versions, load, selected
from mqo_bench.bench.plan import Overrides
from mqo_bench.bench.scoring import with_references
from mqo_bench.errors import InputError, InputWarning, Warn
from mqo_bench.inputs import InputOptions
from mqo_bench.report.comparison import overviews
from mqo_bench.report.set_tables import row_names, scores_of
from mqo_bench.session import Session
from mqo_bench.solvers.own.locating import code_of_object
from mqo_bench.support.spelling import in_python, options_spelled

if TYPE_CHECKING:
    import pandas


def check_budget(threads: Any, iterations: Any, time_limit: Any, jobs: Any) -> None:
    check_numbers(0, threads, iterations, time_limit, None)
    if jobs is not None and not (isinstance(jobs, numbers.Integral) and int(jobs) >= 1):
        raise InputError(f"jobs must be a whole number from 1, not {jobs!r}")


def _is_text(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def _own_name(solver: Any) -> str:
    function = getattr(solver, "func", solver)  # that of a `functools.partial`
    return str(getattr(solver, "name", "") or getattr(function, "__name__", type(function).__name__)).strip("<>")


def as_columns(solvers: Any) -> list[Column]:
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


def as_instances(graphs: Any, problem: str, options: InputOptions, warn: Warn) -> list[Instance]:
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


def as_seeds(seeds: Any) -> tuple[int, ...] | None:
    if seeds is None or isinstance(seeds, str):
        return None if seeds is None else parse_seeds(seeds)
    given = range(int(seeds)) if isinstance(seeds, numbers.Integral) else seeds
    chosen = list(given) if isinstance(given, Iterable) else []
    if not chosen or not all(isinstance(seed, numbers.Integral) for seed in chosen):
        raise InputError(f"seeds must be how many to take, a list of whole numbers or a text like '0-7', not {seeds!r}")
    for seed in chosen:
        check_seed(seed)
    return tuple(map(int, chosen))


def as_experiments(graphs: Any, problem: str | None, reading: dict[str, Any], function: str) -> list[Experiment]:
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


@options_spelled(in_python)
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
    grid: Mapping[str, Any] | None = None,
    reference: str | os.PathLike[str] | Mapping[str, float] | None = None,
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
    solver's code, or something that it has read, has changed.

    Parameters
    ----------
    solvers
        A list, or a dictionary by label. Each is a built-in solver's name, a `.py` or `.toml` file, a function, a
        dimod sampler or a `Solver`. A function gets what its parameters name, among `graph` or `G`, `adjacency`,
        `edge_index`, `weights`, `q`, `bqm`, `time_limit`, `seed` and `device`. It returns the chosen vertices, or
        yields better and better ones. One that names `graphs` gets a whole set, and returns a solution for each.
    graphs
        A list, or a dictionary by label, of anything that `solve` takes; a folder or a file of several graphs; or an
        experiment's name or file.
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
        Settings, as for `--set`: "steps" is for each solver that has it, and "mine.steps" for that solver or label.
        A list of values is a grid: each value gets a line of its own, and several lists give every combination.
    grid
        The same, for a parameter that would take the list as one value: one whose default is no number or text.
    reference
        What the gap is measured against, where the graphs' file has no solutions of its own: a folder with a
        solution for each graph, or a table or a dictionary of graph and value.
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
        `edge_weight`, `decimal`, `threshold`, `add_parallel`, `maximize`, `minimize` and `count`.

    Returns
    -------
    The frame of `load_results` for these runs, with the labels in its `solver` column. A failed run has no
    value, so `groupby` would drop it from a mean: `results_table` counts it as a report does.

    Raises
    ------
    InputError
        If an argument, a solver or a graph is not valid. That is found before any run starts.
    """
    check_budget(threads, iterations, time_limit, jobs)
    columns, overrides = as_columns(solvers), Overrides(dict(params or {}), dict(grid or {}))
    adjustments = Adjustments(time_limit=time_limit, iterations=iterations, threads=threads, device=device)
    adjustments.seeds, adjustments.overrides = as_seeds(seeds), overrides
    notes: list[str] = []
    if experiments := as_experiments(graphs, problem, reading, "benchmark"):
        specs = [spec for each in experiments for spec in plan_experiment(each, adjustments, notes.append, columns)]
    else:
        options = InputOptions.from_names(reading, "benchmark")
        problem = options.posed(problem or "mis")
        planned = plan.plan_columns(columns, problem, adjustments.own_budget(), overrides, experiment=name)
        instances = as_instances(graphs, problem, options, notes.append)
        specs = plan.plan_runs(planned, instances, adjustments.seeds, paper=False)
    overrides.check_all_used()
    specs = with_references(specs, reference, experiments)
    if not scheduler:
        plan.check_device(device)
    for note in dict.fromkeys(notes):
        warnings.warn(note, InputWarning, stacklevel=3)

    session = Session(Path(out), jobs, scheduler, force=force, named=[spec.label for spec in specs], device=device)
    session.is_quiet = quiet
    session.carry_out(specs, experiments)
    if session.was_interrupted:
        raise KeyboardInterrupt
    frame = frame_with_traces(session.runs)
    return frame.assign(solver=frame["label"])


def results_table(
    *folders: str | os.PathLike[str],
    solvers: Sequence[str] = (),
    seeds: Iterable[int] | int | str | None = None,
) -> pd.DataFrame:
    """Return the mean of each solver on each data set, as `mqo-bench report --format booktabs` shows it.

    Unlike a `groupby` on the runs, it leaves out tuning and earlier versions, compares solvers on the graphs that all
    were run on, and counts a failed run on a set as the trivial solution.

    Its `attrs` have, by data set and solver, `margin`, which is
    half the width of each 95% interval, the `gap` in percent, the `seconds` for the set, and the numbers of `runs` and
    of those `solved`.

    Parameters
    ----------
    *folders
        Where the runs are stored. By default it is `results/runs`.
    solvers, seeds
        Keep only the runs with these labels, or these seeds.
    """
    notes: list[str] = []
    runs, experiments = load([Path(folder) for folder in folders or ["results/runs"]], notes.append)
    judged = [run for run in selected(runs, solvers, as_seeds(seeds)) if not run.record.is_trial]
    scores = scores_of(overviews(latest_versions(judged, notes.append), experiments))
    for note in notes:
        warnings.warn(note, RuntimeWarning, stacklevel=2)

    def frame_of(field: str) -> pd.DataFrame:
        columns = {title: {name: getattr(each, field) for name, each in own.items()} for title, own in scores.items()}
        return pd.DataFrame(columns, index=pd.Index(row_names(scores), name="solver"), dtype=float)

    frame = frame_of("mean")
    frame.attrs = {field: frame_of(field).to_dict() for field in ("margin", "gap", "seconds", "runs", "solved")}
    return frame
