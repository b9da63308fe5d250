"""`mqo-bench run` and `reproduce`."""

import re
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mqo_bench.cli import options as o
from mqo_bench.cli.options import with_reading_flags
from mqo_bench.errors import InputError
from mqo_bench.support.messages import warn

if TYPE_CHECKING:
    from mqo_bench.bench.experiment_plan import Adjustments
    from mqo_bench.bench.experiments import Experiment
    from mqo_bench.inputs import InputOptions


def _sizes(text: str | None) -> list[int | None]:
    try:
        return [None] if text is None else list(dict.fromkeys(map(int, text.split(","))))
    except ValueError:
        raise InputError(f"--n must be a whole number, or several with commas between them, not {text!r}") from None


@with_reading_flags
def run(
    problem: o.Problem,
    graph: o.Family = None,
    n: Annotated[str | None, Option("--n", metavar="N[,N...]", help="Vertices. Each number gets a row.")] = None,
    n_max: o.NMax = None,
    d: o.D = None,
    p: o.P = None,
    m: o.M = None,
    p_in: o.PIn = None,
    p_out: o.POut = None,
    blocks: o.Blocks = None,
    cliques: o.Cliques = None,
    clique_size: o.CliqueSize = None,
    tightness: o.Tightness = None,
    files: o.Files = None,
    solvers: o.Solvers = None,
    skip: o.Skip = None,
    seeds: o.Seeds = None,
    time_limit: o.TimeLimit = None,
    iterations: o.Iterations = None,
    target: o.Target = None,
    reference: o.Reference = None,
    paper: Annotated[bool, Option("--paper", help="Use the paper's graphs, seeds and budget.")] = False,
    settings: o.Settings = None,
    grids: o.Grids = None,
    threads: o.Threads = 1,
    jobs: o.Jobs = None,
    device: o.Device = "cpu",
    scheduler: o.Scheduler = None,
    out: o.Out = o.DEFAULT_OUT,
    force: o.Force = False,
    dry_run: o.DryRun = False,
    as_json: o.Json = False,
    *,
    reading: "InputOptions",
) -> int:
    """Compare solvers on a random family or on graph files.

    By default each of the usual solvers gets 3 seeds of 5 s. Finished runs are not repeated.
    """
    from mqo_bench.bench import instances, plan
    from mqo_bench.bench.dry_run import describe_plan
    from mqo_bench.bench.experiments import parse_seeds
    from mqo_bench.bench.plan import Overrides
    from mqo_bench.bench.scoring import with_references
    from mqo_bench.bench.spec import Limits
    from mqo_bench.inputs import InputOptions
    from mqo_bench.model.families import settle
    from mqo_bench.session import Session

    problem, names = reading.posed(problem), o.names_in(solvers)
    if paper and time_limit is None and iterations is None:
        time_limit = problem.paper_seconds
    budget, overrides = Limits(time_limit, iterations, threads, device), Overrides.parse(settings or [], grids or [])
    chosen_seeds = None if seeds is None else parse_seeds(seeds)
    shape = {"n": n, "n_max": n_max, "d": d, "p": p, "m": m, "p_in": p_in, "p_out": p_out, "blocks": blocks}
    shape |= {"cliques": cliques, "clique_size": clique_size, "tightness": tightness}
    is_family = graph is not None or any(value is not None for value in shape.values())
    if is_family == bool(files):
        raise InputError("give either a random family, as in --n 1000 --d 100, or --file")
    graphs: list[instances.Instance]
    if files:
        graphs = list(instances.from_files(files, problem, reading, warn))
    elif reading != InputOptions():
        raise InputError("--complement, --format, --header and the other options for reading apply only to --file")
    else:
        if n and re.search(r",0\d", n):
            raise InputError(f"--n {n}: a comma parts two sizes, so write a number without any")
        families = [settle((graph or "er").lower(), shape | {"n": size}) for size in _sizes(n)]
        for family in families if not scheduler and not dry_run else ():
            instances.check_memory(family)
        graphs = list(map(instances.Generated, families))
    problem = problem.weighted_if(any(each.has_vertex_weights for each in graphs))

    chosen = plan.expand_groups(names, problem, budget, warn) if names else plan.default_solvers(problem, budget, warn)
    wanted, goal = list(map(plan.column_named, chosen)), plan.parse_target(target)
    plan.check_skipped(skipped := o.names_in(skip, "--skip"), wanted)
    kept = [column for column in wanted if column.solver not in skipped and column.label not in skipped]
    planned = plan.plan_columns(kept, problem, budget, overrides, target=goal)
    if not planned:
        raise InputError("--skip leaves no solver to run")
    overrides.check_all_used()
    if not scheduler and not dry_run:
        plan.check_device(device)
    specs = with_references(plan.plan_runs(planned, graphs, chosen_seeds, paper), reference)
    if dry_run:
        print(describe_plan(specs))
        return 0
    session = Session(out, jobs, scheduler, force=force, as_json=as_json, named=names, device=device)
    return session.carry_out(specs)


