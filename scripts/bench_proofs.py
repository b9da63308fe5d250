"""What `exact` proves on public instances, and that no bound is on the wrong side of a known value."""

import argparse
import math
import warnings
from statistics import median

import exact_peer
from common import Scorecard, lead_interval, run_groups
from public_data import QPLIB, Instance, add_data_option, graphs, qplib_model

import mqo_bench
from mqo_bench.errors import InputWarning

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("groups", nargs="*", help="default: all")
parser.add_argument(
    "--peer",
    metavar="COMMAND",
    help=f"an exact solver to run by turns with ours, with absolute paths and {exact_peer.GRAPH} for the instance",
)
add_data_option(parser)
OPTIONS = parser.parse_args()
if OPTIONS.peer and OPTIONS.groups not in (["pace"], ["biqmac"], ["sample"]):
    parser.error("--peer goes with one of the groups pace, biqmac and sample")
if OPTIONS.peer and exact_peer.GRAPH not in OPTIONS.peer:
    parser.error(f"--peer needs {exact_peer.GRAPH} where the instance goes")
warnings.simplefilter("ignore", InputWarning)
_EASIER_FAMILIES = ("g05_60", "pm1s_", "w01_100", "pw01_100", "ising2.5-100", "ising3.0-100")
_TORI = ("t2g10", "t2g15", "t3g5", "t3g6")
_SAMPLE = (
    "g05_60.0", "g05_80.0", "g05_100.0", "pm1s_80.0", "pm1s_100.0", "pm1d_80.0", "pm1d_100.0",
    "w01_100.0", "w05_100.0", "w09_100.0", "pw01_100.0", "pw05_100.0", "pw09_100.0",
    "ising2.5-150_5555", "ising3.0-300_5555", "t2g20_5555", "t3g7_5555",
)  # fmt: skip
"""The first instance of each random family and size in Biq Mac, two Ising chains, and the largest two tori."""


def _against_the_peer(card: Scorecard, ours: int, theirs: int, instances: int) -> None:
    low, high = lead_interval(ours, theirs, instances)
    name = f"proved of {instances}, against the peer's {theirs}; the lead is {low:.0%} to {high:.0%} of them at 95%"
    card.at_least(name, ours, theirs)


def attempt(card: Scorecard, chosen: list[Instance], seconds: float) -> list[float]:
    """Return the gap of each bound to the known value, in percent. It is 0 only for a proof."""
    gaps, wrong, proved_by_the_peer = [], 0, 0
    for instance in chosen:
        result = mqo_bench.solve(instance.given, instance.problem, seconds, "exact")
        slack = math.inf if result.bound is None else instance.sense * (result.bound - instance.best_known)
        wrong += slack < 0
        gaps.append(0 if result.optimal else max(1e-9, 100 * slack / abs(instance.best_known)))
        verdict = "proved" if result.optimal else f"not proved, {gaps[-1]:.2f}% from the best known"
        if OPTIONS.peer:
            is_proved = exact_peer.proves(OPTIONS.peer, instance, seconds)
            proved_by_the_peer += is_proved
            verdict += "; the peer proved it" if is_proved else "; the peer did not end in time"
        print(f"      {instance.name}: {result.value}, bound {result.bound}, {verdict}", flush=True)
    card.at_most("bounds on the wrong side of a known value", wrong, 0)
    if OPTIONS.peer:
        _against_the_peer(card, gaps.count(0), proved_by_the_peer, len(chosen))
    return gaps


def pace(card: Scorecard) -> None:
    gaps = attempt(card, graphs("pace", OPTIONS.data_dir), 10)
    card.at_least(f"proved of {len(gaps)} from PACE 2019, 10 s", gaps.count(0), math.ceil(0.6 * len(gaps)))


def biqmac(card: Scorecard) -> None:
    gaps = attempt(card, graphs("biqmac", OPTIONS.data_dir, *_EASIER_FAMILIES, *_TORI), 30)
    card.at_least("proved of Biq Mac's easier families, 30 s", gaps.count(0), len(gaps))


def sample(card: Scorecard) -> None:
    gaps = attempt(card, graphs("biqmac", OPTIONS.data_dir, *_SAMPLE), 30)
    card.at_least("proved of a sample over all of Biq Mac's families, 30 s", gaps.count(0), len(gaps))


def qplib(card: Scorecard) -> None:
    gaps = attempt(card, [qplib_model(number, OPTIONS.data_dir) for number in QPLIB], 20)
    card.at_least(f"proved of {len(gaps)} from QPLIB, 20 s", gaps.count(0), 8)
    card.at_most("median gap of the others, %", median([gap for gap in gaps if gap] or [0]), 5)


def gset(card: Scorecard) -> None:
    for name, target in (("G1", 6.5), ("G22", 6.5), ("G81", 15)):
        [gap] = attempt(card, [each for each in graphs("gset", OPTIONS.data_dir, name) if each.name == name], 10)
        card.at_most(f"bound over the best known cut of {name}, 10 s, %", gap, target)


run_groups({group.__name__: group for group in (pace, biqmac, sample, qplib, gset)}, OPTIONS.groups)
