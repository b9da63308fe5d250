"""The table of solvers against data sets as one `tabular`, to `\\input` into a paper that loads booktabs."""

import re
import textwrap
from collections.abc import Iterable
from itertools import accumulate, chain, pairwise

from mqo_bench.report.latex import escaped
from mqo_bench.report.paper_table import Score, Scores, has_gaps, notes_of, row_names, terms_of
from mqo_bench.support.words import printable

_MATHEMATICS = re.compile(r"(\$[^$]+\$)")
_COMMENT = "% Needs \\usepackage{booktabs}. The best mean at one budget is bold, and the second underlined."
_NOTE_PER_COLUMN = 14
"""So many small characters fit below a column, so that a note does not widen the table."""


def _label(text: str, *, with_math: bool) -> str:
    if not with_math:
        return escaped(text)
    parts = _MATHEMATICS.split(printable(text))
    return "".join(part if _MATHEMATICS.fullmatch(part) else escaped(part) for part in parts)


def _signed(figure: str) -> str:
    return re.sub(r"^-", "$-$", figure) or "--"


def _cells(score: Score | None, *, with_gap: bool) -> list[str]:
    mean, margin, caveat, gap, time = score.figures() if score else [""] * 5
    objective = _signed(mean)
    if score and mean and (command := ("", "textbf", "underline")[score.rank]):
        objective = rf"\{command}{{{objective}}}"
    if mean and margin:
        objective += rf" {{\scriptsize$\pm$\,{margin}}}"
    return [objective + escaped(caveat), *[_signed(gap)] * with_gap, escaped(time) or "--"]


def fragment(scores: Scores, *, with_math: bool) -> str:
    """`with_math` leaves what stands between two dollar signs in a label to LaTeX."""
    headings = [["Obj.", *[r"Gap (\%)"] * has_gaps(own), "Time"] for own in scores.values()]
    widths = list(map(len, headings))
    ends = list(accumulate(widths, initial=1))

    def line(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    def spanning(texts: Iterable[str]) -> str:
        return line(["", *(rf"\multicolumn{{{n}}}{{c}}{{{text}}}" for n, text in zip(widths, texts, strict=True))])

    def row(name: str) -> str:
        cells = (_cells(own.get(name), with_gap=has_gaps(own)) for own in scores.values())
        return line([_label(name, with_math=with_math), *chain(*cells)])

    notes = (piece for note in notes_of(scores) for piece in textwrap.wrap(note, _NOTE_PER_COLUMN * ends[-1]))
    lines = [
        _COMMENT,
        rf"\begin{{tabular}}{{l{'r' * sum(widths)}}}",
        r"\toprule",
        spanning(_label(title, with_math=with_math) for title in scores),
        spanning(escaped(terms_of(own)) for own in scores.values()),
        " ".join(rf"\cmidrule(lr){{{before + 1}-{last}}}" for before, last in pairwise(ends)),
        line(["Solver", *chain(*headings)]),
        r"\midrule",
        *map(row, row_names(scores)),
        r"\bottomrule",
        *(line([rf"\multicolumn{{{ends[-1]}}}{{l}}{{\scriptsize {escaped(piece)}}}"]) for piece in notes),
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"
