"""`mqo-bench reproduce`."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mqo_bench.cli import options as o
from mqo_bench.errors import InputError
from mqo_bench.support.messages import warn

if TYPE_CHECKING:
    from mqo_bench.experiments.definitions import Experiment
    from mqo_bench.harness.experiment_plan import Adjustments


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
    from mqo_bench.experiments.catalogue import find_experiments
    from mqo_bench.experiments.seeds import parse_seeds
    from mqo_bench.harness.dry_run import describe_plan
    from mqo_bench.harness.experiment_plan import Adjustments, plan_experiment
    from mqo_bench.harness.overrides import Overrides
    from mqo_bench.harness.plan import check_device, check_skipped, parse_target
    from mqo_bench.harness.references import with_references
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
