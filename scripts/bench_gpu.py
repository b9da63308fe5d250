"""The solvers that can use a GPU: on it against one core at equal time, and their fused step against the plain one.

`make gpu` runs this after the GPU's tests. The runs end up in a pack, with their solutions and their hardware.
"""

import argparse
import subprocess
from statistics import fmean

from common import COMMAND, Scorecard, rows

CASES = (
    ("mis", 1000, 100, ("pmqo", "pcqo", "rlsa")),
    ("mis", 3000, 100, ("pmqo", "pcqo", "rlsa")),
    ("maxcut", 1000, 500, ("pmqo", "pmqo-printed", "rlsa")),
    ("mis", 30000, 15000, ("pmqo", "pcqo", "rlsa")),
    ("maxcut", 30000, 15000, ("pmqo", "rlsa")),
)
"""The problem, the vertices, the mean degree and the solvers."""


def compare_steps(card: Scorecard, name: str, run: dict) -> None:
    facts = run["details"]
    if "plain_steps_per_second" not in facts or "not_fused" in facts:
        card.at_least(f"{name}: fused stretches that agree ({facts.get('not_fused', 'none was tried')})", 0, 1)
        return
    plain, fused = facts["plain_steps_per_second"], facts["fused_steps_per_second"]
    card.at_least(f"{name}: {fused:,.0f} fused steps a second over {plain:,.0f} plain ones", fused / plain, 1)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=5)
    parser.add_argument("--seeds", default="0-2")
    parser.add_argument("--device", default="cuda", help="with cpu, torch on the CPU stands in for the GPU")
    parser.add_argument("--largest", type=int, default=30000, help="leave out the graphs with more vertices")
    parser.add_argument("--out", default="build/gpu")
    options, card = parser.parse_args(), Scorecard()
    in_torch = ["--device", options.device, "--set", "engine=torch", "--set", "fuse=true"]
    if options.device == "cpu":  # or a dense graph would get our compiled product, which torch cannot fuse
        in_torch += ["--set", "product=dense"]
    for problem, n, degree, solvers in (case for case in CASES if case[1] <= options.largest):
        for solver in solvers:
            common = f"run --problem {problem} --n {n} --d {degree} --solver {solver} --seeds {options.seeds}".split()
            common += ["--time-limit", options.time_limit, "--out", f"{options.out}/runs"]
            batched, one_core = rows(*common, *in_torch), rows(*common, "--device", "cpu")
            name = f"{solver}, {problem} on ER ({n}, {degree})"
            for failure in (run for run in batched + one_core if run["value"] is None):
                print(f"{name}, {failure['device']}, seed {failure['seed']}: {failure['status']}: {failure['reason']}")
            compare_steps(card, name, batched[0])
            if options.device == "cuda":
                values = [[run["value"] or 0 for run in runs] for runs in (batched, one_core)]
                card.ahead(f"{name}: {batched[0]['gpu']} against one core", *values)
            used = fmean(run["elapsed"] or 0 for run in batched) / options.time_limit
            card.at_least(f"{name}: share of the budget used", used, 0.9)
    subprocess.run([*COMMAND, "pack", f"{options.out}/runs", "--out", f"{options.out}/pack"], check=True)
    print(f"The folder {options.out}/pack has all these runs. Please send it to us.")
    return int(card.short > 0)


if __name__ == "__main__":
    raise SystemExit(main())
