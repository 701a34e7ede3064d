"""What a user can write in an extension, and what is said when it cannot be solved."""

from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from oracle import brute_force, simulate
from plants import EXAMPLE1
from pytest import approx

from formulation import InputError, ModelError, free, grid, parameter, solve, sweep

pytestmark = pytest.mark.usefixtures("shared_baseline")

PROFIT = 18320.5638737  # of Example 1


def file_with(*lines):
    """The first of the lines is line 4."""
    body = "".join(f"    {line}\n" for line in lines)
    Path("mine.py").write_text(f"import math\nimport pyomo.environ as pyo\ndef extend(m):\n{body}")
    return "mine.py"


def solve_with(*lines):
    return solve(EXAMPLE1, extensions=[file_with(*lines)])


def closed_form(**changes):
    return solve(EXAMPLE1.replace(**changes), solver="closed-form")


@parameter("limit", domain="real")
def warehouse(m):
    m.mine = pyo.Constraint(expr=m.peak_stock <= m.limit)


@pytest.mark.slow
def test_a_warehouse_and_its_shadow_price():
    result = solve({**EXAMPLE1, "limit": 600}, extensions=[warehouse])
    assert (result.t1, result.profit) == (approx(0.219381, abs=5e-7), approx(18101.463, abs=5e-4))
    assert result.shadow_prices["mine"] == approx(2.01791, abs=5e-6)
    assert result.gain == approx(18101.463 - PROFIT, abs=5e-4)


@pytest.mark.parametrize(
    ("relation", "limit"),
    [
        (lambda m: m.q_m >= m.limit, 2000),
        (lambda m: m.limit >= m.q_m, 1000),  # the side without decisions is the right-hand side
        (lambda m: m.T == m.limit, 0.5),
        (lambda m: m.T == m.limit, 0.15),  # in another region
        (lambda m: -1e6 * m.t1 <= m.limit, -4e5),
        (lambda m: m.T <= m.limit, 5),  # slack
    ],
)
@pytest.mark.slow
def test_shadow_prices_against_finite_differences(relation, limit):
    @parameter("limit", domain="real")
    def extend(m):
        m.mine = pyo.Constraint(expr=relation(m))

    p, step = {**EXAMPLE1, "limit": limit}, 1e-5 * limit
    below, above = sweep(
        p, grid({"limit": [limit - step, limit + step]}), extensions=[extend]
    ).profit
    price = solve(p, extensions=[extend]).shadow_prices["mine"]
    assert price == approx((above - below) / (2 * step), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(
    ("line", "same"),
    [
        ("m.cost.inspection = pyo.Expression(expr=0.5 * m.output)", {"k": 2.5}),
        ("m.cost.setup.expr *= 2", {"S": 1000}),
        ("m.cost.ordering.expr = 0", {"A": 0}),
        ("m.emitted.freight = pyo.Expression(expr=0.2 * m.q_m)", {"c_m_hat": 0.7}),
        ("m.cost.fee = pyo.Expression([1, 2], rule=lambda b, i: 50 * i)", {"A": 450}),
        ("m.P.fix(6000)", {"P": 6000}),
    ],
)
@pytest.mark.slow
def test_a_term_is_added_scaled_or_replaced(line, same):
    assert solve_with(line).profit == approx(closed_form(**same).profit, rel=1e-12)


@pytest.mark.slow
def test_indexed_variables_and_constraints():
    result = solve_with(
        "size, rent = {'own': 500, 'hired': 1000}, {'own': 0, 'hired': 1}",
        "m.space = pyo.Var(size, domain=pyo.NonNegativeReals)",
        "m.size = pyo.Constraint(size, rule=lambda m, i: m.space[i] <= size[i])",
        "m.fits = pyo.Constraint(expr=m.peak_stock <= pyo.quicksum(m.space.values()))",
        "m.spending.rent = pyo.Expression(expr=sum(rent[i] * m.space[i] for i in size))",
    )

    def hired(plan):
        return 2750 * -np.expm1(-0.05 * plan.t1) / 0.05 - 500

    best = brute_force(EXAMPLE1, 0.19, 0.4, lambda plan: plan.profit - hired(plan))
    assert result.profit == approx(best.profit - hired(best), rel=1e-10)
    assert result.decisions == approx({"space[own]": 500, "space[hired]": hired(best)}, rel=1e-4)
    assert (result.shadow_prices["size[own]"], result.shadow_prices["size[hired]"]) == approx(
        (1, 0)
    )


@pytest.mark.parametrize(("function", "least"), [("sqrt", 1), ("log", np.e)])
@pytest.mark.slow
def test_a_new_variable_needs_no_initial_value(function, least):
    result = solve_with(
        "m.x = pyo.Var(bounds=(0, 10))",
        f"m.enough = pyo.Constraint(expr=pyo.{function}(m.x) >= 1)",
        "m.spending.x = pyo.Expression(expr=m.x)",
    )
    assert (result.decisions["x"], result.profit) == approx((least, PROFIT - least), rel=1e-10)


@pytest.mark.slow
def test_the_higher_of_two_hills_in_a_new_decision():
    result = solve_with(
        "m.x = pyo.Var(bounds=(0, 10), initialize=1)",
        "hills = 10 * pyo.exp(-((m.x - 1) ** 2)) + 20 * pyo.exp(-4 * (m.x - 8) ** 2)",
        "m.spending.x = pyo.Expression(expr=-hills)",
    )
    assert (result.decisions["x"], result.gain) == approx((8, 20), rel=1e-9)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("m.a = pyo.Constraint(expr=pyo.ceil(m.T) <= 1)", "a uses ceil.*bounded integer"),
        ("m.n = pyo.Var(domain=pyo.Integers); m.cost.n = pyo.Expression(expr=m.n)", "no upper"),
        (
            "m.f = pyo.ExternalFunction(math.erf); m.a = pyo.Constraint(expr=m.f(m.T) <= 0.5)",
            "a uses the external function f",
        ),
        ("m.second = pyo.Objective(expr=m.emissions)", "objective, second.*deactivate"),
        ("m.a = pyo.Constraint(expr=min(m.T, m.t1) <= 1)", "mine.py, line 4: Python's if.*minimum"),
        ("if m.T > 1: pass", "mine.py, line 4: Python's if"),
        ("m.a = pyo.Constraint(expr=math.exp(m.T) <= 2)", "mine.py, line 4: .*pyo.exp"),
        ("m.a = (", "mine.py, line 4: SyntaxError"),
        ("m.a = pyo.Constraint(expr=m.stock <= 1)", "mine.py, line 4: AttributeError.*stock"),
        ("m.T = pyo.Var()", "mine.py, line 4: the model already has m.T"),
        ("m.cost.setup = pyo.Expression(expr=1)", "already has m.cost.setup"),
        ("m.stock_balance = pyo.Constraint(expr=m.T <= 1)", "already has m.stock_balance"),
        ("m.a = m.T <= 0.5", "line 4: a would have no effect"),
        ("m.cost.fee = 50", "line 4: fee would not count"),
        ("return m.T <= 0.5", "what `extend` returns is not used"),
        ("raise SystemExit", "mine.py, line 4: SystemExit"),
    ],
)
def test_what_cannot_be_solved_is_refused_with_its_place(line, message):
    with pytest.raises(ModelError, match=message):
        solve_with(line)


