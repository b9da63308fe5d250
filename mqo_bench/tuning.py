"""Tuning from Python."""

import numbers
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

from mqo_bench import benchmarking
from mqo_bench.bench import plan
from mqo_bench.bench.experiment_plan import Adjustments
from mqo_bench.bench.plan import Overrides
from mqo_bench.errors import InputError, InputWarning
from mqo_bench.inputs import InputOptions
from mqo_bench.model.problems import problem_named
from mqo_bench.session import Session
from mqo_bench.study import Study, Tuned, checked_space, spelled, tuning_cases, tuning_cases_of
from mqo_bench.support.messages import say
from mqo_bench.support.spelling import in_python, options_spelled


@options_spelled(in_python)
def tune(
    solver: Any,
    graphs: Any,
    space: Mapping[str, Any] | None = None,
    *,
    trials: int = 20,
    seeds: Iterable[int] | int | str | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    problem: str | None = None,
    params: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] = "results/runs",
    jobs: int | None = None,
    threads: int = 1,
    device: Literal["cpu", "cuda"] = "cpu",
    scheduler: str | None = None,
    quiet: bool = False,
    **reading: Any,
) -> Tuned:
    """Search for the settings with which a solver has the best mean on these graphs.

    This is `mqo-bench tune`. Each trial's runs are stored, so a call that is made again repeats none of them. Give
    every solver of a comparison the same trials, seeds and budget.

    Parameters
    ----------
    solver
        One solver, as `benchmark` takes them.
    graphs
        As for `benchmark`. A random set, such as "rb-200-300", gives other graphs than those that it gives there.
    space
        For each parameter, a range `(low, high)` or a list of choices. By default it is a built-in solver's own, and
        then the first trial is of the solver's defaults.
    trials
        How many different settings to try.
    seeds
        A list, a text such as "0-7", or how many to take. By default they are 5 of a random family, and 1 of a graph.
    params
        Settings that stay the same in all trials.
    time_limit, iterations, problem, out, jobs, threads, device, scheduler, quiet
        As for `benchmark`.
    **reading
        As for `benchmark`.

    Returns
    -------
    An object whose `params` are the best settings, and whose `trials` are a pandas frame with a row for each trial.
    Its `settings` are the same with the solver's label before each name, to pass to `benchmark` as `params`.

    Raises
    ------
    InputError
        If an argument is not valid. That is found before any run starts.
    SolveError
        If every trial failed.
    """
    benchmarking.check_budget(threads, iterations, time_limit, jobs)
    if not isinstance(trials, numbers.Integral) or trials < 1:
        raise InputError(f"trials must be a whole number from 1, not {trials!r}")
    adjustments = Adjustments(time_limit=time_limit, iterations=iterations, threads=threads, device=device)
    adjustments.seeds, notes = benchmarking.as_seeds(seeds), list[str]()
    experiments = benchmarking.as_experiments(graphs, problem, reading, "tune")
    if len(experiments) > 1:
        raise InputError(f"{graphs} has several problems; say which to tune for")
    if experiments:
        problem, budget, name = experiments[0].posed, adjustments.budget(experiments[0]), experiments[0].name
        cases = tuning_cases_of(experiments[0], adjustments, notes.append)
    else:
        options = InputOptions.from_names(reading, "tune")
        problem, budget, name = options.posed(problem or "mis"), adjustments.own_budget(), ""
        cases = tuning_cases(benchmarking.as_instances(graphs, problem, options, notes.append), adjustments.seeds)
    overrides = Overrides(dict(params or {}))
    column, *others = plan.plan_columns(benchmarking.as_columns(solver), problem, budget, overrides, name)
    if others:
        raise InputError("tune takes one solver, with one value for each of its params")
    overrides.check_all_used()
    checked = checked_space(space, column.solver, problem_named(problem).solved_as)
    if not scheduler:
        plan.check_device(device)
    for note in dict.fromkeys(notes):
        warnings.warn(note, InputWarning, stacklevel=3)

    session = Session(Path(out), jobs, scheduler, force=False, named=[column.label], device=device, is_quiet=True)
    progress = (lambda _: None) if quiet else say
    tuned = Study(column, cases, checked, session.runs_of, progress).run(trials, tries_the_defaults=space is None)
    progress(f"{tuned.solver} did best with {spelled(tuned.params)}.")
    return tuned
