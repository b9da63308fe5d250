"""A run's problem in the forms that a solver function can ask for, and its answer in ours."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.inputs.arrays import is_instance
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems import MAXCUT, InvalidSolution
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


def _q(run: Run) -> Any:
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
    q = q.tocsr()[: variable_count(run), : variable_count(run)]
    return q.toarray() if run.graph.n <= _LARGEST_DENSE_Q else q


def variable_count(run: Run) -> int:
    return run.graph.n - 1 if run.asked_as in ("qubo", "ising") else run.graph.n


_BUILDERS = {
    "graph": _networkx,
    "adjacency": _adjacency,
    "edge_index": lambda run: np.stack(_both_ways(run.graph)[:2]),
    "weights": lambda run: _both_ways(run.graph)[2] if run.problem == MAXCUT else run.graph.worth.copy(),
    "q": _q,
}
LIBRARIES = {"graph": "networkx", "adjacency": "scipy.sparse", "q": "scipy.sparse"}


def built(form: str, run: Run) -> Any:
    """Return the problem as the user posed it, where the run has a translation of it."""
    if run.asked_as == "clique" and form != "q":
        run = replace(run, graph=run.graph.complement())
    return _BUILDERS[form](run)


def _as_array(answer: Any) -> Array:
    if is_instance(answer, "torch", "Tensor"):
        answer = answer.detach().cpu().tolist()
    elif isinstance(answer, Mapping):  # a value for each vertex
        answer = [vertex for vertex, value in answer.items() if value == 1]
    elif isinstance(answer, str | bytes) or not isinstance(answer, Iterable):
        raise InvalidSolution(f"the answer is {answer!r:.60}, and no collection of vertices")
    try:
        numbers = np.asarray(answer if isinstance(answer, np.ndarray | list) else list(answer))
    except (TypeError, ValueError):
        numbers = np.array([None])
    if numbers.ndim == 2 and numbers.shape[1] == 1:  # as `nonzero` gives them in torch
        numbers = numbers[:, 0]
    if numbers.ndim != 1 or numbers.dtype.kind not in "biuf":
        raise InvalidSolution(f"the answer must be a flat collection of vertices, not {answer!r:.60}")
    return numbers


def chosen_vertices(answer: Any, n: int) -> Array:
    """Return the vertices that an answer names. It may also have a boolean, or 1 or not, for each of n vertices."""
    numbers = _as_array(answer)
    # Three or more values of only two kinds cannot be different vertices.
    is_an_assignment = len(numbers) == n > 2 and any(np.isin(numbers, (1, off)).all() for off in (0, -1))
    if numbers.dtype == np.bool_ and len(numbers) != n:
        raise InvalidSolution(f"the solution has {len(numbers)} entries for {n} vertices")
    if numbers.dtype == np.bool_ or is_an_assignment:
        return np.flatnonzero(numbers == 1)
    strangers = numbers[(numbers < 0) | (numbers >= n) | (numbers != np.floor(numbers))]
    if len(strangers):
        raise InvalidSolution(f"the solution names {strangers[0]}, which is not among the vertices 0 to {n - 1}")
    return numbers.astype(np.int64)