def test_what_is_not_an_extension():
    Path("empty.py").write_text("def extent(m): pass\n")
    for given, message in {
        "empty.py": "empty.py, line 1: the file has no `extend` function",
        "prizing": "Did you mean pricing",
        3: "not an extension",
    }.items():
        with pytest.raises(InputError, match=message):
            solve(EXAMPLE1, extensions=[given])


@pytest.mark.slow
def test_a_baked_in_value_is_never_stale():
    def extend(m):
        m.mine = pyo.Constraint(expr=m.t1 == 2 * pyo.value(m.M))

    periods = [0.1, 0.2, 0.1, 0.3]
    rows = sweep(EXAMPLE1, grid({"M": periods}), extensions=[extend])
    expected = [simulate(EXAMPLE1.replace(M=M), 2 * M).profit for M in periods]
    assert list(rows.profit) == approx(expected, rel=1e-10)


@pytest.mark.slow
def test_only_the_constraints_in_conflict_are_named():
    result = solve_with(
        "m.short = pyo.Constraint(expr=m.T <= 0.5)",
        "m.harmless = pyo.Constraint(expr=m.q_m <= 1e6)",
        "m.long = pyo.Constraint(expr=m.T >= 0.6)",
    )
    assert result.status == "infeasible"
    assert {c.constraint: c.shortfall for c in result.conflicts} == approx(
        {"short": 0.1, "long": 0.1}
    )


@pytest.mark.slow
def test_no_added_constraint_is_blamed_for_a_stock_that_cannot_run_out():
    result = solve_with(
        "from formulation import cycle_of",
        "cycle_of(m).demand.expr *= 0",
        "m.harmless = pyo.Constraint(expr=m.T <= 2)",
    )
    assert (result.status, result.conflicts) == ("infeasible", ())
    assert "check the rates" in result.message


@pytest.mark.slow
def test_a_freed_parameter_against_a_grid():
    result = solve(EXAMPLE1, extensions=[free("production_rate", 2500, 9000)])
    rows = sweep(EXAMPLE1, grid({"P": np.linspace(2500, 9000, 66)}), solver="closed-form")
    best = rows.loc[rows.profit.idxmax()]
    assert (result.decisions["P"], result.profit) == approx((best.P, best.profit), rel=1e-10)


@pytest.mark.slow
def test_the_rules_hold_for_freed_parameters():
    paying_late = solve(EXAMPLE1, extensions=[free("alpha", 0, 1), free("gamma", 0, 1)])
    assert paying_late.profit == approx(closed_form(alpha=0, gamma=0.7).profit, rel=1e-10)

    in_advance = EXAMPLE1.replace(alpha=0.7, gamma=0)  # a longer M then only costs interest
    result = solve(in_advance, extensions=[free("M", 0, 1)])
    assert result.decisions["M"] == approx(EXAMPLE1["N"], rel=1e-10)

    (conflict, *_) = solve(EXAMPLE1, extensions=[free("N", 0.5, 1)]).conflicts
    assert conflict.constraint == "rule.credit_periods"
