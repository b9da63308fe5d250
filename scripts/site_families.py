"""Programs in which choices open others, as SciPy's `milp` takes them, each with what its textbook heuristic reaches.

python scripts/site_families.py [SECONDS] [SEED]
"""

import sys
from collections.abc import Callable
from itertools import product

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

import mqo_bench

Rng = np.random.Generator
Model = tuple[np.ndarray, list[LinearConstraint]]


def distances(rng: Rng, sites: int, customers: int) -> np.ndarray:
    points = rng.random((max(sites, customers), 2))
    return np.rint(1000 * np.linalg.norm(points[:sites, None] - points[:customers], axis=2))


def service(
    prices: np.ndarray, costs: np.ndarray, least: int = 1, loads: np.ndarray | None = None, capacity: float = 0
) -> Model:
    """The sites come first, and then for each site its customers. Each is served at most once, from an open site."""
    sites, customers = costs.shape
    once = sparse.hstack(
        [sparse.csr_array((customers, sites)), sparse.kron(np.ones((1, sites)), sparse.eye(customers))]
    )
    if loads is None:
        links = sparse.hstack([-sparse.kron(sparse.eye(sites), np.ones((customers, 1))), sparse.eye(costs.size)])
    else:
        links = sparse.hstack([-capacity * sparse.eye(sites), sparse.kron(sparse.eye(sites), loads[None])])
    return np.append(prices, costs), [LinearConstraint(once, least, 1), LinearConstraint(links, ub=0)]


def on_the_sites(model: Model, coefficients: np.ndarray, lowest: float, highest: float) -> Model:
    row = np.append(coefficients, np.zeros(len(model[0]) - len(coefficients)))
    return model[0], [*model[1], LinearConstraint(sparse.csr_array(row[None]), lowest, highest)]


def descent(cost: Callable[[frozenset[int]], float], sites: int, start: range) -> float:
    """Open, close or swap a site while that gains. The cost of a choice that is not allowed is infinite."""
    chosen, best, before = frozenset(start), cost(frozenset(start)), np.inf
    while best < before:
        before = best
        for closing, opening in product([-1, *chosen], range(-1, sites)):
            other = (chosen - {closing} | {opening}) - {-1}
            if other and (value := cost(other)) < best:
                chosen, best = other, value
    return best


def filled(costs: np.ndarray, loads: np.ndarray, capacity: float) -> float:
    """Send each customer to its nearest site with room, those first that would lose the most by their second."""
    if capacity * len(costs) < loads.sum():
        return np.inf
    order, room, total = np.argsort(costs, axis=0).T.tolist(), [capacity] * len(costs), 0.0
    regret = np.diff(np.sort(costs, axis=0)[:2], axis=0).sum(0)
    for customer in np.argsort(-regret).tolist():
        site = next((site for site in order[customer] if room[site] >= loads[customer]), None)
        if site is None:
            return np.inf
        room[site], total = room[site] - loads[customer], total + costs[site, customer]
    return total


def medians(rng: Rng, n: int = 300, count: int = 10) -> tuple[Model, float]:
    costs = distances(rng, n, n)
    textbook = descent(
        lambda open_: costs[list(open_)].min(0).sum() if len(open_) == count else np.inf, n, range(count)
    )
    return on_the_sites(service(np.zeros(n), costs), np.ones(n), count, count), textbook


def medians_on_the_diagonal(rng: Rng, n: int = 300, count: int = 25) -> tuple[Model, float]:
    """A point is a median if it serves itself."""
    (costs, rows), textbook = medians(rng, n, count)
    merged = sparse.vstack([sparse.eye(n * n, format="csr")[:: n + 1], sparse.eye(n * n)])
    return (costs @ merged, [LinearConstraint(each.A @ merged, each.lb, each.ub) for each in rows]), textbook


def warehouses(rng: Rng, n: int = 400) -> tuple[Model, float]:
    costs, prices = distances(rng, n // 3, n), rng.integers(1000, 3000, n // 3)
    textbook = descent(lambda open_: prices[list(open_)].sum() + costs[list(open_)].min(0).sum(), len(prices), range(1))
    return service(prices, costs), textbook


def warehouses_with_capacities(rng: Rng, n: int = 200) -> tuple[Model, float]:
    costs, prices, loads = distances(rng, n // 4, n), rng.integers(1000, 3000, n // 4), rng.integers(5, 35, n)
    capacity = float(loads.sum() // (n // 16))

    def cost(open_: frozenset[int]) -> float:
        return prices[list(open_)].sum() + filled(costs[list(open_)], loads, capacity)

    return service(prices, costs, 1, loads, capacity), descent(cost, len(prices), range(len(prices)))


def shops_within_a_budget(rng: Rng, n: int = 400) -> tuple[Model, float]:
    """A customer may stay unserved, and brings less the further the shop is."""
    profits, rents = (
        np.maximum(0, 300 - distances(rng, n // 4, n)) * rng.integers(1, 5, n),
        rng.integers(10, 40, n // 4),
    )

    def cost(open_: frozenset[int]) -> float:
        return -profits[list(open_)].max(0).sum() if rents[list(open_)].sum() <= 200 else np.inf

    model = on_the_sites(service(np.zeros(len(rents)), -profits, least=0), rents, -np.inf, 200)
    return model, descent(cost, len(rents), range(1))


def medians_with_capacities(rng: Rng, n: int = 150, count: int = 12) -> tuple[Model, float]:
    costs, loads = distances(rng, n, n), rng.integers(1, 20, n)
    capacity = float(1.15 * loads.sum() // count)

    def cost(open_: frozenset[int]) -> float:
        return filled(costs[list(open_)], loads, capacity) if len(open_) == count else np.inf

    model = on_the_sites(service(np.zeros(n), costs, 1, loads, capacity), np.ones(n), count, count)
    return model, descent(cost, n, range(count))


def shuffled(costs: np.ndarray, rows: list[LinearConstraint], rng: Rng) -> Model:
    order = rng.permutation(len(costs))
    return costs[order], [LinearConstraint(sparse.csr_array(each.A)[:, order], each.lb, each.ub) for each in rows]


TUNED = (medians, medians_on_the_diagonal, warehouses, warehouses_with_capacities)
HELD_OUT = (shops_within_a_budget, medians_with_capacities)
"""These are kept out of all tuning."""


def main() -> int:
    from common import Scorecard

    seconds, seed, card = float((sys.argv[1:] or [5])[0]), int((sys.argv[2:] or [0])[0]), Scorecard()
    for family in TUNED + HELD_OUT:
        model, textbook = family(rng := np.random.default_rng(seed))
        result = mqo_bench.solve(shuffled(*model, rng), "binary", seconds)
        about = f"{family.__name__}: {result.value:,} with a bound of {result.bound:,}, against {textbook:,.0f}"
        card.at_most(f"{about}; percent behind", 100 * (result.value - textbook) / abs(textbook), 1)
    return int(card.short > 0)


if __name__ == "__main__":
    raise SystemExit(main())
