"""Branch and bound for a dense cut, on the semidefinite relaxation with triangle and larger inequalities.

The relaxation is solved roughly, in float32 and with vectors of low rank. No claim rests on that: any multipliers
that are not negative give a true bound once an eigenvalue has been added, and that is computed in float64.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mqo_bench.kernels.arrays import Array
from mqo_bench.model.graph import Graph
from mqo_bench.portfolio.proofs import inequalities as kernels
from mqo_bench.portfolio.proofs.enumeration import best_spins
from mqo_bench.portfolio.proofs.inequalities import Inequalities
from mqo_bench.portfolio.proofs.prover import Bounded, Report, ignore
from mqo_bench.portfolio.proofs.tree import Explored, Incumbent, Tree
from mqo_bench.solvers.budget import Budget

LARGEST = 1300
"""A round then takes about a second."""
_ENUMERATED = 20
"""Trying all cuts of so few spins is quicker than a round."""
_RANK = 32
"""With 16, graphs of 100 vertices need twice the nodes, and 48 gains nothing."""
_STEPS_PER_ROUND, _SWEEPS_PER_STEP = 20, 2
"""A round renews the inequalities, and then takes steps. A step moves the multipliers, and then the vectors."""
_PACE = 0.35
"""The share of each move that the multipliers keep."""
_DAMPING, _RENEW_EVERY = 0.4, 3
"""Once pruning is in sight, steps are shorter and new inequalities rarer, so that the multipliers settle."""
_LEAST_INERTIA = 1e-6
"""It keeps the vector of a spin without edges from vanishing."""
_POLISHING_SWEEPS, _POLISHING_OVERSHOOT = 30, 0.7
_TRIANGLE_ROUNDS = 8
"""The root begins with triangles alone."""
_REPORT_EVERY = 5
_NEARLY_A_CUT = 0.9
"""The mean size of X's entries, which is 1 for a cut."""
_ROUNDING_ERROR = 1e-13
"""As a share of all the terms' sizes. It covers the sums that form the matrix, and LAPACK's eigenvalue."""
_SECONDS_PER_ROUND, _SECONDS_PER_ROUND_AND_PAIR = 1e-3, 4e-7


class _Schedule(NamedTuple):
    dual_step: float
    inertia: float
    overshoot: float
    negligible: float
    """An inequality is dropped when its multiplier is below this share of the mean."""
    rounds: tuple[int, int]
    rounds_at_root: tuple[int, int]
    """The fewest and the most before a node is split. Its children go on from its multipliers."""


_QUICK = _Schedule(0.9, inertia=0.1, overshoot=0.3, negligible=0.1, rounds=(3, 6), rounds_at_root=(15, 30))
_PATIENT = _Schedule(0.3, inertia=0.5, overshoot=0.7, negligible=1e-4, rounds=(10, 40), rounds_at_root=(40, 100))
_QUICK_UP_TO = 170
"""A small graph is proved soonest by many rough nodes. A larger one is proved only if a few nodes converge well."""


class Node(NamedTuple):
    """The cuts in which each vertex v has `signs[v]` times the spin `place[v]`, and where to start their bound."""

    place: Array
    signs: Array
    vectors: Array
    inequalities: Inequalities


def dual_bound(matrix: Array, vectors: Array) -> float:
    """For any diagonal Y and all spins, sᵀMs is at most trace Y + n·λmax(M − Y). The vectors suggest Y."""
    diagonal = np.einsum("ik,ik->i", matrix @ vectors, vectors)
    shifted = matrix - np.diag(diagonal)
    largest = np.linalg.eigvalsh(shifted)[-1]
    return float(diagonal.sum() + len(matrix) * largest + _ROUNDING_ERROR * np.abs(shifted).sum())


