"""Draw the objective over two decisions, as a surface and as contours, or over one as a curve."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from formulation.plots import regions
from formulation.plots.labels import Labels, number, score_of
from formulation.plots.style import Numbers, Picture, styled

_LEVELS = 14
_STAR: Any = {"marker": "*", "color": "black", "markerfacecolor": "white", "ms": 14, "ls": ""}


@styled()
def surface_figures(rows: pd.DataFrame) -> dict[str, Picture]:
    """Draw the table that `studies.surface` returns, and return the pictures by name.

    They are `surface` and `contours` or, for one decision, `curve`. What is infeasible is left out.
    """
    names, labels, score = rows.attrs["keys"], Labels(rows.attrs), score_of(rows)
    best = [rows.attrs["optimum"][name] for name in (*names, score)]
    if len(names) == 1:
        pictures = {"curve": _curve(rows, names[0], score, best, labels)}
    else:
        heights = rows.pivot(index=names[1], columns=names[0], values=score)
        pictures = {
            "surface": _surface(heights, best, [labels.axis(name) for name in (*names, score)]),
            "contours": _contours(heights, best, [labels.axis(name) for name in (*names, score)]),
        }

    values = (f"{labels.name(n)} = {number(x)}" for n, x in zip((*names, score), best, strict=True))
    entries: list[Any] = [Line2D([], [], label=f"Optimum: {', '.join(values)}", **_STAR)]
    for name, picture in pictures.items():
        hatched = [Patch(label="No plan", **regions.NO_PLAN)] * (name != "surface")
        own = entries + hatched * bool(rows[score].isna().any())
        picture.typeset(picture.legend(handles=own, loc="outside lower center", ncols=2))
    return pictures


def _curve(rows: pd.DataFrame, name: str, score: str, best: list[float], labels: Labels) -> Picture:
    picture = Picture(height=3.7)
    [axes] = picture.panels(1, columns=1)
    x, y = (rows[column].to_numpy(float) for column in (name, score))
    is_whole = bool((x % 1 == 0).all() and (np.diff(x) == 1).all())
    axes.plot(x, y, "o" if is_whole else "-", color="black")
    axes.plot(*best, **_STAR)
    axes.fill_between(
        x, 0, 1, np.isnan(y), step="mid", transform=axes.get_xaxis_transform(), **regions.NO_PLAN
    )
    axes.set(xlabel=labels.axis(name), ylabel=labels.axis(score))
    axes.grid()
    picture.typeset(axes.xaxis.label, axes.yaxis.label)
    return picture


def _surface(heights: pd.DataFrame, best: list[float], labels: list[str]) -> Picture:
    picture = Picture(height=5)
    axes: Any = picture.add_subplot(projection="3d", computed_zorder=False)
    x, y = np.meshgrid(heights.columns.to_numpy(float), heights.index.to_numpy(float))
    look = {"cmap": "viridis", "edgecolor": (0, 0, 0, 0.15), "linewidth": 0.2}
    if heights.notna().any(axis=None):
        axes.plot_surface(x, y, heights.to_numpy(float), **look)
    axes.plot(*([value] for value in best), zorder=3, **_STAR)
    for axis, label in zip((axes.xaxis, axes.yaxis, axes.zaxis), labels, strict=True):
        axis.set_major_formatter(Numbers())
        axis.set_label_text(label)
        axis.labelpad = 9
        picture.typeset(axis.label)
    axes.locator_params(nbins=5)
    axes.set_box_aspect((4, 4, 3), zoom=0.92)
    return picture


def _contours(heights: pd.DataFrame, best: list[float], labels: list[str]) -> Picture:
    """The levels crowd toward the optimum, so that a smooth peak has evenly spaced rings."""
    picture = Picture(height=4.6)
    [axes] = picture.panels(1, columns=1)
    x, y, z = (np.asarray(each, float) for each in (heights.columns, heights.index, heights))
    axes.add_artist(Rectangle((0, 0), 1, 1, transform=axes.transAxes, zorder=0, **regions.NO_PLAN))
    known = z[np.isfinite(z)]
    if min(z.shape) > 1 and len(known) and np.ptp(known):
        near, far = sorted((known.min(), known.max()), key=lambda end: abs(end - best[2]))
        levels = np.sort(near + (far - near) * np.linspace(0, 1, _LEVELS) ** 2)
        filled = axes.contourf(x, y, z, levels, cmap="viridis")
        axes.contour(x, y, z, levels, colors="black", linewidths=0.3, linestyles="solid")
        bar = picture.colorbar(filled, ax=axes, label=labels[2], format=lambda v, _: number(v, 5))
        picture.typeset(bar.ax.yaxis.label)
    axes.plot(*best[:2], clip_on=False, zorder=3, **_STAR)
    axes.set(xlabel=labels[0], ylabel=labels[1], xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    picture.typeset(axes.xaxis.label, axes.yaxis.label)
    return picture
