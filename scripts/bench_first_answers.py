"""Check that the first answers on very large inputs are sane: dense QUBOs, and a graph of ten million vertices."""

import time

import numpy as np

import mqo_bench
from mqo_bench.model.graph import Graph


def steepest_descent(q: np.ndarray) -> float:
    couplings, signs, value = q + q.T - 2 * np.diag(np.diag(q)), np.ones(len(q)), 0.0
    field = np.diag(q).copy()
    while (changes := signs * field).min() < 0:
        flipped = changes.argmin()
        value += changes[flipped]
        field += signs[flipped] * couplings[flipped]
        signs[flipped] *= -1
    return value


def dense_qubos() -> None:
    for n, seconds in ((1000, 0.1), (5000, 3.0)):
        q = np.random.default_rng(0).standard_normal((n, n))
        mqo_bench.solve(q[:1000, :1000], "qubo", seconds / 3)  # compiles
        started = time.perf_counter()
        value = mqo_bench.solve(q, "qubo", seconds).value
        print(
            f"{n} variables in {seconds} s: {value:,.0f}, returned after {time.perf_counter() - started:.2f} s; "
            f"a steepest descent reaches {steepest_descent(q):,.0f}"
        )


def huge_graph(n: int = 10_000_000) -> None:
    heads, tails = np.random.default_rng(0).integers(n, size=(2, 5 * n))
    heads, tails = heads[heads != tails], tails[heads != tails]
    result = mqo_bench.solve(Graph.from_edges(n, heads, tails), "mis", 5)
    chosen = np.zeros(n, np.bool_)
    chosen[result.solution] = True
    covered = chosen.copy()
    covered[heads[chosen[tails]]] = covered[tails[chosen[heads]]] = True
    print(f"{n:,} vertices in 5 s: {result.value:,}, found after {result.time_to_best:.1f} s; maximal: {covered.all()}")


if __name__ == "__main__":
    dense_qubos()
    huge_graph()
