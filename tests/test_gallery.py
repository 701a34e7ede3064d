"""The gallery's figures from elsewhere are right, and are the ones that its commands print.

test_manual.py runs the commands, and checks that they print what the page shows.
"""

import re
from itertools import pairwise
from math import exp, log, sqrt

import pytest
from numpy.polynomial import Polynomial
from plants import ROOT
from pytest import approx
from scipy.optimize import minimize, minimize_scalar

from formulation import solve

PAGE = (ROOT / "docs" / "gallery.md").read_text("utf-8")
# What a command prints, and the paragraph after it, which has the result from elsewhere.
COMPARISONS = re.findall(r"```text\n([^`]*)```\n\n((?:Published|By the).*?)\n\n", PAGE, re.DOTALL)


def plant(name):
    """The values in a data file, read without the package."""
    text = (ROOT / "data" / f"{name}.dat").read_text()
    return {key: float(value) for key, value in re.findall(r"param (\w+) := ([^;]+);", text)}


def values(name, symbols):
    return (plant(f"gallery/{name}")[symbol] for symbol in symbols.split())


def lowest(cost, start):
    options = {"xatol": 1e-10, "fatol": 1e-12, "maxfev": 5000}
    found = minimize(lambda x: cost(*x), start, method="Nelder-Mead", options=options)
    return *found.x, found.fun


def least(cost, low, high):
    found = minimize_scalar(cost, bounds=(low, high), options={"xatol": 1e-12})
    return found.x, found.fun


def numbers_in(text):
    return re.findall(r"(?<![\w.])\d+(?:\.\d+)?", re.sub(r"(?<=\d),(?=\d)", "", text))


def half_a_digit(number):
    return 0.5 * 10 ** -len(number.partition(".")[2])


def epq_with_decay(theta=0.1):
    P, D, S, h = (plant("epq")[name] for name in ("P", "D", "S", "h1"))

    def T(t1):
        return log(1 + P / D * (exp(theta * t1) - 1)) / theta

    t1, cost = least(lambda t1: (S + h * (P * t1 - D * T(t1)) / theta) / T(t1), 0.01, 5)
    return t1, T(t1), cost


def cap_and_trade():
    p = plant("gallery/cap_and_trade")
    h = p["h1"] + p["p_c"] * p["h1_hat"]
    Q = sqrt(2 * (p["S"] + p["p_c"] * p["S_hat"]) * p["D"] / h)
    return Q, h * Q - p["p_c"] * p["omega"]


def vendor_and_buyer():
    p = plant("gallery/vendor_buyer")
    P, D, h = p["P"], p["D"], p["h1"]

    def best_with(n):
        fixed = (p["S"] + n * p["shipment_cost"]) * D / n
        held = h * (D / P + (P - D) * n / (2 * P)) + (p["buyer_holding_cost"] - h) / 2
        return 2 * sqrt(fixed * held), n, sqrt(fixed / held)

    return min(map(best_with, range(1, 51)))


def trade_credit(N):
    D, S, h, c, I_c, I_e, M = values("trade_credit", "D S h1 c I_c I_e M")
    T = sqrt((2 * S + D * c * (M**2 * (I_c - I_e) + N**2 * I_e)) / (D * (h + c * I_c)))
    interest = c * D * (I_c * (T - M) ** 2 - I_e * (M**2 - N**2)) / (2 * T)
    return T, S / T + h * D * T / 2 + interest


def power_demand():
    D, S, h, c, s, e = values("power_demand", "D S h1 c s stock_elasticity")

    def loss(Q):
        return (S + h * Q ** (2 - e) / (D * (2 - e)) - (s - c) * Q) * D * (1 - e) / Q ** (1 - e)

    Q, least_loss = least(loss, 10, 5000)
    return Q, -least_loss


def two_warehouses():
    D, S, h, W, rent = values("two_warehouses", "D S h1 own_capacity rented_holding_cost")
    Q = sqrt((2 * S * D + (rent - h) * W**2) / rent)
    return Q, S * D / Q + h * Q / 2 + (rent - h) * (Q - W) ** 2 / (2 * Q)


def discounting():
    D, S, h, c, s, d = values("discounting", "D S h1 c s discount_rate")

    def cost(T):
        return d * (S + c * D * T + h * D * (d * T - 1 + exp(-d * T)) / d**2) / (1 - exp(-d * T))

    T, least_cost = least(cost, 0.01, 5)
    return T, s * D - least_cost


def markdown():
    D, S, h, c, s, b, a = values("markdown", "D S h1 c s price_effect age_effect")

    def earned(price, start, end):
        """A unit that is sold at t has been held for t."""
        total = (Polynomial([price - c, -h]) * Polynomial([D - b * price, -a])).integ()
        return total(end) - total(start)

    def loss(T, time, price):
        return (S - earned(s, 0, time) - earned(price, time, T)) / T

    _, time, price, least_loss = lowest(loss, [0.4, 0.2, 35])
    return time, price, -least_loss


