"""What all plots share: their size, style and legend."""

import io
import math
import textwrap
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, LogLocator, MaxNLocator, NullLocator

from mqo_bench.support.words import printable

_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "mqo-bench", "text.parse_math": False, "font.size": 9}
_STYLE["pdf.fonttype"] = 42  # TrueType, as publishers refuse the default Type 3
_COLUMN_INCHES = 3.25
"""The width of a column in the usual two-column styles."""
_LEGEND_CHARACTERS = 58
"""What a line of that width holds, where each entry's sample of its curve counts as six."""
_TITLE_CHARACTERS = 80
_LINE_STYLES = ("-", "--", "-.", ":")
"""So that the curves can be told apart in print without colour."""


@dataclass
class Plot:
    title: str
    draw: Callable[[Axes], None]
    is_of_a_set: bool = False

    def image(self, file_format: str) -> bytes:
        """A PDF is for a paper: it has the width of a column, and leaves its title to the caption."""
        is_for_print = file_format == "pdf"
        style = _STYLE | {"font.size": 8} if is_for_print else _STYLE
        with matplotlib.rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
            warnings.simplefilter("ignore", UserWarning)  # about glyphs that a name needs and the font lacks
            if is_for_print:
                axes = (figure := Figure(figsize=(_COLUMN_INCHES, 2.6), layout="constrained")).add_subplot()
            else:
                figure = Figure(figsize=(6.6, 3.5), dpi=120)
                axes = figure.add_axes((0.165, 0.14, 0.575, 0.75))
            axes.ticklabel_format(axis="y", useOffset=False, style="plain")
            axes.locator_params(axis="y", nbins=5)
            axes.grid(alpha=0.25)
            self.draw(axes)
            if not is_for_print:
                figure.suptitle(textwrap.fill(printable(self.title), _TITLE_CHARACTERS, max_lines=2), y=0.985, size=10)
            _tick_a_narrow_log_axis(axes)
            metadata = {"CreationDate": None} if is_for_print else {"Date": None}
            figure.savefig(out := io.BytesIO(), format=file_format, metadata=metadata)
        return out.getvalue()


def look(place: int) -> dict[str, Any]:
    """Return the colour and the style of a solver's curve."""
    return {"color": f"C{place % 10}", "linestyle": _LINE_STYLES[place % len(_LINE_STYLES)]}


def legend(axes: Axes, entries: dict[str, Any]) -> None:
    names = [f" {printable(name)[:26]}" for name in entries]  # a leading underscore would hide the entry
    figure = axes.get_figure()
    assert isinstance(figure, Figure)
    if figure.get_figwidth() > _COLUMN_INCHES:
        axes.legend(entries.values(), names, loc="upper left", bbox_to_anchor=(1, 1.03), frameon=False, fontsize=8)
        return
    columns = max(1, _LEGEND_CHARACTERS // (max(map(len, names), default=0) + 6))
    figure.legend(entries.values(), names, loc="outside lower center", ncols=columns, frameon=False, fontsize=7)
    figure.set_figheight(2.2 + 0.15 * math.ceil(len(names) / columns))


def _tick_a_narrow_log_axis(axes: Axes) -> None:
    """Powers of ten would give it one tick, or none."""
    low, high = axes.get_xlim()
    if axes.get_xscale() == "log" and high / low < 100 and not isinstance(axes.xaxis.get_major_locator(), FixedLocator):
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high / low >= 10 else MaxNLocator(5))


def log_axis(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_locator(NullLocator())
