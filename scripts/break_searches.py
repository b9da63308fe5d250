"""Plant a fault in each search, in a copy of the package, and see whether its test of quality notices."""

# ruff: noqa: E501  # each fault reads best on one line

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_HEATING = ('between(params["hot"], params["cold"]', 'between(params["cold"], params["hot"]')
FAULTS = [
    ("anneal on sparse cuts", "anneal.py", "* search.scale, span)", "* search.scale, (1 - span[0], 1 - span[1]))"),
    ("anneal on sparse cuts", "spins.py", "threshold = load(noise, offset + i) * -", "threshold = load(noise, offset + i) * "),
    ("anneal on dense cuts", "spins.py", "spins = load(noise, offset + i) * -", "spins = load(noise, offset + i) * "),
    ("bifurcation", "bifurcation.py", 'between(params["pump"], 1.0', 'between(1.0, params["pump"]'),
    ("flip-tabu", "flip_tabu.py", "until[v] = step + figures[TENURE] + below", "until[v] = step + 0 * below"),
    ("replicas on bytes", "lanes.py", "np.linspace(hot, cold, sweeps)", "np.linspace(cold, hot, sweeps)"),
    ("replicas on bytes", "lanes.py", "first_noise + i) * temperature", "first_noise + i) * 0"),
    ("population", "population.py", 'np.linspace(hot, params["cold"]', 'np.linspace(params["cold"], hot'),
    ("chains", "chains.py", '/ params["hot"]) ** end', '/ params["hot"]) ** (1 - end)'),
    ("chains", "chain_moves.py", "change < 30 and", "change < 0 and"),
    ("anneal on sparse sets", "anneal.py", '(params["mu_start"], params["mu_end"], rise', '(params["mu_end"], params["mu_start"], rise'),
    ("anneal on sparse sets", "lattice_gas.py", "math.exp(mu), 1e15", "1e15, 1e15"),
    ("anneal on dense sets", "lattice_gas.py", "leave_rate, cooling = math.exp(-mu)", "leave_rate, cooling = math.exp(mu)"),
    ("tabu", "tabu.py", "base, spread = min(conflicts, 7), max(size // 40, 6)", "base, spread = 0, 1"),
    ("weighting", "weighting.py", "        _raise_weights(w)\n", ""),
    ("choices", "choices.py", "if harm > 0 and newer != last:", "if harm < -1 and newer != last:"),
    ("penalties", "penalties.py", "entering = _choose(adj, gas, state, gas.single, True, phase)", "entering = np.int64(-1)"),
    ("recombine", "recombine.py", *_HEATING),
    ("recombine", "recombine.py", "first + i) * heat", "first + i) * 0"),
    ("eviction", "eviction.py", *_HEATING),
    ("eviction", "eviction.py", "noise[i] * heat", "noise[i] * 0"),
    ("weighted-gas", "weighted_gas.py", 'heat = scale * between', 'heat = 3 * scale * between'),
    ("weighted-gas", "weighted_gas.py", "gain + allowed < 0", "gain - allowed < 0"),
]  # fmt: skip
"""The test's case, a file of portfolio/search, a text in it, and what takes its place."""
_MEASURE = """
import runpy, sys
test = runpy.run_path("tests/solvers/test_search_quality.py")
print(test["mean_value"](sys.argv[1]), test["CASES"][sys.argv[1]][-1])
"""


def measured(copy: Path, case: str) -> tuple[float, float]:
    """Return a case's value in the copy, and its threshold."""
    environment = os.environ | {"PYTHONPATH": f"{copy}:{copy / 'tests'}", "MQO_BENCH_CACHE": str(copy / "cache")}
    value, threshold = subprocess.check_output(
        [sys.executable, "-B", "-c", _MEASURE, case], cwd=copy, env=environment
    ).split()
    return float(value), float(threshold)


def main() -> int:
    faults, survivors = [fault for fault in FAULTS if fault[0] in (sys.argv[1:] or [fault[0]])], 0
    with tempfile.TemporaryDirectory() as folder:
        for part in ("mqo_bench", "tests", "configs", "baselines"):
            shutil.copytree(ROOT / part, Path(folder, part), ignore=shutil.ignore_patterns("__pycache__"))
        sound = {case: measured(Path(folder), case)[0] for case in dict.fromkeys(fault[0] for fault in faults)}
        for case, name, old, new in faults:
            text = (path := Path(folder, "mqo_bench/portfolio/search", name)).read_text()
            if text.count(old) != 1:
                sys.exit(f"{name} no longer has {old!r} exactly once")
            path.write_text(text.replace(old, new))
            value, threshold = measured(Path(folder), case)
            path.write_text(text)
            survivors += value >= threshold
            outcome = "caught" if value < threshold else "MISSED"
            print(f"{outcome} {case}, {name}: {value:.1f}, against {sound[case]:.1f} when sound", flush=True)
    return int(survivors > 0)


if __name__ == "__main__":
    raise SystemExit(main())