def _list(experiments: "list[Experiment]", adjustments: "Adjustments") -> None:
    from tabulate import tabulate

    rows = []
    for experiment in experiments:
        seeds = sum(len(adjustments.seeds or row.seeds) for row in adjustments.rows(experiment))
        budgets = [adjustments.budget(experiment, column) for column in adjustments.columns(experiment)]
        runs, hours = seeds * len(budgets), seeds * sum(each.threads * each.expected_seconds for each in budgets) / 3600
        rows.append([experiment.name, experiment.title, runs, hours])
    rows.append(["total", "", *(sum(row[column] for row in rows) for column in (2, 3))])  # type: ignore[misc]
    print(tabulate(rows, ["name", "title", "runs", "core-hours"], floatfmt=".2f"))


def reproduce(
    names: Annotated[list[str] | None, Argument(metavar="NAME...", help="Experiments, files, paper or all.")] = None,
    scale: Annotated[float, Option("--scale", help="Multiply the budgets by this.")] = 1.0,
    listing: Annotated[bool, Option("--list", help="List the experiments and their cost.")] = False,
    dry_run: o.DryRun = False,
    only: o.Only = None,
    data_dirs: o.DataDirs = None,
    solvers: o.Solvers = None,
    skip: o.Skip = None,
    seeds: o.Seeds = None,
    time_limit: o.TimeLimit = None,
    iterations: o.Iterations = None,
    target: o.Target = None,
    reference: o.Reference = None,
    settings: o.Settings = None,
    grids: o.Grids = None,
    threads: o.Threads = 1,
    jobs: o.Jobs = None,
    device: o.Device = "cpu",
    scheduler: o.Scheduler = None,
    out: o.Out = o.DEFAULT_OUT,
    force: o.Force = False,
    as_json: o.Json = False,
) -> int:
    """Run experiments of the paper, or your own, from their TOML files.

    Finished runs are not repeated, so a command can be stopped and given again.
    """
    from mqo_bench.bench.catalogue import find_experiments
    from mqo_bench.bench.dry_run import describe_plan
    from mqo_bench.bench.experiment_plan import Adjustments, plan_experiment
    from mqo_bench.bench.experiments import parse_seeds
    from mqo_bench.bench.plan import Overrides, check_device, check_skipped, parse_target
    from mqo_bench.bench.scoring import with_references
    from mqo_bench.session import Session

    if not names and not listing:
        raise InputError("name an experiment, a TOML file, 'paper' or 'all'; --list shows the experiments")
    for folder in (folder for folder in data_dirs or [] if not folder.is_dir()):
        raise InputError(f"--data-dir {folder}: no such folder")
    found = {e.path.resolve(): e for name in names or ["all", "smoke"] for e in find_experiments(name)}
    experiments = list(found.values())
    adjustments = Adjustments(
        scale=scale,
        time_limit=time_limit,
        iterations=iterations,
        threads=threads,
        device=device,
        solvers=o.names_in(solvers),
        skip=o.names_in(skip, "--skip"),
        seeds=None if seeds is None else parse_seeds(seeds),
        only=only or (),
        overrides=Overrides.parse(settings or [], grids or []),
        data_dirs=data_dirs or (),
        target=parse_target(target),
    )
    check_skipped(adjustments.skip, [column for experiment in experiments for column in experiment.columns])
    if listing:
        _list(experiments, adjustments)
        return 0
    if len({(e.name, e.problem) for e in experiments}) < len(experiments):
        raise InputError("two of these experiments have the same name and problem; give one another `name`")
    experiments = [e for e in experiments if adjustments.rows(e) and adjustments.columns(e)]
    if not experiments:
        raise InputError("--only, --solver and --skip leave nothing to run; --dry-run without them shows what there is")
    warnings: list[str] = []
    tell = warnings.append if dry_run else warn  # a long plan would push them off the screen
    specs = [spec for experiment in experiments for spec in plan_experiment(experiment, adjustments, tell)]
    specs = with_references(specs, reference, experiments)
    adjustments.overrides.check_all_used()
    if dry_run:
        print(describe_plan(specs, experiments), flush=True)
        for warning in warnings:
            warn(warning)
        return 0
    if not scheduler:
        check_device(device)
    session = Session(out, jobs, scheduler, force=force, as_json=as_json, named=adjustments.solvers, device=device)
    return session.carry_out(specs, experiments)
