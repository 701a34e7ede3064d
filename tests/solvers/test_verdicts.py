"""Models that have a false plan far out, or a case in which a solver stumbles.

The expected figures come from adaptive integration and a direct search, without this package.
"""

import json

import pytest
from marks import slow
from own_file import file_with
from plants import BARE, EXAMPLE1, ROOT
from pytest import approx

from formulation import free, grid, solve, sweep
from formulation.nlp import ipopt

pytestmark = pytest.mark.usefixtures("shared_baseline")

SMALL = {"P": 2000, "D": 600, "S": 250, "h1": 1, "theta_f": 0.08, "s": 35, "c": 20}
UNCHANGED = 18320.5638737
FADING = (
    "m.x = pyo.Var(bounds=(0, 1))",
    "c.demand.expr -= 500 * (1 - m.x) * t",
    "m.spending.mine = pyo.Expression(expr=800 * m.x**2)",
)


@pytest.mark.slow
def test_a_decided_trend_gives_no_plan_of_negative_stock():
    extensions = ["trending_demand", free("demand_trend", -500, 0)]
    result = solve({**EXAMPLE1, "demand_trend": -100}, extensions=extensions)
    assert (result.decisions["demand_trend"], result.profit) == (0, approx(UNCHANGED, rel=1e-10))


@pytest.mark.parametrize(
    "fall", [slow(FADING[1]), slow("c.demand.expr += -500 * t + 500 * m.x**2 * t")]
)
def test_terms_that_cancel_at_a_bound_hide_no_violation(fall):
    result = solve(EXAMPLE1, extensions=[file_with(FADING[0], fall, FADING[2])])
    assert result.profit == approx(UNCHANGED - 800, rel=1e-10)


@pytest.mark.slow
def test_a_long_sweep_has_no_impossible_plan():
    quotas = [500 + i for i in range(50)]
    rows = sweep(EXAMPLE1, grid({"omega": quotas}), extensions=[file_with(*FADING)], workers=1)
    assert list(rows.profit) == approx([UNCHANGED - 1300 + omega for omega in quotas], rel=1e-10)


@pytest.mark.slow
def test_a_demand_that_falls_with_a_decided_decay_has_an_optimum():
    extensions = ["preservation", file_with("c.demand.expr *= 1 - m.theta_f * t")]
    result = solve({**EXAMPLE1, "preservation_rate": 0.01}, extensions=extensions)
    assert result.decisions["preservation_spend"] == approx(219.08, abs=0.005)
    assert result.profit == approx(18462.96, abs=0.005)


@pytest.mark.slow
def test_a_decided_loss_of_supply_has_an_optimum():
    lines = "m.E = pyo.Var(bounds=(0, 50))", "c.supply.expr -= m.E"
    room = "m.room = pyo.Constraint(expr=m.peak_stock <= 600)"
    result = solve(SMALL, extensions=[file_with(*lines, room)])
    assert (result.decisions["E"], result.profit) == (0, approx(8258.46, abs=0.005))


@pytest.mark.parametrize(
    ("lines", "profit"),
    [
        (["c.demand.expr *= pyo.Expr_if(t <= 0.4, 1, 0)"], 17671.6),
        (
            [
                "m.n = pyo.Var(domain=pyo.Integers, bounds=(1, 3))",
                "m.cost.mine = pyo.Expression(expr=50 * m.n + 3 * c.integral(c.stock, m.T / m.n))",
            ],
            18254.1,
        ),
        (
            [
                "m.x = pyo.Var(bounds=(0, None))",
                "c.demand.expr -= 500 * pyo.exp(-0.01 * m.x) * t",
                "m.spending.mine = pyo.Expression(expr=m.x)",
            ],
            17932.7,
        ),
        (
            [
                "m.x = pyo.Var(bounds=(0, 1.5))",
                "c.demand.expr *= pyo.Expr_if(t < 0.3, 1, m.x)",
                "m.spending.mine = pyo.Expression(expr=3000 * m.x**2)",
            ],
            18334.7,
        ),
    ],
)
@pytest.mark.slow
def test_a_case_that_only_rounding_could_meet_is_empty(lines, profit):
    result = solve(EXAMPLE1, extensions=[file_with(*lines)])
    assert result.profit == approx(profit, abs=0.05)
    assert "failed" not in {region.status for region in result.regions}


