"""The reduction by linear programming (Nemhauser and Trotter), for independent sets with whole weights.

Let each vertex be in the set by 0, ½ or 1. Some optimal set agrees with any optimum of that program wherever it is
0 or 1. The program is a minimum cut between a left and a right copy of the vertices, and the strong components of what
the flow leaves give the optimum with the fewest halves (Iwata, Oka and Yoshida, 2014). It solves any bipartite graph.
"""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.solvers.reductions.reduction import Reduction, WithoutSolved

LIBRARY = "scipy.sparse.csgraph"
SECONDS_PER_EDGE = 5e-6
"""A cautious estimate, since SciPy's flow cannot be interrupted."""
_LARGEST_CAPACITY = 2**30


def without_crown(graph: Graph) -> Reduction | None:
    """Fix the vertices that the program decides, if there are any."""
    from scipy import sparse
    from scipy.sparse import csgraph

    n, weights, rows = graph.n, graph.worth, graph.as_sparse()
    if weights.sum() >= _LARGEST_CAPACITY or not graph.has_whole_weights or weights.min() <= 0:
        return None
    left, source, sink = np.arange(n), 2 * n, 2 * n + 1
    heads = np.concatenate([np.repeat(left, rows.degrees), np.full(n, source), n + left])
    tails = np.concatenate([n + rows.indices, left, np.full(n, sink)])
    capacities = np.concatenate([np.full(len(rows.indices), _LARGEST_CAPACITY), weights, weights]).astype(np.int32)
    network = sparse.csr_matrix((capacities, (heads, tails)), (sink + 1, sink + 1))
    flow = csgraph.maximum_flow(network, source, sink)
    residual = (network - flow.flow) > 0
    rank = csgraph.connected_components(residual, connection="strong")[1].astype(np.int64)
    rank[csgraph.breadth_first_order(residual, source, return_predecessors=False)] = -1
    rank[csgraph.breadth_first_order(residual.T, sink, return_predecessors=False)] = sink + 1
    taken, dropped = rank[:n] < rank[n:source], rank[:n] > rank[n:source]
    # SciPy numbers components in reverse topological order without promising to, so the result is checked.
    is_feasible = dropped[rows.indices[np.repeat(taken, rows.degrees)]].all()
    is_optimal = weights[taken].sum() - weights[dropped].sum() == weights.sum() - flow.flow_value
    if not (taken.any() and is_feasible and is_optimal):
        return None
    return WithoutSolved(graph, taken | dropped, taken, float(weights[taken].sum()))
