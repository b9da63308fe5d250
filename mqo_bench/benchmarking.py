"""Benchmarking from Python."""

import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from mqo_bench import arguments
from mqo_bench.errors import InputWarning
from mqo_bench.harness import plan
from mqo_bench.harness.experiment_plan import Adjustments, plan_experiment
from mqo_bench.harness.overrides import Overrides
from mqo_bench.harness.references import with_references
from mqo_bench.inputs import InputOptions
from mqo_bench.results.frames import frame_with_traces
from mqo_bench.session import Session
from mqo_bench.support.spelling import in_python, options_spelled

if TYPE_CHECKING:
    import pandas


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
    arguments.check_budget(threads, iterations, time_limit, jobs)
    columns, overrides = arguments.columns(solvers), Overrides(dict(params or {}), dict(grid or {}))
    adjustments = Adjustments(time_limit=time_limit, iterations=iterations, threads=threads, device=device)
    adjustments.seeds, adjustments.overrides = arguments.seeds(seeds), overrides
    notes: list[str] = []
    if experiments := arguments.experiments(graphs, problem, reading, "benchmark"):
        specs = [spec for each in experiments for spec in plan_experiment(each, adjustments, notes.append, columns)]
    else:
        options = InputOptions.from_names(reading, "benchmark")
        problem = options.posed(problem or "mis")
        planned = plan.plan_columns(columns, problem, adjustments.own_budget(), overrides, experiment=name)
        instances = arguments.instances(graphs, problem, options, notes.append)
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
