"""What the pictures share: their look, their labels, and how they become files."""

import io
from collections.abc import Mapping, Sequence
from functools import partial
from math import ceil
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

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


class Picture(Figure):
    """A figure that needs no pyplot, and so no backend and no closing."""

    def __init__(self, height: float, width: float = WIDTH) -> None:
        super().__init__(figsize=(width, height), layout="constrained")

    def panels(self, count: int, columns: int, **options: Any) -> list[Axes]:
        """So many axes, row by row, with numbers written out in full."""
        columns = min(count, columns)
        grid = list(self.subplots(ceil(count / columns), columns, squeeze=False, **options).flat)
        for spare in grid[count:]:
            spare.remove()
        for axes in grid[:count]:
            plain_numbers(axes.xaxis)
            plain_numbers(axes.yaxis)
        return grid[:count]

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():  # ticks and fonts are made only now
            super().savefig(*arguments, **options)

    def encoded(self, kind: str, dpi: int = 200) -> bytes:
        file = io.BytesIO()
        undated = {"CreationDate": None} if kind == "pdf" else None
        self.savefig(file, format=kind, dpi=dpi, metadata=undated)
        return file.getvalue()

    def _repr_png_(self) -> bytes:
        return self.encoded("png", dpi=110)


def picture_files(pictures: Mapping[str, Picture]) -> dict[str, bytes]:
    """Each picture as NAME.png and NAME.pdf."""
    return {
        f"{name}.{kind}": picture.encoded(kind)
        for name, picture in pictures.items()
        for kind in ("png", "pdf")
    }


def paler(colour: str, strength: float) -> tuple[float, float, float]:
    """From white at 0 to the colour itself at 1."""
    red, green, blue = (1 - strength * (1 - part) for part in to_rgb(colour))
    return red, green, blue


def plain_numbers(axis: Axis) -> None:
    """No offset to add in one's head, and a power of ten only for extreme sizes."""
    formatter = ScalarFormatter(useOffset=False)
    formatter.set_powerlimits((-5, 8))
    axis.set_major_formatter(formatter)


def row_labels(axes: Axes, figures: Sequence[str]) -> None:
    """Write a figure to the right of each row of bars, so that the shortest can be read too."""
    side = axes.secondary_yaxis("right")
    side.set_yticks(range(len(figures)), figures)
    side.tick_params(length=0, labelsize=8, labelcolor="#444444")
    side.spines["right"].set_visible(False)
    axes.tick_params("y", length=0)
    axes.spines["left"].set_visible(False)
