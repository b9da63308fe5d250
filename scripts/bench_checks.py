"""What checking costs: a run's overhead against that of another checkout, and the speed of `audit`."""

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

from common import COMMAND, Scorecard

RUN = "run --problem mis --n 200 --d 10 --solver greedy --iterations 1"
ROUNDS, FEW, MANY = 7, 10, 260


def seconds(checkout: Path, *arguments: object) -> float:
    start, environment = time.perf_counter(), os.environ | {"PYTHONPATH": str(checkout)}
    subprocess.run([*COMMAND, *map(str, arguments)], cwd=checkout, env=environment, capture_output=True, check=True)
    return time.perf_counter() - start


def overhead(checkout: Path) -> float:
    """Return the seconds that one more run takes, whose solver has next to nothing to do."""
    with tempfile.TemporaryDirectory() as out:
        few = seconds(checkout, *RUN.split(), "--seeds", f"1-{FEW}", "--out", Path(out, "few"))
        many = seconds(checkout, *RUN.split(), "--seeds", f"1-{MANY}", "--out", Path(out, "many"))
    return (many - few) / (MANY - FEW)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="a checkout of the release to compare with")
    ours, other, card = Path(__file__).resolve().parents[1], parser.parse_args().other.resolve(), Scorecard()
    with tempfile.TemporaryDirectory() as out:
        seconds(other, *RUN.split(), "--out", Path(out, "warming"))
        seconds(ours, *RUN.split(), "--seeds", "1-1000", "--out", Path(out, "runs"))
        card.at_most("seconds to audit 1,000 small runs", seconds(ours, "audit", Path(out, "runs")), 20)
    pairs = [(overhead(ours), overhead(other)) for _ in range(ROUNDS)]
    now, before = (1000 * median(side) for side in zip(*pairs, strict=True))
    ratio = median(first / second for first, second in pairs)
    card.at_most(f"a run's overhead, {now:.1f} ms against {before:.1f} ms, as a ratio", ratio, 1.05)
    return int(card.short > 0)


if __name__ == "__main__":
    raise SystemExit(main())
