"""What a call costs around its search, and that killing a command loses nothing.

    python scripts/bench_calls.py [small] [first] [calls] [million] [folder] [memory] [kills] [cold]

`cold` compares with another checkout, such as the last release, whose folder is in MQO_BENCH_PEER.
"""

import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import psutil
from common import COMMAND, Scorecard, run_groups
from scipy import sparse

import mqo_bench
from mqo_bench.inputs import InputOptions, take_in

_FIRST_CALL = """
import sys, time, warnings, networkx
graph, started = networkx.karate_club_graph(), time.perf_counter()
warnings.simplefilter("ignore")
import mqo_bench
mqo_bench.solve(graph, sys.argv[1], 0.05)
print(time.perf_counter() - started)
"""


_FIRST_PROOF = """
import sys, time, networkx
graph, started = networkx.gnp_random_graph(int(sys.argv[1]), float(sys.argv[2]), seed=0), time.perf_counter()
import mqo_bench
assert mqo_bench.solve(graph).optimal
print(time.perf_counter() - started)
"""


def _seconds(call: Callable[[Any], object], graph: Any) -> float:
    started = time.perf_counter()
    call(graph)
    return time.perf_counter() - started


def small(card: Scorecard) -> None:
    def prove(graph: nx.Graph) -> None:
        assert mqo_bench.solve(graph).optimal

    def by_networkx(graph: nx.Graph) -> None:
        nx.max_weight_clique(nx.complement(graph), weight=None)

    for n, density, most in ((40, 0.3, 1), (60, 0.3, 0.25), (150, 0.5, 0.1)):
        graphs = [nx.gnp_random_graph(n, density, seed) for seed in range(21)]
        ours, theirs = (statistics.median(_seconds(call, each) for each in graphs) for call in (prove, by_networkx))
        card.at_most(f"{n} vertices: {1e3 * ours:.2f} ms over NetworkX's {1e3 * theirs:.2f}", ours / theirs, most)


def first(card: Scorecard) -> None:
    for n, density, most in ((10, 0.3, 0.3), (300, 0.7, 1.5)):
        command = [sys.executable, "-c", _FIRST_PROOF, str(n), str(density)]
        seconds = statistics.median(float(subprocess.check_output(command)) for _ in range(5))
        card.at_most(f"{n} vertices: seconds from the import to a script's first proof", seconds, most)


def million(card: Scorecard) -> None:
    edges = np.random.default_rng(0).integers(10**6, size=(2, 5 * 10**6))
    edges = edges[:, edges[0] != edges[1]]
    matrix = sparse.csr_array((np.ones(edges.shape[1], np.bool_), edges), (10**6, 10**6))
    matrix = matrix + matrix.T
    for problem in ("mis", "maxcut"):
        mqo_bench.solve(matrix, problem, 2)
        reading = _seconds(lambda graph, problem=problem: take_in(graph, problem, InputOptions()), matrix)
        for limit in (2, 5):
            seconds = _seconds(lambda graph, at=(problem, limit): mqo_bench.solve(graph, *at), matrix) - reading
            card.at_most(f"{problem} in {limit} s: percent beyond the limit", 100 * (seconds / limit - 1), 5)
    card.at_most("processes left", len(psutil.Process().children()), 0)


def calls(card: Scorecard) -> None:
    matrix, limit = nx.to_scipy_sparse_array(nx.gnm_random_graph(750, 42_000, seed=0)), 0.05
    for problem in ("mis", "maxcut"):
        times = []
        for _ in range(21):
            started = time.perf_counter()
            mqo_bench.solve(matrix, problem, limit)
            times.append(time.perf_counter() - started - limit)
        card.at_most(f"{problem}: ms beyond the time limit, median", 1e3 * statistics.median(times[1:]), 30)


def folder(card: Scorecard) -> None:
    with tempfile.TemporaryDirectory() as name:
        (graphs := Path(name, "graphs")).mkdir()
        for seed in range(200):
            nx.write_edgelist(nx.gnp_random_graph(250, 0.1, seed), graphs / f"{seed}.edges", data=False)
        command = [*COMMAND, "run", "--problem", "mis", "--solver", "auto", "--seeds", "0", "--time-limit", "0.05"]
        for files in (graphs / "0.edges", graphs):  # the first compiles
            started = time.perf_counter()
            subprocess.run(
                [*command, "--file", files, "--out", f"{name}/{files.stem}-out"], capture_output=True, check=True
            )
        card.at_most("200 files at 0.05 s, seconds", time.perf_counter() - started, 25)


def memory(card: Scorecard) -> None:
    graph, sizes, caller = nx.gnp_random_graph(30, 0.3, seed=0), [], psutil.Process()
    for count in (100, 2000):
        for _ in range(count):
            mqo_bench.solve(graph, time_limit=0.01)
        sizes.append(sum(each.memory_info().rss for each in (caller, *caller.children())))
    card.at_most("MB that the caller grows by over 2,000 calls", (sizes[1] - sizes[0]) / 1e6, 5)


def kills(card: Scorecard) -> None:
    rng, lost, left, known = random.Random(0), 0, 0, set[Path]()
    with tempfile.TemporaryDirectory() as name:
        command = [*COMMAND, "run", "--problem", "mis", "--n", "200", "--d", "20", "--solver", "greedy", "--out", name]
        subprocess.run([*command, "--seeds", "0", "--time-limit", "0.02"], capture_output=True, check=True)
        for _ in range(100):
            process = psutil.Popen([*command, "--seeds", "0-999", "--time-limit", "0.02"], stderr=subprocess.DEVNULL)
            while not process.children():
                time.sleep(0.01)
            time.sleep(rng.uniform(0, 1))
            others, known = process.children(recursive=True), known | set(Path(name).rglob("[!.]*.csv"))
            process.kill()
            process.wait()
            lost += sum(not path.exists() for path in known)
            for _ in range(500):
                if not (alive := sum(map(_is_alive, others))):
                    break
                time.sleep(0.01)
            left += alive
        lost += max(0, len(known) - int(mqo_bench.load_results(name).trace.map(bool).sum()))
    card.at_most(f"of {len(known)} finished runs, lost to 100 kills", lost, 0)
    card.at_most("processes left", left, 0)


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def cold(card: Scorecard) -> None:
    peer = os.environ.get("MQO_BENCH_PEER") or sys.exit("set MQO_BENCH_PEER to the folder of another checkout")
    for problem in ("mis", "maxcut"):
        seconds = []
        for checkout in (peer, Path(__file__).parents[1]):
            with tempfile.TemporaryDirectory() as cache:
                environment = os.environ | {"MQO_BENCH_CACHE": cache, "PYTHONPATH": str(checkout)}
                command = [sys.executable, "-c", _FIRST_CALL, problem]
                seconds.append(float(subprocess.check_output(command, env=environment, cwd=checkout)))
        card.at_most(
            f"{problem}: first call, {seconds[1]:.1f} s over the peer's {seconds[0]:.1f} s",
            seconds[1] / seconds[0],
            0.5,
        )


if __name__ == "__main__":
    run_groups(
        {each.__name__: each for each in (small, first, calls, million, folder, memory, kills, cold)}, sys.argv[1:]
    )
