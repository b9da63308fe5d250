"""Run `auto`, and other solvers beside it, on problems with a structure that is pure or disturbed."""

import argparse

import numpy as np
from structured_families import FAMILIES

import mqo_bench


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=[family.__name__ for family in FAMILIES])
    parser.add_argument("--solvers", nargs="+", default=["auto"])
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--disturbed", type=float, default=0, help="the share of the edges that is changed at random")
    parser.add_argument("--scale", type=float, default=1, help="a factor on the number of vertices")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for family, n in FAMILIES.items():
        if family.__name__ not in options.families:
            continue
        problem, matrix, weights = family(
            np.random.default_rng(options.seed), int(options.scale * n), options.disturbed
        )
        for solver in options.solvers:
            try:
                result = mqo_bench.solve(matrix, problem, options.seconds, solver=solver, weights=weights)
            except mqo_bench.SolveError as error:
                print(f"{family.__name__}, {solver}: {error}", flush=True)
                continue
            gap = (
                "no bound" if result.bound is None else f"bound {abs(result.bound / (result.value or 1) - 1):.2%} away"
            )
            outcome = "optimal" if result.optimal else gap
            print(
                f"{family.__name__}, {solver}: {result.value:,.0f} at {result.time_to_best:.2f} s, {outcome}",
                flush=True,
            )


if __name__ == "__main__":
    main()
