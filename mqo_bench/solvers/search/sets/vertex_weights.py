"""What the searches for weighted sets read off the weights, to choose their temperatures and their graphs."""

import numpy as np

from mqo_bench.graphs.graph import Graph
from mqo_bench.kernels.arrays import Array

_OUTLIER = 3
"""A weight counts for at most so many times the ninth decile."""
_HEAVIEST = 16
"""In typical weights. A few heavier vertices should not make the spread of all."""
_WIDE_SPREAD = 1.5
"""Beyond this, a vertex often outweighs several others."""
_CORRELATED = 0.5
"""Random weights have next to no correlation with the degrees, and those of boxes or bids about 0.8."""


def typical_weight(weights: Array) -> float:
    """Return the unit of temperatures: a mean that a few very heavy vertices do not set."""
    positive = weights[weights > 0]
    return float(np.minimum(positive, _OUTLIER * np.quantile(positive, 0.9)).mean()) if len(positive) else 1.0


def spread_of(weights: Array) -> float:
    """Return the mean weight, in typical ones, if each counts by its size. Equal weights give 1, and uniform 4/3."""
    sizes = np.clip(weights / typical_weight(weights), 0, _HEAVIEST)
    return float(sizes @ sizes / sizes.sum()) if sizes.any() else 1.0


def has_wide_spread(weights: Array) -> bool:
    return spread_of(weights) > _WIDE_SPREAD


def weights_follow_degrees(graph: Graph) -> bool:
    """Then a heavy vertex can enter a set only by evicting many light ones, and swapping one for one gets nowhere."""
    weights, degrees = (values - values.mean() for values in (graph.worth, graph.degrees))
    return bool(weights @ degrees > _CORRELATED * np.linalg.norm(weights) * np.linalg.norm(degrees))
