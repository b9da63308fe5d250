"""What a call costs around its search, and that killing a command loses nothing.

    python scripts/bench_calls.py [calls] [folder] [memory] [kills] [cold]

`cold` compares with another checkout, such as the last release, whose folder is in MQO_BENCH_PEER.
"""

import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import networkx as nx
import psutil
from common import COMMAND, Scorecard, run_groups

import mqo_bench

_FIRST_CALL = """
import sys, time, warnings, networkx
graph, started = networkx.karate_club_graph(), time.perf_counter()
warnings.simplefilter("ignore")
import mqo_bench
mqo_bench.solve(graph, sys.argv[1], 0.05)
print(time.perf_counter() - started)
"""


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
    card.at_most("MB that the caller and its guard grow by over 2,000 calls", (sizes[1] - sizes[0]) / 1e6, 5)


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
    run_groups({each.__name__: each for each in (calls, folder, memory, kills, cold)}, sys.argv[1:])