class _Subproblem:
    """The cuts of one node are worth `constant` + sᵀCs."""

    def __init__(self, node: Node, costs: Array, constant: float, rng: np.random.Generator) -> None:
        self.schedule = _QUICK if len(node.place) <= _QUICK_UP_TO else _PATIENT
        self.n, self.costs, self.constant, self._rng = len(costs), costs, constant, rng
        self.vectors, self.inequalities = node.vectors.copy(), node.inequalities
        self._scale = float(np.sqrt((costs**2).sum(1)).mean()) or 1.0
        self._scaled = (costs / self._scale).astype(np.float32)
        self._field = np.empty(_RANK, np.float32)
        self.gram = self.vectors @ self.vectors.T

    def renew(self, *, with_larger: bool) -> None:
        old = self.inequalities
        least = self.schedule.negligible * float(old.multipliers.mean()) if len(old.members) else 0.0
        self.inequalities = old.renewed(self.gram, least, self._rng, with_larger=with_larger)

    def tighten(self, damping: float) -> None:
        """Take a round of steps. They are shorter where each spin is in many inequalities."""
        n, rows = self.n, self.inequalities
        crowding = max(1.0, rows.sizes.sum() / n)
        steps = (damping * self.schedule.dual_step / np.sqrt(crowding) / rows.sizes).astype(np.float32)
        inertia = (self.schedule.inertia * rows.per_spin(steps) + _LEAST_INERTIA).astype(np.float32)
        multipliers, matrix = rows.multipliers / np.float32(self._scale), np.empty((n, n), np.float32)
        room = np.empty((3, max(2 * n * n, len(steps))), np.float32)
        for _ in range(_STEPS_PER_ROUND):
            kernels.lagrangian(self._scaled, self.gram, rows.pairs, steps, multipliers, _PACE, matrix, room)
            kernels.mix(matrix, self.vectors, inertia, self.schedule.overshoot, _SWEEPS_PER_STEP, self._field)
            np.matmul(self.vectors, self.vectors.T.copy(), out=self.gram)
        rows.multipliers = multipliers * np.float32(self._scale)

    def _lagrangian(self) -> tuple[Array, float]:
        added, constant = self.inequalities.weighted_sum()
        return self.costs + added, self.constant + constant * (1 + 10 * _ROUNDING_ERROR)

    def estimate(self) -> float:
        """The Lagrangian at the present vectors, which `bound` can only exceed."""
        matrix, constant = self._lagrangian()
        return constant + float(np.vdot(matrix, self.gram))

    def bound(self) -> float:
        """Let a copy of the vectors settle under the present multipliers, and take the dual bound there."""
        matrix, constant = self._lagrangian()
        vectors, inertia = self.vectors.copy(), np.full(self.n, _LEAST_INERTIA, np.float32)
        scaled = (matrix / self._scale).astype(np.float32)
        kernels.mix(scaled, vectors, inertia, _POLISHING_OVERSHOOT, _POLISHING_SWEEPS, self._field)
        exact = vectors.astype(np.float64)
        return constant + dual_bound(matrix, exact / np.linalg.norm(exact, axis=1, keepdims=True))

    def bound_at(self, spins: Array) -> float:
        """Where the relaxation is tight, the optimal cut gives Y to the last digit."""
        matrix, constant = self._lagrangian()
        return constant + dual_bound(matrix, spins[:, None])

    def rounded(self) -> Array:
        """Cut the vectors by a random plane, and flip spins while that gains."""
        spins = np.where(self.vectors @ self._rng.standard_normal(_RANK) > 0, 1.0, -1.0)
        field = self.costs @ spins
        for _ in range(self.n):
            worst = (spins * field).argmin()
            if spins[worst] * field[worst] >= 0:
                break
            spins[worst] *= -1
            field += 2 * spins[worst] * self.costs[worst]
        return spins

    def pair_to_branch_on(self) -> tuple[int, int]:
        """Take the spin with the heaviest multipliers, and another such whose relation to it is undecided."""
        weight = self.inequalities.per_spin(self.inequalities.multipliers) + 1e-9 * self._scale
        first = int(weight.argmax())
        merit = weight * (1.001 - np.abs(self.gram[first]))
        merit[first] = -np.inf
        return first, int(merit.argmax())


