"""Draw variants side by side: their objectives, their emissions and their decisions."""

from itertools import cycle
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from formulation.plots.labels import Labels, drawn_columns, number, shortened
from formulation.plots.style import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, Picture, styled

_COLOURS = (BLUE, ORANGE, GREEN, RED, PINK, SKY)
_LINES: Any = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))  # so that colour is not the only sign


@styled()
def compare_figure(rows: pd.DataFrame, ties: pd.DataFrame | None = None) -> Picture:
    """Draw the table that `studies.compare` returns: as bars, or as lines along its parameter.

    The values in a table from `studies.ties` are marked.
    """
    labels, shown, (_, *varied) = Labels(rows.attrs), drawn_columns(rows), rows.attrs["keys"]
    variants = dict(list(rows.groupby("variant", sort=False)))
    columns = 2 if varied or len(shown) in (2, 4) else 3
    height = 2.1 if varied else 0.75 + 0.22 * len(variants)
    picture = Picture(height=0.4 + height * ceil(len(shown) / columns))
    panels = picture.panels(len(shown), columns, sharey=not varied)
    for axes, name in zip(panels, shown, strict=True):
        if not varied:
            _bars(axes, rows["variant"], rows[name].to_numpy(float, na_value=np.nan))
            picture.typeset(axes.set_title(labels.axis(name, width=28), fontsize=9))
            continue
        for own, colour, line in zip(variants.values(), cycle(_COLOURS), cycle(_LINES)):
            axes.plot(own[varied[0]], own[name].astype(float), color=colour, linestyle=line)
        for value in () if ties is None else ties["value"]:
            axes.axvline(value, color=GREY, linewidth=0.7)
        axes.set(xlabel=labels.axis(varied[0]), ylabel=labels.axis(name, width=26))
        picture.typeset(axes.xaxis.label, axes.yaxis.label)
    if varied:
        looks = zip(variants, cycle(_COLOURS), cycle(_LINES))
        entries = [
            Line2D([], [], color=c, linestyle=s, label=f" {shortened(v)}") for v, c, s in looks
        ]
        if ties is not None and len(ties):
            entries.append(Line2D([], [], color=GREY, linewidth=0.7, label="Two variants tie"))
        picture.legend(handles=entries, loc="outside lower center", ncols=min(len(entries), 4))
    return picture


def _bars(axes: Axes, variants: "pd.Series[str]", values: np.typing.NDArray[np.float64]) -> None:
    """Draw a bar for each variant, with its value at the end."""
    colours = [colour for _, colour in zip(values, cycle(_COLOURS))]
    bars = axes.barh(range(len(values)), np.nan_to_num(values), color=colours)
    axes.bar_label(bars, ["" if np.isnan(x) else number(x, 5) for x in values], padding=2, size=8)
    axes.set_yticks(range(len(values)), [shortened(label, 24) for label in variants])
    axes.set(ylim=(len(values) - 0.4, -0.6), xticks=[], xmargin=0.4)
    axes.spines["bottom"].set_visible(False)
