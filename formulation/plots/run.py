"""Draw one result: the objective along a decision, the stocks over time, and the breakdowns."""

import logging
from collections.abc import Iterable, Mapping
from itertools import cycle
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from formulation.building.loading import (
    ExtensionLike,
    check_same_model,
    load_extensions,
    names_of,
)
from formulation.errors import InputError
from formulation.plots import regions
from formulation.plots.labels import FIGURE_LABELS, Labels, number, score_of, shortened
from formulation.plots.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    SKY,
    Picture,
    picture_files,
    row_labels,
    styled,
)
from formulation.results import OBJECTIVE, Plan, Result, Status, in_region
from formulation.schema import split_unit
from formulation.solvers.batch import Array

_FINELY_TICKED = 3.2  # decades. A longer axis has no room for ticks at 2 and 5 as well as at 1.
_APART = 1e-4  # values that differ by less, relative, are one point
_LABEL_GAP = 0.11  # of the axis: the least distance between the labels of two times
_MARKERS = "osD^vPX<>h"
_SHORT = 22  # characters in an entry, of which five fit across the legend
_BEHIND = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
_VISIBLE = 1e-6  # of the peak stock. A smaller backlog is rounding.


def run_files(
    result: Result, extensions: Iterable[ExtensionLike] = (), *, model: ExtensionLike | None = None
) -> dict[str, bytes]:
    """Return the pictures of `run_figures` as the contents of PNG and PDF files, by file name."""
    return picture_files(run_figures(result, extensions, model=model))


@styled()
def run_figures(
    result: Result, extensions: Iterable[ExtensionLike] = (), *, model: ExtensionLike | None = None
) -> dict[str, Picture]:
    """Return the pictures `profit`, `stock` and `breakdown` of a result, by name.

    Give the extensions and the model that `result` was solved with. With no finite optimum there is
    only `profit`, and any other result without a plan has no picture. A picture is left out if the
    model has nothing for it. If its stocks cannot be drawn, the reason is logged.
    """
    # Imported here, as they load Pyomo.
    from formulation.studies.curves import IMPOSED, UnknownCurveError, profit_curve, stock_curves

    loaded = load_extensions(extensions, model)
    check_same_model(result.model, loaded)
    if sorted(names_of(loaded)) != sorted(result.extensions):
        raise InputError(
            f"The result was solved with extensions={list(result.extensions)}. Give the same here."
        )
    pictures, labels = {}, Labels.of(result.parameters, loaded)
    has_curve = result.status in (Status.OPTIMAL, Status.NO_FINITE_OPTIMUM)
    if has_curve and len(curve := profit_curve(result, loaded)):
        pictures["profit"] = _profit(curve, curve[IMPOSED].to_numpy(float), result, labels)
    if result.status is Status.OPTIMAL:
        try:
            if len(stock := stock_curves(result, loaded)):
                pictures["stock"] = _stock(stock, labels)
        except UnknownCurveError as reason:
            logging.getLogger(__name__).warning("Warning: there is no stock picture: %s.", reason)
        if result.profit_terms:
            pictures["breakdown"] = _breakdown(result)
    return pictures


def _profit(curve: pd.DataFrame, x: Array, result: Result, labels: Labels) -> Picture:
    """Draw the table of `profit_curve` over `x`, with its regions shaded and the optimum marked."""
    picture = Picture(height=3.7)
    [axes] = picture.panels(1, columns=1)
    name, score = curve.attrs["decision"], OBJECTIVE if curve.attrs["is_game"] else score_of(curve)
    y, won = curve[score].to_numpy(float), regions.winners(curve)
    xlabel, ylabel = labels.axis(name), labels.axis(score)
    if curve.attrs["is_scale"]:
        axes.set_xscale("log")
        ticks = (1, 2, 5) if np.log10(x[-1] / x[0]) < _FINELY_TICKED else (1,)
        axes.xaxis.set_major_locator(LogLocator(subs=ticks))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        xlabel += ", log scale"
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.plot(x, y, color="black")
    if is_continuous := ((won[:-1] * won[1:] > 0) & (np.diff(x) > _APART * abs(x[1:]))).any():
        regions.shade(axes, x, curve)
    else:  # integers allow only single values
        regions.scatter(axes, x[won > 0], y[won > 0], won[won > 0])

    def place(plan: Plan) -> tuple[float, float]:
        assert plan.objective is not None
        return plan.values[name], plan.values.get(score, plan.objective.value)

    cases = _mark_cases(axes, {case.case: place(case) for case in result.cases}, x, labels)
    if result.objective is None:
        axes.set_title("No finite optimum", pad=16)
    else:
        best, value = place(result)
        axes.plot(best, value, "*", color="black", markerfacecolor="white", ms=14)
        optimum = f"{labels.name(score)} = {number(value)} at {labels.name(name)} = {number(best)}"
        where = "," * bool(result.region) + in_region(result.region)
        picture.typeset(axes.set_title(f"\N{WHITE STAR} Optimum: {optimum}{where}", pad=16))
    entries = regions.patches(curve) if is_continuous else regions.dots(curve[won > 0])
    columns = 5 if max((len(str(each.get_label())) for each in cases), default=0) < _SHORT else 2
    if entries or cases:
        legend = picture.legend(
            handles=[*entries, *cases], loc="outside lower center", ncols=columns
        )
        picture.set_figheight(3.5 + 0.2 * ceil((len(entries) + len(cases)) / columns))
        picture.typeset(legend)
    picture.typeset(axes.xaxis.label, axes.yaxis.label)
    return picture