class _Relaxation:
    def __init__(self, matrix: Array, incumbent: Incumbent, budget: Budget) -> None:
        self._matrix, self._incumbent, self._budget = matrix, incumbent, budget
        self._rng = np.random.default_rng(0)
        self._error = _ROUNDING_ERROR * float(np.abs(matrix).sum()) / 2

    def _costs(self, node: Node) -> tuple[Array, float]:
        """A cut is worth W/2 − sᵀAs/4, where W is the total weight."""
        merging = np.zeros((len(node.place), len(node.vectors)))
        merging[np.arange(len(node.place)), node.place] = node.signs
        costs = merging.T @ self._matrix @ merging / -4
        constant = float(self._matrix.sum() / 4 + costs.trace())
        np.fill_diagonal(costs, 0)
        return costs, constant + self._error

    def _offer(self, node: Node, spins: Array) -> None:
        self._incumbent.offer(spins[node.place] * node.signs > 0)

    def _children(self, node: Node, problem: _Subproblem) -> list[Node]:
        kept, gone = problem.pair_to_branch_on()
        place = np.arange(problem.n) - (np.arange(problem.n) > gone)
        place[gone] = place[kept]
        children = []
        for sign in (1, -1):
            signs = np.where(np.arange(problem.n) == gone, sign, 1)
            vectors, inequalities = np.delete(problem.vectors, gone, 0), problem.inequalities.merged(place, signs)
            children.append(Node(place[node.place], node.signs * signs[node.place], vectors, inequalities))
        return children

    def _bound(self, node: Node, problem: _Subproblem) -> float:
        bound = problem.bound()
        if bound >= self._incumbent.threshold:
            self._offer(node, spins := problem.rounded())
            if np.abs(problem.gram).mean() > _NEARLY_A_CUT:
                return min(bound, problem.bound_at(spins))
        return bound

    def explore(self, node: Node, progress: Callable[[float], None]) -> Explored[Node]:
        costs, constant = self._costs(node)
        n, is_root = len(costs), len(costs) == len(self._matrix)
        if n <= _ENUMERATED:
            self._offer(node, best_spins(costs))
            return Explored(-np.inf, [])
        problem, bound, gaps = _Subproblem(node, costs, constant, self._rng), np.inf, list[float]()
        while self._budget.spend(_SECONDS_PER_ROUND + _SECONDS_PER_ROUND_AND_PAIR * n**2):
            is_in_sight = bool(gaps) and gaps[-1] < 0
            if not is_in_sight or len(gaps) % _RENEW_EVERY == 0:
                problem.renew(with_larger=not is_root or len(gaps) > _TRIANGLE_ROUNDS)
            problem.tighten(_DAMPING if is_in_sight else 1)
            gaps.append(problem.estimate() - self._incumbent.threshold)
            is_stalled = _is_stalled(gaps, *(problem.schedule.rounds_at_root if is_root else problem.schedule.rounds))
            if gaps[-1] < 0 or is_stalled or (is_root and len(gaps) % _REPORT_EVERY == 1):
                progress(bound := min(bound, self._bound(node, problem)))
            if bound < self._incumbent.threshold:
                return Explored(bound, [])
            if is_stalled:
                return Explored(bound, self._children(node, problem))
        return Explored(bound, None)


def _is_stalled(gaps: list[float], fewest: int, most: int) -> bool:
    """Tell whether as many rounds again, at the pace of the last third, would leave the gap open."""
    if len(gaps) < fewest:
        return False
    span = max(2, len(gaps) // 3)
    return len(gaps) >= most or len(gaps) * (gaps[-1 - span] - gaps[-1]) / span < gaps[-1]


def search_dense(graph: Graph, incumbent: Incumbent, bound: float, budget: Budget, report: Report = ignore) -> Bounded:
    """`bound` is the best that is known before."""
    matrix, n = graph.matrix(), graph.n
    vectors = np.random.default_rng(0).standard_normal((n, _RANK)).astype(np.float32)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    scaled = (matrix / -(np.abs(matrix).max() or 1)).astype(np.float32)
    inertia, field = np.full(n, _LEAST_INERTIA, np.float32), np.empty(_RANK, np.float32)
    kernels.mix(scaled, vectors, inertia, _QUICK.overshoot, _STEPS_PER_ROUND, field)
    root = Node(np.arange(n), np.ones(n, np.int64), vectors, Inequalities(n))
    return Tree(root, bound, incumbent, budget, report).search(lambda: _Relaxation(matrix, incumbent, budget))


def warm_up(sample: Graph) -> None:
    """Load the kernels."""
    vectors = np.random.default_rng(0).standard_normal((sample.n, _RANK)).astype(np.float32)
    node = Node(np.arange(sample.n), np.ones(sample.n, np.int64), vectors, Inequalities(sample.n))
    problem = _Subproblem(node, sample.matrix(), 0, np.random.default_rng(0))
    for _ in range(2):  # larger inequalities grow from those of the first round
        problem.renew(with_larger=True)
        problem.tighten(1)
    problem.bound()
