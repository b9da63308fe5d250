"""Time a first call of `solve` with an empty kernel cache, here and in another checkout, by turns."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_CALL = """
import networkx, mqo_bench
mqo_bench.solve(networkx.gnp_random_graph(1000, {density}, seed=1), "{problem}", time_limit=0.1)
"""


def first_call(checkout: Path, problem: str, density: float) -> float:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"MQO_BENCH_CACHE": cache, "PYTHONPATH": str(checkout)}
        started = time.perf_counter()
        code = _CALL.format(problem=problem, density=density)
        subprocess.run([sys.executable, "-c", code], env=environment, cwd=cache, check=True, capture_output=True)
        return time.perf_counter() - started


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="a checkout of another version")
    parser.add_argument("--repeats", type=int, default=1)
    given = parser.parse_args()
    here = Path(__file__).resolve().parents[1]
    for problem in ("mis", "maxcut"):
        for density in (0.01, 0.1):
            turns = [
                [first_call(checkout.resolve(), problem, density) for checkout in (here, given.other)]
                for _ in range(given.repeats)
            ]
            ours, theirs = map(statistics.median, zip(*turns, strict=True))
            print(f"{problem}, density {density}: {ours:.1f} s against {theirs:.1f} s, a ratio of {ours / theirs:.2f}")
