"""`mqo-bench score`."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mqo_bench.cli import options as o
from mqo_bench.cli.options import with_reading_flags
from mqo_bench.errors import InputError
from mqo_bench.support.messages import FAILED, print_json, say, warn

if TYPE_CHECKING:
    from mqo_bench.bench.experiments import Experiment
    from mqo_bench.bench.instances import Instance
    from mqo_bench.inputs import InputOptions

_REVISION = "scored"


def _graphs_of(experiment: "Experiment", seeds: str | None, data_dirs: list[Path]) -> "list[tuple[Instance, int]]":
    """Return each graph with its seed. A file has one solution, which is stored under the first seed."""
    from mqo_bench.bench.experiment_plan import instances_of, warn_of_missing
    from mqo_bench.bench.experiments import parse_seeds

    graphs, missing = [], []  # type: ignore[var-annotated]
    for row in experiment.rows:
        own = row.seeds if seeds is None else parse_seeds(seeds)
        for instance in instances_of(row, experiment, data_dirs, missing, warn):
            graphs += [(instance, seed) for seed in (own if row.family else own[:1])]
    warn_of_missing(missing, experiment, warn)
    return graphs


@with_reading_flags
def score(
    graphs: Annotated[str, Argument(metavar="GRAPHS", help="A folder of graphs, one file, or an experiment.")],
    solutions: Annotated[Path, Argument(metavar="SOLUTIONS", help="A folder with a file named after each graph.")],
    problem: Annotated[str | None, Option("--problem", metavar=o.PROBLEMS, help="An experiment has its own.")] = None,
    name: Annotated[
        str | None, Option("--name", "--solver", metavar="LABEL", help="For tables. Default: the folder's name.")
    ] = None,
    times: Annotated[Path | None, Option("--times", metavar="FILE", help="A table of graph and seconds.")] = None,
    time_limit: Annotated[
        float | None, Option("--time-limit", metavar="SECONDS", help="The budget that the solver had.")
    ] = None,
    seeds: Annotated[
        str | None, Option("--seeds", metavar="0-7", help="A set's graphs to score; for files, the one seed to store.")
    ] = None,
    assignment: o.Assignment = False,
    reference: o.Reference = None,
    data_dirs: o.DataDirs = None,
    out: o.Out = o.DEFAULT_OUT,
    as_json: o.Json = False,
    *,
    reading: "InputOptions",
) -> int:
    """Check solutions that were computed elsewhere, and store them as runs.

    A missing or invalid solution is stored too, and makes the exit code 1.
    """
    from mqo_bench.bench import scoring
    from mqo_bench.bench.catalogue import find_experiments, is_experiment
    from mqo_bench.bench.experiments import parse_seeds
    from mqo_bench.bench.instances import from_files
    from mqo_bench.bench.loading import StoredRun
    from mqo_bench.bench.record import now
    from mqo_bench.bench.scoring import with_references
    from mqo_bench.bench.spec import Limits, RunSpec
    from mqo_bench.bench.store import Store
    from mqo_bench.inputs.intake import graph_files
    from mqo_bench.model.problems import problem_named
    from mqo_bench.report.layout import Report
    from mqo_bench.report.plain_text import print_tables
    from mqo_bench.solvers.built_in import BUILT_IN

    budget, files, label = Limits(time_limit), scoring.SolutionFiles(solutions), name or solutions.resolve().name
    not_solutions = {times.resolve()} if times else set()
    experiment = None
    if is_experiment(graphs):
        candidates = [each for each in find_experiments(graphs) if problem in (None, each.problem)]
        if len(candidates) != 1:
            raise InputError(f"{graphs} is not one experiment on {problem or 'one problem'}; check --problem")
        [experiment] = candidates
        problem, wanted = experiment.problem, _graphs_of(experiment, seeds, data_dirs or [])
    elif problem is None:
        raise InputError("--problem is needed with a folder or a file of graphs")
    else:
        seed, *more = parse_seeds(seeds or "0")
        if more:
            raise InputError("a graph file has one solution, so --seeds takes one seed")
        wanted = [(instance, seed) for instance in from_files([Path(graphs)], problem, reading, warn)]
        not_solutions |= {path.resolve() for path in graph_files([Path(graphs)])}

    names = [scoring.names_of(instance.source, seed, experiment) for instance, seed in wanted]
    seconds = list(scoring.read_times(times, names, warn)) if times else [None] * len(names)
    submissions = []
    for (instance, seed), own_names, own_seconds in zip(wanted, names, seconds, strict=True):
        spec = RunSpec(
            problem=str(problem_named(problem)),
            instance=instance,
            seed=seed,
            solver=f"{label} (scored)" if label in BUILT_IN else label,  # it must not pass for one of ours
            solver_source="",
            solver_revision=_REVISION,
            budget=budget,
            settings={},
            experiment=experiment.name if experiment else "",
        )
        submissions.append(scoring.Submission(spec, own_names[0], files.claim(own_names, not_solutions), own_seconds))
    if not any(submission.solution for submission in submissions):
        example = f", such as {names[0][-1]}.txt" if names else ""
        raise InputError(f"{solutions} has no file that is named after one of the graphs{example}")
    files.warn_of_unclaimed(not_solutions, warn)
    specs = with_references([each.spec for each in submissions], reference, [experiment] if experiment else [])
    for submission, spec in zip(submissions, specs, strict=True):
        submission.spec = spec

    runs = []
    with closing(Store(out)) as store:
        if experiment:
            store.keep_experiment(experiment)
        for submission in submissions:
            outcome = scoring.scored(submission, time_limit, assignment=assignment)
            outcome.record.finished_at = now()
            store.save(submission.spec, outcome)
            runs.append(StoredRun(outcome.record, store.path(submission.spec)))
            if outcome.solution is None:
                say(f"{outcome.record.status.replace('_', ' ')}: {outcome.record.reason}")
            if as_json:
                print_json(vars(outcome.record))
    if not as_json:
        print_tables(Report(runs, [experiment] if experiment else []).main_tables())
    valid = sum(run.record.value is not None for run in runs)
    say(f"{valid} of {len(runs)} solutions are valid. The runs are in {out}.")
    return 0 if valid == len(runs) else FAILED
