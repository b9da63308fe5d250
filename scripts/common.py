"""What the benchmark scripts share: calling the command line, and printing a figure beside its target."""

import json
import math
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import Any

COMMAND = [sys.executable, "-m", "mqo_bench"]
Row = dict[str, Any]
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], capture_output=True, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def rows(*arguments: object) -> list[Row]:
    """Run a command with --json, and return its rows."""
    done = subprocess.run([*COMMAND, *map(str, arguments), "--json"], capture_output=True, text=True)
    if done.returncode > 1 or not done.stdout:
        sys.exit(done.stderr)
    return [json.loads(line) for line in done.stdout.splitlines()]


def measured(command: list[object]) -> tuple[float, float]:
    """Return a command's seconds, and the peak memory of its largest process in GB."""
    # A child's peak memory starts at its parent's, so a small process in between does the measuring.
    seconds, kilobytes = subprocess.check_output([sys.executable, "-c", _MEASURE, *map(str, command)]).split()
    return float(seconds), int(kilobytes) * 1024 / 1e9


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """Return the least time of several calls, after one to warm up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def share_interval(successes: int, trials: int) -> tuple[float, float]:
    """Return Wilson's 95% interval for a share."""
    from scipy.stats import binomtest

    interval = binomtest(successes, trials).proportion_ci(method="wilson")
    return interval.low, interval.high


def lead_interval(ours: int, theirs: int, trials: int) -> tuple[float, float]:
    """Return Newcombe's 95% interval for the difference of two shares, which combines their two Wilson intervals."""
    our_share, their_share = ours / trials, theirs / trials
    our_low, our_high = share_interval(ours, trials)
    their_low, their_high = share_interval(theirs, trials)
    lead = our_share - their_share
    return (
        lead - math.hypot(our_share - our_low, their_high - their_share),
        lead + math.hypot(our_high - our_share, their_share - their_low),
    )


class Scorecard:
    def __init__(self) -> None:
        self.short = 0

    def at_least(self, name: str, value: float | None, target: float) -> None:
        self._line(name, value, ">=", target, value is not None and value >= target)

    def at_most(self, name: str, value: float | None, target: float) -> None:
        self._line(name, value, "<=", target, value is not None and value <= target)

    def ahead(self, name: str, ours: Sequence[float], theirs: Sequence[float], allowed: float = 0) -> None:
        """Compare runs in pairs. The target is for the mean lead, which may be as low as −`allowed`."""
        from mqo_bench.report.statistics import margin

        leads = [first - second for first, second in zip(ours, theirs, strict=True)]
        about = f"{name}, {fmean(ours):,.2f} against {fmean(theirs):,.2f}, ahead in {sum(lead > 0 for lead in leads)}"
        self.at_least(f"{about} of {len(leads)}; the lead, ± {margin(leads):,.2f} at 95%", fmean(leads), -allowed)

    def _line(self, name: str, value: float | None, relation: str, target: float, is_met: bool) -> None:
        self.short += not is_met
        shown = "no result" if value is None else f"{round(value, 3):.13g}"
        print(
            f"{'met  ' if is_met else 'SHORT'} {name}: {shown} (target {relation} {round(target, 3):.13g})", flush=True
        )


def run_groups(
    groups: dict[str, Callable[[Scorecard], None]], names: list[str], sum_up: Callable[[], None] | None = None
) -> None:
    """Run the named groups, or all, and then `sum_up`. Exit with 1 if a target is missed."""
    if unknown := set(names) - groups.keys():
        sys.exit(f"unknown group {unknown.pop()!r}; choose from: {', '.join(groups)}")
    card = Scorecard()
    for name in names or groups:
        groups[name](card)
    if sum_up:
        sum_up()
    sys.exit(bool(card.short))
