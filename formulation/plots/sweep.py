"""Draw a sweep. The kind of picture follows from how many parameters vary."""

from collections.abc import Iterable, Mapping, Sequence
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from formulation.building.loading import ExtensionLike, check_same_model, load_extensions
from formulation.inputs import Parameters
from formulation.plots import regions
from formulation.plots.labels import Labels, drawn_columns, score_of, shortened
from formulation.plots.style import GREY, Numbers, Picture, picture_files, styled

_MOST_NAMED = 40  # scenarios that can be listed by name
_MOST_PANELS = 12  # that fit on a page
_MAP_STRENGTH = 0.7  # of the regions' colours on a map: pale enough for black numbers
_SMALLEST_NUMBERED = 0.01  # of a map. A smaller area has no room for its region's number.
_MOST_MARKED = 30  # points on a line that each get a dot. More would run together.
_THRESHOLD: Any = {"color": GREY, "linestyle": "--", "linewidth": 0.8}
_CONSTANT = 1e-7  # relative. A line that varies less shows only rounding, so it is drawn level.


def sweep_files(
    frame: pd.DataFrame,
    varied: Sequence[str],
    parameters: Parameters,
    grid: bool,
    extensions: Iterable[ExtensionLike] = (),
    *,
    model: ExtensionLike | None = None,
) -> dict[str, bytes]:
    """Return the picture of `sweep_figures` as the contents of PNG and PDF files, by file name."""
    return picture_files(sweep_figures(frame, varied, parameters, grid, extensions, model=model))


@styled()
def sweep_figures(
    frame: pd.DataFrame,
    varied: Sequence[str],
    parameters: Parameters,
    grid: bool = False,
    extensions: Iterable[ExtensionLike] = (),
    *,
    model: ExtensionLike | None = None,
    thresholds: pd.DataFrame | None = None,
) -> dict[str, Picture]:
    """Draw the table that `sweep` returns, and return the picture under the name "sweep".

    `varied` names the columns of the parameters that vary. One gives lines, and two give maps. With
    more, a few scenarios are listed by name, and otherwise profit is drawn against each parameter.

    `grid` says that the rows hold every combination of the varied values. `parameters` and
    `extensions` give the units for the axes. Lines have a mark at each of the `thresholds`.
    """
    loaded = load_extensions(extensions, model)
    check_same_model(parameters.declared.model, loaded)
    legend = Labels.of(parameters, loaded)
    varied = [name for name in varied if frame[name].nunique() > 1]
    score, placed = score_of(frame), frame.dropna(subset=varied)
    labels = {name: legend.axis(name) for name in (*varied, "emissions")}
    labels["profit"] = legend.axis(score)  # the objective is drawn in the place of a profit
    if len(varied) != 1:
        frame, placed = (each.assign(profit=each[score]) for each in (frame, placed))
    if len(varied) == 1:
        marks = () if thresholds is None else thresholds["value"]
        picture = _lines(placed.sort_values(varied), varied[0], legend, marks)
    elif len(varied) == 2:
        picture = _maps(placed, varied[0], varied[1], labels, grid)
    elif not varied or (len(frame) <= _MOST_NAMED and not grid):
        picture = _by_name(frame.head(_MOST_NAMED), labels)
    else:
        picture = _clouds(
            placed, varied, {n: legend.axis(n, 26) for n in varied} | {"profit": labels["profit"]}
        )
    for axes in picture.axes:
        picture.typeset(axes.xaxis.label, axes.yaxis.label)
    return {"sweep": picture}


def _lines(frame: pd.DataFrame, name: str, labels: Labels, marks: Iterable[float]) -> Picture:
    """Draw each figure and decision against the one varied parameter, `name`."""
    shown = [column for column in drawn_columns(frame, labels.quantities) if column != name]
    picture = Picture(height=0.4 + 2.1 * ceil(len(shown) / 2))
    x, marks = frame[name].to_numpy(float), list(marks)
    for axes, column in zip(picture.panels(len(shown), columns=2), shown, strict=True):
        y = frame[column].to_numpy(float, na_value=np.nan)
        axes.plot(x, y, color="black", marker="." if len(x) <= _MOST_MARKED else "", clip_on=False)
        regions.shade(axes, x, frame)
        for value in marks:
            axes.axvline(value, **_THRESHOLD)
        axes.set(xlabel=labels.axis(name), ylabel=labels.axis(column, width=26))
        axes.locator_params("x", nbins=4)
        if np.isnan(y).all():
            axes.set_yticks([])
        elif np.nanmax(y) - np.nanmin(y) < _CONSTANT * (level := abs(np.nanmean(y))):
            axes.set_ylim(np.nanmean(y) - level / 20, np.nanmean(y) + level / 20)
    entries = [Line2D([], [], label="Threshold", **_THRESHOLD)] * bool(marks)
    return _with_legend(picture, [*regions.patches(frame), *entries])


def _maps(frame: pd.DataFrame, x: str, y: str, labels: Mapping[str, str], grid: bool) -> Picture:
    """Draw profit and the winning region over the two parameters `x` and `y`.

    A grid is drawn as cells. Other rows are drawn as dots, since nothing is known between them.
    """
    picture = Picture(height=3.7)
    left, right = picture.panels(2, columns=2, sharex=True, sharey=True)
    colours = (_cells if grid else _dots)(left, right, frame, x, y)
    if frame["profit"].notna().any():
        picture.colorbar(colours, ax=left, format=Numbers())
    left.set(xlabel=labels[x], ylabel=labels[y])
    picture.typeset(left.set_title(labels["profit"]))
    right.set(title="Winning region" if regions.has_regions(frame) else "Outcome", xlabel=labels[x])
    left.locator_params("x", nbins=4)
    entries = regions.patches(frame, _MAP_STRENGTH) if grid else regions.dots(frame)
    return _with_legend(picture, entries)


