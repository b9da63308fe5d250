"""A function of `graphs` gets a whole set, on one clock."""

import time

import networkx as nx
import pytest

import mqo_bench

PATHS = {f"path-{n}": nx.path_graph(n) for n in (6, 10, 14, 18)}


def benchmarked(solver, graphs, **more):
    return mqo_bench.benchmark([solver], graphs, **{"time_limit": 1, "seeds": 1, "out": "runs", "quiet": True} | more)


def test_a_batch_shares_its_time_and_is_repeated_as_a_whole(cli):
    def together(graphs, edge_index, time_limit):
        assert time_limit == len(graphs) and [each.shape[1] for each in edge_index] == [2 * g.size() for g in graphs]
        time.sleep(1.2)  # more than one graph's budget
        return [range(0, len(graph), 2) for graph in graphs]

    runs = benchmarked(together, PATHS)
    assert runs["value"].tolist() == [3, 5, 7, 9] and set(runs["time_limit"]) == {1}
    [seconds] = {details["batch"]["seconds"] for details in runs["details"]}
    assert seconds >= 1.2 and runs["elapsed"].tolist() == pytest.approx([seconds / 4] * 4)
    assert cli("audit runs").code == 0 and "one batch" in cli("report runs --format booktabs").out
    assert benchmarked(together, PATHS)["finished_at"].tolist() == runs["finished_at"].tolist()
    fewer = benchmarked(together, dict(list(PATHS.items())[:3]))
    assert [details["batch"]["graphs"] for details in fewer["details"]] == [3, 3, 3]


def test_each_graph_keeps_its_best_answer_and_fails_alone(cli):
    def improving(graphs):
        yield [[0], [0, 2], [0], [0]]
        yield [[0, 2], [0], [0, 1], [0]]
        time.sleep(60)

    runs = benchmarked(improving, PATHS, time_limit=0.1)
    assert runs["status"].tolist() == ["ok", "ok", "invalid", "ok"]
    assert [[value for _, value in trace] for trace in runs["trace"]] == [[1, 2], [2], [], [1]]


def test_the_seeds_of_a_random_set_are_one_batch(cli):
    runs = benchmarked(lambda graphs: [[0]] * 2, "rb-200-300", seeds=3)
    assert set(runs["reason"]) == {"it gave 2 solutions for 3 graphs"} and len(set(runs["n"])) > 1
