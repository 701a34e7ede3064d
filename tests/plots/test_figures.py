"""What the pictures show, read back from their figures."""

import io
import sys
from itertools import combinations, product

import matplotlib as mpl
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from command import process
from matplotlib.image import imread
from oracle import simulate
from plants import CASES, EXAMPLE1, example_for
from pytest import approx
from solved import solved

from formulation import InputError, plots, solve
from formulation.building.loading import load_extensions
from formulation.studies import frontier, sensitivity
from formulation.studies.curves import IMPOSED, profit_curve, stock_curves
from formulation.sweeps import sweep

pytestmark = pytest.mark.usefixtures("shared_baseline")

TWO_PEAKS = CASES["two_peaks_short_wins"]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def assert_legible(figure):
    """No two labels overlap, and none runs off the page."""
    figure.encoded("png", dpi=figure.dpi)
    texts = [*figure.texts, *figure.legends]
    for axes in (child for parent in figure.axes for child in (parent, *parent.child_axes)):
        texts += [*axes.texts, axes.xaxis.label, axes.yaxis.label, axes.yaxis.offsetText]
        for axis in (axis for axis in (axes.xaxis, axes.yaxis) if axis.get_visible()):
            low, high = sorted(axis.get_view_interval())
            ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
            texts += [label for place, label in ticks if low <= place <= high]
    boxes = [(text, text.get_window_extent()) for text in texts if text.get_visible()]
    boxes = [(text, box.padded(-1)) for text, box in boxes if box.width > 2]
    assert [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)] == []
    page = figure.bbox
    assert [t for t, box in boxes if not (page.contains(*box.p0) and page.contains(*box.p1))] == []


@pytest.mark.slow
def test_run_pictures_of_two_peaks():
    font_size = mpl.rcParams["font.size"]
    figures = plots.run_figures(solved(TWO_PEAKS))
    assert list(figures) == ["profit", "stock", "breakdown"]
    for figure in figures.values():
        assert_legible(figure)
    assert legend(figures["profit"]) == [f"Region {n}" for n in (1, 2, 4, 6, 7)]
    curve, optimum = figures["profit"].axes[0].lines
    assert (np.diff(np.sign(np.diff(curve.get_ydata()))) < 0).sum() == 2
    assert list(optimum.get_xydata()[0]) == approx([0.106418, 95656.0144322], rel=1e-6)
    assert mpl.rcParams["font.size"] == font_size


@pytest.mark.slow
def test_profit_curve_follows_an_extension():
    def warehouse(m):
        m.warehouse = pyo.Constraint(expr=m.peak_stock <= 600)

    extensions = load_extensions([warehouse])
    result = solve(EXAMPLE1, extensions=extensions)
    curve = profit_curve(result, extensions)
    assert list(curve.status == "optimal") == list(curve[IMPOSED] <= result.T)
    assert curve.profit.max() == approx(18101.463, abs=1e-3)
    for row in curve.dropna(subset="profit")[::20].itertuples():
        plan = simulate(EXAMPLE1, row.t1)
        assert (getattr(row, IMPOSED), row.profit) == approx((plan.T, plan.profit), rel=1e-8)


@pytest.mark.slow
def test_stock_curves_solve_the_stock_equations_with_a_decided_decay_rate():
    extensions = load_extensions(["preservation"])
    result = solved(example_for("preservation"), "preservation")
    stock, decay = stock_curves(result, extensions), result.decisions["theta_f"]
    making, selling = np.split(stock.to_numpy(), 2)
    for part, column, inflow, rate in [
        (making, 1, -5000, 0.03),
        (making, 2, 4750 - 2000, decay),
        (making, 3, 250, 0),
        (selling, 2, -2000, decay),
    ]:
        slope = np.gradient(part[:, column], part[:, 0], edge_order=2)
        assert slope == approx(inflow - rate * part[:, column], rel=1e-6)
    assert (making[0, 1], making[-1, 2]) == approx((result.q_m, selling[0, 2]))
    ends = making[0, 2], making[-1, 1], selling[-1, 2]
    assert ends == approx((0, 0, 0), abs=1e-9 * result.q_m)  # the curves are integrated


