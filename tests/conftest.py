import json
import os
from pathlib import Path
from typing import NamedTuple

import pytest

# Before the package is imported: keep the user's settings out, and compiled kernels between test runs.
for name in [name for name in os.environ if name.startswith("MQO_BENCH_")]:
    del os.environ[name]
os.environ["MQO_BENCH_CACHE"] = str(Path(__file__).parents[1] / "build" / "test-cache")
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["COLUMNS"] = "200"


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
