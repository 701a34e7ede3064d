"""Draw a sensitivity study as a tornado chart."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from formulation.plots.labels import Labels, score_of
from formulation.plots.style import BLUE, RED, Picture, paler, row_labels, styled

_VISIBLE = 1 / 25  # of a panel's widest swing. A narrower swing starts a new panel.
_MOST_PANELS = 3  # the last one takes all remaining swings, however narrow
_DECIMALS = 9  # of a change in percent. Later ones are the solver's rounding.
_STAR: Any = {"marker": "*", "color": "black", "markersize": 5, "linestyle": ""}


@styled()
def tornado_figure(steps: pd.DataFrame) -> Picture:
    """Draw the change in profit at each step of the table that `studies.sensitivity` returns.

    The parameter with the widest swing is at the top. Swings that would be too narrow to see go in
    another panel, with a finer scale. Parameters that have no effect are only named.
    """
    score = score_of(steps, "_percent")
    steps = steps.assign(profit_percent=steps[score])
    change = steps["profit_percent"].round(_DECIMALS).groupby(steps["parameter"], sort=False)
    swings = (change.max().clip(lower=0) - change.min().clip(upper=0)).fillna(0)
    has_no_plan = steps["status"].ne("optimal").groupby(steps["parameter"], sort=False).any()
    idle = list(swings.index[(swings == 0) & ~has_no_plan]) if swings.any() else []
    swings, labels = swings.drop(idle), _labels(steps)
    groups: list[list[Any]] = []
    for name, swing in swings.sort_values(ascending=False, kind="stable").items():
        if not groups or (
            0 < swing < _VISIBLE * swings[groups[-1][0]] and len(groups) < _MOST_PANELS
        ):
            groups.append([])
        groups[-1].append(name)

    sizes = sorted(steps["change_percent"].unique())
    colours = {size: _colour(size, sizes) for size in sizes}
    picture = Picture(height=0.8 + 0.5 * len(groups) + 0.19 * len(swings))
    panels = picture.panels(len(groups), columns=1, height_ratios=[len(g) + 0.2 for g in groups])
    for axes, names in zip(panels, groups, strict=True):
        _bars(axes, steps[steps["parameter"].isin(names)], names, colours)
        axes.set_yticks(range(len(names)), map(labels, names), parse_math=True)
        scale = "" if axes is panels[0] else ", on a finer scale"
        axes.set_xlabel(f"Change in {score.removesuffix('_percent')} [%]{scale}")

    entries: list[Any] = [Patch(color=c, label=f"{size:+g}%") for size, c in colours.items()]
    if steps["region_changed"].any():
        entries.append(Line2D([], [], label="Another region wins", **_STAR))
    title = "Change in the parameter"
    picture.legend(handles=entries, loc="outside upper center", ncols=5, title=title)
    if idle:
        note = picture.supxlabel(f"No effect: {', '.join(map(labels, idle))}", size=8, wrap=True)
        picture.typeset(note)
    return picture


def _labels(steps: pd.DataFrame) -> Callable[[Any], str]:
    """Return what names a parameter. A table that was read from a file has no symbols."""
    legend = {"symbols": {}, "docs": {}, "aim": [""], "absent": [], "quantities": []}
    return Labels(legend | steps.attrs).name


def _bars(axes: Axes, steps: pd.DataFrame, names: list[str], colours: dict[float, Any]) -> None:
    """Draw one panel, with a row of bars for each of the parameters `names`."""
    # Long bars first: a shorter one is then drawn over them.
    bars = steps.dropna(subset="profit_percent").sort_values("profit_percent", key=abs)[::-1]
    change, way = bars["profit_percent"].round(_DECIMALS), np.sign(bars["change_percent"])
    # Where a cut and a rise move profit the same way, each gets half of the row.
    halved = way.groupby([bars["parameter"], np.sign(change)]).transform("nunique") - 1
    rows = bars["parameter"].map(names.index).astype(float) + 0.2 * way * halved
    axes.barh(rows, change, 0.8 - 0.4 * halved, color=[colours[s] for s in bars["change_percent"]])
    axes.plot(change[bars["region_changed"]], rows[bars["region_changed"]], **_STAR)

    reach = 1.05 * change.abs().max() if change.any() else 1
    axes.set(xlim=(-reach, reach), ylim=(len(names) - 0.4, -0.6))
    axes.axvline(0, color="black", linewidth=0.8)
    axes.locator_params("x", nbins=6)
    axes.grid(axis="x")
    row_labels(axes, [_note(steps[steps["parameter"] == name]) for name in names])


def _colour(size: float, sizes: list[float]) -> tuple[float, float, float]:
    """Return the colour of a step: blue for a cut and red for a rise, and darker if larger."""
    alike = sorted((other for other in sizes if (other < 0) == (size < 0)), key=abs)
    strength = (1 + alike.index(size)) / len(alike)
    return paler(BLUE if size < 0 else RED, strength)


def _note(steps: pd.DataFrame) -> str:
    """Describe one parameter's range of changes in profit, and name its steps that have no plan."""
    change = steps["profit_percent"].dropna().round(6) + 0.0
    notes = [f"{_signed(change.min())} to {_signed(change.max())}%"] if change.any() else []
    if len(change) and not change.any():
        notes = ["no change"]
    lost = [f"{size:+g}%" for size in steps["change_percent"][steps["status"] != "optimal"]]
    if lost:
        notes.append(f"no plan at {', '.join(lost) if len(lost) < 3 else f'{len(lost)} steps'}")
    return "; ".join(notes)


def _signed(percent: float) -> str:
    return f"{percent:+.0f}" if abs(percent) >= 10 else f"{percent:+.2g}"
