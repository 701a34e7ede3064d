"""The published model as functions of t1 alone, in NumPy, with derivatives worked by hand.

This is the benchmark for the Pyomo model, so it must share no formula code with it. Every
parameter is an array, and all of them broadcast against t1. docs/solvers.md has the derivation.
"""

from collections.abc import Mapping
from math import factorial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Plants = Mapping[str, Array]


class Curve(NamedTuple):
    """An amount per cycle, and its derivative by t1 along Eq. (8)."""

    value: Array
    slope: Array | float

    def times(self, rate: Array) -> "Curve":
        """The amount at a rate. What is free stays free even where the amount overflows."""
        return Curve(*(np.where(rate == 0, 0.0, rate * part) for part in self))


class Cycle:
    """One cycle with a production run of length t1, under the interest terms of one region."""

    def __init__(self, p: Plants, region: int, t1: Array) -> None:
        self.p, self.region, self.t1 = p, region, t1
        G, D, theta = good_rate(p), p["D"], p["theta_f"]
        draw = p["r"] * p["P"]

        selling = time_to_grow(theta, (G - D) / D * grown(-theta, t1))  # Eq. (8): T - t1
        self.length = Curve(t1 + selling, G / D * np.exp(-theta * selling))
        self.output = Curve(p["P"] * t1, p["P"])
        self.material = Curve(grown(p["theta_m"], t1), np.exp(p["theta_m"] * t1)).times(draw)
        self.material_held = Curve(area(p["theta_m"], t1), grown(p["theta_m"], t1)).times(draw)
        self.defectives_held = Curve(t1**2 / 2, t1).times(p["lambda"] * p["P"])
        self.goods_held = Curve(
            (G - D) * area(-theta, t1) + D * area(theta, selling), G * grown(-theta, selling)
        )

    def costs(self) -> dict[str, Curve]:
        """Eqs. (9) to (16), with interest earned as a negative cost."""
        p = self.p
        return {
            "interest_earned": self._interest_earned().times(-p["gamma"] * p["s"] * p["I_e"]),
            "setup": Curve(p["S"], 0.0),
            "ordering": Curve(p["A"], 0.0),
            "material": self.material.times(p["c_m"]),
            "production": self.output.times(p["c"]),
            "disposal": self.output.times(p["k"] * disposed_share(p)),
            "goods_holding": self.goods_held.times(p["h1"]),
            "defective_holding": self.defectives_held.times(p["h2"]),
            "material_holding": self.material_held.times(p["h_m"]),
            "material_interest": self._material_financed().times(p["c_m"] * p["I_c"]),
            "goods_interest": self._goods_financed().times(p["c"] * p["I_c"]),
        }

    def emitted(self) -> dict[str, Curve]:
        """Eq. (25)."""
        p = self.p
        return {
            "setup": Curve(p["S_hat"], 0.0),
            "ordering": Curve(p["A_hat"], 0.0),
            "material": self.material.times(p["c_m_hat"]),
            "production": self.output.times(p["c_hat"]),
            "disposal": self.output.times(p["k_hat"] * p["lambda"]),
            "goods_holding": self.goods_held.times(p["h1_hat"]),
            "defective_holding": self.defectives_held.times(p["h2_hat"]),
            "material_holding": self.material_held.times(p["h_m_hat"]),
        }

    def net_cost(self) -> Curve:
        """C, such that profit is s D + p_c omega - C / T."""
        return add(*self.costs().values(), add(*self.emitted().values()).times(self.p["p_c"]))

    def profit(self) -> Array:
        """Eq. (26)."""
        return takings(self.p) - self.net_cost().value / self.length.value

    def is_rising(self) -> NDArray[np.bool_]:
        """The sign of the first-order condition: profit rises with t1 where C T' > C' T."""
        C, T = self.net_cost(), self.length
        return C.value / T.value > C.slope / T.slope

    def _material_financed(self) -> Curve:
        p, late = self.p, self.t1 - self.p["M"]
        parts = [
            self.material.times(p["alpha"] * (p["M"] + p["l"]) + p["beta"] * p["M"]),
            self.material_held.times(p["alpha"] + p["beta"]),
        ]
        if self.region == 1:
            overdue = Curve(area(p["theta_m"], late), grown(p["theta_m"], late))
            parts.append(overdue.times(p["gamma"] * p["r"] * p["P"]))
        return add(*parts)

    def _goods_financed(self) -> Curve:
        p, theta = self.p, self.p["theta_f"]
        if self.region in (1, 2, 3):
            return Curve((good_rate(p) - p["D"]) * area(-theta, p["N"]), 0.0)
        if self.region in (4, 5):
            after_N = p["D"] * area(theta, self.length.value - p["N"])
            slope = good_rate(p) * grown(-theta, p["N"] - self.t1)
            return Curve(self.goods_held.value - after_N, slope)
        return self.goods_held

    def _interest_earned(self) -> Curve:
        T, gap = self.length, self.p["M"] - self.p["N"]
        if self.region in (3, 5, 7):
            earning = Curve(T.value * (gap - T.value / 2), (gap - T.value) * T.slope)
        else:
            earning = Curve(gap**2 / 2, 0.0)
        return earning.times(self.p["D"])


