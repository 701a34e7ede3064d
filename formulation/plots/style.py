"""The look that all pictures share, and how a picture becomes a file."""

import io
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from math import ceil
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import ScalarFormatter

from formulation.plots.fonts import add_fallbacks, can_embed_as_truetype

WIDTH = 7.16  # inches: both columns of a journal page

# The palette of Okabe and Ito, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, YELLOW = "#0072B2", "#E69F00", "#009E73", "#F0E442"
SKY, RED, PINK, GREY = "#56B4E9", "#D55E00", "#CC79A7", "#777777"

_LOOK: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "figure.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#E4E4E4",
    "legend.frameon": False,
    "pdf.fonttype": 42,  # publishers refuse the default Type 3 fonts
    "text.parse_math": False,  # a `$` in a user's label is a dollar sign
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
}

# Decorates each function that draws. matplotlib's settings are put back when it returns.
styled = partial(mpl.rc_context, _LOOK)


class Numbers(ScalarFormatter):
    """A format for ticks that can each be read alone, with no offset or factor on the axis."""

    def __init__(self) -> None:
        super().__init__(useOffset=False)
        self.set_scientific(False)

    def format_ticks(self, values: Any) -> list[str]:
        largest = max(map(abs, values), default=0)
        if largest == 0 or 1e-4 <= largest < 1e6:  # short enough to write without an exponent
            return super().format_ticks(values)
        # A tick that is only rounding error beside the largest is written as 0.
        rounded = (round(value / largest, 12) and float(f"{value:.10g}") for value in values)
        texts = (
            np.format_float_scientific(x, trim="-", exp_digits=1) if x else "0" for x in rounded
        )
        return [self.fix_minus(text.replace("+", "")) for text in texts]


class Picture(Figure):
    """A matplotlib figure that is made without pyplot, so it needs no backend and no closing."""

    def __init__(self, height: float, width: float = WIDTH) -> None:
        super().__init__(figsize=(width, height), layout="constrained")

    def panels(self, count: int, columns: int, **options: Any) -> list[Axes]:
        """Add `count` axes in up to so many `columns`, and return them row by row."""
        columns = min(count, columns)
        grid = list(self.subplots(ceil(count / columns), columns, squeeze=False, **options).flat)
        for spare in grid[count:]:
            spare.remove()
        for axes in grid[:count]:
            axes.xaxis.set_major_formatter(Numbers())
            axes.yaxis.set_major_formatter(Numbers())
        return grid[:count]

    def typeset(self, *artists: Any) -> None:
        """Have the symbols in these texts or legends set as mathematics. See labels.py."""
        for text in (text for artist in artists for text in artist.findobj(Text)):
            text.set_parse_math(True)

    def draw(self, renderer: Any) -> None:
        add_fallbacks(self.findobj(Text))
        with warnings.catch_warnings():  # `add_fallbacks` has warned already, and only once
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():  # ticks and fonts are made only now
            add_fallbacks(texts := self.findobj(Text))
            if not can_embed_as_truetype(texts):  # it would be malformed: matplotlib issue 20870
                mpl.rcParams["pdf.fonttype"] = 3
            super().savefig(*arguments, **options)

    def encoded(self, kind: str, dpi: int = 200) -> bytes:
        """Return the contents of a "png" or "pdf" file. It has no date, so that a rerun matches."""
        file = io.BytesIO()
        undated = {"CreationDate": None} if kind == "pdf" else None
        self.savefig(file, format=kind, dpi=dpi, metadata=undated)
        return file.getvalue()

    def _repr_png_(self) -> bytes:
        return self.encoded("png", dpi=110)


def picture_files(pictures: Mapping[str, Picture]) -> dict[str, bytes]:
    """Return the contents of NAME.png and NAME.pdf for each picture, by file name."""
    files = {}
    for name, picture in pictures.items():
        files[f"{name}.png"], layout = picture.encoded("png"), picture.get_layout_engine()
        picture.set_layout_engine(None)  # laying it out again would take as long as drawing it
        files[f"{name}.pdf"] = picture.encoded("pdf")
        picture.set_layout_engine(layout)
    return files


def paler(colour: str, strength: float) -> tuple[float, float, float]:
    """Mix a colour with white. A `strength` of 0 gives white, and 1 gives the colour itself."""
    red, green, blue = (1 - strength * (1 - part) for part in to_rgb(colour))
    return red, green, blue


def row_labels(axes: Axes, figures: Sequence[str]) -> None:
    """Write a figure to the right of each row of bars, so that the shortest can be read too."""
    side = axes.secondary_yaxis("right")
    side.set_yticks(range(len(figures)), figures)
    side.tick_params(length=0, labelsize=8, labelcolor="#444444")
    side.spines["right"].set_visible(False)
    axes.tick_params("y", length=0)
    axes.spines["left"].set_visible(False)
