"""What must hold for any plant, on seeded random ones."""

import pytest
from marks import slow_except
from oracle import brute_force
from plants import CASES, EXAMPLES, SOLVERS, in_other_units, random_plant
from pytest import approx

from formulation import solve


def assert_solvers_agree(p):
    ipopt, closed = (solve(p, solver=solver) for solver in SOLVERS)
    assert (ipopt.status, ipopt.region) == ("optimal", closed.region)
    for ours, theirs in zip(ipopt.regions, closed.regions, strict=True):
        assert (ours.status, ours.binding) == (theirs.status, theirs.binding)
        assert ours.bounds == theirs.bounds
        if ours.status == "empty":
            continue
        assert ours.profit == approx(theirs.profit, rel=1e-10)
        assert ours.t1 == approx(theirs.t1, rel=1e-8)
        assert dict(ours.profit_terms) == approx(dict(theirs.profit_terms), rel=1e-7)
        assert dict(ours.emission_terms) == approx(dict(theirs.emission_terms), rel=1e-7)


@pytest.mark.parametrize("seed", range(14))
@pytest.mark.slow
def test_solvers_agree_around_each_region(seed):
    assert_solvers_agree(random_plant(seed, EXAMPLES[seed % 7 + 1]))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_solvers_agree_on_extreme_plants(seed):
    assert_solvers_agree(random_plant(seed, decades=2))


@pytest.mark.parametrize("seed", slow_except(range(10), 0))
def test_solvers_agree_where_profit_can_have_two_peaks(seed):
    assert_solvers_agree(random_plant(seed, CASES["two_peaks_long_wins"], decades=0.2))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("region", EXAMPLES)
@pytest.mark.slow
def test_example_of_each_region_against_brute_force(region, solver):
    result, expected = (
        solve(EXAMPLES[region], solver=solver),
        brute_force(EXAMPLES[region], 0.01, 2),
    )
    assert result.region == region
    assert result.profit == approx(expected.profit, rel=1e-10)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.slow
def test_units_change_no_plan(seed, solver):
    p = random_plant(seed, EXAMPLES[seed + 2])
    time, money = [(365, 100), (3.15e7, 1e-6), (0.01, 1e9), (12, 1e-12), (1e-6, 1)][seed]
    before, after = (solve(q, solver=solver) for q in (p, in_other_units(p, time, money)))
    assert (after.status, after.region) == ("optimal", before.region)
    assert [r.status for r in after.regions] == [r.status for r in before.regions]
    assert (after.t1 / time, after.q_m) == approx((before.t1, before.q_m), rel=1e-10)
    assert after.profit * time / money == approx(before.profit, rel=1e-11)
