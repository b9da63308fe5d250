"""`mqo-bench solve` and `mqo-bench verify`."""

import math
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mqo_bench.cli import options as o
from mqo_bench.cli.reading import with_reading_flags
from mqo_bench.errors import InputError, SolveError
from mqo_bench.support.constraints import constraints_in_words
from mqo_bench.support.json_lines import print_json
from mqo_bench.support.messages import FAILED, INTERRUPTED, say, warn

if TYPE_CHECKING:
    from mqo_bench.graphs.labelled import LabelledGraph
    from mqo_bench.inputs import InputOptions
    from mqo_bench.problems import Problem
    from mqo_bench.results.record import Record

_SCREENFUL = 20
"""A longer solution is not printed on a terminal."""
_CLEAR_LINE = "\r\x1b[K"
GraphFile = Annotated[str, Argument(metavar="GRAPH", help="A graph file, or - for standard input.")]


def _read(path: str, problem: "Problem", reading: "InputOptions") -> "LabelledGraph":
    from mqo_bench.inputs import take_in

    loaded = take_in(path, problem, reading)
    for note in loaded.notes:
        warn(note)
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


def _summary(record: "Record", problem: "Problem", *, complement: bool) -> str:
    found = f"{problem.describe(record.value, complement=complement)}, found at {record.time_to_best:.3g} s"
    assert record.m is not None
    m = math.comb(record.n, 2) - record.m if problem.takes_the_complement else record.m
    summary = f"{record.instance} (n = {record.n:,}, m = {m:,}): {found} by {record.solver}"
    if not sys.stdout.isatty() or record.bound is None:  # piped output has to stay as scripts know it
        return summary
    return f"{summary}; it is optimal" if record.optimal else f"{summary}; the bound is {record.bound}"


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
    settings: o.Settings = None,
    threads: o.Threads = 1,
    device: o.Device = "cpu",
    output: Annotated[Path | None, Option("-o", "--output", help="Write the solution to this file.")] = None,
    as_json: o.Json = False,
    *,
    reading: "InputOptions",
) -> int:
    """Solve one graph, in 5 s by default.

    The solution is the independent set, one side of the cut, or the variables at 1: one per line, in the file's own
    labels. Ctrl-C ends the search, and still gives the best solution so far.
    """
    from mqo_bench.graphs.labelled import labels_of
    from mqo_bench.harness.local import Interrupted
    from mqo_bench.harness.overrides import Overrides
    from mqo_bench.harness.plan import parse_target
    from mqo_bench.harness.single import SingleRun
    from mqo_bench.harness.spec import Budget
    from mqo_bench.inputs import name_of
    from mqo_bench.inputs.solution_files import read_solution, solution_text
    from mqo_bench.support.whole_files import write_whole

    budget = Budget(time_limit, iterations, threads, device)
    run = SingleRun(reading.posed(problem), solver, seed, budget, Overrides.parse(settings or []), parse_target(target))
    o.check_output(output, file, *[reading.weights] if reading.weights else [])
    loaded = _read(file, run.problem, reading)
    given = read_solution(str(start), loaded.labels, assignment=None) if start else None
    code = 0
    try:
        with _rising_value() as watch:
            outcome = run.solve(loaded, name_of(file, reading), warn, given, None if as_json else watch)
    except Interrupted as interrupted:
        if interrupted.outcome.solution is None:
            raise
        outcome, code = interrupted.outcome, INTERRUPTED
    record = outcome.record
    solution = None if outcome.solution is None else labels_of(loaded.labels, outcome.solution)
    if as_json:
        print_json(vars(record) | {"solution": solution})
    if solution is None:
        raise SolveError(record.status, record.reason)
    if output:
        write_whole(output, solution_text(solution))
    elif not as_json and sys.stdout.isatty() and len(solution) > _SCREENFUL:
        with tempfile.NamedTemporaryFile(
            "w", encoding="utf-8", prefix="solution-", suffix=".txt", delete=False
        ) as kept:
            kept.write(solution_text(solution))
        say(f"The solution's {len(solution):,} lines are in {kept.name}; -o names another file.")
    elif not as_json:
        print(solution_text(solution), end="", flush=True)
    if not as_json:
        if "constraints" in record.details:
            say(constraints_in_words(record.details["constraints"]))
        summary = _summary(record, run.problem, complement=reading.complement)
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
    from mqo_bench.harness.single import value_of
    from mqo_bench.inputs.solution_files import read_solution
    from mqo_bench.problems import InvalidSolution
    from mqo_bench.results import record as results

    if graph == solution == "-":
        raise InputError("only one of the graph and the solution can come from standard input")
    problem = reading.posed(problem)
    loaded = _read(graph, problem, reading)
    chosen, value, reason = read_solution(solution, loaded.labels, assignment=assignment), None, ""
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