def unequal_cycles():
    D, S, h, n = values("unequal_cycles", "D S h1 orders")
    times = [0, 1]  # in units of the first cycle
    while len(times) <= n:
        times.append(sqrt(times[-1] ** 2 + 2 * times[-1] * (times[-1] - times[-2])))
    times = [time / times[-1] for time in times]
    held = sum((b**3 - a**3) / 3 - a * (b**2 - a**2) / 2 for a, b in pairwise(times))
    return times[1], n * S + h * D * held


def remanufacturing():
    D, S, h, u, S_r, h_r = values(
        "remanufacturing", "D S h1 return_share remake_setup return_holding"
    )
    slope = D * (h * (u**2 + (1 - u) ** 2) + h_r * u) / 2
    return sqrt((S + S_r) / slope), 2 * sqrt((S + S_r) * slope)


def material_orders():
    P, D, S, h, A, r, h_m = values("material_orders", "P D S h1 A r h_m")

    def best_with(n):
        slope = D * (h * (1 - D / P) + h_m * r * D / (n * P)) / 2
        return 2 * sqrt((S + n * A) * slope), n, sqrt((S + n * A) / slope)

    return min(map(best_with, range(1, 21)))


def fading_quality():
    S, h, theta, c, a, b = values("fading_quality", "S h1 theta_f c demand_intercept demand_slope")

    def loss(s, T):
        D, share = a - b * s, (1 - exp(-theta * T)) / theta
        return (S + c * D * T + h * D * (T - share) / theta - s * D * share) / T

    s, T, _ = lowest(loss, [8, 3])
    return s, T, (a - b * s) * T


def test_each_figure_by_formula_is_what_the_formula_gives():
    derived = [epq_with_decay(), cap_and_trade(), vendor_and_buyer(), trade_credit(0)]
    derived += [trade_credit(0.05), power_demand(), two_warehouses(), discounting(), markdown()]
    derived += [unequal_cycles(), remanufacturing(), material_orders(), fading_quality()]
    stated = [words for _, words in COMPARISONS if words.startswith("By the")]
    for found, words in zip(derived, stated, strict=True):
        figures = sorted(numbers_in(words.partition(":")[2]), key=float)
        for value, figure in zip(sorted(found), figures, strict=True):
            assert value == approx(float(figure), abs=half_a_digit(figure)), words


def test_each_command_prints_the_figures_from_elsewhere():
    assert len(COMPARISONS) == 18
    for output, words in COMPARISONS:
        printed = sorted(
            re.findall(r"^\S+  +-?([\d.]+)$", output.replace(",", ""), re.M), key=float
        )
        figures = sorted(numbers_in(words.partition(":")[2]), key=float)
        for ours, theirs in zip(printed, figures, strict=True):
            rounding = max(5e-6 * float(ours), half_a_digit(theirs))  # a report has six digits
            assert float(ours) == approx(float(theirs), abs=rounding), words


@pytest.mark.parametrize("rate", [None, 1e12], ids=["retailer", "fast plant"])
@pytest.mark.parametrize(
    ("changes", "lot_size", "cost"),
    [
        ({}, 304.0467800264368, 68.41052550594829),
        ({"backorder_cost": 5}, 310.81255515896464, 66.92136355097325),
    ],
)
@pytest.mark.slow_after_first
def test_the_figures_of_stockpyl_beyond_the_digits_of_a_report(rate, changes, lot_size, cost):
    data, model = ({"P": rate}, "plant") if rate else ({}, "retailer")
    extensions = ["shortages"] * bool(changes)
    result = solve(plant("gallery/eoq") | data | changes, extensions=extensions, model=model)
    assert (result.quantities["lot_size"], -result.profit) == approx((lot_size, cost), rel=1e-8)


@pytest.mark.slow
def test_backorders_in_scperfs_eoq_and_in_the_textbook_epq():
    """The first is the example of EOQ.R in SCperf, a package for R."""
    shop = {"S": 12000, "h1": 0.3, "D": 8000, "backorder_cost": 1.1}
    found = solve(shop, extensions=["shortages"], model="retailer").quantities
    assert (found["lot_size"], found["backlog"]) == approx((28540, 6116), abs=0.5)
    P, D, S, h = (plant("epq")[name] for name in ("P", "D", "S", "h1"))
    Q = sqrt(2 * S * D / (h * (1 - D / P)) * (h + 6) / 6)
    found = solve(plant("epq") | {"backorder_cost": 6}, extensions=["shortages"]).quantities
    assert (found["lot_size"], found["backlog"]) == approx((Q, Q * (1 - D / P) * h / (h + 6)))