def _cells(left: Axes, right: Axes, frame: pd.DataFrame, x: str, y: str) -> ScalarMappable:
    """Colour a grid by profit on the left and by region on the right. Return profit's scale."""
    cells = frame.assign(region=regions.winners(frame)).drop_duplicates([x, y])
    profit, won = (cells.pivot(index=y, columns=x, values=name) for name in ("profit", "region"))
    xs, ys = profit.columns.to_numpy(float), profit.index.to_numpy(float)
    for axes in (left, right):  # it shows through the cells that have no plan
        axes.add_artist(Rectangle((0, 0), 1, 1, transform=axes.transAxes, **regions.NO_PLAN))

    mesh = left.pcolormesh(xs, ys, profit, cmap="viridis", rasterized=True)
    numbers = range(1, cells["region"].to_numpy().max(initial=1) + 1)
    palette = ListedColormap([regions.tint(region, _MAP_STRENGTH) for region in numbers])
    centred = Normalize(0.5, len(numbers) + 0.5)  # each number lies in the middle of its colour
    right.pcolormesh(xs, ys, won.where(won > 0), cmap=palette, norm=centred, rasterized=True)
    for region in numbers if regions.has_regions(frame) else ():
        if (inside := (won == region).to_numpy()).mean() > _SMALLEST_NUMBERED:
            row, column = _deepest(inside)
            right.text(xs[column], ys[row], str(region), ha="center", va="center", weight="bold")
    return mesh


def _dots(left: Axes, right: Axes, frame: pd.DataFrame, x: str, y: str) -> ScalarMappable:
    """Colour dots by profit on the left and by region on the right. Return profit's scale."""
    xs, ys, profit = (frame[name].to_numpy(float) for name in (x, y, "profit"))
    won = regions.winners(frame)
    regions.scatter(right, xs, ys, won)
    regions.scatter(left, xs[won == 0], ys[won == 0], won[won == 0], among=len(frame))
    size = regions.dot_size(len(frame))
    many = len(frame) > regions.MOST_VECTOR_DOTS
    return left.scatter(xs, ys, size, profit, cmap="viridis", lw=0, rasterized=many)


def _deepest(inside: np.typing.NDArray[np.bool_]) -> tuple[int, int]:
    """Return the row and column of a cell far from the edge of the area `inside`.

    The area need not be convex or in one piece, so its edge is peeled off until little is left.
    """
    while True:
        a = np.pad(inside, 1)
        core = inside & a[:-2, 1:-1] & a[2:, 1:-1] & a[1:-1, :-2] & a[1:-1, 2:]
        if not core.any():
            cells = np.argwhere(inside)
            return tuple(cells[len(cells) // 2])
        inside = core


def _clouds(frame: pd.DataFrame, varied: Sequence[str], labels: Mapping[str, str]) -> Picture:
    """Draw profit against each parameter, or against those most correlated with it."""
    profit, won = frame["profit"].to_numpy(float), regions.winners(frame)
    picture = Picture(height=0.5 + 2.1 * ceil(min(len(varied), _MOST_PANELS) / 3))
    if len(varied) > _MOST_PANELS:
        closeness = frame[[*varied, "profit"]].corr("spearman")["profit"].drop("profit").abs()
        picture.suptitle(f"The {_MOST_PANELS} of {len(varied)} parameters most tied to the result")
        varied = list(closeness.fillna(0).nlargest(_MOST_PANELS).index)
    columns = 2 if len(varied) == 4 else 3
    panels = picture.panels(len(varied), columns, sharey=True)
    for axes, name in zip(panels, varied, strict=True):
        x = frame[name].to_numpy(float)
        regions.scatter(axes, x[won > 0], profit[won > 0], won[won > 0])
        foot = axes.get_xaxis_transform()
        lost = np.unique(x[won == 0])
        axes.plot(
            lost,
            0 * lost + regions.NO_PLAN_OFFSET,
            "x",
            color=GREY,
            ms=4,
            transform=foot,
            rasterized=True,
        )
        axes.set_xlabel(labels[name])
        axes.locator_params("x", nbins=4)
    for axes in panels[::columns]:
        axes.set_ylabel(labels["profit"])
    return _with_legend(picture, regions.dots(frame))


def _by_name(frame: pd.DataFrame, labels: Mapping[str, str]) -> Picture:
    """Draw the profit and the emissions of each scenario, in a row under its label."""
    picture = Picture(height=1.3 + 0.22 * len(frame))
    rows, won = np.arange(len(frame), dtype=float), regions.winners(frame)
    shown = ["profit", *["emissions"] * bool(frame["emissions"].fillna(0).any())]
    panels = picture.panels(len(shown), columns=len(shown), sharey=True)
    for axes, column in zip(panels, shown, strict=True):
        regions.scatter(axes, frame[column].to_numpy(float), rows, won)
        lost = rows[won == 0]
        axes.plot(
            0 * lost + regions.NO_PLAN_OFFSET,
            lost,
            "x",
            color=GREY,
            transform=axes.get_yaxis_transform(),
        )
        axes.set_xlabel(labels[column])
        axes.locator_params("x", nbins=4)
        axes.grid()
    panels[0].set_yticks(rows, map(shortened, frame["scenario"]))
    panels[0].set_ylim(len(frame) - 0.5, -0.5)
    return _with_legend(picture, regions.dots(frame))


def _with_legend(picture: Picture, entries: Sequence[Any]) -> Picture:
    if entries:
        picture.legend(handles=entries, loc="outside lower center", ncols=4)
    return picture