def endless_profit(p: Plants) -> Array:
    """What profit rises to as the cycle grows without end, or NaN if it turns down on the way.

    It turns down if any cost grows faster than the cycle. Otherwise C approaches a straight line
    in T, and profit rises for ever unless that line passes below the origin.
    """
    G, D, theta, price = good_rate(p), p["D"], p["theta_f"], p["p_c"]
    per_material = p["c_m"] + price * p["c_m_hat"]
    per_good_held = p["h1"] + price * p["h1_hat"]
    per_material_held = (
        p["h_m"] + price * p["h_m_hat"] + p["c_m"] * p["I_c"] + per_material * p["theta_m"]
    )
    turns_down = (
        (p["r"] * per_material_held > 0)
        | (p["lambda"] * (p["h2"] + price * p["h2_hat"]) > 0)
        | ((theta == 0) & (per_good_held > 0))
    )

    fixed = Cycle(p, 1, np.zeros_like(D)).net_cost().value
    per_output = (
        p["c"] + p["k"] * disposed_share(p) + price * (p["c_hat"] + p["k_hat"] * p["lambda"])
    )
    per_t1 = p["P"] * (per_output + p["r"] * per_material)
    # With decay, stock levels off at (G - D) / theta, and T - t1 at ln(G / D) / theta.
    selling = np.log(G / D) / theta
    gradient = np.where(theta > 0, per_t1 + per_good_held * (G - D) / theta, per_t1 * D / G)
    intercept = fixed - np.where(theta > 0, (gradient + per_good_held * D / theta) * selling, 0.0)
    return np.where(turns_down | (intercept < 0), np.nan, takings(p) - gradient)


def run_length(p: Plants, T: Array) -> Array:
    """Eq. (8): the t1 of a cycle of length T."""
    share, theta = p["D"] / good_rate(p), p["theta_f"]
    t1 = time_to_grow(theta, share * grown(theta, T))
    return np.where(theta * T < 700, t1, T + np.log(share) / theta)  # e^710 overflows


def good_rate(p: Plants) -> Array:
    return (1 - p["lambda"]) * p["P"]


def disposed_share(p: Plants) -> Array:
    return np.where(p["disposal_on_all_output"] == 1, 1.0, p["lambda"])


def takings(p: Plants) -> Array:
    """The part of profit that no plan changes."""
    return p["s"] * p["D"] + p["p_c"] * p["omega"]


def add(*curves: Curve) -> Curve:
    return Curve._make(map(sum, zip(*curves, strict=True)))


def grown(rate: Array, time: Array) -> Array:
    """The integral of e^(rate u) for u from 0 to `time`."""
    z = rate * time
    return time * np.where(z == 0, 1.0, np.expm1(z) / z)


def time_to_grow(rate: Array, amount: Array) -> Array:
    """The inverse of `grown`."""
    z = rate * amount
    return amount * np.where(z == 0, 1.0, np.log1p(z) / z)


def area(rate: Array, time: Array) -> Array:
    """The integral of `grown(rate, u)` for u from 0 to `time`."""
    z = rate * time
    near_zero = np.polynomial.polynomial.polyval(z, [1 / factorial(n) for n in range(2, 12)])
    return time**2 * np.where(np.abs(z) < 0.1, near_zero, (np.expm1(z) / z - 1) / z)
