"""`mqo-bench solve` and `mqo-bench verify`."""

import math
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from mqo_bench.cli import options as o
from mqo_bench.cli.options import with_reading_flags
from mqo_bench.errors import InputError, SolveError
from mqo_bench.support.constraints import constraints_in_words
from mqo_bench.support.files import write_whole
from mqo_bench.support.messages import FAILED, INTERRUPTED, counted, print_json, say, warn

if TYPE_CHECKING:
    from mqo_bench.bench.record import Record
    from mqo_bench.inputs import InputOptions
    from mqo_bench.model.labelled import LabelledGraph
    from mqo_bench.model.problems import Problem

_SCREENFUL = 20
"""A longer solution is not printed on a terminal."""
_CLEAR_LINE = "\r\x1b[K"
_NAMES = "NAME,...|@FILE"
GraphFile = Annotated[str, Argument(metavar="GRAPH", help="A graph file, or - for standard input.")]


def _read(path: str, problem: "Problem", reading: "InputOptions") -> "LabelledGraph":
    from mqo_bench.inputs import take_in

    loaded = take_in(path, problem, reading)
    for note in loaded.notes:
        say(f"note: {note}")
    return loaded


def _progress_line(numbers: list[float]) -> str:
    value, *bounds = numbers
    if not bounds:
        return f"best so far: {value}"
    gap = f", a gap of {abs(bounds[0] - value) / abs(value):.2%}" if value else ""
    return f"best so far: {value}; bound: {bounds[0]:.10g}{gap}"


@contextmanager
def _rising_value() -> Iterator[Callable[[list[float]], None] | None]:
    """On a terminal, keep the best value and the gap on the last line, and clear that at the end."""
    if not sys.stderr.isatty():
        yield None
        return
    try:
        yield lambda numbers: print(_CLEAR_LINE + _progress_line(numbers), end="", file=sys.stderr, flush=True)
    finally:
        print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)


def _summary(record: "Record", problem: "Problem", loaded: "LabelledGraph", *, complement: bool) -> str:
    found = f"{problem.describe(record.value, complement=complement)}, found at {record.time_to_best:.3g} s"
    assert record.m is not None
    m = math.comb(record.n, 2) - record.m if problem.takes_the_complement else record.m
    size = f"n = {record.n:,}, m = {m:,}"
    if problem == "binary" and loaded.model:
        size = f"{counted(record.n, 'variable')}, {counted(len(loaded.model.constraints), 'constraint')}"
    summary = f"{record.instance} ({size}): {found} by {record.solver}"
    if not sys.stdout.isatty() or record.bound is None:  # piped output has to stay as scripts know it
        return summary
    return f"{summary}; it is optimal" if record.optimal else f"{summary}; the bound is {record.bound}"


def _as_text(found: list[tuple[float, list[Any]]]) -> str:
    """Several solutions stand one below the other, each under a comment."""
    from mqo_bench.inputs.solution_files import solution_text

    return "".join(
        (f"# solution {number}: {value}\n" if len(found) > 1 else "") + solution_text(labels)
        for number, (value, labels) in enumerate(found, 1)
    )


def _print(text: str) -> None:
    if not sys.stdout.isatty() or (lines := text.count("\n")) <= _SCREENFUL:
        print(text, end="", flush=True)
        return
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", prefix="solution-", suffix=".txt", delete=False) as kept:
        kept.write(text)
    say(f"The solution's {lines:,} lines are in {kept.name}; -o names another file.")


def _print_steps(steps: dict[str, dict[str, float]]) -> None:
    from tabulate import tabulate

    columns = ["seconds", "vertices", "removed", "solutions", "bounds"]
    rows = [[name, *(facts[column] for column in columns)] for name, facts in steps.items()]
    print(tabulate(rows, ["step", *columns], floatfmt=".3f", intfmt=","), file=sys.stderr)


