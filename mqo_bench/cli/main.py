"""The `mqo-bench` command: its subcommands, and how an error becomes one line and an exit code."""

import os
import signal
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from mqo_bench import __version__
from mqo_bench.cli import graphs, report, run, score, solve, solvers, tune
from mqo_bench.cli.solvers import compile_kernels
from mqo_bench.errors import InputError, SolveError
from mqo_bench.support.messages import BAD_INPUT, FAILED, INTERRUPTED, say

# Typer's parser is Click, or in later versions its own copy of it. This is the base of the errors of either.
_ParserError = next(kind for kind in typer.BadParameter.__mro__ if kind.__name__ == "ClickException")

_COMMANDS: list[Callable[..., int | None]] = [run.run, run.reproduce, tune.tune]
_COMMANDS += [report.report, report.pack, report.audit]
_COMMANDS += [solve.solve, solve.verify, score.score, graphs.generate, graphs.fetch, solvers.solvers, compile_kernels]

app = typer.Typer(add_completion=False, rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"]})
for command in _COMMANDS:
    app.command(command.__name__.partition("_")[0], short_help=(command.__doc__ or "").partition("\n")[0])(command)


@app.callback(invoke_without_command=True)
def _top(
    context: typer.Context, version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False
) -> None:
    """Solvers and benchmarks for maximum independent set (MIS) and MaxCut."""
    if version or context.invoked_subcommand is None:
        print(f"mqo-bench {__version__}" if version else context.get_help())
        raise typer.Exit


def _fail(message: str, code: int) -> int:
    say(f"error: {message}")
    return code


def invoke(arguments: list[str]) -> int:
    """Run a command, and return its exit code."""
    try:
        code = typer.main.get_command(app).main(arguments, "mqo-bench", standalone_mode=False) or 0
        sys.stdout.flush()
        return int(code)
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except InputError as error:
        return _fail(str(error), BAD_INPUT)
    except SolveError as error:
        return _fail(f"{error.status.replace('_', ' ')}: {error.reason}", FAILED)
    except MemoryError:
        return _fail("this machine's memory is used up", FAILED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), FAILED)
    except Exception as error:
        if not isinstance(error, _ParserError):
            raise
        return _fail(" ".join(error.format_message().split()), BAD_INPUT)  # type: ignore[attr-defined]


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    sys.exit(invoke(sys.argv[1:]))
