"""Compiled code is never reused by another compiler."""

import ast

import pytest
from support import ROOT

from mqo_bench.kernels import jit
from mqo_bench.kernels.sources import serves_kernels
from mqo_bench.solvers.baselines.greedy import Greedy
from mqo_bench.solvers.loading import WarmUp, mark_of


def places():
    """Return where a kernel's code would be cached, and the mark that says that it is there."""
    jit.toolchain.cache_clear()
    return jit.cache_folder("mqo_bench.kernels.bitsets"), mark_of(WarmUp(Greedy, "mis", "dense"))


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
    assert jit._options_of_a_part.__wrapped__() == {} and jit._without_reference_counts() == {}


def test_a_kernel_uses_only_names_whose_source_is_in_its_key():
    strangers = []
    for path in (ROOT / "mqo_bench").rglob("*.py"):
        body = ast.parse(path.read_text()).body
        imports = (node for node in body if isinstance(node, ast.ImportFrom) and node.module.startswith("mqo_bench"))
        unkeyed = {
            name.asname or name.name
            for node in imports
            for name in node.names
            if not serves_kernels(node.module) and not serves_kernels(f"{node.module}.{name.name}")
        }
        for function in (node for node in body if isinstance(node, ast.FunctionDef)):
            if {"kernel", "hot", "step", "inline", "parallel"} & set(map(ast.unparse, function.decorator_list)):
                used = {node.id for node in ast.walk(function) if isinstance(node, ast.Name)}
                strangers += [(path.name, function.name, name) for name in used & unkeyed]
    assert not strangers
