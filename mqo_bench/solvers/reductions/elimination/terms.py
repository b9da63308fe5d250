"""Cuts and sets as one kind of objective, which may be restricted to some of its variables."""

from typing import NamedTuple

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.graphs.subgraphs import row_entries
from mqo_bench.kernels.arrays import Array
from mqo_bench.problems import MAXCUT, Problem


class Terms(NamedTuple):
    """To be maximised: `linear` for each variable at 1, and `pairs` for each edge with both ends at 1, as in CSR."""

    indptr: Array
    indices: Array
    pairs: Array
    linear: Array


def terms_of(graph: Graph, problem: Problem) -> Terms:
    rows = graph.as_sparse()
    if problem == MAXCUT:  # an edge is cut by x + y − 2·x·y
        weights = rows.weights if rows.is_weighted else np.ones(len(rows.indices))
        return Terms(rows.indptr, rows.indices, -2 * weights, np.array(rows.weighted_degrees, np.float64))
    return Terms(rows.indptr, rows.indices, np.full(len(rows.indices), -np.inf), np.array(rows.worth, np.float64))


def restricted(terms: Terms, variables: Array, values: Array) -> Terms:
    """Return the objective in these variables, numbered in their order, while the others keep their `values`."""
    count, place = len(variables), np.full(len(values), -1, np.int32)
    place[variables] = np.arange(count)
    starts, entries = row_entries(terms.indptr, variables)
    others, pairs = terms.indices[entries], terms.pairs[entries]
    is_inside = place[others] >= 0
    is_met = ~is_inside & values[others]
    owners = np.repeat(np.arange(count), np.diff(starts))
    linear = terms.linear[variables] + np.bincount(owners[is_met], pairs[is_met], count)
    indptr = np.concatenate([[0], np.cumsum(is_inside)])[starts]
    return Terms(indptr, place[others[is_inside]], pairs[is_inside], linear)