@pytest.mark.parametrize("plant", [EXAMPLE1, BARE.replace(S=500, theta_f=0.1)])
@pytest.mark.slow
def test_an_endless_run_is_no_plan_for_a_rule_that_only_it_would_meet(plant):
    """Production outpaces demand, so every cycle has some time without it."""
    rule = "m.always_on = pyo.Constraint(expr=m.t1 >= m.T)"
    assert solve(plant, extensions=[file_with(rule, cycle=False)]).status == "infeasible"


@pytest.mark.slow
def test_a_demand_that_fades_with_the_decay_at_a_decided_price():
    """Wang et al., doi 10.1016/j.eswa.2025.130956, whose figures are those of c = 4."""
    plant = {"P": 1e12, "D": 40, "S": 100, "h1": 0.02, "theta_f": 0.05, "s": 8, "c": 4}
    plant |= {"demand_intercept": 120, "demand_slope": 10}
    fading = file_with("c.demand.expr *= pyo.exp(-m.theta_f * t)")
    result = solve(plant, extensions=["pricing", fading])
    assert (result.decisions["s"], result.T) == approx((8.2112, 3.7238), abs=5e-5)
    assert result.quantities["lot_size"] == approx(141.09, abs=0.005)


@pytest.mark.slow
def test_a_break_in_the_supply_under_a_limit_on_the_peak():
    """The stock reaches the limit before the break, so the plan is that of a plant with none."""
    plant, room = EXAMPLE1.replace(P=7600), "m.room = pyo.Constraint(expr=m.peak_stock <= 500)"
    pause = "c.supply.expr *= pyo.Expr_if(pyo.inequality(0.1, t, 0.16), 0, 1)"
    result = solve(plant, extensions=[file_with(pause, room)])
    assert result.t1 < 0.1
    assert result.profit == approx(solve(plant, extensions=[file_with(room)]).profit, rel=1e-10)


@pytest.mark.slow
def test_a_retailer_with_five_decisions_as_a_fast_plant():
    plant = dict.fromkeys(EXAMPLE1, 0) | {"P": 1e11, "D": 1000, "S": 250, "c": 20, "s": 35}
    plant |= {"h1": 3, "theta_f": 0.15, "alpha": 0.2, "beta": 0.3, "gamma": 0.5, "l": 0.05}
    plant |= {"I_c": 0.12, "I_e": 0.08, "M": 0.2, "N": 0.05, "S_hat": 100, "c_hat": 2}
    plant |= {"h1_hat": 0.5, "p_c": 0.5, "omega": 1500, "fresh_time": 0.04, "backorder_cost": 8}
    plant |= {"impatience": 2, "lost_sale_cost": 5, "demand_intercept": 2400, "demand_slope": 40}
    plant |= {"preservation_rate": 0.02, "abatement_limit": 0.4, "abatement_rate": 0.01}
    interest = file_with(
        "gap, held = m.M - m.N, c.integral(c.stock) + m.N * c.integral(c.deliveries)",
        "early = m.alpha * m.l * m.output + (m.alpha + m.beta) * held",
        "m.cost.goods_interest.expr = m.c * m.I_c * (early + m.gamma * c.integral(c.stock, gap))",
        "paid = c.integral((gap - t) * c.deliveries, 0, gap)",
        "m.income.interest_earned.expr = m.gamma * m.s * m.I_e * paid",
    )
    built_in = ["fresh_period", "shortages", "pricing", "preservation", "green_investment"]
    result = solve(plant, extensions=[*built_in, interest])
    assert result.profit == approx(14507.4886, abs=5e-5)


@pytest.mark.slow
def test_ipopt_cycling_in_an_empty_case():
    plant = json.loads((ROOT / "tests" / "data" / "kinks.json").read_text())
    kinks = file_with(
        "m.spending.a = pyo.Expression(expr=1.7640427004445674e-6 * abs(m.T - 8.656337518150464))",
        "by_order = 0.0004939955982560469 * m.q_m / 1786.7530274444682",
        "by_time = 0.0005251807686236258 * (m.T / 14.30368713489453) ** 2",
        "m.cost.b = pyo.Expression(expr=maximum(0.0005477098332477543, by_order, by_time))",
        cycle=False,
    )
    assert solve(plant, extensions=[kinks]).profit == approx(0.00266238744, rel=1e-9)


