"""A run's problem in the forms that a solver function can ask for."""

from dataclasses import replace
from typing import Any

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.model.problems import MAXCUT
from mqo_bench.model.program import as_program
from mqo_bench.solvers.run import Run

_LARGEST_DENSE_Q = 10_000
"""Its matrix takes 800 MB."""


def _both_ways(graph: Graph) -> tuple[Array, Array, Array]:
    """Return the rows, columns and weights of the adjacency matrix, row by row."""
    blocks = [graph.entries(start, stop) for start, stop in graph.row_blocks()]
    rows, columns, weights = (np.concatenate(part) for part in zip(*blocks, strict=True))
    return rows.astype(np.int64), columns.astype(np.int64), weights


def _networkx(run: Run) -> Any:
    import networkx

    graph, network = run.graph, networkx.Graph()
    heads, tails, weights = (part.tolist() for part in graph.edges())
    if run.problem.has_vertex_weights:
        network.add_nodes_from((v, {"weight": weight}) for v, weight in enumerate(graph.worth.tolist()))
    else:
        network.add_nodes_from(range(graph.n))
    if run.problem.has_edge_weights:
        network.add_weighted_edges_from(zip(heads, tails, weights, strict=True))
    else:
        network.add_edges_from(zip(heads, tails, strict=True))
    return network


def _adjacency(run: Run) -> Any:
    from scipy.sparse import csr_matrix

    rows, columns, weights = _both_ways(run.graph)
    return csr_matrix((weights, (rows, columns)), (run.graph.n, run.graph.n))


def _sparse_q(run: Run) -> Any:
    """Return a symmetric matrix whose least xᵀQx is at the best solution. A model gets its own variables back."""
    from scipy.sparse import diags

    q = _adjacency(run)
    if run.problem == MAXCUT:
        q = q - diags(np.asarray(q.sum(axis=1)).ravel())
    else:  # an edge inside the set costs twice what its heavier end is worth
        rows, columns, _ = _both_ways(run.graph)
        q.data = np.maximum(np.maximum(run.graph.worth[rows], run.graph.worth[columns]), 0)
        q = q - diags(run.graph.worth)
    if run.asked_as == "vertex-cover":  # put 1 − x for x
        q = q - 2 * diags(np.asarray(q.sum(axis=1)).ravel())
    return q.tocsr()[: variable_count(run), : variable_count(run)]


def _q(run: Run) -> Any:
    return _sparse_q(run).toarray() if run.graph.n <= _LARGEST_DENSE_Q else _sparse_q(run)


def _bqm(run: Run) -> Any:
    """Return xᵀQx as a dimod model, in spins for an Ising model and otherwise in binary variables."""
    import dimod
    from scipy.sparse import triu

    q = _sparse_q(run)
    pairs = triu(q, 1).tocoo()
    model = dimod.BQM.from_numpy_vectors(q.diagonal(), (pairs.row, pairs.col, 2 * pairs.data), 0, dimod.BINARY)
    return model.change_vartype(dimod.SPIN) if run.asked_as == "ising" else model


def _cqm(run: Run) -> Any:
    """Return a binary program as a dimod model, which minimises. A constraint with two limits becomes two."""
    import dimod

    program, model = as_program(run.graph), dimod.CQM()
    heads, tails, products = program.edges()
    model.add_variables(dimod.BINARY, program.n)
    model.set_objective(
        dimod.BQM.from_numpy_vectors(-program.vertex_weights, (heads, tails, -products), 0, dimod.BINARY)
    )
    constraints = program.constraints
    for c, (lowest, highest) in enumerate(zip(constraints.lowest, constraints.highest, strict=True)):
        span = slice(constraints.starts[c], constraints.starts[c + 1])
        terms = list(zip(constraints.members[span].tolist(), constraints.coefficients[span], strict=True))
        for relation, limit in ({"==": lowest} if lowest == highest else {">=": lowest, "<=": highest}).items():
            if np.isfinite(limit):
                model.add_constraint_from_iterable(terms, relation, limit, label=f"{c}{relation}")
    return model


def variable_count(run: Run) -> int:
    return run.graph.n - 1 if run.asked_as in ("qubo", "ising") else run.graph.n


_BUILDERS = {
    "graphs": _networkx,
    "graph": _networkx,
    "G": _networkx,
    "adjacency": _adjacency,
    "edge_index": lambda run: np.stack(_both_ways(run.graph)[:2]),
    "weights": lambda run: _both_ways(run.graph)[2] if run.problem == MAXCUT else run.graph.worth.copy(),
    "q": _q,
    "bqm": _bqm,
    "cqm": _cqm,
}
LIBRARIES = {
    "graphs": "networkx",
    "graph": "networkx",
    "G": "networkx",
    "adjacency": "scipy.sparse",
    "q": "scipy.sparse",
    "bqm": "dimod",
    "cqm": "dimod",
}
BYTES_PER_EDGE = {"graphs": 400, "graph": 400, "G": 400, "adjacency": 100, "edge_index": 100, "q": 150, "bqm": 200}
MODELS = ("q", "bqm")
"""The forms that hold the problem as a function to minimise."""


def built(form: str, run: Run) -> Any:
    """Return the problem as the user posed it, where the run has a translation of it."""
    if run.asked_as == "clique" and form not in MODELS:
        run = replace(run, graph=run.graph.complement())
    return _BUILDERS[form](run)
