"""Options that several commands share."""

import functools
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from mqo_bench.errors import InputError
from mqo_bench.support.spelling import READING_OPTIONS, ReadingOption

DEFAULT_OUT = Path("results/runs")

PROBLEMS = "mis|maxcut|mwis|qubo|ising|vertex-cover|clique|binary"
Problem = Annotated[str, Option("--problem", metavar=PROBLEMS, help="The problem to solve.")]
Solvers = Annotated[
    list[str] | None,
    Option("--solver", metavar="[LABEL=]NAME,...", help="Solvers, or their .py or .toml files; paper; all."),
]
Target = Annotated[
    str | None, Option("--target", metavar="VALUE|best", help="End a run at this value, or at the best known one.")
]
Skip = Annotated[list[str] | None, Option("--skip", metavar="NAME,...", help="Leave these solvers out.")]
Seeds = Annotated[str | None, Option("--seeds", metavar="0-7|0,3,5", help="Each fixes the graph and the solver.")]
TimeLimit = Annotated[float | None, Option("--time-limit", metavar="SECONDS", help="The budget of a run.")]
Iterations = Annotated[int | None, Option("--iterations", help="A budget in the solver's own steps; repeats exactly.")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="[SOLVER.]NAME=VALUE", help="Set a parameter. A,B gives a line for each.")
]
Grids = Annotated[
    list[str] | None, Option("--grid", metavar="[SOLVER.]NAME=A,B", help="As --set, where a value could hold commas.")
]
Only = Annotated[list[str] | None, Option("--only", metavar="PATTERN", help="Just these graphs: '*(1000,*'.")]
Files = Annotated[
    list[Path] | None, Option("--file", metavar="PATH", help="A graph file, or a folder of them; repeatable.")
]
Threads = Annotated[int, Option("--threads", help="Threads for each run.")]
Device = Annotated[str, Option("--device", metavar="cpu|cuda", help="Where pmqo, pcqo and rlsa run.")]
Jobs = Annotated[
    int | None,
    Option("--jobs", min=1, metavar="J", help="Runs at a time, as far as cores and memory allow. Default: 1."),
]
Scheduler = Annotated[str | None, Option("--scheduler", metavar="ADDRESS", help="Send the runs to a Dask cluster.")]
Out = Annotated[Path, Option("--out", metavar="DIR", help="The folder for results.")]
DryRun = Annotated[bool, Option("--dry-run", help="Print the plan, its cost and what this machine lacks for it.")]
Force = Annotated[bool, Option("--force", help="Repeat finished runs too.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object per run, and nothing else.")]
Reference = Annotated[
    str | None,
    Option("--reference", metavar="PATH|none", help="For the gap: a folder of solutions, or a table of values."),
]
Assignment = Annotated[bool, Option("--assignment", help="A solution has a value for each vertex; 1 is chosen.")]
DataDirs = Annotated[list[Path] | None, Option("--data-dir", metavar="DIR", help="Look here for graph files.")]

Family = Annotated[str | None, Option("--graph", metavar="er|ba|sbm|rb", help="The random family. Default: er.")]
N = Annotated[int | None, Option("--n", help="Vertices.")]
NMax = Annotated[int | None, Option("--n-max", help="er, ba: each seed draws its vertices from --n to this.")]
D = Annotated[float | None, Option("--d", help="Mean degree; for er the edge probability is d/n.")]
P = Annotated[float | None, Option("--p", help="er: the edge probability, in place of --d.")]
M = Annotated[int | None, Option("--m", help="ba: the edges of each new vertex. --d does too.")]
PIn = Annotated[float | None, Option("--p-in", help="sbm: edge probability within a block.")]
POut = Annotated[float | None, Option("--p-out", help="sbm: edge probability between blocks. Default: 0.05.")]
Blocks = Annotated[int | None, Option("--blocks", help="sbm: blocks. Default: 2.")]
Cliques = Annotated[int | None, Option("--cliques", help="rb: cliques.")]
CliqueSize = Annotated[int | None, Option("--clique-size", help="rb: vertices in a clique. Default: 100.")]
Tightness = Annotated[float | None, Option("--tightness", help="rb: the classic Model RB, in place of --d.")]


def names_in(lists: list[str] | None, option: str = "--solver") -> list[str]:
    """Join the comma-separated values of a repeatable option."""
    names = [name.strip() for text in lists or [] for name in text.split(",") if name.strip()]
    if lists and not names:
        raise InputError(f"{option} needs at least one name")
    return list(dict.fromkeys(names))


def check_output(path: Path | None, *inputs: str | Path) -> None:
    """Refuse an output file before the work that would fill it."""
    if path is None:
        return
    if path.is_dir():
        raise InputError(f"cannot write to {path}: it is a folder")
    if path.is_file() and any(os.path.exists(other) and path.samefile(other) for other in inputs):
        raise InputError(f"cannot write to {path}: it is the input")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    is_device = path.exists() and not path.is_file()
    if not is_device and not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"cannot write to {path}: {folder} is not a writable folder")


Command = Callable[..., int]


def _parameter(option: ReadingOption) -> inspect.Parameter:
    name = option.name.replace("_", "-")
    flag = f"--{name}/--no-{name}" if option.name in ("header", "add_parallel") else f"--{name}"
    kind = (str if option.kind is list else option.kind) | None
    annotation = Annotated[kind, Option(flag, metavar=option.metavar, help=option.help)]  # type: ignore[valid-type]
    return inspect.Parameter(option.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def with_reading_flags(command: Command) -> Command:
    """Put the flags in the place of the command's parameter `reading`, which gets them as `InputOptions`."""

    @functools.wraps(command)
    def call(**arguments: Any) -> int:
        from mqo_bench.inputs import InputOptions

        given = {option.name: arguments.pop(option.name) for option in READING_OPTIONS}
        if given["columns"] is not None:
            given["columns"] = [name.strip() for name in given["columns"].split(",")]
        return command(reading=InputOptions.from_names(given), **arguments)

    own = [each for each in inspect.signature(command).parameters.values() if each.name != "reading"]
    parameters = [*own, *map(_parameter, READING_OPTIONS)]
    vars(call)["__signature__"] = inspect.Signature(parameters)
    call.__annotations__ = {each.name: each.annotation for each in parameters}
    return call
