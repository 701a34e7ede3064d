"""Profit and the winning region over two parameters."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap
from matplotlib.patches import Rectangle

from formulation.plots import regions
from formulation.plots.style import Numbers, Picture

_STRENGTH = 0.7  # of the regions' colours: pale enough for black numbers


def maps(frame: pd.DataFrame, x: str, y: str, labels: Mapping[str, str], grid: bool) -> Picture:
    """Cells for a grid. Other rows are dots, since nothing is known between them."""
    picture = Picture(height=3.7)
    left, right = picture.panels(2, columns=2, sharex=True, sharey=True)
    colours = (_cells if grid else _dots)(left, right, frame, x, y)
    if frame["profit"].notna().any():
        picture.colorbar(colours, ax=left, format=Numbers())
    left.set(title=labels["profit"], xlabel=labels[x], ylabel=labels[y])
    right.set(title="Winning region", xlabel=labels[x])
    left.locator_params("x", nbins=4)
    entries = regions.patches(frame, _STRENGTH) if grid else regions.dots(frame)
    picture.legend(handles=entries, loc="outside lower center", ncols=4)
    return picture


def _cells(left: Axes, right: Axes, frame: pd.DataFrame, x: str, y: str) -> ScalarMappable:
    cells = frame.assign(region=regions.winners(frame)).drop_duplicates([x, y])
    profit, won = (cells.pivot(index=y, columns=x, values=name) for name in ("profit", "region"))
    xs, ys = profit.columns.to_numpy(float), profit.index.to_numpy(float)
    for axes in (left, right):  # it shows through the cells that have no plan
        axes.add_artist(Rectangle((0, 0), 1, 1, transform=axes.transAxes, **regions.NO_PLAN))

    mesh = left.pcolormesh(xs, ys, profit, cmap="viridis", rasterized=True)
    palette = ListedColormap([regions.tint(region, _STRENGTH) for region in range(1, 8)])
    right.pcolormesh(xs, ys, won.where(won > 0), cmap=palette, vmin=0.5, vmax=7.5, rasterized=True)
    for region in range(1, 8):
        if (inside := (won == region).to_numpy()).mean() > 0.01:
            row, column = _deepest(inside)
            right.text(xs[column], ys[row], str(region), ha="center", va="center", weight="bold")
    return mesh


def _dots(left: Axes, right: Axes, frame: pd.DataFrame, x: str, y: str) -> ScalarMappable:
    xs, ys, profit = (frame[name].to_numpy(float) for name in (x, y, "profit"))
    won = regions.winners(frame)
    regions.scatter(right, xs, ys, won)
    regions.scatter(left, xs[won == 0], ys[won == 0], won[won == 0], among=len(frame))
    size = regions.dot_size(len(frame))
    return left.scatter(xs, ys, size, profit, cmap="viridis", lw=0, rasterized=len(frame) > 2000)


def _deepest(inside: np.typing.NDArray[np.bool_]) -> tuple[int, int]:
    """A cell far from the edge of an area, which need not be convex or in one piece."""
    while True:
        a = np.pad(inside, 1)
        core = inside & a[:-2, 1:-1] & a[2:, 1:-1] & a[1:-1, :-2] & a[1:-1, 2:]
        if not core.any():
            cells = np.argwhere(inside)
            return tuple(cells[len(cells) // 2])
        inside = core
