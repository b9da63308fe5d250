"""What the harness and the report cost on a set of many small graphs."""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from common import COMMAND, Scorecard, measured, run_groups

from mqo_bench.bench.loading import load
from mqo_bench.bench.record import TRACE, record_csv, trace_text

_INSTANT_SOLVER = "def solve(adjacency):\n    return [0]\n"


def overhead(card: Scorecard) -> None:
    """The whole command, start-up included, with solvers that answer at once."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "instant.py").write_text(_INSTANT_SOLVER)
        measured([*COMMAND, "generate", "rb-200-300", "-o", folder / "graphs"])
        sets = {"the recipe": ["reproduce", "rb-200-300"]}
        sets["a folder"] = ["run", "--problem", "mis", "--file", folder / "graphs", "--seeds", 0]
        for title, command in sets.items():
            for solver in ("greedy", folder / "instant.py"):
                options = ["--solver", solver, "--iterations", 1, "--out", folder / "runs"]
                seconds, _ = measured([*COMMAND, *command, *options])
                card.at_most(f"ms for each of 500 runs of {Path(solver).name} on {title}", 1000 * seconds / 500, 30)


def _copies(source: Path, folder: Path, graphs: int) -> None:
    """Store the runs on one graph again under so many names."""
    folder.mkdir()
    for run in load([source], sys.exit)[0]:
        for index in range(graphs):
            name, run_id = f"g{index}", f"{run.record.run_id}{index:x}"
            record = replace(run.record, instance=name, graph={"file": name}, run_id=run_id, graph_set="set")
            (folder / f"{run_id}.csv").write_text(record_csv(record))
            (folder / f"{run_id}{TRACE}").write_text(trace_text(run.trace))


def report(card: Scorecard) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, seconds = Path(name), {}
        graph = ["--problem", "mis", "--n", 200, "--d", 20, "--seeds", 0, "--time-limit", 0.1]
        measured([*COMMAND, "run", *graph, "--solver", "greedy,mqo,rlsa,anneal", "--out", folder / "one"])
        for runs in (1000, 10_000):
            _copies(folder / "one", folder / str(runs), runs // 4)
            outputs = ["-o", folder / "report.tex", "--plots", folder / "plots"]
            seconds[runs], _ = measured([*COMMAND, "report", folder / str(runs), *outputs])
        card.at_most("seconds for the table and plots of 10,000 runs", seconds[10_000], 10)
        card.at_most("that over the time for 1,000 runs", seconds[10_000] / seconds[1000], 12)


run_groups({"overhead": overhead, "report": report}, sys.argv[1:])
