"""Show which region wins, by colour, marker and number. Region 0 stands for having no plan."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import color_sequences
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from formulation.plots.style import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, YELLOW, paler
from formulation.solvers.batch import Array

# The palette of style.py comes first, then five of matplotlib's darker hues. Each region also has a
# marker, so that colour is never the only sign. Both lists start again when they run out, and their
# lengths differ, so a repeated colour comes with another marker.
_COLOURS = (
    BLUE,
    ORANGE,
    GREEN,
    PINK,
    YELLOW,
    RED,
    SKY,
    *map(to_hex, color_sequences["tab20b"][::4]),
)
_MARKERS = "osD^vPp<>h*"
NO_PLAN: Any = {"facecolor": "white", "edgecolor": "#AAAAAA", "hatch": "////", "linewidth": 0}
NO_PLAN_OFFSET = 0.02  # of the panel: the cross of a row with no plan stands this far from the axis
MOST_VECTOR_DOTS = 2000  # more are drawn as one image, which keeps a PDF small

_BACKGROUND = 0.2  # the strength of a colour behind a line
_NARROWEST_NUMBERED = 0.025  # of the axis: a narrower stretch has no room for its number
_TOTAL_DOT_AREA = 6000  # square points, or about a fifth of a panel
_DOT_AREAS = (3, 36)  # square points: the least that shows, and matplotlib's usual size


def winners(frame: pd.DataFrame) -> NDArray[np.int_]:
    """Return the winning region of each row, with 0 where the row has no plan.

    The plans of a model that has no regions look like those of region 1.
    """
    return frame["region"].fillna(1 * frame["status"].eq("optimal")).to_numpy(dtype=int)


def has_regions(frame: pd.DataFrame) -> bool:
    return bool(frame["region"].notna().any())


def tint(region: int, strength: float = _BACKGROUND) -> tuple[float, float, float]:
    """Return the region's colour, made paler for use as a background."""
    return paler(_colour(region), strength)


def shade(axes: Axes, x: Array, frame: pd.DataFrame) -> None:
    """Tint the stretch of the axis that each region wins, and write its number above.

    `x` is in ascending order, and `frame` has a row for each `x`.
    """
    regions, is_numbered = winners(frame), has_regions(frame)
    edges = np.concatenate([x[:1], (x[:-1] + x[1:]) / 2, x[-1:]])
    axes.set_xlim(x[0], x[-1])
    scale = axes.xaxis.get_transform()
    across = (scale.transform(edges) - scale.transform(x[:1])) / np.ptp(scale.transform(edges))
    for first, last in pairwise([0, *np.flatnonzero(np.diff(regions)) + 1, len(x)]):
        region = regions[first]
        look = {"facecolor": tint(region)} if region else NO_PLAN
        if is_numbered or not region:
            axes.axvspan(edges[first], edges[last], zorder=0, **look)
        if region and is_numbered and across[last] - across[first] > _NARROWEST_NUMBERED:
            middle = (across[first] + across[last]) / 2
            axes.text(middle, 1.01, str(region), transform=axes.transAxes, ha="center", va="bottom")


def scatter(axes: Axes, x: Array, y: Array, regions: NDArray[np.int_], among: int = 0) -> None:
    """Draw each point in the colour and marker of its winner, given in `regions`.

    The dots are sized as if there were `among` of them, which by default is their own number.
    """
    for region in np.unique(regions):
        won = regions == region
        axes.scatter(
            x[won],
            y[won],
            s=dot_size(among or len(x)),
            color=_colour(region),
            marker=_marker(region),
            linewidths=0 if region else 0.7,
            rasterized=len(x) > MOST_VECTOR_DOTS,
        )


def dot_size(count: int) -> float:
    """Return the area of each of `count` dots, in square points: the more dots, the smaller."""
    return float(np.clip(_TOTAL_DOT_AREA / max(count, 1), *_DOT_AREAS))


def patches(frame: pd.DataFrame, strength: float = _BACKGROUND) -> list[Patch]:
    """Return the legend's entries for the shaded areas of the regions that win in `frame`.

    Behind a line, a model that has no regions is shaded only where it has no plan.
    """
    return [
        Patch(label=name, **({"facecolor": tint(region, strength)} if region else NO_PLAN))
        for region, name in _names(frame)
        if has_regions(frame) or not region or strength != _BACKGROUND
    ]


def dots(frame: pd.DataFrame) -> list[Line2D]:
    """Return the legend's entries for the dots of the regions that win in `frame`."""
    return [
        Line2D([], [], color=_colour(region), marker=_marker(region), linestyle="", label=name)
        for region, name in _names(frame)
    ]


def _colour(region: int) -> str:
    return _COLOURS[(region - 1) % len(_COLOURS)] if region else GREY


def _marker(region: int) -> str:
    return _MARKERS[(region - 1) % len(_MARKERS)] if region else "x"


def _names(frame: pd.DataFrame) -> Iterable[tuple[int, str]]:
    """Yield the number and name of each winning region, and last those of having no plan."""
    regions = winners(frame)
    for region in np.unique(regions[regions > 0]):
        yield int(region), f"Region {region}" if has_regions(frame) else "Optimal plan"
    if reasons := ", ".join(sorted(frame["status"][regions == 0].unique())):
        yield 0, f"No plan: {reasons.replace('_', ' ')}"
