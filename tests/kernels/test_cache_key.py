"""Compiled code is never reused by another compiler."""

import pytest

from mqo_bench.harness.process import compiling
from mqo_bench.kernels import jit, parts
from mqo_bench.solvers.built_in import WarmUp


def places():
    """Return where a kernel's code would be cached, and the mark that says that it is there."""
    jit.toolchain.cache_clear()
    compiling._mark.cache_clear()
    return jit.cache_folder("mqo_bench.kernels.bitsets"), compiling._mark(WarmUp("greedy", "mis", "dense"))


@pytest.mark.parametrize(
    "version", ["numba.__version__", "llvmlite.__version__", "mqo_bench.kernels.jit.llvm_version_info"]
)
def test_the_key_holds_the_version(monkeypatch, version):
    before = places()
    with monkeypatch.context() as patch:
        patch.setattr(version, "another")
        after = places()
    assert places() == before and after[0] != before[0] and after[1] != before[1]


def test_kernels_compile_in_the_ordinary_way_if_numbas_private_classes_are_gone(monkeypatch):
    monkeypatch.delattr("numba.core.codegen.JITCodeLibrary")
    monkeypatch.delattr("numba.core.cpu.CPUTargetOptions")
    assert parts.options.__wrapped__() == {} and jit._without_reference_counts() == {}
