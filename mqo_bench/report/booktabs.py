"""The table of solvers against data sets as one `tabular`, to `\\input` into a paper that loads booktabs."""

import re

from mqo_bench.report.latex import escaped
from mqo_bench.report.paper_table import Score, Scores, row_names
from mqo_bench.support.words import printable

_MATHEMATICS = re.compile(r"(\$[^$]+\$)")
_COMMENT = """% Needs \\usepackage{booktabs}. Each figure is a mean, with half the width of its 95% interval.
% The best mean at one budget is bold, and the second underlined. [k/n]: only k of n runs gave a valid solution."""
_WHOLE_FROM = 1000
"""A mean of this size has four digits without any decimals."""


def _label(text: str, *, with_math: bool) -> str:
    if not with_math:
        return escaped(text)
    parts = _MATHEMATICS.split(printable(text))
    return "".join(part if _MATHEMATICS.fullmatch(part) else escaped(part) for part in parts)


def _figure(value: float, mean: float) -> str:
    if 0 < abs(mean) < 1:
        return f"{value:.3g}"
    return f"{value:.{0 if abs(mean) >= _WHOLE_FROM else 2}f}".replace("-", "$-$")


def _cell(score: Score | None) -> str:
    if score is None:
        return "--"
    count = f" {{[}}{score.solved}/{score.runs}{{]}}" if score.solved < score.runs else ""
    if score.mean is None:
        return f"--{count}"
    text = _figure(score.mean, score.mean)
    if command := ("", "textbf", "underline")[score.rank]:
        text = rf"\{command}{{{text}}}"
    if score.margin is not None:
        text += rf" {{\scriptsize$\pm$\,{_figure(score.margin, score.mean)}}}"
    return text + count


def fragment(scores: Scores, *, with_math: bool) -> str:
    """`with_math` leaves what stands between two dollar signs in a label to LaTeX."""

    def line(name: str, cells: list[str]) -> str:
        return " & ".join([_label(name, with_math=with_math), *cells]) + r" \\"

    budgets = [", ".join(dict.fromkeys(score.budget for score in own.values())) for own in scores.values()]
    lines = [
        _COMMENT,
        rf"\begin{{tabular}}{{l{'r' * len(scores)}}}",
        r"\toprule",
        line("", [_label(title, with_math=with_math) for title in scores]),
        line("Solver", list(map(escaped, budgets))),
        r"\midrule",
        *(line(name, [_cell(own.get(name)) for own in scores.values()]) for name in row_names(scores)),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"