@pytest.mark.parametrize(("region", "status"), [(4, "optimal"), (1, "failed")])
@pytest.mark.slow_after_first
def test_a_stumble_fails_the_run_only_in_a_region_that_could_win(region, status, monkeypatch):
    run_ipopt = ipopt.run_ipopt

    def stumbling(program, *arguments):
        runs = run_ipopt(program, *arguments)
        is_hit = program.name == f"region {region}"
        return runs._replace(x=0.9 * runs.x) if is_hit else runs

    monkeypatch.setattr("formulation.nlp.attempts.run_ipopt", stumbling)
    result = solve(EXAMPLE1)
    assert (result.status, result.regions[region - 1].status) == (status, "failed")
    assert any("Region 4 could not be solved" in text for text in result.warnings) == (region == 4)


@pytest.mark.slow
def test_a_limit_speaks_only_of_what_the_model_has():
    """Each sale loses money, and the demand dies away, so one run should last for ever."""
    fading = file_with("c.demand.expr *= pyo.Expr_if(t <= 0.4, 1, 0)")
    result = solve(EXAMPLE1.replace(s=8), extensions=[fading])
    assert "the cycle grows without end while the run stays short" in result.message
    assert "stock-out" not in result.message and "holding cost" not in result.message

    shortest = file_with("m.objective.expr = m.t1", "m.objective.sense = pyo.minimize", cycle=False)
    message = solve(EXAMPLE1, extensions=[shortest]).message
    assert "objective keeps falling as the cycle shrinks toward zero" in message
    assert "profit" not in message


@pytest.mark.slow
def test_a_decision_that_only_has_to_be_large_enough_is_no_limit():
    """Offsets that cost nothing leave the plant as it is without a carbon price."""
    plant = EXAMPLE1.replace(p_c=0, omega=0)
    free_of_charge = solve(plant, solver="closed-form").profit
    assert solve(plant, extensions=["carbon_offset"]).profit == approx(free_of_charge, rel=1e-10)


@pytest.mark.slow
def test_two_decisions_that_exclude_each_other():
    lines = (
        "m.x, m.y = pyo.Var(initialize=3.3), pyo.Var(bounds=(0, None))",
        "m.either = pyo.Constraint(expr=m.x * m.y == 0)",
        "m.spending.mine = pyo.Expression(expr=(m.x - 5) ** 2 + (m.y - 3) ** 2)",
    )
    result = solve(EXAMPLE1, extensions=[file_with(*lines, cycle=False)])
    assert result.profit == approx(UNCHANGED - 9, rel=1e-10)


@pytest.mark.parametrize("spend", [2e4, 2e5])
@pytest.mark.slow
def test_an_equality_that_gives_a_decision_a_tiny_value_or_an_underflow(spend):
    forced = file_with(f"m.preservation_spend.setlb({spend})", cycle=False)
    result = solve({**EXAMPLE1, "preservation_rate": 0.01}, extensions=["preservation", forced])
    without_decay = solve(EXAMPLE1.replace(theta_f=0), solver="closed-form").profit
    assert result.profit == approx(without_decay - spend, rel=1e-10)


@pytest.mark.slow
def test_a_stock_that_no_demand_is_left_to_use_up_allows_no_plan():
    """Eq. (8) then holds only at t1 = 0, which a positive variable can reach by underflow."""
    ends_early = file_with("c.demand *= pyo.Expr_if(t > 0.533 * m.t1, 0, 1)")
    assert solve(EXAMPLE1, extensions=[ends_early]).status == "infeasible"


@pytest.mark.slow
def test_a_demand_that_fades_faster_than_the_goods_decay_lets_one_run_last_for_ever():
    """Every sale loses money, so profit tends to that of selling the whole quota."""
    fading = file_with("c.demand *= pyo.exp(-0.5 * t)")
    result = solve(EXAMPLE1.replace(s=1), extensions=[fading])
    assert result.status == "no_finite_optimum"
    limit = max(region.profit_limit or 0 for region in result.regions)
    assert limit == approx(EXAMPLE1["p_c"] * EXAMPLE1["omega"], rel=1e-6)


@pytest.mark.slow
def test_a_gain_per_cycle_that_only_a_very_short_cycle_makes_worth_its_price():
    """At its best x, the gain less the price is 25 / T**2, which outgrows the setups' cost."""
    lines = (
        "m.x = pyo.Var(bounds=(0, None))",
        "m.income.mine = pyo.Expression(expr=10 * pyo.sqrt(m.x))",
        "m.spending.mine = pyo.Expression(expr=m.x)",
    )
    assert solve(EXAMPLE1, extensions=[file_with(*lines)]).status == "no_finite_optimum"


