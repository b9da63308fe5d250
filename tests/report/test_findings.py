"""A finding respects noise and budget. The paper's mQO has 66.38 on MIS (1000, 100), over 8 seeds of 300 s."""

import csv
import io

import pytest
from support import THE_PAPERS_GRAPHS

from mqo_bench.solvers.built_in import revision_of

G1 = {"experiment": "gset", "problem": "maxcut", "instance": "G1", "n": 800, "m": 19176, "graph": {"file": "G1"}}


def found(cli, solver="mqo"):
    rows = csv.DictReader(io.StringIO(cli("report --format csv").out))
    [row] = [row for row in rows if row["solver"] == solver and row["runs"] != "0"]
    return row["finding"], row["finding_reason"]


@pytest.mark.parametrize(
    ("values", "seconds", "expected"),
    [
        ([66, 67, 66, 66, 67, 66, 67, 66], 5, ("reproduced", "")),
        ([66, 67, 67, 66, 67, 66, 67, 66], 5, ("reproduced", "")),
        ([66, 67, 66, 66, 67, 66, 66, 66], 5, ("consistent", "")),
        ([60, 73, 60, 73, 60, 73, 60, 73], 300, ("consistent", "")),
        ([68, 69, 68, 68, 67, 68, 69, 68], 5, ("exceeded", "")),
        ([64, 63, 64, 65, 64, 64, 63, 64], 300, ("short", "")),
        ([64, 63, 64, 65, 64, 64, 63, 64], 299, ("undecided", "a shorter budget")),
        ([66, 67, 65, 66, 67, 65, 66, 65], 300, ("consistent", "")),
        ([66, 67, 65, 66, 67, 65, 66, 65], 5, ("consistent", "")),
        ([66, 66, 66], 300, ("consistent", "")),
        ([70], 300, ("undecided", "too few seeds")),
        ([50], 300, ("undecided", "too few seeds")),
        ([70, 70, 70, 70, 70, 70, 70, None], 300, ("undecided", "seeds without an answer")),
        ([None] * 8, 300, ("short", "")),
        ([None] * 8, 5, ("undecided", "a shorter budget")),
    ],
)
def test_on_the_papers_graphs(cli, store, values, seconds, expected):
    for seed, value in enumerate(values):
        store("mqo", seed, value, status="no_solution", time_limit=seconds, **THE_PAPERS_GRAPHS)
    assert found(cli) == expected


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"overrides": {"rho": 0.1}}, "other parameters"),
        ({"solver_revision": "1"}, "an earlier revision of the solver"),
    ],
)
def test_another_method_does_not_refute_the_paper(cli, store, change, reason):
    for seed in range(8):
        store("mqo", seed, 60, time_limit=300, **THE_PAPERS_GRAPHS | change)
    assert [row["finding_reason"] for row in csv.DictReader(io.StringIO(cli("report --format csv").out))].count(reason)


def test_what_came_after_the_papers_budget_does_not_count(cli, store):
    for seed in range(8):
        store("mqo", seed, 70, trace=[(1, 60), (500, 70)], time_limit=600, **THE_PAPERS_GRAPHS)
    assert found(cli) == ("short", "")


@pytest.mark.parametrize(
    ("trace", "expected"),
    [
        ([(1, 20)], ("exceeded", "")),
        ([(1, 15), (100, 20)], ("reproduced", "by the published time")),
        ([(1, 15), (200, 20)], ("short", "")),
        ([(150, 15), (160, 20)], ("short", "")),
    ],
)
def test_a_first_solution_that_comes_sooner_is_judged_at_the_published_time(cli, store, trace, expected):
    """The paper's mQO has its first set, of 18.5 vertices, after 119 s."""
    graph = {"n": 30000, "instance": "er-n30000-d15000", "graph": {"family": "er", "n": 30000, "d": 15000}}
    for seed in range(8):
        store("mqo", seed, 20, trace=trace, time_limit=300, **THE_PAPERS_GRAPHS | graph | {"experiment": "first-mis"})
    rows = csv.DictReader(io.StringIO(cli("report --format csv").out))
    [row] = [row for row in rows if (row["solver"], row["metric"]) == ("mqo", "first_value")]
    assert (row["finding"], row["finding_reason"]) == expected


