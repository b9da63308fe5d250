"""The solvers that can use a GPU, on it and on one core, at equal time. `make gpu` runs this after the GPU's tests."""

import argparse
import tempfile
from statistics import fmean

from common import Scorecard, rows

CASES = (
    ("mis", 3000, 100, ("pmqo", "pcqo", "rlsa")),
    ("mis", 10000, 5000, ("pmqo", "pcqo", "rlsa")),
    ("maxcut", 1000, 100, ("pmqo", "rlsa")),
    ("maxcut", 10000, 5000, ("pmqo", "rlsa")),
)
"""The problem, the vertices, the mean degree and the solvers. Each problem has a sparse product and a dense one."""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=3)
    parser.add_argument("--seeds", default="0-2")
    parser.add_argument("--device", default="cuda", help="with cpu, torch on the CPU stands in for the GPU")
    parser.add_argument("--largest", type=int, default=10000, help="leave out the graphs with more vertices")
    options, card = parser.parse_args(), Scorecard()
    sides = (("--device", options.device, "--set", "engine=torch"), ("--device", "cpu"))
    for problem, n, degree, solvers in (case for case in CASES if case[1] <= options.largest):
        for solver in solvers:
            common = f"run --problem {problem} --n {n} --d {degree} --solver {solver} --seeds {options.seeds}".split()
            with tempfile.TemporaryDirectory() as out:
                batched, one_core = (
                    rows(*common, "--time-limit", options.time_limit, "--out", out, *side) for side in sides
                )
            name = f"{solver}, {problem} on ER ({n}, {degree})"
            for failure in (run for run in batched + one_core if run["value"] is None):
                print(f"{name}, {failure['device']}, seed {failure['seed']}: {failure['status']}: {failure['reason']}")
            values = [[run["value"] or 0 for run in runs] for runs in (batched, one_core)]
            card.ahead(f"{name}: {batched[0]['gpu'] or options.device} against one core", *values)
            used = fmean(run["elapsed"] or 0 for run in batched) / options.time_limit
            card.at_least(f"{name}: share of the budget used", used, 0.9)
    return int(card.short > 0)


if __name__ == "__main__":
    raise SystemExit(main())
