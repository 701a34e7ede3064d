"""Seeded random rates on plants from every region, against an adaptive ODE solver."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest
from cycle_oracle import Rates, cycle_at
from plants import EXAMPLES, random_plant
from pytest import approx

from formulation import cycle_of, maximum, solve

pytestmark = pytest.mark.usefixtures("shared_baseline")

NUMBERS = SimpleNamespace(exp=np.exp, sin=np.sin, max=max, where=lambda c, a, b: a if c else b)
PYOMO = SimpleNamespace(exp=pyo.exp, sin=pyo.sin, max=maximum, where=pyo.Expr_if)


def random_rates(seed, p, T, f):
    """Rates that change notably within a cycle of about T, written with the functions of `f`."""
    rng = np.random.default_rng(seed)
    changes = []

    def shape(size, singular):
        a, b, k = size * rng.uniform(0.2, 1), T * rng.uniform(0.1, 1.2), rng.uniform(0.5, 2.5)
        changes.append(b)
        shapes = [
            lambda t: 1 + a * t / T,
            lambda t: f.exp(-a * t / T),
            lambda t: 1 + a * f.sin(3 * k * t / T),
            lambda t: f.where(t <= b, 1, 1 - a),
            lambda t: 1 + a * f.max(t - b, 0) / T,
            lambda t: 1 + a * t / (b + t),
            lambda t: k * (t / T) ** (k - 1),
        ]
        return shapes[rng.integers(len(shapes) - (not singular))]

    room = min(0.3, ((1 - p["lambda"]) * p["P"] / p["D"] - 1) / 4)
    demand, share = shape(room, singular=False), shape(room, singular=False)
    decay, material = shape(0.9, singular=True), shape(0.9, singular=True)
    display = rng.integers(2) * rng.uniform(0, 0.3) * p["h1"] / p["s"]
    return Rates(
        demand=lambda t, stock: p["D"] * demand(t) + display * stock,
        decay=lambda t: p["theta_f"] * decay(t),
        material_decay=lambda t: p["theta_m"] * material(t),
        defective_share=lambda t: p["lambda"] * share(t),
        changes=tuple(changes),
    )


def stating(rates, longest):
    def extend(m):
        c = cycle_of(m)
        c.demand.expr = rates.demand(c.t, c.stock)
        c.decay.expr = rates.decay(c.t)
        c.material_decay.expr = rates.material_decay(c.t)
        c.defective_share.expr = rates.defective_share(c.t)
        m.horizon = pyo.Constraint(expr=m.T <= longest)
        m.sold = pyo.Expression(expr=c.integral(c.deliveries))
        m.decayed = pyo.Expression(expr=c.integral(c.decay * c.stock))
        m.defective = pyo.Expression(expr=m.defectives)

    return extend


def case(seed):
    return pytest.param(seed, marks=[pytest.mark.slow] if seed not in (1, 2) else [])


@pytest.mark.parametrize("seed", [case(seed) for seed in range(21)])
@pytest.mark.slow_after_first
def test_the_best_plan_is_what_the_differential_equations_give(seed):
    p = dict(random_plant(seed, around=EXAMPLES[seed % 7 + 1], decades=0.1))
    T = solve(p, solver="closed-form").T
    rates, extensions = random_rates(seed, p, T, NUMBERS), []
    if has_shortage := seed % 3 == 0:
        p |= {"backorder_cost": 3 * p["h1"], "impatience": 0.05 / T, "lost_sale_cost": 1}
        rates = replace(rates, waiting_share=lambda wait: np.exp(-p["impatience"] * wait))
        extensions = ["shortages"]
    result = solve(p, extensions=[stating(random_rates(seed, p, T, PYOMO), 3 * T), *extensions])
    assert result.status == "optimal", result.message

    found = result.quantities
    true = cycle_at(p, rates, result.t1, result.T, found["stockout"] if has_shortage else 0)
    assert true.left_over == approx(0, abs=1e-8 * found["lot_size"])
    assert true.least_stock > 0
    assert result.profit == approx(true.profit, rel=1e-8)
    assert (result.emissions, result.q_m) == approx((true.emissions, true.q_m), rel=1e-8)
    assert found["peak_stock"] == approx(true.peak_stock, rel=1e-7)
    assert found.get("backlog", 0) == approx(true.backlog, rel=1e-8)
    gone = found["sold"] + found["decayed"] + found["defective"]
    assert gone == approx(found["lot_size"], rel=1e-8)
