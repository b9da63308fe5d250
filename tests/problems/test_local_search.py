import math
from itertools import combinations

import numpy as np
import pytest
from support import matrix_of, random_graph, value_of

from mqo_bench.model.problems import MAXCUT, MIS, InvalidSolution
from mqo_bench.solvers.cuts import Cuts
from mqo_bench.solvers.swaps import rounded, swapped

pytestmark = [pytest.mark.parametrize("form", ["as_dense", "as_sparse"]), pytest.mark.parametrize("seed", range(5))]


def test_no_swap_is_left(form, seed):
    graph = getattr(random_graph(70, 0.12, seed), form)()
    matrix, start = matrix_of(graph), rounded(graph.adjacency(), np.random.default_rng(seed).random(70))
    chosen = swapped(graph.adjacency(), start, math.inf)
    assert value_of("mis", matrix, chosen) >= start.sum()
    tightness = matrix @ chosen
    assert np.all(tightness[~chosen] > 0)
    for member in np.flatnonzero(chosen):
        assert all(matrix[u, v] for u, v in combinations(np.flatnonzero(matrix[member] * (tightness == 1)), 2))


def test_no_flip_or_pair_of_flips_is_left(form, seed):
    graph = getattr(random_graph(70, 0.3, seed, [2, -1, 0.25] if seed % 2 else None), form)()
    cuts, matrix = Cuts(graph), matrix_of(graph)
    cuts.descend(spins := cuts.random_spins(np.random.default_rng(seed)), math.inf, pairs=True)
    side = cuts.side(spins)
    gains = spins[:70] * (matrix @ spins[:70])
    assert gains.max() <= 0 and cuts.value(spins) == value_of("maxcut", matrix, side)
    assert (gains[side, None] + gains[~side] + 2 * matrix[side][:, ~side]).max() <= 0


def test_the_judge(form, seed):
    graph, chosen = getattr(random_graph(70, 0.3, seed), form)(), np.random.default_rng(seed).random(70) < 0.5
    assert MAXCUT.score(graph, chosen) == value_of("maxcut", matrix_of(graph), chosen)
    with pytest.raises(InvalidSolution, match="adjacent"):
        MIS.score(graph, chosen)
