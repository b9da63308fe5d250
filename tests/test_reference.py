"""The published tables and plots, and their excerpts in the docs, must be what the stored runs give."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.image import imread
from support import ROOT

from mqo_bench.bench.auditing import audit
from mqo_bench.bench.loading import load

FOLDER = "results/reference"
ADVICE = "disagrees with the stored runs; 'make reference' renders it again"


def files(root, pattern):
    return sorted(path.relative_to(root) for path in (root / FOLDER).rglob(pattern))


@pytest.fixture(scope="module")
def rendered(tmp_path_factory):
    root = tmp_path_factory.mktemp("checkout")
    shutil.copytree(ROOT / FOLDER, root / FOLDER, ignore=shutil.ignore_patterns("*.png", "README.md"))
    for folder in ("docs", "results/without-solutions"):
        shutil.copytree(ROOT / folder, root / folder)
    for page in ("README.md", f"{FOLDER}/README.md"):
        shutil.copy(ROOT / page, root / page)
    subprocess.run([sys.executable, ROOT / "scripts/reference.py", "render", "--root", root], check=True)
    return root


def test_the_tables_agree_with_the_runs(rendered):
    pages = files(ROOT, "*.md")
    assert pages == files(rendered, "*.md")
    for page in [*pages, "README.md", "docs/reproduction.md", "docs/performance.md"]:
        is_same = (ROOT / page).read_bytes() == (rendered / page).read_bytes()
        assert is_same, f"{page} {ADVICE}"


def test_the_plots_agree_with_the_runs(rendered):
    plots = files(ROOT, "*.png")
    assert plots and plots == files(rendered, "*.png")
    for plot in plots:  # another CPU may shade an edge a little differently
        assert np.abs(imread(ROOT / plot) - imread(rendered / plot)).max() < 0.1, f"{plot} {ADVICE}"


def test_the_runs_are_whole_small_and_free_to_publish():
    runs, _ = load([ROOT / FOLDER], pytest.fail)
    assert not any(run.lacks_its_solution or run.record.starved for run in runs if not run.record.is_trial)
    assert "gurobi" not in {run.record.solver for run in runs}
    assert not {"invalid", "crashed"} & {run.record.status for run in runs}
    assert sum(path.stat().st_size for path in (ROOT / FOLDER).rglob("*")) < 10e6


def test_an_audit_agrees_with_the_runs_on_small_graphs():
    runs, _ = load([ROOT / FOLDER], pytest.fail)
    sample = [run for run in runs if run.packed_solution and "family" in run.record.graph and run.record.n <= 1000]
    verdicts = list(audit(sample, []))
    assert len(verdicts) > 300
    assert {(each.disagreement, each.unchecked_because) for each in verdicts} == {(None, None)}


def test_the_stated_cost_counts_every_run_once():
    runs, _ = load([ROOT / FOLDER], pytest.fail)
    hours = sum(run.record.elapsed or 0 for run in runs) / 3600
    assert f"| {len(runs):,} | {hours:.0f} core-hours |" in (ROOT / FOLDER / "README.md").read_text()
