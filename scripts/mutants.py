"""Plant sampled faults in the code that scores, reduces, proves and races, and list those that no test catches.

Cosmic Ray makes the mutants. It changes the source itself, which suits Numba: a changed kernel is compiled anew. Each
mutant is tried in a copy of the checkout, on the tests nearest to it first.
"""

import argparse
import difflib
import random
import re
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil
from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code

ROOT = Path(__file__).resolve().parents[1]
_CLAIMS = "portfolio/proofs/test_claims.py"
TESTS_OF = {
    **{f"model/{name}.py": ["problems", "portfolio/proofs", "test_problems.py"] for name in ("problems", "rounding")},
    "bench/judge.py": ["bench/test_judge.py", "portfolio/proofs", "test_problems.py"],
    "portfolio/presolve/*.py": ["portfolio/presolve", _CLAIMS],
    "portfolio/proofs/*.py": ["portfolio/proofs"],
    "portfolio/*.py": [*(f"portfolio/test_{name}.py" for name in ("race", "steps", "portfolio")), _CLAIMS],
}
_SLIPS = re.compile(
    r"Add_Sub|Sub_Add|Mul_Div|Div_Mul|BitAnd_BitOr|BitOr_BitAnd|Eq_NotEq|NotEq_Eq|_Lt_Gt$|_Gt_Lt$|LtE_GtE|GtE_LtE"
    r"|AddNot|Delete_(Not|USub|Invert)|AndWithOr|OrWithAnd|TrueWithFalse|FalseWithTrue|BreakWith|ContinueWith"
    r"|NumberReplacer|ZeroIteration"
)
"""The operators that stand for a programmer's slip. Most of the others, such as + into >>, only raise an error."""
_SECONDS_TO_HANG = 240


class Mutant(NamedTuple):
    path: Path
    operator: str
    occurrence: int
    tests: list[str]


def _is_in_a_body(node: object) -> bool:
    """Leave out annotations, which never run, and the constants above the code, which are tuning."""
    suite = node.search_ancestor("suite")
    in_function = suite is not None and suite.search_ancestor("funcdef") is not None
    is_strict_flag = node.parent.get_code().strip() == "strict=True"  # `zip` does the same without it
    return in_function and not is_strict_flag and node.search_ancestor("annassign") is None


def _mutants() -> Iterator[Mutant]:
    operators = {name: plugins.get_operator(name)() for name in plugins.operator_names() if _SLIPS.search(name)}
    for pattern, tests in TESTS_OF.items():
        for path in sorted((ROOT / "mqo_bench").glob(pattern)):
            nodes = list(ast_nodes(get_ast(path.read_text())))
            for name, operator in operators.items():
                places = (node for node in nodes for _ in operator.mutation_positions(node))
                for occurrence, node in enumerate(places):
                    if _is_in_a_body(node):
                        yield Mutant(path.relative_to(ROOT), name, occurrence, tests)


def _sample(count: int, seed: int) -> list[Mutant]:
    """Take the kinds of slip in turn, or changed numbers would be most of the sample."""
    by_operator, rng = defaultdict(list), random.Random(seed)
    for mutant in _mutants():
        by_operator[mutant.operator].append(mutant)
    for mutants in by_operator.values():
        rng.shuffle(mutants)
    ranked = [(rank, rng.random(), each) for mutants in by_operator.values() for rank, each in enumerate(mutants)]
    return [mutant for *_, mutant in sorted(ranked)[:count]]


def _passes(copy: Path, tests: list[str]) -> bool:
    command = [sys.executable, "-m", "pytest", "-x", "--hypothesis-profile=unshrunk", *(f"tests/{t}" for t in tests)]
    process = psutil.Popen(command, cwd=copy, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        return process.wait(_SECONDS_TO_HANG) == 0
    except psutil.TimeoutExpired:
        process.kill()
        return False


def _survives(copy: Path, mutant: Mutant) -> bool:
    source = (copy / mutant.path).read_text()
    changed = mutate_code(source, plugins.get_operator(mutant.operator)(), mutant.occurrence)
    (copy / mutant.path).write_text(changed)
    survives = _passes(copy, mutant.tests)
    (copy / mutant.path).write_text(source)
    print(f"{'SURVIVED' if survives else 'caught  '} {mutant.path} {mutant.operator}", flush=True)
    if survives:
        print(*list(difflib.unified_diff(source.split("\n"), changed.split("\n"), n=0, lineterm=""))[2:], sep="\n")
    return survives


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=40)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    sample = _sample(options.count, options.seed)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "checkout")
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "reference"))
        for tests in {tuple(mutant.tests) for mutant in sample}:
            if not _passes(copy, list(tests)):
                sys.exit(f"these tests fail without any mutant: {', '.join(tests)}")
        survivors = sum(_survives(copy, mutant) for mutant in sample)
    print(f"{len(sample) - survivors} of {len(sample)} mutants were caught.")


if __name__ == "__main__":
    main()
