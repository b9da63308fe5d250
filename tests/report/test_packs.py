import pytest

AWKWARD = '=a,"b"\n\tc'


@pytest.fixture
def packed(cli, store, tmp_path):
    store("mqo", 0, 70, trace=[(0.5, 50), (1, 66), (4, 70)])
    store("mqo", 1, 67.5, trace=[(0.2, 52), (2, 67.5)])
    store("cqo", 0, None)
    store(AWKWARD, 0, 5, experiment="er-mis")
    assert cli("pack --out packed").code == 0
    return tmp_path / "packed/mis/mis.runs.csv"


@pytest.mark.parametrize("options", ["", "--at 1", "--format csv"])
def test_a_pack_gives_the_report_of_its_runs(cli, packed, options):
    assert cli("report packed", options) == cli("report", options) == cli("report packed results/runs", options)


def test_packing_again_adds_and_loses_nothing(cli, store, packed):
    store("mqo", 0, None, "more")
    store("mqo", 2, 60, "more")
    store("cqo", 0, 61, "more")
    assert cli("pack more --out packed").code == 0
    assert cli("report packed").out == cli("report results/runs more").out
    assert "65.833" in cli("report packed").out


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("mis.runs.csv", lambda text: text[:-9], "whole rows"),
        ("mis.runs.csv", lambda text: text.replace("\n1,", "\n2,"), "newer"),
        ("mis.traces.tsv", lambda text: text[:-3], "trace"),
    ],
)
def test_a_damaged_pack_is_named_and_never_overwritten(cli, packed, name, damage, cause):
    path = packed.with_name(name)
    path.write_text(text := damage(path.read_text()))
    assert cause in (warning := cli("report packed").err) and packed.name in warning
    assert (answer := cli("pack --out packed")).code == 2 and cause in answer.err and path.read_text() == text


def test_a_run_that_lost_its_trace_is_left_out(cli, store):
    store("mqo", 0, 60)
    store("mqo", 1, 70).with_suffix(".trace").unlink()
    assert "left out 1" in cli("pack --out packed").err and cli("report packed").err == ""


def test_runs_resume_from_a_pack(cli, tmp_path):
    command = "run --problem mis --n 10 --d 3 --solver greedy --iterations 1 --json"
    [first] = cli(command, "--seeds 0").rows
    assert cli("pack --out packed").code == 0
    kept, added = cli(command, "--seeds 0-1 --out packed").rows
    assert kept == first | {"solution_file": None} and added["solution_file"]
    assert len(list((tmp_path / "packed").rglob("*seed*.csv"))) == 1
