"""This checkout against another, such as the last release, side by side on one core each.

    python scripts/bench_release.py OTHER --problem maxcut --time-limit 3 FILE...

With --iterations both repeat exactly, so any difference comes from a change to the search.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

from common import Scorecard
from scipy.stats import binomtest

_SOLVE_EACH = """
import json, sys, time, warnings, mqo_bench
warnings.simplefilter("ignore")
arguments = json.loads(sys.argv[1])
for line in sys.stdin:
    started = time.perf_counter()
    try:
        result = mqo_bench.solve(line.strip(), **arguments)
        found = {"value": result.value, "first": result.trace[0][1], "bound": result.bound, "optimal": result.optimal}
    except mqo_bench.SolveError:
        found = {"value": None, "bound": None, "optimal": False}
    print(json.dumps(found | {"seconds": time.perf_counter() - started}), flush=True)
"""


def lead(ours: dict, theirs: dict) -> float:
    """Return by what share of the value ours is the better. A trace or a bound shows which way is up."""
    if ours["value"] is None or theirs["value"] is None:
        return (ours["value"] is not None) - (theirs["value"] is not None)
    signs = [
        each["value"] - each["first"] or (each["bound"] or each["value"]) - each["value"] for each in (ours, theirs)
    ]
    sense = -1 if sum(signs) < 0 else 1
    return sense * (ours["value"] - theirs["value"]) / (abs(theirs["value"]) or 1)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("other", type=Path)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--problem", required=True)
    parser.add_argument("--solver", default="auto")
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--iterations", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--format")
    arguments = vars(parser.parse_args())
    checkouts, files = (Path(__file__).resolve().parents[1], arguments.pop("other").resolve()), arguments.pop("files")
    command, pipes = [sys.executable, "-c", _SOLVE_EACH, json.dumps(arguments)], dict.fromkeys(("stdin", "stdout"), -1)
    sides = [
        subprocess.Popen(command, cwd=each, env=os.environ | {"PYTHONPATH": str(each)}, text=True, **pipes)
        for each in checkouts
    ]
    leads, proofs = [], [0, 0]
    for file in files:
        for side in sides:
            print(file.resolve(), file=side.stdin, flush=True)
        both = [json.loads(side.stdout.readline()) for side in sides]
        leads.append(lead(*both))
        proofs = [count + each["optimal"] for count, each in zip(proofs, both, strict=True)]
        shown = (
            f"{each['value']}{'*' * each['optimal']} ({each['bound']}) in {each['seconds']:.2f} s" for each in both
        )
        print(f"{file.name}: {' against '.join(shown)}; lead {leads[-1]:+.3%}", flush=True)
    wins, losses = sum(each > 0 for each in leads), sum(each < 0 for each in leads)
    print(f"ahead on {wins}, behind on {losses} of {len(leads)}; mean lead {sum(leads) / len(leads):+.4%}")
    print(f"proved {proofs[0]} against {proofs[1]}")
    chance, card = binomtest(losses, wins + losses, alternative="greater").pvalue if losses else 1, Scorecard()
    card.at_least("chance of being behind so often by noise", chance, 0.05)
    return card.short


if __name__ == "__main__":
    raise SystemExit(main())
