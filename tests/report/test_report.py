import csv
import io
import shutil
import subprocess

import pytest

HOSTILE = '=<script>a|b&c</script>_\\x{%}$#^~[*é中"\n\x1b'


def cells(answer):
    return {row["solver"]: row for row in csv.DictReader(io.StringIO(answer.out)) if row["runs"] != "0"}


def test_findings(cli, store):
    for seed in range(8):
        for solver, value in (("mqo", 66 + (seed < 3)), ("greedy", 60), ("rlsa", 65), ("auto", 67), ("cqo", None)):
            store(solver, seed, value)
    rows = cells(cli("report --format csv"))
    findings = {solver: row["finding"] for solver, row in rows.items()}
    assert (findings["greedy"], findings["auto"], findings["cqo"]) == ("exceeded", "reproduced", "undecided")
    assert [rows["mqo"][key] for key in ("mean", "published", "published_time_limit")] == ["66.375", "66.38", "300"]
    text = cli("report --format markdown").out.replace(" ", "")
    assert "|ER(1000,100)|0-7|60*(55)*▲°|failed*(57.86)*?|65*(65.25)*≈|66.375*(66.38)*?|**67***(67†)*✓|" in text
    assert "|auto|5|3|0|+0.625|+0.192to+1.058|" in text


def test_a_mean_over_fewer_seeds_says_so_and_is_not_the_best(cli, store):
    for solver, seed, value in (("mqo", 0, 70), ("mqo", 1, None), ("greedy", 0, 60), ("greedy", 1, 60)):
        store(solver, seed, value)
    text = cli("report").out
    assert "70 [1/2]" in text and "*60" in text and "*70" not in text and "different graphs" in text


@pytest.mark.parametrize(
    "change",
    [{"time_limit": 6}, {"threads": 2}, {"settings": {"rho": 0.1}}, {"device": "cuda"}, {"solver_revision": "binary"}],
)
def test_unlike_runs_are_never_pooled(cli, store, change):
    store("mqo", 0, 60)
    store("mqo", 1, 70, **change)
    assert sorted(row["mean"] for row in csv.DictReader(io.StringIO(cli("report --format csv").out))) == [
        "60.0",
        "70.0",
    ]


def test_folders_join_and_a_copied_run_counts_once(cli, store):
    for folder, seed in (("a", 0), ("b", 0), ("b", 1)):
        store("mqo", seed, 60 + seed, folder)
    assert cells(cli("report a b --format csv"))["mqo"]["mean"] == "60.5"


def test_damaged_files_are_named_and_skipped(cli, store):
    store("mqo", 0, 60)
    cut, newer = store("mqo", 1, 70), store("mqo", 2, 70)
    cut.write_text(cut.read_text()[:-5])
    newer.write_text(newer.read_text().replace("\n1,", "\n99,"))
    answer = cli("report --format csv")
    assert cut.name in answer.err and "newer" in answer.err and cells(answer)["mqo"]["mean"] == "60.0"


def test_a_shorter_budget_and_the_time_to_the_published_value(cli, store):
    store("mqo", 0, 70, trace=[(0.5, 50), (1, 66), (4, 70)])
    store("mqo", 1, 67, trace=[(0.2, 52), (2, 67)])
    assert [cells(cli(f"report --format csv --at {at}"))["mqo"]["mean"] for at in (0.1, 1, 5)] == ["", "59.0", "68.5"]
    assert cells(cli("report --format csv"))["mqo"]["time_to_published"] == "2"


def test_what_an_experiment_did_not_run_gets_its_finding(cli, store):
    store("mqo", 0, 60, experiment="er-mis")
    findings = [row["finding"] for row in csv.DictReader(io.StringIO(cli("report --format csv").out))]
    assert (findings.count("undecided"), findings.count("not run")) == (1, 66)


def test_names_stay_text(cli, store, tmp_path):
    store(HOSTILE, 0, 5, instance=HOSTILE, graph={"file": HOSTILE})
    for name in ("terminal", "markdown", "html"):
        text = cli(f"report --format {name}").out
        assert "\x1b" not in text and ("<script" not in text or name == "terminal")
    assert "a\\|b&amp;c" in cli("report --format markdown").out
    assert list(cells(cli("report --format csv"))) == ["'" + HOSTILE]
    assert cli("report -o page.html --plots plots").code == 0 and len(list((tmp_path / "plots").glob("*.png"))) == 1
    assert 'src="data:image/svg' in (tmp_path / "page.html").read_text()


def test_latex(cli, store, tmp_path):
    for solver, value in ((HOSTILE, 5), ("mqo", 7), ("greedy", 6)):
        store(solver, 0, value, instance=HOSTILE, graph={"file": HOSTILE})
    store("ρ = 0.5", 0, 9, experiment="rho-mis")
    cli("report -o report.tex")
    assert r"\underline{6} & \textbf{7} & 5" in (tmp_path / "report.tex").read_text()
    if not shutil.which("pdflatex"):
        pytest.skip("there is no pdflatex to compile it")
    subprocess.run(["pdflatex", "-halt-on-error", "report.tex"], stdin=subprocess.DEVNULL, check=True)


def test_a_stored_experiment_without_a_title_goes_by_its_name(cli, tmp_path):
    lines = ["format_version = 1", 'problem = "mis"', "iterations = 1", 'solvers = ["greedy"]', "[[graphs]]"]
    (tmp_path / "mine.toml").write_text("\n".join([*lines, "n = 20", "d = 3"]))
    cli("reproduce mine.toml --seeds 0")
    assert cli("report").out.startswith("MIS (mine): 1 iteration")
