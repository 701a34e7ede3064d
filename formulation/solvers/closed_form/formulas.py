"""The published model as functions of t1 alone, in NumPy, with derivatives worked by hand.

This is the benchmark for the Pyomo model, so it must share no formula code with it. Every
parameter is an array, and all of them broadcast against t1. docs/solvers.md has the derivation.
"""

from typing import NamedTuple

import numpy as np

from formulation.solvers.batch import Array
from formulation.solvers.closed_form.integrals import area, grown, time_to_grow
from formulation.solvers.closed_form.rates import (
    Plants,
    Rates,
    combined,
    emitted,
    net_rates,
    takings,
)


class Amount(NamedTuple):
    """An amount per cycle, and its derivative by t1 along Eq. (8)."""

    value: Array
    slope: Array | float


class Cycle:
    """One cycle with a production run of length t1, under the interest terms of one region.

    Every cost and emission is a sum of rates times `amounts`. Only the amounts depend on t1.
    """

    NEEDS = ("P", "D", "lambda", "theta_f", "theta_m", "M", "N")  # for the amounts

    def __init__(self, p: Plants, region: int, t1: Array) -> None:
        self.p, self.region, self.t1 = p, region, t1
        G, D, theta = good_rate(p), p["D"], p["theta_f"]

        selling = time_to_grow(theta, (G - D) / D * grown(-theta, t1))  # Eq. (8): T - t1
        self.length = Amount(t1 + selling, G / D * np.exp(-theta * selling))
        material = grown(p["theta_m"], t1)
        goods_held = Amount(
            (G - D) * area(-theta, t1) + D * area(theta, selling), G * grown(-theta, selling)
        )
        # Material is counted per unit of its draw r P, and output per unit of P.
        self.amounts = {
            "cycle": Amount(np.ones_like(selling), 0.0),
            "output": Amount(t1, 1.0),
            "output_held": Amount(t1**2 / 2, t1),
            "material": Amount(material, 1 + p["theta_m"] * material),
            "material_held": Amount(area(p["theta_m"], t1), material),
            "goods_held": goods_held,
            "goods_financed": self._goods_financed(goods_held),
            "sales_banked": self._sales_banked(),
        }
        if region == 1:
            late = t1 - p["M"]
            overdue = Amount(area(p["theta_m"], late), grown(p["theta_m"], late))
            self.amounts["material_overdue"] = overdue

    def total(self, rates: Rates) -> Amount:
        """The amounts at these rates. What is free stays free even where its amount overflows."""
        terms = [(rates[name], amount) for name, amount in self.amounts.items() if name in rates]
        value = sum(rate * amount.value for rate, amount in terms)
        slope = sum(rate * amount.slope for rate, amount in terms)
        if np.isnan(value + slope).any():
            value = sum(np.where(rate == 0, 0.0, rate * amount.value) for rate, amount in terms)
            slope = sum(np.where(rate == 0, 0.0, rate * amount.slope) for rate, amount in terms)
        return Amount(np.asarray(value), slope)

    def per_time(self, rates: Rates) -> Array:
        return self.total(rates).value / self.length.value

    def net_cost(self) -> Amount:
        """C, such that profit is s D + p_c omega - C / T."""
        return self.total(net_rates(self.p))

    def profit(self) -> Array:
        """Eq. (26)."""
        return takings(self.p) - self.net_cost().value / self.length.value

    def figures(self) -> dict[str, Array]:
        """The plan's figures, apart from its profit."""
        return {
            "t1": self.t1,
            "T": self.length.value,
            "q_m": self.total({"material": self.p["r"] * self.p["P"]}).value,
            "emissions": self.per_time(combined(*emitted(self.p).values())),
        }

    def _goods_financed(self, held: Amount) -> Amount:
        p, theta = self.p, self.p["theta_f"]
        if self.region in (1, 2, 3):
            return Amount((good_rate(p) - p["D"]) * area(-theta, p["N"]), 0.0)
        if self.region in (4, 5):
            after_N = p["D"] * area(theta, self.length.value - p["N"])
            return Amount(held.value - after_N, good_rate(p) * grown(-theta, p["N"] - self.t1))
        return held

    def _sales_banked(self) -> Amount:
        T, gap = self.length, self.p["M"] - self.p["N"]
        if self.region in (3, 5, 7):
            return Amount(T.value * (gap - T.value / 2), (gap - T.value) * T.slope)
        return Amount(gap**2 / 2, 0.0)


def endless_cost(p: Plants, rates: Rates) -> Array:
    """What C / T falls to as the cycle grows without end, or NaN if profit turns down first.

    It turns down if any cost grows faster than the cycle. Otherwise C approaches a straight line
    in T, and profit rises for ever unless that line passes below the origin.
    """
    G, D, theta = good_rate(p), p["D"], p["theta_f"]
    per_good_held = rates["goods_held"]
    turns_down = (
        (rates["material_held"] + rates["material_overdue"] + rates["material"] * p["theta_m"] > 0)
        | (rates["output_held"] > 0)
        | ((theta == 0) & (per_good_held > 0))
    )

    fixed = Cycle(p, 1, np.zeros_like(D)).total(rates).value
    per_t1 = rates["output"] + rates["material"]
    # With decay, stock levels off at (G - D) / theta, and T - t1 at ln(G / D) / theta.
    selling = np.log(G / D) / theta
    gradient = np.where(theta > 0, per_t1 + per_good_held * (G - D) / theta, per_t1 * D / G)
    intercept = fixed - np.where(theta > 0, (gradient + per_good_held * D / theta) * selling, 0.0)
    return np.where(turns_down | (intercept < 0), np.nan, gradient)


def quantities(p: Plants, t1: Array) -> dict[str, Array]:
    """What a result reports besides its figures."""
    peak_stock = (good_rate(p) - p["D"]) * grown(-p["theta_f"], t1)
    return {"lot_size": p["P"] * t1, "peak_stock": peak_stock}


def run_length(p: Plants, T: Array) -> Array:
    """Eq. (8): the t1 of a cycle of length T."""
    share, theta = p["D"] / good_rate(p), p["theta_f"]
    t1 = time_to_grow(theta, share * grown(theta, T))
    return np.where(theta * T < 700, t1, T + np.log(share) / theta)  # e^710 overflows


def good_rate(p: Plants) -> Array:
    return (1 - p["lambda"]) * p["P"]
