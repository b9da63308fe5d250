"""Running the paper as it ran, and writing its tables in its layout."""

import csv
import io
import re
import shutil
import subprocess

import pytest
from support import ROOT

from mqo_bench.bench.catalogue import find_experiments


def cells(cli):
    return {(row["solver"], row["metric"]): row for row in csv.DictReader(io.StringIO(cli("report --format csv").out))}


def test_the_paper_is_its_own_columns_and_nothing_else(cli):
    plan = cli("reproduce paper --dry-run").out
    assert not re.search(r"auto|anneal|highs|printed|greedy-strong|GA-repaired|gset|tuned", plan)
    assert re.search(r"first-mis .* redumis +4500 s", plan) and re.search(r"first-mis .* mqo +300 s", plan)
    assert re.search(r"first-mis .* redumis +45 s", cli("reproduce first-mis --scale 0.01 --dry-run").out)


def test_every_claim_of_the_paper_names_its_section():
    claims = [claim for each in find_experiments("paper") for claim in each.claims if claim.source == "paper"]
    assert claims[0].is_main and all(claim.section for claim in claims)


def test_a_dry_run_says_what_is_lacking(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("MQO_BENCH_MEMORY_MB", "500")
    answer = cli("reproduce er-mis dimacs-mis --solver mqo,rlsa --dry-run")
    assert "rlsa had a GPU in the source. With --device cuda they take 6.00 GPU-hours" in answer.out
    assert "Lacking for 8 runs of mqo: memory" in answer.out and "fetch dimacs" in answer.err
    plan = cli("run --problem mis --n 30000 --d 15000 --solver mqo --time-limit 3600 --dry-run").out
    assert "3 runs, about 3.00 core-hours" in plan and "memory" in plan and not (tmp_path / "results").exists()


def test_the_papers_greedy_has_the_papers_rule(cli):
    command = "run --problem mis --n 1000 --d 100 --solver greedy --seeds 0 --iterations 1 --json"
    assert cli(command, "--paper").rows[0]["params"]["rule"] == "paper"
    assert cli(command).rows[0]["params"]["rule"] == "lowest"


def test_the_ascent_without_momentum_is_not_repaired(cli):
    command = "run --problem maxcut --n 200 --d 20 --solver mqo --seeds 0 --iterations 1 --set max_steps=2 --json"
    assert cli(command).rows[0]["details"]["repaired"]
    assert cli(command, "--set repair=false").rows[0]["status"] == "no_solution"


@pytest.mark.parametrize(("rho", "departure"), [(0.7, ""), (0.2, "rho set by hand")])
def test_the_papers_own_value_is_no_departure(cli, store, rho, departure):
    store("mqo", 0, 66, overrides={"rho": rho}, settings={"rho": rho}, solver_revision="2")
    assert cells(cli)[f"mqo [rho={rho}]", "value"]["departures"] == departure


def test_the_empty_set_is_no_first_solution(cli, store):
    row = {"instance": "er-n30000-d15000", "graph": {"family": "er", "n": 30000, "d": 15000}}
    store("auto", 0, 20, trace=[(0.001, 0), (2.0, 17), (3.0, 20)], experiment="first-mis", **row)
    assert [float(cells(cli)["auto", metric]["mean"]) for metric in ("time_to_first", "first_value")] == [2, 17]


def test_the_document_has_every_table_and_compiles(cli, tmp_path):
    folders = [ROOT / "results/reference" / name for name in ("er-mis", "lambda")]
    assert cli("report --format paper -o paper.tex", *folders).code == 0
    text = (tmp_path / "paper.tex").read_text()
    assert re.findall(r"Table (\w+):", text) == ["1a", "1b", "2a", "2b", *map(str, [*range(3, 14), *range(13, 23)])]
    assert "Graph & Greedy & CQO & pCQO & Gurobi & ReduMIS & RLSA & mQO & pmQO" in text
    assert re.search(r"198\.125.*?theirs\{\(198\.25\)", text) and "auto" not in text and r"\addplot" in text
    if not shutil.which("pdflatex") or subprocess.run(["kpsewhich", "pgfplots.sty"], capture_output=True).returncode:
        pytest.skip("LaTeX with pgfplots is not installed")
    subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], check=True, capture_output=True, timeout=60)