@with_reading_flags
def solve(
    file: GraphFile,
    problem: o.Problem,
    solver: Annotated[str, Option("--solver", metavar="NAME", help="A solver, or its .py or .toml file.")] = "auto",
    time_limit: o.TimeLimit = None,
    iterations: o.Iterations = None,
    target: o.Target = None,
    seed: Annotated[int, Option("--seed", help="Fixes the solver's randomness.")] = 0,
    start: Annotated[Path | None, Option("--start", metavar="FILE", help="A solution to begin from.")] = None,
    include: Annotated[
        list[str] | None, Option("--include", metavar=_NAMES, help="These must be in the solution.")
    ] = None,
    exclude: Annotated[list[str] | None, Option("--exclude", metavar=_NAMES, help="These must not be in it.")] = None,
    solutions: Annotated[int, Option("--solutions", metavar="K", help="Give up to so many different ones.")] = 1,
    min_distance: Annotated[
        int, Option("--min-distance", metavar="D", help="The places in which each two solutions must differ.")
    ] = 1,
    settings: o.Settings = None,
    threads: o.Threads = 1,
    device: o.Device = "cpu",
    output: Annotated[Path | None, Option("-o", "--output", help="Write the solution to this file.")] = None,
    as_json: o.Json = False,
    steps: Annotated[bool, Option("--steps", help="Say what each step of auto or exact took and did.")] = False,
    *,
    reading: "InputOptions",
) -> int:
    """Solve one graph, in 5 s by default.

    The solution is the independent set, one side of the cut, or the variables at 1: one per line, in the file's own
    labels. Ctrl-C ends the search, and still gives the best solution so far.
    """
    from mqo_bench.bench.judge import stamped
    from mqo_bench.bench.plan import Overrides, parse_target
    from mqo_bench.bench.single import SingleRun, Wishes, pool_of
    from mqo_bench.bench.spec import Interrupted, Limits
    from mqo_bench.inputs import name_of
    from mqo_bench.inputs.solution_files import fixed_by_flags, read_solution
    from mqo_bench.model.labelled import labels_of

    budget = Limits(time_limit, iterations, threads, device)
    overrides, pool = Overrides.parse(settings or []), pool_of(solutions, min_distance)
    run = SingleRun(reading.posed(problem), solver, seed, budget, overrides, parse_target(target), pool)
    o.check_output(output, file, *[reading.weights] if reading.weights else [])
    loaded = _read(file, run.problem, reading)
    choices = Wishes(
        read_solution(str(start), loaded) if start else None,
        fixed_by_flags(include or [], loaded, "--include"),
        fixed_by_flags(exclude or [], loaded, "--exclude"),
    )
    code = 0
    try:
        with _rising_value() as watch:
            outcome = run.solve(loaded, name_of(file, reading), warn, choices, None if as_json else watch)
    except Interrupted as interrupted:
        if interrupted.outcome.solution is None:
            raise
        outcome, code = interrupted.outcome, INTERRUPTED
    record = stamped(outcome).record
    record.m, record.graph_fingerprint = loaded.graph.m, loaded.graph.fingerprint
    if steps:
        _print_steps(record.details.get("steps", {}))
    found = [(value, labels_of(loaded.labels, chosen)) for value, chosen in outcome.picked]
    if as_json:
        listed = {"alternatives": [{"value": value, "solution": labels} for value, labels in found]}
        print_json(vars(record) | {"solution": found[0][1] if found else None} | (listed if pool else {}))
    if not found:
        raise SolveError(record.status, record.reason)
    if output:
        write_whole(output, _as_text(found))
    elif not as_json:
        _print(_as_text(found))
    if not as_json:
        if "constraints" in record.details:
            say(constraints_in_words(record.details["constraints"]))
        summary = _summary(record, run.problem, loaded, complement=reading.complement)
        if len(found) > 1:
            say(f"The {len(found):,} solutions are worth from {found[0][0]} to {found[-1][0]}.")
        if code == INTERRUPTED:
            summary += ", until it was interrupted"
        if output:
            print(summary)
        else:
            say(summary)
    return code


@with_reading_flags
def verify(
    graph: GraphFile,
    solution: Annotated[str, Argument(metavar="SOLUTION", help="Its vertices, in the graph's own labels.")],
    problem: o.Problem,
    assignment: o.Assignment = False,
    as_json: Annotated[bool, Option("--json", help="Print the verdict as JSON.")] = False,
    *,
    reading: "InputOptions",
) -> int:
    """Check and score anyone's solution. An invalid one exits with 1."""
    from mqo_bench.bench import record as results
    from mqo_bench.bench.single import value_of
    from mqo_bench.inputs.solution_files import read_solution
    from mqo_bench.model.problems import InvalidSolution

    if graph == solution == "-":
        raise InputError("only one of the graph and the solution can come from standard input")
    problem = reading.posed(problem)
    loaded = _read(graph, problem, reading)
    problem = problem.weighted_if(loaded.graph.has_vertex_weights)
    chosen, value, reason = read_solution(solution, loaded, assignment=assignment), None, ""
    try:
        value = value_of(problem, loaded, chosen)
    except InvalidSolution as error:
        reason = f"{error} in the complement" if reading.complement else str(error)
    if as_json:
        verdict = {"status": results.INVALID if reason else results.OK, "value": value, "reason": reason}
        print_json({"problem": problem, "n": len(loaded.labels), "m": loaded.graph.m, **verdict})
    else:
        print(f"invalid: {reason}" if reason else f"valid: {problem.describe(value, complement=reading.complement)}")
    return FAILED if reason else 0