def _mark_cases(
    axes: Axes, cases: Mapping[str, tuple[float, float]], x: Array, labels: Labels
) -> list[Line2D]:
    """Mark the best plan of each case that lies within `x`, and return the legend's entries."""
    inside = ((case, at) for case, at in cases.items() if x[0] <= at[0] <= x[-1] and len(cases) > 1)
    look: Any = {"color": "black", "markerfacecolor": "none", "ms": 6, "linestyle": ""}
    return [
        axes.plot(*at, marker=marker, label=f"Best with {labels.words(case)}", **look)[0]
        for (case, at), marker in zip(inside, _MARKERS, strict=False)
    ]


def _stock(stock: pd.DataFrame, labels: Labels) -> Picture:
    """Draw the table of `stock_curves`, in its panels. A backlog is below the axis."""
    panels, time = stock.attrs["panels"], stock["time"]
    panels = {name: own for name, own in panels.items() if stock[own].any(axis=None)} or panels
    picture = Picture(height=1 + 1.2 * max(len(panels), 2))
    every = picture.panels(len(panels), columns=1, sharex=True)
    colours = cycle((ORANGE, BLUE, RED) if len(panels) > 1 else (BLUE,))
    for axes, (name, *others), colour in zip(every, panels.values(), colours, strict=False):
        level, others = stock[name], [other for other in others if stock[other].any()]
        axes.plot(time, level, color=colour, clip_on=False, zorder=3, label="in all" * bool(others))
        axes.fill_between(time, level, color=colour, alpha=0.15, linewidth=0)
        for other, own in zip(others, cycle(("black", GREEN, GREY))):
            axes.plot(time, stock[other], color=own, linewidth=1, label=shortened(other), zorder=3)
        meaning, unit = split_unit(stock.attrs["docs"][name])
        label = shortened(meaning or name, 24) + f"\n[{shortened(unit, 24)}]" * bool(unit)
        top = stock[[name, *others]].max().max()
        axes.set(ylabel=label, xlim=(0, time.max()), ylim=(0, 1.15 * max(top, 0) or 1))
        note, lowest = f"peak {number(level.max())}", level.min()
        if -lowest > _VISIBLE * level.max():
            note += f", lowest {number(lowest)}"
            axes.axhline(0, color="black", linewidth=0.8)
            axes.set_ylim(bottom=lowest - 0.08 * (top - lowest))
        axes.text(0.99, 0.98, note, transform=axes.transAxes, ha="right", va="top", bbox=_BEHIND)
    if any(axes.get_legend_handles_labels()[0] for axes in every):
        picture.legend(loc="outside lower center", ncols=3)
    _mark_times(every, stock.attrs["times"], time.max(), labels)
    every[-1].set_xlabel("Time within the cycle [time]")
    if stock.attrs["copy"]:
        picture.suptitle(shortened(stock.attrs["copy"]))
    picture.align_ylabels()
    return picture


def _mark_times(every: list[Axes], times: Mapping[str, float], end: float, labels: Labels) -> None:
    """Draw a line at each of the model's times, and name it on top. Near ones share a label."""
    groups: list[list[str]] = []
    for name, time in sorted(times.items(), key=lambda pair: pair[1]):
        if not groups or time - times[groups[-1][0]] > _LABEL_GAP * end:
            groups.append([])
        groups[-1].append(name)
        for axes in every:
            axes.axvline(time, color=GREY, linestyle=":", linewidth=1)
    top = every[0].secondary_xaxis("top")
    places = [float(np.mean([times[name] for name in names])) for names in groups]
    texts = [
        "\n".join(f"{labels.name(n)} = {number(times[n], 3)}" for n in own[:3]) for own in groups
    ]
    top.set_xticks(places, texts, parse_math=True)
    top.tick_params(length=0)
    top.spines["top"].set_visible(False)


def _breakdown(result: Result) -> Picture:
    """Draw the terms of profit, and beside them any terms of emissions. None of them is zero."""
    money, carbon = (
        {name: value for name, value in terms.items() if value}
        for terms in (result.profit_terms, result.emission_terms)
    )
    rows = max(len(money), len(carbon)) + 1
    picture = Picture(height=0.9 + 0.22 * rows)
    panels = picture.panels(1 + bool(carbon), columns=2, gridspec_kw={"wspace": 0.08})
    _bars(panels[0], money, "profit", (BLUE, RED))
    panels[0].set(title="Income and costs", xlabel="Contribution to profit [money/time]")
    if carbon:
        _bars(panels[1], carbon, "total", (GREEN, SKY))
        panels[1].set(title="Emissions", xlabel=FIGURE_LABELS["emissions"])
    for axes in panels:
        axes.set_ylim(rows - 0.4, -0.6)
    return picture


def _bars(axes: Axes, terms: Mapping[str, float], total: str, colours: tuple[str, str]) -> None:
    """Draw a bar for each term, largest first, and one for their sum, labelled `total`.

    `colours` are for the positive and the negative terms. The values are written beside the panel,
    where no bar can cover them.
    """
    names = sorted(terms, key=lambda name: (terms[name] <= 0, -abs(terms[name])))
    values = [*(terms[name] for name in names), sum(terms.values())]
    rows = range(len(values))
    axes.barh(rows, values, color=[*(colours[int(value < 0)] for value in values[:-1]), GREY])
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_yticks(rows, [*(shortened(name, 22).replace("_", " ") for name in names), total])
    axes.locator_params("x", nbins=4)
    row_labels(axes, [number(value, 4) for value in values])
