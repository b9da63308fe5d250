"""Compiled code is never reused by another compiler."""

import pytest

from mqo_bench.harness.process import compiling
from mqo_bench.kernels import jit
from mqo_bench.solvers.built_in import Rehearsal


def places():
    """Return where a kernel's code would be cached, and the mark that says that it is there."""
    jit.toolchain.cache_clear()
    compiling._mark.cache_clear()
    return jit.cache_folder("mqo_bench.kernels.bitsets"), compiling._mark(Rehearsal("greedy", "mis", "dense"))


@pytest.mark.parametrize(
    "version", ["numba.__version__", "llvmlite.__version__", "mqo_bench.kernels.jit.llvm_version_info"]
)
def test_the_key_holds_the_version(monkeypatch, version):
    before = places()
    with monkeypatch.context() as patch:
        patch.setattr(version, "another")
        after = places()
    assert places() == before and after[0] != before[0] and after[1] != before[1]
