"""The reference results: measure them, or render their tables and plots and the excerpts in the docs."""

import argparse
import re
import shlex
import subprocess
import sys
from pathlib import Path

from common import COMMAND
from excerpts import excerpts
from excerpts.cells import Reference
from reference_plan import PLAN

from mqo_bench.bench.loading import RUNS
from mqo_bench.cli.main import invoke

PAGES = ("README.md", "docs/reproduction.md", "docs/performance.md")
FOLDER, WITHOUT_SOLUTIONS = "results/reference", "results/without-solutions"
_WITH_PLOTS = ("er-mis", "er-maxcut", "rho-mis", "rho-maxcut", "lambda")
_EXCERPT = re.compile(r"(<!-- rendered: (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)


def _command(*arguments: object) -> None:
    if code := invoke(list(map(str, arguments))):
        sys.exit(code)


def measure(root: Path, options: list[str]) -> None:
    """Do the runs that the packs lack, in build/reference, and pack them after each step."""
    runs = root / "build/reference"
    if any((root / FOLDER).glob(f"*/*{RUNS}")):
        _command("pack", root / FOLDER, "--out", runs)
    for step in PLAN:
        arguments = [*shlex.split(step), "--skip", "gurobi", "--jobs", "2", "--out", runs, *options]
        code = subprocess.call([*COMMAND, "reproduce", *arguments], cwd=root)
        if code not in (0, 1):  # a failed run is a result too
            sys.exit(code)
        if runs.is_dir():
            _command("pack", runs, "--out", root / FOLDER)


def _render_experiment(folder: Path) -> None:
    for plot in folder.glob("*.png"):
        plot.unlink()
    plots = ("--plots", folder) if folder.name in _WITH_PLOTS else ()
    _command("report", folder, "-o", page := folder / "README.md", *plots)
    images = "".join(f"\n![{plot.stem}]({plot.name})\n" for plot in sorted(folder.glob("*.png")))
    page.write_text(page.read_text(encoding="utf-8") + images, encoding="utf-8")


def render(root: Path) -> None:
    for folder in sorted({pack.parent for pack in (root / FOLDER).glob(f"*/*{RUNS}")}):
        _render_experiment(folder)
    tables = excerpts(Reference(root / FOLDER), Reference(root / FOLDER, root / WITHOUT_SOLUTIONS))
    for page in (root / name for name in (*PAGES, f"{FOLDER}/README.md", f"{FOLDER}/comparisons.md")):
        text = _EXCERPT.sub(lambda m: f"{m[1]}\n{tables[m[2]]}\n\n{m[3]}", page.read_text(encoding="utf-8"))
        page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to `mqo-bench reproduce`.")
    parser.add_argument("action", choices=("measure", "render"))
    parser.add_argument("--root", type=Path, default=Path(__file__).resolve().parents[1], help="the checkout")
    given, others = parser.parse_known_args()
    if given.action == "measure":
        measure(given.root.resolve(), others)
    elif others:
        parser.error(f"render takes no {others[0]}")
    else:
        render(given.root)