@pytest.mark.slow
def test_a_stock_does_not_dip_below_zero_just_before_it_runs_out():
    """The longest cycle ends where the returns overtake demand: 1000 T**2 = 2000 + 500 T."""
    lines = (
        "c.supply += 1000 * t**2",
        "c.demand += 500 * t",
        "m.spending.mine = pyo.Expression(expr=-1e5 * m.T)",
    )
    result = solve(EXAMPLE1, extensions=[file_with(*lines)])
    assert result.T == approx((1 + 33**0.5) / 4, rel=1e-8)


@pytest.mark.slow
def test_closing_down_is_recognised_where_the_integrals_are_numerical():
    """No price covers the unit cost of 15, so the best is to sell nothing but the quota."""
    values = {"theta_f": 0, "weibull_shape": 2, "demand_intercept": 1000, "demand_slope": 100}
    result = solve(dict(EXAMPLE1) | values, extensions=["pricing", "weibull_decay"])
    assert result.status == "no_finite_optimum"
    limit = max(region.profit_limit or 0 for region in result.regions)
    assert limit == approx(EXAMPLE1["p_c"] * EXAMPLE1["omega"], rel=1e-6)


@pytest.mark.slow
def test_a_cycle_so_short_that_a_violation_rounds_to_zero_is_no_plan():
    """After the run the supply is negative at every t, though 1 - exp(-1e-17) computes as 0."""
    result = solve(EXAMPLE1, extensions=[file_with("c.supply -= 500 * (1 - pyo.exp(-t))")])
    assert result.status == "infeasible"


@pytest.mark.slow
def test_two_decisions_that_pay_only_together_and_on_a_far_longer_cycle():
    """At x = y = 1 the plant loses money until T is about 90, and earns 2.5 million at T = 150."""
    lines = (
        "m.x, m.y = pyo.Var(bounds=(0, 1), initialize=0), pyo.Var(bounds=(0, 1), initialize=0)",
        "m.spending.mine = pyo.Expression(expr=1e4 * (m.x + m.y) - 1e-2 * m.x * m.y * m.T**4)",
        "m.longest = pyo.Constraint(expr=m.T <= 150)",
    )
    result = solve(EXAMPLE1, extensions=[file_with(*lines)])
    assert (result.T, result.decisions["x"], result.decisions["y"]) == approx((150, 1, 1))


@pytest.mark.slow
def test_a_supply_that_is_negative_after_every_run_allows_no_plan():
    result = solve(EXAMPLE1, extensions=[file_with("c.supply -= 50")])
    assert result.status == "infeasible"
    assert "no_negative_supply" in result.message


def test_a_fading_demand_with_waves_lets_one_run_last_for_ever():
    """Every sale loses money, and the demand fades faster than the goods decay."""
    line = "c.demand *= pyo.exp(-0.5 * t) * (1 + 0.1 * pyo.sin(3 * t))"
    result = solve(EXAMPLE1.replace(s=1), extensions=[file_with(line)])
    assert result.status == "no_finite_optimum"


@pytest.mark.slow
def test_a_plan_that_moves_off_a_border_keeps_an_equality_that_gives_it_zero():
    lines = (
        "m.x = pyo.Var(bounds=(0, 1))",
        "m.theta_f.unfix()",
        "m.response = pyo.Constraint(expr=m.theta_f == m.given.theta_f * (1 - 0.754 * m.x))",
        "m.spending.mine = pyo.Expression(expr=70 * (m.x**1.61 + pyo.Expr_if(m.x > 0, 0.2, 0)))",
    )
    plant = dict(EXAMPLE1) | {"theta_f": 0}
    result = solve(plant, extensions=[file_with(*lines)])
    assert result.decisions["theta_f"] == 0
    assert result.profit == approx(solve(plant, solver="closed-form").profit, rel=1e-10)


@pytest.mark.slow
def test_a_case_in_which_only_a_cost_overflows_cannot_win():
    """Rounding lets a cycle of 1e20 into the second disjunct, where the order has no end."""
    lines = (
        "from pyomo.gdp import Disjunction",
        "c.decay *= pyo.exp(-0.279 * t)",
        "c.demand -= 0.267 * c.stock",
        "m.either = Disjunction(expr=[[m.t1 <= 0.1], [m.peak_stock >= 1e5, m.peak_stock <= 2e5]])",
    )
    result = solve(EXAMPLE1, extensions=[file_with(*lines)])
    assert result.t1 == approx(0.1)
