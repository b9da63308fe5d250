"""`audit`, on runs as they were stored and after one thing about them was altered."""

import base64
import csv
import shutil

import pytest
from support import ROOT

from mqo_bench.bench.loading import runs_in
from mqo_bench.bench.record import checksum, from_cell, record_csv, to_cell, trace_text
from mqo_bench.cli.main import invoke

QUICK = "--solver greedy --seeds 0 --iterations 2"


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    run = "run --problem maxcut --n 60 --d 4 --solver greedy --seeds 0-1 --iterations 50 --time-limit 60"
    assert invoke([*run.split(), "--out", str(folder / "runs")]) == 0
    assert invoke(["pack", str(folder / "runs"), "--out", str(folder / "packed")]) == 0
    return folder


@pytest.fixture
def first(originals, tmp_path):
    """Copy the runs and their pack to where `cli` works, and return the run of seed 0."""
    shutil.copytree(originals, tmp_path, dirs_exist_ok=True)
    [run] = runs_in(next(tmp_path.rglob("*seed0*.csv")))
    return run


def assert_names_only(answer, run, cause):
    complaints = [line for line in answer.out.splitlines() if ", seed " in line]
    assert answer.code == 1 and len(complaints) == 1
    assert run.record.run_id in complaints[0] and cause in complaints[0]


def test_runs_and_their_pack_pass(cli, first):
    assert cli("audit runs packed")[:2] == (0, "4 runs: 4 checked, 0 in disagreement, 0 unchecked.\n")
    assert cli("audit runs --sample 1").out.startswith("1 run: 1 checked")


@pytest.mark.parametrize(
    "column", ["value", "time_to_first", "time_to_best", "elapsed", "time_limit", "cpu_seconds", "bound", "seed", "m"]
)
def test_any_altered_figure_in_a_pack_is_found(cli, first, tmp_path, column):
    path = tmp_path / "packed/maxcut/maxcut.runs.csv"
    rows = list(csv.DictReader(path.read_text().splitlines()))
    rows[0][column] = str(int(float(rows[0][column] or 1000)) + 5)
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    assert_names_only(cli("audit packed"), first, "")


def test_every_altered_bit_of_a_packed_solution_is_found(cli, first, tmp_path):
    path = tmp_path / "packed/maxcut/maxcut.solutions.tsv"
    text, cell = path.read_text(), to_cell(first.solution())
    causes = set()
    for bit in range(8 * len(packed := base64.b64decode(cell))):
        altered = (int.from_bytes(packed) ^ 1 << bit).to_bytes(len(packed))
        path.write_text(text.replace(cell, base64.b64encode(altered).decode()))
        assert_names_only(answer := cli("audit packed"), first, "")
        causes |= {cause for cause in ("is worth", "checksum") if cause in answer.out}
    assert causes == {"is worth", "checksum"}, "some flips leave the cut as it is"


def rewrite(run, trace=None, **changes):
    """Alter a run as a forger would, who also mends its checksum."""
    vars(run.record).update(changes)
    run.record.checksum = checksum(run.record, trace or run.trace, run.solution())
    run.path.write_text(record_csv(run.record))
    run.path.with_suffix(".trace").write_text(trace_text(trace or run.trace))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"value": 999, "trace": [(0.0, 999)], "time_to_first": 0, "time_to_best": 0}, "its solution is worth"),
        ({"value": 999}, "its trace ends at"),
        ({"graph_fingerprint": "0" * 16}, "its recipe gives"),
        ({"graph": {"family": "er", "n": 60, "d": 5}}, "its recipe gives"),
        ({"bound": 3}, "beats its bound"),
        ({"optimal": True}, "marked optimal"),
        ({"time_limit": 1e-7}, "after the time limit"),
        ({"elapsed": 0}, "the run ended at"),
    ],
)
def test_a_mended_checksum_does_not_hide_a_false_record(cli, first, changes, cause):
    rewrite(first, **changes)
    assert_names_only(cli("audit runs"), first, cause)


@pytest.mark.parametrize(("point", "cause"), [((-5, 1), "negative"), ((0, 999), "worse than")])
def test_an_impossible_trace_is_found(cli, first, point, cause):
    rewrite(first, [point, *first.trace], time_to_first=point[0])
    assert_names_only(cli("audit runs"), first, cause)


@pytest.mark.parametrize("suffix", [".solution", ".trace"])
def test_a_lost_file_is_found(cli, first, suffix):
    first.path.with_suffix(suffix).unlink()
    assert_names_only(cli("audit runs"), first, "missing")


def test_an_unreadable_run_fails_the_audit_and_a_report_beside_it_does_not(cli, first):
    assert cli("report runs -o runs/report.csv").code == 0 and cli("audit runs").code == 0
    first.path.write_text("")
    assert (answer := cli("audit runs")).code == 1 and first.path.name in answer.out


def test_a_report_warns_of_a_value_that_its_trace_contradicts(cli, first):
    rewrite(first, value=999)
    answer = cli("report runs")
    assert first.record.run_id in answer.err and "its trace ends at" in answer.err and "999" not in answer.out


@pytest.mark.parametrize(
    "options",
    [
        "--problem mis --complement",
        "--problem maxcut --columns from,to,cost",
        "--problem vertex-cover --weights weights.csv --columns from,to",
        "--problem clique --columns from,to",
        "--problem qubo --maximize --file model.csv",
    ],
)
def test_a_file_is_read_again_as_it_was_read(cli, tmp_path, options):
    (tmp_path / "g.csv").write_text("from,to,cost\nann,bob,2.5\nbob,cy dee,1\nann,eve,3\n")
    (tmp_path / "weights.csv").write_text("ann,5\nbob,1\ncy dee,2\neve,1\n")
    (tmp_path / "model.csv").write_text("a,b,-3\na,a,1\nb,b,2\nb,c,1\n")
    assert cli("run", options, "" if "--file" in options else "--file g.csv", QUICK).code == 0
    assert cli("pack --out packed").code == 0
    assert "2 checked" in cli("audit results/runs packed").out


def test_a_file_that_has_moved_is_looked_for_and_one_that_has_changed_is_named(cli, tmp_path):
    (graph := tmp_path / "g.txt").write_text("1 2\n2 3\n3 4\n")
    assert cli("run --problem mis --file g.txt", QUICK).code == 0
    (tmp_path / "data").mkdir()
    moved = graph.rename(tmp_path / "data/g.txt")
    assert (answer := cli("audit")).code == 3 and "1 unchecked: the graph's file was not found" in answer.out
    assert "1 checked" in cli("audit --data-dir data").out
    moved.write_text("1 2\n2 3\n3 4\n1 4\n")
    assert (answer := cli("audit --data-dir data")).code == 1 and "does not hold its graph" in answer.out


def test_the_results_of_earlier_releases_are_checked_where_they_have_solutions(cli):
    packed, loose = (cli("audit", ROOT / "tests/released" / folder) for folder in ("packed", "runs"))
    assert packed.code == 3 and " 0 checked" in packed.out and "kept no solutions" in packed.out
    assert loose.code == 0 and " 0 checked" not in loose.out


@pytest.mark.parametrize("labels", [[], ["0"], ["3", "9"], ["7", "4000000000"], ["007", "8"], ["a\tb", "é", "[1]"]])
def test_a_packed_solution_keeps_its_labels(labels):
    assert from_cell(cell := to_cell(labels)) == labels and "\t" not in cell and len(cell) < 40
