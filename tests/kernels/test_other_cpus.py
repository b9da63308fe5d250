import os
import platform
import subprocess
import sys

import pytest
from support import ROOT

SCRIPT = """
from support import matrix_of, random_graph, solved, value_of
graph = random_graph(200, 0.2, 0)
for name, problem in [("mqo", "mis"), ("tabu", "mis"), ("bifurcation", "maxcut")]:
    run = solved(name, problem, graph, iterations=2)
    assert run.best == value_of(problem, matrix_of(graph), run.solution)
    print(run.best, run.solution.nonzero()[0].tolist())
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it compiles for an older x86 CPU")
@pytest.mark.too_slow_uncompiled
def test_kernels_give_the_same_answers_without_avx():
    def answers(**settings):
        environment = os.environ | {"PYTHONPATH": str(ROOT / "tests")} | settings
        return subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, text=True)

    cache = os.environ["MQO_BENCH_CACHE"] + "-x86-64"
    assert answers(NUMBA_CPU_NAME="x86-64", NUMBA_CPU_FEATURES="", MQO_BENCH_CACHE=cache) == answers() != ""