def test_how_the_graphs_differ_is_no_noise_on_the_papers_own(cli, store):
    """Alone, these values vary too much to show a loss of 3. Beside another solver's they do."""
    values = [55, 70, 58, 68, 60, 66, 62, 68]
    for seed, value in enumerate(values):
        store("mqo", seed, value, time_limit=300, **THE_PAPERS_GRAPHS)
    assert found(cli) == ("consistent", "")
    for seed, value in enumerate(values):
        store("tabu", seed, value + 4, time_limit=300, **THE_PAPERS_GRAPHS)
    assert found(cli) == ("short", "")


@pytest.mark.parametrize(
    ("values", "seconds", "finding"),
    [
        ([11625], 1, "exceeded"),
        ([11620, 11624], 1, "reproduced"),
        ([11623] * 3, 60, "short"),
        ([11623] * 3, 59, "undecided"),
        ([11623], 60, "undecided"),
    ],
)
def test_on_a_graph_file(cli, store, values, seconds, finding):
    for seed, value in enumerate(values):
        store("bls", seed, value, time_limit=seconds, **G1)
    assert found(cli, "bls")[0] == finding


def test_the_noise_is_not_the_smallest_of_several_estimates(cli, store):
    """Beside another solver's erratic runs the interval is wide, though the values alone would give a narrow one."""
    for seed, value in enumerate([66, 67, 67, 66, 67, 66, 67, 66]):
        store("mqo", seed, value, **THE_PAPERS_GRAPHS)
        store("tabu", seed, 60 + 9 * (seed % 2), **THE_PAPERS_GRAPHS)
    assert found(cli) == ("consistent", "")


def test_a_budget_that_was_raised_needs_more_evidence(cli, store):
    for seed, value in enumerate([66, 67, 67, 66, 67, 66, 67, 66]):
        store("mqo", seed, value, time_limit=60, **THE_PAPERS_GRAPHS)
    assert "66.5 (66.38) ✓" in cli("report").out
    for seed in range(8):
        for seconds in (5, 10, 20):
            store("mqo", seed, 60, time_limit=seconds, **THE_PAPERS_GRAPHS)
    assert "66.5 (66.38) ≈" in cli("report").out


def test_a_cut_is_judged_by_what_it_adds_to_a_random_one(cli, store):
    """The paper's mQO has 28,518.375, which is 3,518 above half of the edges. So 35 edges matter, and not 285."""
    graph = {"family": "er", "n": 1000, "d": 100}
    cuts = THE_PAPERS_GRAPHS | {"experiment": "er-maxcut", "problem": "maxcut", "instance": "er-n1000-d100"}
    for solver, value in (("mqo", 28490), ("bls", 28450)):
        for seed in range(8):
            store(solver, seed, value + seed % 2, time_limit=600, m=50_000, **cuts | {"graph": graph})
    assert (found(cli, "mqo"), found(cli, "bls")) == (("reproduced", ""), ("short", ""))


def test_starved_runs_do_not_refute_the_paper(cli, store):
    for seed in range(8):
        store("mqo", seed, 60, time_limit=300, starved=True, **THE_PAPERS_GRAPHS)
    assert found(cli) == ("undecided", "starved runs")


def test_a_cell_says_that_its_batch_is_not_the_published_one(cli, store):
    for seed in range(8):
        store("pmqo", seed, 69, params={"batch": 1}, **THE_PAPERS_GRAPHS | {"solver_revision": revision_of("pmqo")})
    text = cli("report").out
    assert "69 (66.75) ▲°" in text and "a batch of 1 chain, not 512" in text


def test_an_equal_mean_of_a_few_small_sets_is_no_tick(cli, store):
    row = {"instance": "rb-cliques100-cliquesize100-d5000", "experiment": "rb-mis", "solver_revision": "2"}
    for seed in range(3):
        store("mqo", seed, 18, graph={"family": "rb", "cliques": 100, "clique_size": 100, "d": 5000}, **row)
    assert "18 (18) ≈" in cli("report").out
