"""The manual's examples run, and its links lead somewhere. The tutorial and solver files have their own tests."""

import contextlib
import inspect
import io
import re
import shlex
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from support import ROOT, random_graph, solved

import mqo_bench
from mqo_bench.portfolio import schedules

PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    *sorted(ROOT.glob("docs/*.md")),
    ROOT / "results/reference/README.md",
]
SLOW_TO_START = "redumis,online-mis,highs,gurobi,cqo,pcqo"
TESTED_ELSEWHERE = ("mqo-bench fetch", "mqo-bench compile", "--solver coin")
"""These need the network, minutes of compiling, or an installed plug-in."""


def blocks(page, language):
    return re.findall(rf"```(?:{language})\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def with_small_budget(words):
    """Of an option that is given twice, the last counts."""
    if words[0] == "solve":
        return [*words, "--time-limit", "0.1"]
    if words[0] == "tune":
        return [*words, "--time-limit", "0.05", "--seeds", "0", "--trials", "2"]
    if words[0] in ("run", "reproduce") and not {"--list", "--dry-run"} & set(words):
        words = words[: words.index("--scale")] + words[words.index("--scale") + 2 :] if "--scale" in words else words
        return [*words, "--time-limit", "0.05", "--seeds", "0", "--skip", SLOW_TO_START]
    return [*words, "--seeds", "0"] if words[:2] == ["generate", "er-700-800"] else words


def commands(page):
    for line in "".join(blocks(page, "sh|console")).splitlines():
        line = line.removeprefix("$ ")
        if line.startswith("mqo-bench ") and not any(part in line for part in TESTED_ELSEWHERE):
            yield with_small_budget(shlex.split(line, comments=True)[1:])


@pytest.mark.parametrize("page", ["README.md", "docs/commands.md", "docs/experiments.md", "docs/adding-a-solver.md"])
def test_the_commands_of_a_page_work_in_their_order(page, cli, tmp_path, monkeypatch):
    for block in blocks(page, "toml|sh"):
        if named := re.match(r"(?:#!.*\n)?# ([\w-]+\.\w+)", block):
            (tmp_path / named[1]).write_text(block)
            (tmp_path / named[1]).chmod(0o755)
    (tmp_path / "answers").mkdir()
    (tmp_path / "answers/er-700-800-000.txt").write_text("0\n")
    (tmp_path / "times.csv").write_text("er-700-800-000,0.5\n")
    assert list(commands(page))
    for words in commands(page):
        if "<" in words:
            _, source = words.pop(words.index("<")), words.pop(words.index("--time-limit") - 1)
            monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path(source).read_bytes())))
        answer = cli(*map(Path, words))
        # One graph of the set has a solution here, and `score` reports the others as missing.
        assert answer.code == (words[0] == "score"), f"{words}: {answer.err}"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return str(probe.getsockname()[1])


def test_the_example_of_a_dask_cluster(cli, tmp_path):
    pytest.importorskip("distributed")
    example = blocks("docs/clusters.md", "sh")[0].replace("8786", free_port()).replace("8787", free_port())
    *servers, client = (shlex.split(line.removesuffix("&")) for line in example.splitlines())
    started = [psutil.Popen([sys.executable, "-m", *words], cwd=tmp_path) for words in servers]
    try:
        answer = cli(*with_small_budget(client[1:]), "--solver greedy --json")
    finally:
        for server in started:
            for process in [*server.children(recursive=True), server]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()
            server.wait()
    assert answer.code == 0 and {row["status"] for row in answer.rows} == {"ok"}


def test_the_example_of_slurm():
    pytest.importorskip("dask_jobqueue")
    _, script, *words = shlex.split(blocks("docs/clusters.md", "sh")[1])
    job = subprocess.check_output([sys.executable, script, "--host", "127.0.0.1", *words], cwd=ROOT, text=True)
    assert "#SBATCH -p QUEUE" in job


def test_the_example_of_the_python_page(tmp_path):
    [example] = blocks("docs/python.md", "python")
    assert subprocess.check_output([sys.executable, "-c", example], cwd=tmp_path, text=True).startswith("535 [")


def test_the_example_of_a_step(monkeypatch):
    (module, line), names = blocks("docs/architecture.md", "python"), dict(vars(schedules))
    exec(module, names)
    monkeypatch.setitem(schedules.AUTO, "cuts", (eval(line, names), *schedules.AUTO["cuts"]))
    graph = random_graph(100, 0.2, 0)
    taken, left_out = (solved("auto", "maxcut", graph, off, iterations=20) for off in ({}, {"restarts.races": False}))
    assert taken.details["steps"]["restarts"]["solutions"] and "restarts" not in left_out.details["steps"]


@pytest.mark.parametrize("function", [mqo_bench.solve, mqo_bench.benchmark, mqo_bench.tune, mqo_bench.results_table])
def test_help_describes_every_argument(function):
    described = re.findall(r"^    \**(\w[\w, ]*)\n        \w", function.__doc__, re.MULTILINE)
    assert set(inspect.signature(function).parameters) <= set(", ".join(described).split(", "))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{path}#{anchor}"


def test_compile_builds_the_kernels_of_a_solver(tmp_path):
    """The manual's command builds those of all solvers, which takes minutes."""
    command = [sys.executable, "-m", "mqo_bench", "compile", "--solver", "greedy"]
    assert "Done in" in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr


def test_the_examples_of_programs(cli, tmp_path):
    (tmp_path / "plan.lp").write_text(blocks("docs/programs.md", "text")[0])
    assert cli("solve plan.lp --problem binary").out == "a\nc\n"
    example = [sys.executable, "-c", blocks("README.md", "python")[1]]
    assert subprocess.check_output(example, text=True) == "[Alternative(value=-7), Alternative(value=-5)]\n"
