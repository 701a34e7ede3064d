"""A leader with a follower: a reference optimum, formulas, and answers that jump."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from plants import EXAMPLE1, ROOT
from pytest import approx

from formulation import (
    Game,
    ModelError,
    certify,
    export,
    fix,
    load,
    parameter,
    solve,
    studies,
    sweep,
)

MODEL = ROOT / "data" / "gallery" / "wholesale.py"
DATA = load(MODEL.with_suffix(".dat"), model=MODEL)


def chain(needs=None, has_fee=False, more=lambda m: None):
    """Demand is 100 - s. A maker with the unit cost `unit_cost` sells at w, and may take a fee."""

    @parameter("unit_cost", default=20)
    def formulate(m):
        m.w, m.s = pyo.Var(bounds=(0, 100)), pyo.Var(bounds=(0, 100))
        leads, fee = [m.w], 0
        if has_fee:
            m.fee = fee = pyo.Var(bounds=(0, 5000))
            leads.append(fee)
        m.objective = pyo.Objective(expr=(m.s - m.w) * (100 - m.s) - fee, sense=pyo.maximize)
        earned = (m.w - m.unit_cost) * (100 - m.s) + fee
        m.game = Game(leads=leads, objective=earned, follower_needs=needs)
        more(m)

    return formulate


@pytest.mark.slow
def test_the_wholesale_price():
    result = solve(DATA, model=MODEL)
    assert result.objective.value == approx(11435.518, abs=5e-4)
    assert result.quantities["game.follower"] == result.profit == approx(6044.3, abs=0.05)
    assert [result.decisions[name] for name in "cs"] == approx([32.2274, 47.4987], abs=1e-4)
    assert result.T == approx(0.310557, abs=1e-6)


def test_double_marginalisation_beside_the_joint_optimum():
    table = studies.compare({}, {"game": [], "joint": ["joint"]}, model=chain())
    assert list(table.s) == approx([80, 60], rel=1e-6)
    assert list(table["game.together"]) == approx([1200, 1600], rel=1e-6)
    assert table["game.leader"][0] == approx(800, rel=1e-8)


def test_the_leader_leaves_the_follower_what_it_needs():
    result = solve({}, model=chain(needs=625))  # it earns (100 - w)**2 / 4
    assert (result.decisions["w"], result.objective.value) == approx((50, 750), rel=1e-8)
    assert "declined" in solve({}, model=chain(needs=3000)).message


@pytest.mark.slow
def test_a_two_part_tariff_takes_all_but_that():
    result = solve({}, model=chain(needs=100, has_fee=True))
    assert result.objective.value == approx(1500, rel=1e-8)
    assert result.decisions["w"] == approx(20, rel=1e-3)


@pytest.mark.slow
def test_a_constraint_on_the_game_binds_only_the_leader():
    def of_leader(m):
        m.game.capacity = pyo.Constraint(expr=100 - m.s <= 10)

    def of_follower(m):
        m.capacity = pyo.Constraint(expr=100 - m.s >= 30)

    assert solve({}, model=chain(more=of_leader)).decisions["w"] == approx(80, rel=1e-8)
    assert solve({}, model=chain(more=of_follower)).decisions["w"] == approx(100, rel=1e-8)


@pytest.mark.slow
def test_an_offer_can_be_held_or_be_an_integer():
    def whole(m):
        m.w.domain = pyo.Integers

    assert solve({}, model=chain(), extensions=[fix("w", 30)]).decisions["s"] == approx(65)
    assert solve({"unit_cost": 21.4}, model=chain(more=whole)).decisions["w"] == 61


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.slow
def test_a_tie_goes_to_the_leader(sign):
    def formulate(m):
        m.x, m.y = pyo.Var(bounds=(1, 4)), pyo.Var(bounds=(-3, 3))
        m.objective = pyo.Objective(expr=1 + (m.y**2 - m.x) ** 2)
        m.game = Game(leads=m.x, objective=sign * m.y)

    assert solve({}, model=formulate).decisions["y"] == approx(2 * sign)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_an_answer_that_jumps_between_peaks(seed):
    """The follower's quartic has its peaks at roots of a cubic. A grid closes in on the offer."""
    rng = np.random.default_rng(seed)
    width, tilt, switch, liking, aim = rng.uniform([0.5, 0.2, 2, -3, 0], [3, 2, 8, 3, 10]).tolist()

    def followers(x, y):
        return 5 - (y**2 - width) ** 2 + tilt * (x - switch) * y

    def leaders(x, y):
        return 50 + liking * y - 0.1 * (x - aim) ** 2

    def value(x):
        roots = np.roots([-4, 0, 4 * width, tilt * (x - switch)])
        return leaders(x, max(roots[np.isreal(roots)].real, key=lambda y: followers(x, y)))

    def formulate(m):
        m.x, m.y = pyo.Var(bounds=(0, 10)), pyo.Var()
        m.objective = pyo.Objective(expr=followers(m.x, m.y), sense=pyo.maximize)
        m.game = Game(leads=[m.x], objective=leaders(m.x, m.y))

    grid = np.linspace(0, 10, 4001)
    for _ in range(8):
        best = int(np.argmax(values := [value(x) for x in grid]))
        grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 41)
    assert solve({}, model=formulate).objective.value == approx(max(values), rel=1e-8)


@pytest.mark.slow
def test_a_regulator_leads_the_plant():
    """The least carbon price that brings emissions down to those at a price of 3."""
    target = solve(EXAMPLE1.replace(p_c=3), solver="closed-form")

    def extend(m):
        m.p_c.unfix()
        m.p_c.bounds = (0, 10)
        m.regulator = Game(leads=[m.p_c], objective=m.p_c, sense=pyo.minimize)
        m.regulator.target = pyo.Constraint(expr=m.emissions <= target.emissions)

    result = solve(EXAMPLE1, extensions=[extend])
    assert (result.decisions["p_c"], result.profit) == approx((3, target.profit), rel=1e-7)
    assert result.region == target.region


@pytest.mark.slow
def test_a_sweep_plays_the_game_in_each_row():
    table = sweep({}, pd.DataFrame({"unit_cost": [0, 40]}), model=chain())
    assert list(table.w) == approx([50, 70], rel=1e-5)
    assert list(table.objective) == approx([1250, 450], rel=1e-8)


def test_what_needs_one_problem_says_so(tmp_path):
    result = solve({}, model=chain(), extensions=[fix("w", 30)])
    _, certificate = certify(result, model=chain(), extensions=[fix("w", 30)])
    assert not certificate.proved
    assert "has a follower" in certificate.message
    for kind in ("nl", "latex"):
        with pytest.raises(ModelError, match="has a follower"):
            export({}, kind, tmp_path, model=chain())


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (lambda m: m.w.setub(None), "w needs a range"),
        (lambda m: m.w.fix(3), "has 0 decisions"),
        (lambda m: m.game.add_component("e", pyo.Constraint(expr=m.s == 70)), "is an equality"),
        (lambda m: m.add_component("other", Game(leads=m.s, objective=m.s)), "has one Game"),
    ],
)
def test_a_game_that_cannot_be_sampled_is_refused(more, message):
    with pytest.raises(ModelError, match=message):
        solve({}, model=chain(more=more))
