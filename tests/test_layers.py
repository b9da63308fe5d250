"""Imports point one way."""

import ast
from graphlib import TopologicalSorter

from support import ROOT

LAYERS = [{"support", "errors"}, {"kernels"}, {"model"}, {"inputs"}, {"solvers"}, {"portfolio"}, {"bench"}, {"report"}]
LAYERS += [{"session", "study"}, {"api", "dimod_sampler", "benchmarking", "tuning"}, {"cli", "__main__"}]
"""Each may import only those before it."""
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(path.read_text())
    for path in (ROOT / "mqo_bench").rglob("*.py")
}


def imported(statements):
    for node in statements:
        if isinstance(node, ast.ImportFrom):
            for name in node.names:
                yield from [each for each in (f"{node.module}.{name.name}", node.module) if each in MODULES][:1]


def layer(module):
    top = module.split(".")[1] if "." in module else "support"
    return next(place for place, names in enumerate(LAYERS) if top in names)


def test_no_layer_imports_a_higher_one_even_inside_a_function():
    edges = [(name, other) for name, tree in MODULES.items() if "." in name for other in imported(ast.walk(tree))]
    assert len(edges) > 500 and not [(name, other) for name, other in edges if layer(other) > layer(name)]


def test_there_is_no_circle_of_imports():
    def at_run_time(tree):
        return (node for top in tree.body if not isinstance(top, ast.If) for node in ast.walk(top))

    TopologicalSorter({name: set(imported(at_run_time(tree))) for name, tree in MODULES.items()}).prepare()
