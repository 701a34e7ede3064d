"""A sensitivity study as a tornado chart."""

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from formulation.plots.labels import shortened
from formulation.plots.style import BLUE, RED, Picture, row_labels, styled


@styled()
def tornado_figure(steps: pd.DataFrame) -> Picture:
    """The change in profit at each step of `sensitivity`, with the widest swing at the top.

    Cuts and rises have a lane each, so that neither hides the other when both move profit one way.
    """
    change = steps["profit_percent"].groupby(steps["parameter"], sort=False)
    swing = change.max().clip(lower=0) - change.min().clip(upper=0)
    names = list(swing.sort_values(ascending=False, kind="stable").index)
    sizes = sorted(steps["change_percent"].unique())
    colours = {size: _colour(size, sizes) for size in sizes}

    picture = Picture(height=1.4 + 0.22 * len(names))
    [axes] = picture.panels(1, columns=1)
    # Long bars first: a shorter one is then drawn over them.
    bars = steps.dropna(subset="profit_percent").sort_values("profit_percent", key=abs)[::-1]
    lanes = bars["parameter"].map(names.index) + 0.2 * np.sign(bars["change_percent"])
    axes.barh(lanes, bars["profit_percent"], 0.4, color=list(bars["change_percent"].map(colours)))
    moved = bars["region_changed"]
    [stars] = axes.plot(
        bars["profit_percent"][moved], lanes[moved], "k*", ms=5, label="Another region wins"
    )

    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_yticks(range(len(names)), map(shortened, names))
    axes.set(ylim=(len(names) - 0.4, -0.6), xlabel="Change in profit [%]")
    axes.grid(axis="x")
    row_labels(axes, [_note(steps[steps["parameter"] == name]) for name in names])

    entries = [Patch(color=colour, label=f"{size:+g}%") for size, colour in colours.items()]
    picture.legend(
        handles=[*entries, stars] if moved.any() else entries,
        loc="outside upper center",
        ncols=6,
        title="Change in the parameter",
    )
    return picture


def _colour(size: float, sizes: list[float]) -> tuple[float, ...]:
    """Blue for a cut and red for a rise, darker for a larger one."""
    alike = sorted((other for other in sizes if (other < 0) == (size < 0)), key=abs)
    strength = (1 + alike.index(size)) / len(alike)
    return tuple(1 - strength * (1 - np.array(to_rgb(BLUE if size < 0 else RED))))


def _note(steps: pd.DataFrame) -> str:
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
