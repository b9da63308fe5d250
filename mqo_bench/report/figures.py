"""What all plots share: their size, style and legend."""

import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from mqo_bench.support.words import printable

_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "mqo-bench", "text.parse_math": False, "font.size": 9}
_STYLE["pdf.fonttype"] = 42  # TrueType, as publishers refuse the default Type 3


@dataclass
class Plot:
    title: str
    draw: Callable[[Axes], None]
    is_of_a_set: bool = False

    def image(self, file_format: str) -> bytes:
        with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
            warnings.simplefilter("ignore", UserWarning)  # about glyphs that a name needs and the font lacks
            figure = Figure(figsize=(6.6, 3.5), dpi=120)
            axes = figure.add_axes((0.165, 0.14, 0.575, 0.77))
            if file_format != "pdf":  # in a paper, the caption says it
                axes.set_title(printable(self.title), y=1)
            axes.ticklabel_format(axis="y", useOffset=False, style="plain")
            axes.locator_params(axis="y", nbins=5)
            axes.grid(alpha=0.25)
            self.draw(axes)
            options: dict[str, Any] = {"metadata": {"Date": None}}
            if file_format == "pdf":
                options = {"metadata": {"CreationDate": None}, "bbox_inches": "tight"}
            figure.savefig(out := io.BytesIO(), format=file_format, **options)
        return out.getvalue()


def legend(axes: Axes, entries: dict[str, Any]) -> None:
    names = [f" {printable(name)[:26]}" for name in entries]  # a leading underscore would hide the entry
    axes.legend(entries.values(), names, loc="upper left", bbox_to_anchor=(1, 1.03), frameon=False, fontsize=8)


def log_axis(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_locator(NullLocator())
