"""A region that a user adds to regions.py appears in every report, table, picture and export.

Region 1 is split at T = 0.5, and its longer cycles become region 8. No plan changes, so the paper's
optimum of Example 1, with T = 0.74493 and a profit of 18,320.6, now lies in region 8.
"""

import json
from pathlib import Path

import pandas as pd
import pytest
from command import invoke

import formulation
from formulation import plots
from formulation.regions import BOUNDS, REGIONS

EXAMPLE1 = Path(__file__).parents[2] / "data" / "example1.dat"
SPLIT = 0.5


@pytest.fixture(autouse=True)
def eighth_region(monkeypatch):
    whole = REGIONS[1]
    monkeypatch.setitem(BOUNDS, "short_cycle", lambda m: m.T <= SPLIT)
    monkeypatch.setitem(BOUNDS, "long_cycle", lambda m: SPLIT <= m.T)
    monkeypatch.setitem(REGIONS, 1, whole._replace(bounds=(*whole.bounds, "short_cycle")))
    monkeypatch.setitem(REGIONS, 8, whole._replace(bounds=(*whole.bounds, "long_cycle")))


def saved(name):
    [path] = Path("runs").glob(f"*/{name}")
    return path


def legend(picture):
    [entries] = picture.legends
    return dict(zip((t.get_text() for t in entries.texts), entries.legend_handles, strict=True))


@pytest.mark.slow
def test_a_run_reports_it():
    done = invoke("run", EXAMPLE1)
    assert "Optimal plan in region 8" in done.stdout
    assert "18,320.6" in done.stdout
    assert "The closed form agrees" in done.stdout
    result = json.loads(saved("result.json").read_text())
    assert [region["region"] for region in result["regions"]] == [1, 2, 3, 4, 5, 6, 7, 8]


@pytest.mark.slow
def test_a_run_draws_it():
    pictures = plots.run_figures(formulation.solve(formulation.load(EXAMPLE1)))
    assert list(pictures) == ["profit", "stock", "breakdown"]
    assert {"Region 1", "Region 8"} <= legend(pictures["profit"]).keys()


@pytest.mark.parametrize(("solver", "last", "winner"), [("ipopt", 8, 8), ("closed-form", 7, 1)])
@pytest.mark.slow
def test_a_sweep_counts_the_wins_of_its_solvers_regions(solver, last, winner):
    done = invoke("sweep", EXAMPLE1, "--vary", "s=49:51", "--sample", 3, "--solver", solver)
    wins = pd.read_csv(saved("wins.csv"), index_col="region")["wins"]
    assert wins.to_dict() == {n: 3 * (n == winner) for n in range(1, last + 1)}
    assert ["region", *map(str, wins.index)] in map(str.split, done.stdout.splitlines())


def test_each_picture_of_a_sweep_tells_it_from_region_1():
    plant = formulation.load(EXAMPLE1)
    values = {"S": [1, 2000], "A": [1, 2], "s": [50, 60]}  # cheap setups make a short cycle
    rows = formulation.sweep(plant.replace(S_hat=1, A_hat=1, M=0.01, N=0), formulation.grid(values))
    assert list(rows["region"]) == [1] * 4 + [8] * 4

    def drawn(count, grid):
        return plots.sweep_figures(rows, list(values)[:count], plant, grid)["sweep"]

    for picture in (drawn(1, grid=True), cells := drawn(2, grid=True)):
        areas = legend(picture)
        assert areas["Region 1"].get_facecolor() != areas["Region 8"].get_facecolor()
    [mesh] = cells.axes[1].collections
    for region in (1, 8):
        assert mesh.to_rgba(region) == pytest.approx(areas[f"Region {region}"].get_facecolor())
    assert {text.get_text() for text in cells.axes[1].texts} == {"1", "8"}

    for picture in (drawn(2, grid=False), drawn(3, grid=False), drawn(3, grid=True)):
        dots = legend(picture)
        assert dots["Region 1"].get_color() != dots["Region 8"].get_color()
        assert dots["Region 1"].get_marker() != dots["Region 8"].get_marker()


def test_the_frontier_draws_it():
    plans = formulation.studies.frontier(formulation.load(EXAMPLE1), points=2)
    assert "Region 8" in legend(plots.frontier_figure(plans))


@pytest.mark.parametrize(
    ("kind", "file", "text"),
    [("gams", "region8.gms", "long_cycle"), ("latex", "model-appendix.tex", r"0.5 \leq T")],
)
@pytest.mark.slow
def test_it_can_be_exported(kind, file, text):
    done = invoke("export", EXAMPLE1, "--format", kind, "--out", "out", "--region", 8)
    assert done.exit_code == 0, done.output
    assert text in Path("out", file).read_text()


def test_the_benchmark_says_why_it_cannot_go_region_by_region():
    done = invoke("benchmark", EXAMPLE1)
    assert done.exit_code == 2
    assert "Benchmark on random plants" in done.stderr
