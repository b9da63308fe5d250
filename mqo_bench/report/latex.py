"""A LaTeX document that pdflatex compiles in one pass, with only booktabs and geometry."""

import re
import textwrap
from collections.abc import Iterable
from itertools import accumulate, chain, pairwise

from mqo_bench.report.set_tables import Score, Scores, has_gaps, notes_of, row_names, terms_of
from mqo_bench.report.tables import PROSE_WIDTH, Cell, Effect, Table
from mqo_bench.support.messages import printable

_CHARACTERS_PER_LINE, _ROWS_PER_PAGE, _ROWS_OF_PROSE_PER_PAGE = 175, 36, 10
_EFFECT_POINTS = 80
_PREAMBLE = r"""\documentclass{article}
\usepackage[utf8]{inputenc}
\usepackage[a4paper,landscape,margin=15mm,includefoot]{geometry}
\usepackage{booktabs}
\setlength{\parindent}{0pt}
\setlength{\tabcolsep}{5pt}
\begin{document}
\small"""
_LETTERS = "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿ"
_MATH_CODES = r"\alpha \beta \gamma \lambda \mu \rho \sigma \tau \pm \times \cdot \dagger \ddagger \backslash < > | *"
_MATH = dict(zip("αβγλμρστ±×·†‡\\<>|*", _MATH_CODES.split(), strict=True))
_REPLACED = {
    **{char: rf"\{char}" for char in "&%#_{}"},
    **{char: f"${code}$" for char, code in _MATH.items()},
    **{char: rf"\texttt{{\char{ord(char)}}}" for char in '$~^"`'},
    "[": "{[}",
    "]": "{]}",
    "-": "-{}",
    "–": "--",
    "§": r"\S{}",
    "“": "``",
    "”": "''",
    "✓": r"$\surd$",
    "≈": r"$\approx$",
    "°": r"$^\circ$",
    "●": r"$\bullet$",
    "◆": r"$\diamond$",
    "↑": r"$\uparrow$",
    "↓": r"$\downarrow$",
    "▲": r"$\bigtriangleup$",
    "▼": r"$\bigtriangledown$",
}


def escaped(text: str) -> str:
    """What the standard fonts lack is spelled by its code point."""
    return "".join(
        _REPLACED.get(char) or (char if char.isascii() or char in _LETTERS else f"(U+{ord(char):04X})")
        for char in printable(text)
    )


def _drawing(effect: Effect) -> str:
    low, high, lead, published = effect.places()
    marks = [(0.5, "$|$"), (lead, r"$\bullet$"), *([] if published is None else [(published, r"$\diamond$")])]
    shapes = [rf"\put({_EFFECT_POINTS * place:.1f},3){{\makebox(0,0){{{mark}}}}}" for place, mark in marks]
    shapes.append(rf"\put({_EFFECT_POINTS * low:.1f},3){{\line(1,0){{{_EFFECT_POINTS * (high - low):.1f}}}}}")
    return rf"\begin{{picture}}({_EFFECT_POINTS},6){''.join(shapes)}\end{{picture}}"


def _cell(cell: Cell) -> str:
    if cell.effect:
        return _drawing(cell.effect)
    if cell.is_prose:
        return rf"\parbox[t]{{{PROSE_WIDTH / 2}em}}{{\raggedright {escaped(cell.text)}\strut}}"
    command = "textit" if cell.quoted else ("", "textbf", "underline")[cell.rank]
    ours = rf"\{command}{{{escaped(cell.text)}}}" if command else escaped(cell.text)
    published = rf"\textit{{({escaped(cell.published)})}}" if cell.published else ""
    return " ".join(filter(None, (ours, published, escaped(cell.remarks))))


def _table(table: Table, heading: str) -> list[str]:
    """Each page's worth of rows is a tabular of its own. A longtable's header is misaligned until a second pass."""
    lines = [rf"\{heading}*{{{escaped(table.title)}}}"] if table.title else []
    has_prose = any(cell.is_prose for row in table.rows for cell in row)
    count = _ROWS_OF_PROSE_PER_PAGE if has_prose else _ROWS_PER_PAGE
    for first in range(0, len(table.rows), count):
        lines += [
            rf"\begin{{tabular}}{{{'l' * table.labels}{'r' * (len(table.header) - table.labels)}}}",
            r"\toprule",
            " & ".join(map(escaped, table.header)) + r" \\",
            r"\midrule",
            *(" & ".join(map(_cell, row)) + r" \\" for row in table.rows[first : first + count]),
            r"\bottomrule",
            r"\end{tabular}\par\medskip",
        ]
    return lines + [escaped(note) + r"\par" for note in table.notes]


def document(parts: dict[str, list[list[Table]]]) -> str:
    lines = [_PREAMBLE]
    for heading, sections in parts.items():
        lines.append(rf"\section*{{{heading}}}")
        for tables in sections:
            for table in tables:
                for part in table.parts(_CHARACTERS_PER_LINE):
                    lines += _table(part, "subsection" if table is tables[0] else "subsubsection")
    return "\n".join([*lines, r"\end{document}", ""])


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
