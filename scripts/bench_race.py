"""How far `auto` is behind the best of its methods run alone, and what leaving each step out costs.

The runs are stored, so that after a change to the race only those of `auto` need --force.
"""

import argparse
import warnings
import zlib
from collections import defaultdict
from typing import Any

import numpy as np
from common import Scorecard
from race_graphs import KINDS

import mqo_bench
from mqo_bench.model.problems import problem_named
from mqo_bench.portfolio.schedules import CUT_SEARCH, SET_SEARCH

LEVEL = 1e-4
"""Two values within this share of each other count as level."""
HANDICAP = 3
"""A method that runs alone gets this part of the budget, since it has been picked with hindsight."""
METHODS = {
    "mis": [kind.name for kind in SET_SEARCH if "mis" in kind.problems and kind.name != "eviction"],
    "mwis": [kind.name for kind in SET_SEARCH if "mwis" in kind.problems and kind.name != "penalties"],
    "maxcut": [kind.name for kind in CUT_SEARCH],
}


class Case:
    def __init__(self, title: str, options: argparse.Namespace) -> None:
        self.kind, self.title, self.options = KINDS[title], title, options
        self.graph = self.kind.make(np.random.default_rng(zlib.crc32(title.encode())))
        self.methods = METHODS[problem_named(self.kind.problem).solved_as]
        self.sense = -1 if self.kind.problem == "qubo" else 1

    def runs(self, solvers: list[str], seconds: float, **others: Any) -> dict[str, tuple[float, dict[str, Any]]]:
        """Return each solver's value, where more is better, and its notes."""
        where = {"problem": self.kind.problem, "seeds": [self.options.seed], "out": self.options.out, "quiet": True}
        frame = mqo_bench.benchmark(solvers, {self.title: self.graph}, time_limit=seconds, **where, **others)
        return {run.solver: (self.sense * run.value, run.details) for run in frame.dropna(subset="value").itertuples()}


def behind(ours: float, theirs: float) -> float:
    return (theirs - ours) / abs(theirs)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, nargs="+", default=[0.6, 3])
    parser.add_argument("--kinds", choices=("all", "tuned", "held-out"), default="all")
    parser.add_argument("--only", default="", help="a part of the graphs' titles")
    parser.add_argument("--leave-out", action="store_true", help="also run it without each step that it took")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--force", action="store_true")
    parser.add_argument("--out", default="build/race")
    options, card = parser.parse_args(), Scorecard()
    warnings.simplefilter("ignore", mqo_bench.InputWarning)
    is_level, costs = defaultdict(list), defaultdict(list)
    for title, kind in KINDS.items():
        group = "held-out" if kind.is_held_out else "tuned"
        if options.kinds not in ("all", group) or options.only not in title:
            continue
        case = Case(title, options)
        for seconds in options.seconds:
            alone = {name: value for name, (value, _) in case.runs(case.methods, seconds / HANDICAP).items()}
            ours, notes = case.runs(["auto"], seconds, force=options.force)["auto"]
            regret, raced = behind(ours, best := max(alone.values())), notes["steps"]
            is_level[group].append(regret <= LEVEL)
            gaps = ", ".join(
                f"{name} {behind(value, best):.3%}"
                + (f" [{raced[name]['seconds'] / seconds:.0%}]" if name in raced else "")
                for name, value in alone.items()
            )
            print(f"{' ' if regret <= LEVEL else '!'} {title}, {seconds:g} s: auto {regret:+.3%}; {gaps}", flush=True)
            for name in raced if options.leave_out else ():
                without, _ = case.runs(["auto"], seconds, params={f"auto.{name}.races": False})["auto"]
                costs[problem_named(kind.problem).solved_as, name].append((behind(without, ours), title))
    for (problem, name), own in sorted(costs.items()):
        worse, better = (sum(sign * cost > LEVEL for cost, _ in own) for sign in (1, -1))
        most = f"at most {max(own)[0]:.3%}, on {max(own)[1]}"
        print(f"{problem} without {name}: worse in {worse} of {len(own)} races, better in {better}; {most}")
    for group, own in is_level.items():
        card.at_least(f"share of {len(own)} {group} cases that are level with the best method", np.mean(own), 0.9)
    return int(card.short > 0)


if __name__ == "__main__":
    raise SystemExit(main())
