"""The statistics of the benchmark scripts, and how they count a peer's proofs."""

import importlib

import pytest
from support import ROOT


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return importlib.import_module


@pytest.fixture
def triangle(script, tmp_path):
    (path := tmp_path / "triangle.clq").write_text("p edge 3 3\ne 1 2\ne 1 3\ne 2 3\n")
    return lambda problem: script("public_data").Instance("triangle", path, problem, 0)


def test_the_interval_of_a_share_without_a_failure(script):
    """Wilson's lower limit is then n / (n + z²)."""
    assert script("common").share_interval(17, 17) == pytest.approx((17 / (17 + 1.96**2), 1), abs=1e-4)


def test_the_interval_of_a_lead(script):
    """Wilson's intervals for 9 and 3 of 10 are 0.5958 to 0.9821, and 0.1078 to 0.6032."""
    assert script("common").lead_interval(9, 3, 10) == pytest.approx((0.1705, 0.8090), abs=1e-4)


@pytest.mark.parametrize(("problem", "header"), [("mis", "p td 3 3"), ("maxcut", "3 3")])
def test_a_peer_gets_the_format_of_its_problem_and_proves_by_ending(script, triangle, problem, header):
    assert script("exact_peer").proves(f"grep -x '{header}' {{graph}}", triangle(problem), 30)


def test_a_peer_that_does_not_end_has_proved_nothing(script, triangle):
    assert not script("exact_peer").proves("tail -f {graph}", triangle("mis"), 0.1)


@pytest.mark.parametrize(("program", "message"), [("false", "failed on triangle"), ("/no/such", "cannot run the peer")])
def test_a_broken_peer_is_not_counted_as_beaten(script, triangle, program, message):
    with pytest.raises(SystemExit, match=message):
        script("exact_peer").proves(f"{program} {{graph}}", triangle("mis"), 30)
