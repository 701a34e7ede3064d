"""Plants with no ordinary optimum, and solves that go wrong."""

from math import log

import pytest
from marks import slow
from oracle import brute_force, simulate
from plants import BARE, EXAMPLE1, SOLVERS
from pytest import approx

from formulation import InputError, build_model, solve
from formulation.nlp import attempts, ipopt

both_solvers = pytest.mark.parametrize("solver", SOLVERS)
NO_FIXED_COST = {"S": 0, "A": 0, "S_hat": 0, "A_hat": 0}


@both_solvers
@pytest.mark.parametrize(
    ("M", "N", "region"), [(0, 0, 1), (0.2, 0, 3), (0.2, 0.2, 6), (0.2, 0.1, 7)]
)
@pytest.mark.slow
def test_no_fixed_cost_means_a_vanishing_cycle(M, N, region, solver):
    p = EXAMPLE1.replace(M=M, N=N, **NO_FIXED_COST)
    result = solve(p, solver=solver)
    assert (result.status, result.region, result.profit) == ("no_finite_optimum", None, None)
    assert f"in region {region}," in result.message
    assert "shrinks toward zero" in result.message
    assert result.regions[region - 1].profit_limit == approx(simulate(p, 1e-7).profit, rel=1e-6)


@both_solvers
@pytest.mark.parametrize(
    ("changes", "limit"),
    [
        slow({}, 60_000),
        slow({"s": 0}, 0),
        ({"c": 10, "M": 0.3, "N": 0.1}, 40_000),
        slow({"theta_m": 8, "c_m": 5, "h_m": 1}, 60_000),  # no material is used, so none decays
        slow({"theta_f": 50, "h1": 2, "c": 1}, 60_000 - 5000 - 2 * 3000 / 50),  # stock levels off
    ],
)
def test_cheap_stock_means_an_endless_cycle(changes, limit, solver):
    result = solve(BARE.replace(S=500, **changes), solver=solver)
    assert (result.status, result.t1) == ("no_finite_optimum", None)
    assert "grows without end" in result.message
    assert result.regions[0].profit_limit == approx(limit, rel=1e-12, abs=1e-9)


@both_solvers
@pytest.mark.slow
def test_threshold_of_the_endless_cycle(solver):
    # With decay and only c to pay, stopping once saves c P (T - t1) < c P ln(P / D) / theta.
    p, saving = BARE.replace(c=10, theta_f=2), 10 * 5000 * log(2.5) / 2
    assert solve(p.replace(S=1.001 * saving), solver=solver).status == "no_finite_optimum"
    finite = p.replace(S=0.999 * saving)
    assert solve(finite, solver=solver).profit == approx(
        brute_force(finite, 1, 20).profit, rel=1e-10
    )


@both_solvers
@pytest.mark.slow
def test_a_peak_can_beat_a_region_that_rises_for_ever(solver):
    p = BARE.replace(S=0.01, M=0.5, N=0.1, I_e=0.001, c=10, I_c=0.5)
    result = solve(p, solver=solver)
    assert result.regions[0].status == "no_finite_optimum"
    assert result.status == "optimal"
    assert result.profit == approx(brute_force(p, 1e-5, 100).profit, rel=1e-10)


@both_solvers
@pytest.mark.slow
def test_the_smallest_loss_wins(solver):
    result = solve(EXAMPLE1.replace(s=8), solver=solver)
    assert result.profit == approx(brute_force(result.parameters, 0.01, 2).profit, rel=1e-10)
    assert result.warnings == (
        "The paper assumes s > c, but s = 8 and c = 10.",
        "The best plan loses money.",
    )


@both_solvers
@pytest.mark.slow
def test_a_vast_quota_changes_no_plan(solver):
    assert solve(EXAMPLE1.replace(omega=1e12), solver=solver).t1 == approx(0.317043, rel=1e-6)


@both_solvers
def test_an_optimum_on_a_border_goes_to_the_lower_region(solver):
    # The classic EPQ has t1 = sqrt(2 S D / (h1 P (P - D))) = 0.2 here.
    result = solve(BARE.replace(S=300, h1=2, M=0.2), solver=solver)
    assert (result.region, result.t1) == (1, approx(0.2, rel=1e-12))


@both_solvers
@pytest.mark.parametrize(("gap", "empty"), [(1e-7, 6), (-1e-7, 5)])
@pytest.mark.slow
def test_a_sliver_of_a_region_is_told_from_none(gap, empty, solver):
    regions = solve(EXAMPLE1.replace(M=0.2 + gap, N=0.1), solver=solver).regions
    assert [r.region for r in regions if r.status != "optimal"] == [3, empty]
    assert regions[empty - 1].status == "empty"


@both_solvers
def test_overflow_is_a_failure_and_not_an_empty_region(solver):
    result = solve(EXAMPLE1.replace(theta_m=12, M=600), solver=solver)
    assert result.regions[0].status == "failed"
    if solver == "closed-form":
        assert (result.status, result.profit) == ("failed", None)
        assert "Region 1: the model overflows" in result.message
    else:  # it sees that only a cost overflows, so that the region cannot win
        assert result.profit == approx(max(region.profit or 0 for region in result.regions))
        assert "Region 1 could not be solved" in result.warnings[0]


@pytest.mark.parametrize("option", [{"max_iter": 0}, {"max_cpu_time": 1e-12}])
@pytest.mark.slow
def test_a_limit_fails_the_run(option, monkeypatch):
    monkeypatch.setattr(ipopt, "OPTIONS", ipopt.OPTIONS | option)
    result = solve(EXAMPLE1)
    assert (result.status, result.region, result.profit) == ("failed", None, None)
    assert result.regions[0].status == "failed"


@pytest.mark.slow
def test_ipopt_claiming_success_at_a_wrong_point_is_caught(monkeypatch):
    def lying(*arguments):
        run = ipopt.run_ipopt(*arguments)
        return run._replace(x=1.2 * run.x)

    monkeypatch.setattr(attempts, "run_ipopt", lying)
    result = solve(EXAMPLE1)
    assert (result.status, result.regions[0].status) == ("failed", "failed")


@pytest.mark.slow
def test_an_ipopt_opt_file_has_no_effect(tmp_path, monkeypatch):
    (tmp_path / "ipopt.opt").write_text("max_iter 0\n")
    monkeypatch.chdir(tmp_path)
    assert solve(EXAMPLE1).profit == approx(18320.5638737, rel=1e-10)


def test_unknown_solver_or_region():
    with pytest.raises(InputError, match="Choose ipopt or closed-form"):
        solve(EXAMPLE1, solver="scip")
    with pytest.raises(InputError, match="no region 8"):
        build_model(EXAMPLE1, 8)