@pytest.mark.slow
def test_a_large_plant_is_legible():
    for figure in plots.run_figures(solve(CASES["big_plant"], solver="closed-form")).values():
        assert_legible(figure)


@pytest.mark.slow
def test_no_plan_has_no_pictures_and_another_model_is_refused():
    result = solved(EXAMPLE1, "carbon_cap")
    assert plots.run_files(result, ["carbon_cap"]) == {}
    with pytest.raises(InputError, match="carbon_cap"):
        plots.run_files(result)


def test_tornado():
    figure = plots.tornado_figure(sensitivity(EXAMPLE1, solver="closed-form"))
    assert_legible(figure)
    top = figure.axes[0]
    assert [label.get_text() for label in top.get_yticklabels()][:3] == ["$s$", "$c$", "$D$"]
    widths = [bar.get_width() for bar in top.patches if bar.get_center()[1] == approx(1)]
    assert sorted(widths) == approx([-58.0771, -29.0411, 29.0460, 58.0980], abs=1e-3)  # Table 3


@pytest.mark.slow
def test_frontier_is_not_joined_across_a_jump():
    figure = plots.frontier_figure(frontier(TWO_PEAKS, 7))
    assert_legible(figure)
    assert np.isnan(figure.axes[0].lines[0].get_ydata()).sum() == 1
    assert "Jump to another peak or case" in legend(figure)


CREDIT = pd.DataFrame(product(np.linspace(0, 2, 9), np.linspace(0, 1.1, 8)), columns=["M", "N"])


@pytest.mark.parametrize(
    ("table", "grid", "panels"),
    [
        (CREDIT[["M"]].drop_duplicates(), True, 5),
        (CREDIT, True, 3),
        (CREDIT.sample(50, random_state=0), False, 3),
        (CREDIT.assign(c=range(72), h1=range(1, 73)), False, 4),
        (CREDIT.assign(c=range(72)).head(12), False, 2),
    ],
    ids=["lines", "grid", "scattered", "many", "named"],
)
@pytest.mark.slow
def test_sweep_pictures_show_rows_without_a_plan(table, grid, panels):
    rows = sweep(EXAMPLE1, table, solver="closed-form")
    [figure] = plots.sweep_figures(rows, list(table), EXAMPLE1, grid).values()
    assert_legible(figure)
    assert len(figure.axes) == panels
    won = [f"Region {n}" for n in sorted(set(rows.region.dropna()))]
    assert legend(figure) == [*won, "No plan: invalid"]


@pytest.mark.parametrize("varied", [["N"], ["N", "c"], ["N", "c", "S"]])
@pytest.mark.parametrize("grid", [True, False])
def test_sweep_with_no_plan_at_all(varied, grid):
    table = pd.DataFrame(product([5, 6], repeat=len(varied)), columns=varied)
    rows = sweep(EXAMPLE1, table, solver="closed-form")
    [figure] = plots.sweep_figures(rows, varied, EXAMPLE1, grid).values()
    assert legend(figure) == ["No plan: invalid"]


@pytest.mark.slow
def test_files_suit_a_journal_and_keep_labels_as_text():
    table = pd.DataFrame({"scenario": [r"$\nonsense$ 50%_&_up", "=1+1"], "c": [10, 10]})
    rows = sweep(EXAMPLE1, table, solver="closed-form")
    files = plots.sweep_files(rows, ["c"], EXAMPLE1, grid=False)
    assert imread(io.BytesIO(files["sweep.png"])).shape[1] > 1000
    assert files["sweep.pdf"].startswith(b"%PDF") and b"/Type3" not in files["sweep.pdf"]
    assert b"CreationDate" not in files["sweep.pdf"]


@pytest.mark.slow
def test_pyplot_is_left_alone():
    code = "import sys, formulation.plots; print('matplotlib.pyplot' in sys.modules)"
    assert process(sys.executable, "-c", code).stdout.strip() == "False"


@pytest.mark.slow
def test_a_decision_has_its_unit():
    p, names = example_for("green_investment"), ["green_investment"]
    rows = sweep(p, pd.DataFrame({"p_c": [1, 2]}), extensions=names)
    [figure] = plots.sweep_figures(rows, ["p_c"], p, extensions=names).values()
    assert figure.axes[-1].get_ylabel() == "Spent on abatement $g$\n[money/time]"
