import gc
import json
import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, Phase, settings

# Before the package is imported: keep the user's settings out, and compiled kernels between test runs.
for name in [name for name in os.environ if name.startswith("MQO_BENCH_")]:
    del os.environ[name]
os.environ["MQO_BENCH_CACHE"] = str(Path(__file__).parents[1] / "build" / "test-cache")
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["MQO_BENCH_STARVED_PERCENT"] = "100"  # the tests crowd each other, and must not depend on it
os.environ["COLUMNS"] = "200"

# With torch and Numba loaded, each full collection walks millions of objects.
gc.set_threshold(100_000, 20, 50)

# The same cases every time. `make proofs` asks for many more of them.
settings.register_profile(
    "quick", max_examples=60, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("few", settings.get_profile("quick"), max_examples=8)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=1000)
settings.register_profile("unshrunk", settings.get_profile("quick"), phases=[Phase.generate])
settings.load_profile("quick")


def pytest_runtest_setup(item):
    if item.get_closest_marker("gpu"):
        from mqo_bench.solvers.batched import cuda_problem

        if reason := cuda_problem():
            pytest.skip(reason)


class Answer(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def rows(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in a temporary folder. A text argument is split at its spaces, and a path is not."""
    from mqo_bench.cli.main import invoke

    monkeypatch.chdir(tmp_path)

    def call(*parts):
        code = invoke([word for part in parts for word in (part.split() if isinstance(part, str) else [str(part)])])
        return Answer(code, *capsys.readouterr())

    return call


@pytest.fixture(autouse=True)
def no_false_bound(request, monkeypatch):
    """A user's run survives a bound that its own solution beats. A test fails, unless it has planted that bound."""
    from mqo_bench.bench import in_process, local

    judge, false_bounds = local.judge, []

    def watching(record, *others):
        outcome = judge(record, *others)
        if "false_bound" in record.details:
            false_bounds.append(record)
        return outcome

    for module in (local, in_process):
        monkeypatch.setattr(module, "judge", watching)
    yield
    assert not false_bounds
