"""`mqo-bench tune`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from mqo_bench.cli import options as o
from mqo_bench.errors import InputError
from mqo_bench.support.messages import print_json, say, warn

if TYPE_CHECKING:
    from mqo_bench.bench.instances import Instance
    from mqo_bench.bench.plan import PlannedColumn
    from mqo_bench.study import Space


def _instances(problem: str, family: str | None, shape: dict[str, Any], files: list[Path]) -> "list[Instance]":
    from mqo_bench.bench import instances
    from mqo_bench.inputs import InputOptions
    from mqo_bench.model.families import settle

    if files:
        return list(instances.from_files(files, problem, InputOptions(), warn))
    return [instances.Generated(settle((family or "er").lower(), shape))]


def _spaces(assignments: list[str], columns: "list[PlannedColumn]") -> "list[tuple[Space, bool]]":
    """Return each solver's space, and whether it is its own. A key is for the solvers that `--set` would give it to."""
    from mqo_bench.errors import unknown
    from mqo_bench.model.problems import problem_named
    from mqo_bench.study import checked_space, parse_spaces

    given, spaces, known = parse_spaces(assignments), [], dict[str, None]()
    unused = dict.fromkeys(given)
    for column in columns:
        problem, solver, own = problem_named(column.problem).solved_as, column.solver, {}
        for name in solver.parameters(problem) | solver.inner_parameters(problem):
            known[name] = None
            for key in (key for key in (name, f"{solver.name}.{name}", f"{column.label}.{name}") if key in given):
                own[name] = given[key]
                unused.pop(key, None)
        spaces.append((own, solver, problem))
    for key in unused:
        raise unknown("parameter", key, known)
    return [(checked_space(own or None, solver, problem), not own) for own, solver, problem in spaces]


def tune(
    solvers: Annotated[list[str], Option("--solver", metavar="NAME,...", help="Each gets the same tuning.")],
    name: Annotated[str | None, Argument(metavar="[EXPERIMENT]", help="A set, a table or a TOML file.")] = None,
    spaces: Annotated[
        list[str] | None,
        Option("--space", metavar="[SOLVER.]NAME=LOW:HIGH|A,B", help="What to search. Default: a built-in's own."),
    ] = None,
    trials: Annotated[int, Option("--trials", min=1, help="Settings to try for each solver.")] = 20,
    only: o.Only = None,
    data_dirs: o.DataDirs = None,
    problem: Annotated[str | None, Option("--problem", metavar=o.PROBLEMS, help="Without an experiment.")] = None,
    graph: o.Family = None,
    n: o.N = None,
    n_max: o.NMax = None,
    d: o.D = None,
    p: o.P = None,
    m: o.M = None,
    files: o.Files = None,
    seeds: o.Seeds = None,
    time_limit: o.TimeLimit = None,
    iterations: o.Iterations = None,
    settings: o.Settings = None,
    threads: o.Threads = 1,
    jobs: o.Jobs = None,
    device: o.Device = "cpu",
    scheduler: o.Scheduler = None,
    out: o.Out = o.DEFAULT_OUT,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object for each solver.")] = False,
) -> None:
    """Search for solvers' best settings, and print them as options for run and reproduce.

    A random family's tuning graphs are apart from those that the other commands use. Finished runs are not repeated.
    """
    from mqo_bench.bench import plan
    from mqo_bench.bench.catalogue import find_experiments
    from mqo_bench.bench.experiment_plan import Adjustments
    from mqo_bench.bench.experiments import parse_seeds
    from mqo_bench.bench.plan import Overrides
    from mqo_bench.session import Session
    from mqo_bench.study import Study, tuning_cases, tuning_cases_of

    adjustments = Adjustments(time_limit=time_limit, iterations=iterations, threads=threads, device=device)
    adjustments.only, adjustments.data_dirs = only or (), data_dirs or ()
    adjustments.seeds = None if seeds is None else parse_seeds(seeds)
    shape = {"n": n, "n_max": n_max, "d": d, "p": p, "m": m}
    is_family = graph is not None or any(value is not None for value in shape.values())
    if bool(name) + is_family + bool(files) != 1:
        raise InputError("give one of an experiment, a random family, as in --n 1000 --d 100, and --file")
    if name:
        experiments = [each for each in find_experiments(name) if problem in (None, each.problem)]
        if len(experiments) != 1:
            raise InputError(f"{name} has {len(experiments)} tables to tune for, and --problem must leave one")
        problem, budget, name = experiments[0].posed, adjustments.budget(experiments[0]), experiments[0].name
        cases = tuning_cases_of(experiments[0], adjustments, warn)
    elif problem is None:
        raise InputError("without an experiment, tune needs --problem")
    else:
        budget = adjustments.own_budget()
        cases = tuning_cases(_instances(problem, graph, shape, files or []), adjustments.seeds)
    names, overrides = o.names_in(solvers), Overrides.parse(settings or [])
    columns = plan.plan_columns(list(map(plan.column_named, names)), problem, budget, overrides, name or "")
    if len(columns) > len(names):
        raise InputError("tune takes one value for each --set; --space takes several")
    overrides.check_all_used()
    if not scheduler:
        plan.check_device(device)

    session = Session(out, jobs, scheduler, force=False, named=names, device=device, is_quiet=True)
    studies = [
        (Study(column, cases, space, session.runs_of, say), is_its_own)
        for column, (space, is_its_own) in zip(columns, _spaces(spaces or [], columns), strict=True)
    ]
    options = []
    for study, is_its_own in studies:
        tuned = study.run(trials, tries_the_defaults=is_its_own)
        options += [word for key, value in tuned.settings.items() for word in ("--set", f"{key}={value}")]
        if not tuned.params:
            say(f"{tuned.solver} did best with its defaults.")
        if as_json:
            trial_rows = tuned.trials.to_dict("records")
            print_json({"solver": tuned.solver, "params": tuned.params, "value": tuned.value, "trials": trial_rows})
    if not as_json:
        say(f"The trials are in {out}. Give these options to 'mqo-bench run' or 'reproduce':")
        print(shlex.join([*options, *(word for each in settings or [] for word in ("--set", each))]))
