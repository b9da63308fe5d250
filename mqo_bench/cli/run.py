"""`mqo-bench run`."""

import re
from typing import TYPE_CHECKING, Annotated

from typer import Option

from mqo_bench.cli import options as o
from mqo_bench.cli.reading import with_reading_flags
from mqo_bench.errors import InputError
from mqo_bench.support.messages import warn

if TYPE_CHECKING:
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
    from mqo_bench.experiments.seeds import parse_seeds
    from mqo_bench.graphs.random.families import settle
    from mqo_bench.harness import instances, plan
    from mqo_bench.harness.dry_run import describe_plan
    from mqo_bench.harness.overrides import Overrides
    from mqo_bench.harness.references import with_references
    from mqo_bench.harness.spec import Budget
    from mqo_bench.inputs import InputOptions
    from mqo_bench.session import Session

    problem, names = reading.posed(problem), o.names_in(solvers)
    if paper and time_limit is None and iterations is None:
        time_limit = problem.paper_seconds
    budget, overrides = Budget(time_limit, iterations, threads, device), Overrides.parse(settings or [], grids or [])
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
