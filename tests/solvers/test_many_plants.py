"""The closed form for many plants at once, against one at a time and against brute force."""

import numpy as np
import pytest
from plants import BARE, CASES, EXAMPLE1, ROOT, random_plant, read_table
from pytest import approx

from formulation import load
from formulation.results import FIGURES
from formulation.solvers.closed_form import solve, solve_batch
from formulation.solvers.closed_form.formulas import Cycle
from formulation.solvers.closed_form.optimise import CEILINGS, FLOORS, borders, optimise
from formulation.solvers.closed_form.roots import falling_root

TWO_PEAKS = CASES["two_peaks_short_wins"]
EXAMPLES = [EXAMPLE1, *(load(ROOT / "data" / f"region{n}.dat") for n in range(2, 8)), TWO_PEAKS]


def arrays(plants):
    return {name: np.array([plant[name] for plant in plants]) for name in EXAMPLE1}


def test_reference_optima():
    batch = solve_batch(EXAMPLE1, arrays(CASES.values()))
    optima = {row["scenario"]: row for row in read_table("optima.csv")}
    assert list(batch.region) == [int(optima[name]["region"]) for name in CASES]
    for figure in FIGURES:
        expected = [float(optima[name][figure]) for name in CASES]
        assert batch.figures[figure] == approx(expected, rel=1e-8 if figure == "profit" else 1e-6)


@pytest.mark.slow
def test_each_outcome_is_that_of_a_single_solve():
    best = solve(EXAMPLE1.replace(gamma=0, beta=0.8, l=0, I_c=0))
    plants = [random_plant(seed, EXAMPLES[seed % 8], decades=seed % 4) for seed in range(64)]
    plants += [
        BARE,  # level
        BARE.replace(S=1),  # endless
        BARE.replace(h1=1),  # vanishing
        BARE.replace(h1=1, M=1, N=0.5),  # vanishing, in another region
        EXAMPLE1.replace(theta_m=1e5),  # overflow
        EXAMPLE1.replace(theta_m=1e5, N=0),  # overflow, in other regions
        best.parameters.replace(M=best.t1),  # on the border of regions 1 and 2
        best.parameters.replace(M=3, N=best.T),  # and of regions 5 and 7
    ]
    batch = solve_batch(EXAMPLE1, arrays(plants))
    results = [solve(plant) for plant in plants]
    assert list(batch.status) == [result.status for result in results]
    assert list(batch.message) == [result.message for result in results]
    assert list(batch.region) == [result.region or 0 for result in results]
    for name in FIGURES:
        expected = np.array([getattr(result, name) for result in results], dtype=float)
        np.testing.assert_array_equal(batch.figures[name], expected)
    assert set(batch.status) == {"optimal", "no_finite_optimum", "failed"}
    assert list(batch.region[-2:]) == [1, 5]


@pytest.mark.parametrize("region", [4, 5])
@np.errstate(all="ignore")
def test_no_second_peak_is_missed_where_cost_is_not_convex(region):
    rng = np.random.default_rng(region)
    p = arrays([random_plant(seed, TWO_PEAKS) for seed in range(20)] * 100)
    p["S"] = p["S"] * 10 ** rng.uniform(-1, 1, 2000)
    p["M"] = p["N"] * rng.uniform(1, 5, 2000)
    border, found = borders(p), optimise(p, region)
    low = np.max([border[name] for name in FLOORS[region]], axis=0)
    high = np.min([border[name] for name in CEILINGS[region]], axis=0)
    profits = Cycle(p, region, np.linspace(low, high, 400)).profit()[:, low < high]

    rises = np.diff(profits, axis=0) > 0
    assert (~rises[:-1] & rises[1:]).any(axis=0).sum() > 20  # so many have a valley
    assert np.all(found.profit[low < high] >= profits.max(axis=0) - 1e-13 * abs(profits).max())


@np.errstate(all="ignore")
@pytest.mark.parametrize(
    "function",
    [
        lambda root, x: root**3 - x**3,
        lambda root, x: np.sign(root - x),
        lambda root, x: (root - x) ** 9,
        lambda root, x: np.where(x > 1.001 * root, np.nan, root - x),
    ],
)
def test_roots_of_awkward_functions(function):
    roots = np.geomspace(1e-12, 0.999, 25)
    low, high = ((np.full(25, x), function(roots, x)) for x in (0.0, 1.0))
    found = falling_root(lambda rows, x: function(roots[rows], x), low, high)
    np.testing.assert_allclose(found, roots, rtol=4e-15)
