"""A built-in solver whose seeded answers change must get a new revision, or its stored runs would be reused.

`python tests/solvers/test_revisions.py` records the answers of the solvers whose revision has been raised.
"""

import hashlib
import json
import sys
from pathlib import Path

import numpy as np
import pytest

sys.path.insert(0, str(Path(__file__).parents[1]))
from support import random_graph, solved

from mqo_bench.model.program import Constraints, Program
from mqo_bench.solvers.built_in import BUILT_IN, revision_of
from mqo_bench.solvers.registry import load_solver

RECORD = Path(__file__).with_name("seeded_answers.json")
IN_TORCH = ("cqo", "pcqo")
"""Their rounding depends on the CPU."""
NAMES = [name for name in BUILT_IN if load_solver(name).counts_iterations and name not in IN_TORCH]
GRAPHS = [random_graph(150, 0.04, 0), random_graph(110, 0.3, 1)]
RNG = np.random.default_rng(0)
KNAPSACKS = Constraints.summing(
    rows=np.repeat(range(4), 40),
    members=np.tile(range(40), 4),
    coefficients=RNG.integers(1, 50, 160).astype(float),
    lowest=np.full(4, -np.inf),
    highest=np.full(4, 300.0),
    names=list("abcd"),
)
INSTANCES = {
    "mis": GRAPHS,
    "maxcut": GRAPHS,
    "mwis": [GRAPHS[0].with_vertex_weights(RNG.integers(1, 99, 150).astype(float))],
    "binary": [Program.of(RNG.integers(1, 99, 40), np.array([0]), np.array([1]), np.array([9.0]), KNAPSACKS)],
}


def answers(name):
    digest, few_chains = hashlib.sha256(), {"t_gs": 3, "batch": 16} if name.startswith("pmqo") else {}
    for problem in load_solver(name).problems:
        for graph in INSTANCES[problem]:
            run = solved(name, problem, graph, few_chains, seed=1, iterations=2)
            digest.update(np.packbits(run.solution).tobytes())
    return digest.hexdigest()[:12]


@pytest.mark.parametrize("name", NAMES)
def test_other_answers_come_with_another_revision(name):
    revision, recorded = json.loads(RECORD.read_text())[name]
    assert revision == revision_of(name), f"record the answers of the new revision: python {__file__}"
    assert answers(name) == recorded, f"{name} finds other solutions now: raise its number in REVISIONS"


if __name__ == "__main__":
    record = json.loads(RECORD.read_text())
    for name in (name for name in NAMES if record.get(name, [""])[0] != revision_of(name)):
        record[name] = [revision_of(name), answers(name)]
    RECORD.write_text("{\n" + ",\n".join(f' "{name}": {json.dumps(record[name])}' for name in NAMES) + "\n}\n")
