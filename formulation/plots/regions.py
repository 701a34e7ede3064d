"""How the winning region is shown. Region 0 stands for a scenario that has no plan."""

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

# The colour-blind safe palette comes first, then matplotlib's darker hues. Each region also has a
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


def winners(frame: pd.DataFrame) -> NDArray[np.int_]:
    return frame["region"].fillna(0).to_numpy(dtype=int)


def tint(region: int, strength: float = 0.2) -> tuple[float, float, float]:
    return paler(_colour(region), strength)


def shade(axes: Axes, x: Array, regions: NDArray[np.int_], numbered: bool = True) -> None:
    """Tint the stretch of ascending `x` that each region wins, and number those with room."""
    edges = np.concatenate([x[:1], (x[:-1] + x[1:]) / 2, x[-1:]])
    axes.set_xlim(x[0], x[-1])
    scale = axes.xaxis.get_transform()
    across = (scale.transform(edges) - scale.transform(x[:1])) / np.ptp(scale.transform(edges))
    for first, last in pairwise([0, *np.flatnonzero(np.diff(regions)) + 1, len(x)]):
        region = regions[first]
        look = {"facecolor": tint(region)} if region else NO_PLAN
        axes.axvspan(edges[first], edges[last], zorder=0, **look)
        if numbered and region and across[last] - across[first] > 0.025:
            middle = (across[first] + across[last]) / 2
            axes.text(middle, 1.01, str(region), transform=axes.transAxes, ha="center", va="bottom")


def scatter(axes: Axes, x: Array, y: Array, regions: NDArray[np.int_], among: int = 0) -> None:
    """Dots in their regions' colours and shapes, sized as if there were `among` of them."""
    for region in np.unique(regions):
        won = regions == region
        axes.scatter(
            x[won],
            y[won],
            s=dot_size(among or len(x)),
            color=_colour(region),
            marker=_marker(region),
            linewidths=0 if region else 0.7,
            rasterized=len(x) > 2000,  # keeps a PDF small
        )


def dot_size(count: int) -> float:
    return float(np.clip(6000 / max(count, 1), 3, 36))


def patches(frame: pd.DataFrame, strength: float = 0.2) -> list[Patch]:
    """Legend entries for areas."""
    return [
        Patch(label=name, **({"facecolor": tint(region, strength)} if region else NO_PLAN))
        for region, name in _names(frame)
    ]


def dots(frame: pd.DataFrame) -> list[Line2D]:
    """Legend entries for `scatter`."""
    return [
        Line2D([], [], color=_colour(region), marker=_marker(region), linestyle="", label=name)
        for region, name in _names(frame)
    ]


def _colour(region: int) -> str:
    return _COLOURS[(region - 1) % len(_COLOURS)] if region else GREY


def _marker(region: int) -> str:
    return _MARKERS[(region - 1) % len(_MARKERS)] if region else "x"


def _names(frame: pd.DataFrame) -> Iterable[tuple[int, str]]:
    regions = winners(frame)
    for region in np.unique(regions[regions > 0]):
        yield int(region), f"Region {region}"
    if reasons := ", ".join(sorted(frame["status"][regions == 0].unique())):
        yield 0, f"No plan: {reasons.replace('_', ' ')}"
