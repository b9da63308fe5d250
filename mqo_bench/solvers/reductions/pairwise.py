"""A program whose constraints each have two variables, as a cut. If they are precedences, a flow solves it."""

from itertools import product

import numpy as np

from mqo_bench.graphs.graph import Graph, summed_pairs
from mqo_bench.graphs.program import Program
from mqo_bench.problems.rounding import accurate_sum


def as_a_cut(program: Program) -> tuple[Graph, float] | None:
    """Return a graph with one more vertex, which stands for 0, and by how much a feasible point exceeds its cut.

    Each pair of values that a constraint forbids costs more than the whole objective can gain.
    """
    n, nothing = program.n, np.zeros(program.n, np.bool_)
    constraints = program.constraints.given(nothing, nothing)  # without those that always hold
    if np.any(np.diff(constraints.starts) != 2) or not np.isinf(constraints.penalty).all():
        return None
    (firsts, seconds), coefficients = constraints.members.reshape(-1, 2).T, constraints.coefficients.reshape(-1, 2)
    penalty = 2.0 ** np.ceil(np.log2(1 + np.abs(program.vertex_weights).sum() + np.abs(program.weights).sum()))
    at_00, at_01, at_10, at_11 = (
        -penalty * (constraints.violations(coefficients @ values) > 0) for values in product((0, 1), repeat=2)
    )
    linear = program.vertex_weights + np.bincount(firsts, at_10 - at_00, n) + np.bincount(seconds, at_01 - at_00, n)
    heads, tails, products = program.edges()
    heads, tails = np.append(heads, firsts), np.append(tails, seconds)
    products = np.append(products, at_11 - at_10 - at_01 + at_00)
    # x·y = (x + y − [cut]) / 2, and x is whether its edge to the last vertex is cut.
    to_the_last = linear + (np.bincount(heads, products, n) + np.bincount(tails, products, n)) / 2
    ends = np.append(heads, np.arange(n)), np.append(tails, np.full(n, n))
    heads, tails, weights = summed_pairs(n + 1, *ends, np.append(-products / 2, to_the_last))
    is_edge = weights != 0
    return Graph.from_simple_edges(n + 1, heads[is_edge], tails[is_edge], weights[is_edge]), accurate_sum(at_00)
