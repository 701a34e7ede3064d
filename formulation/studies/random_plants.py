"""Draw seeded random plants, on which to compare the solvers.

The plants are aimed at the seven regions of the published model, whatever regions.py lists, because
those are the regions that the closed form solves.
"""

from typing import TypeAlias

import numpy as np
import pandas as pd

from formulation.errors import InputError
from formulation.parameters import TABLE
from formulation.solvers.batch import Array

Columns: TypeAlias = dict[str, Array]

# Each is drawn evenly on a log scale. P, s, h1, k and omega follow from these.
# fmt: off
_RANGES = {
    "D": (500, 8000), "good_rate/D": (1.3, 5), "lambda": (0.005, 0.25), "r": (0.5, 2),
    "S": (100, 1500), "A": (50, 800), "c_m": (1, 12), "c": (5, 40), "k/c": (0.05, 0.4),
    "s/cost": (0.9, 3), "h1/c": (0.05, 0.4), "h2": (0.2, 3), "h_m": (0.1, 1.5),
    "theta_f": (0.005, 0.3), "theta_m": (0.005, 0.2),
    "alpha": (0.1, 1), "beta": (0.1, 1), "gamma": (0.1, 1),
    "I_c": (0.01, 0.12), "I_e": (0.003, 0.03), "l": (0.01, 0.15),
    "S_hat": (50, 600), "A_hat": (20, 300), "c_hat": (0.3, 3), "c_m_hat": (0.1, 1.5),
    "h1_hat": (0.01, 0.3), "h2_hat": (0.01, 0.2), "h_m_hat": (0.01, 0.1), "k_hat": (0.05, 1),
    "p_c": (0.05, 2), "omega/D": (0.1, 3),
}
# Two peaks need dear goods, high interest, and little other cost of holding stock.
_TWO_PEAK_RANGES = _RANGES | {
    "c": (60, 200), "I_c": (0.15, 0.3), "I_e": (0.0005, 0.003), "h1/c": (0.003, 0.012),
    "good_rate/D": (1.5, 3), "c_m": (1, 5), "h_m": (0.03, 0.2), "h2": (0.1, 0.6),
    "theta_f": (0.001, 0.005), "theta_m": (0.001, 0.01),
}
# fmt: on

_PUBLISHED_REGIONS = 7  # of Eq. (17)


def random_plants(count: int, seed: int = 0) -> pd.DataFrame:
    """Return a table of `count` plants, with a column for each parameter.

    Every fourth plant has two peaks of profit. The others are aimed at the published model's
    regions in turn, through their credit periods. A longer table with the same seed starts with the
    same rows.
    """
    if count < 1 or seed < 0:
        raise InputError("Ask for at least 1 plant, with a seed of 0 or more.")
    *draws, switch, u, v = np.random.default_rng(seed).random((count, len(_RANGES) + 3)).T
    number = np.arange(count)

    ordinary, peaked = _plants(_RANGES, draws), _plants(_TWO_PEAK_RANGES, draws)
    ordinary |= _periods_for(number % _PUBLISHED_REGIONS, ordinary, u, v)
    peaked |= _periods_for_two_peaks(peaked, u, v)
    plants = {name: np.where(number % 4 == 3, peaked[name], ordinary[name]) for name in ordinary}
    plants["disposal_on_all_output"] = switch.round()
    return pd.DataFrame({parameter.symbol: plants[parameter.symbol] for parameter in TABLE})


def _plants(ranges: dict[str, tuple[float, float]], draws: list[Array]) -> Columns:
    """Turn uniform `draws`, one array for each of the ranges, into every parameter but N and M."""
    p = {
        name: low * (high / low) ** draw
        for (name, (low, high)), draw in zip(ranges.items(), draws, strict=True)
    }
    shares = p["alpha"] + p["beta"] + p["gamma"]
    return p | {
        **{name: p[name] / shares for name in ("alpha", "beta", "gamma")},
        "P": p["good_rate/D"] * p["D"] / (1 - p["lambda"]),
        "s": p["s/cost"] * _unit_cost(p),
        "h1": p["h1/c"] * p["c"],
        "k": p["k/c"] * p["c"],
        "omega": p["omega/D"] * p["D"],
    }


def _periods_for(aim: np.typing.NDArray[np.int_], p: Columns, u: Array, v: Array) -> Columns:
    """Return N and M that put the estimated plan within the bounds of region `aim + 1`.

    `u` and `v` are uniform draws, which place N and M within the intervals that the region allows.
    """
    # In regions 6 and 7 the cycle ends before N, so all goods are financed.
    T = _cycle(p, financed=np.where(aim >= 5, p["c"] * p["I_c"], 0.0))
    t1 = T / p["good_rate/D"]
    u, v = 0.1 + 0.8 * u, 0.1 + 0.8 * v  # clear of the borders, since T is only an estimate
    N = np.select([aim < 3, aim < 5], [u * t1, t1 + u * (T - t1)], (1 + u) * T)
    M = np.select(
        [aim == 0, aim == 1, np.isin(aim, (3, 5))],
        [N + v * (t1 - N), t1 + v * (T + N - t1), N + v * T],
        N + (1 + v) * T,
    )
    return {"N": N, "M": M}


def _periods_for_two_peaks(p: Columns, u: Array, v: Array) -> Columns:
    """Return N and M that give profit one peak on each side of N.

    Goods are financed only until N, so a short cycle holds dear stock and a long one cheap stock.
    """
    short = _cycle(p, financed=p["c"] * p["I_c"])
    level = _cycle(p, financed=0.0) / np.sqrt(p["good_rate/D"])  # the N at which both peaks tie
    N = short * (level / short) ** (0.5 + u)  # on either side of the tie, so either peak may win
    return {"N": N, "M": N * (1 + v)}


def _cycle(p: Columns, financed: Array | float) -> Array:
    """Estimate the cycle by the classic economic production quantity. No solver sees it.

    `financed` is the interest on a unit of goods per unit time, which adds to its holding cost.
    """
    busy = 1 / p["good_rate/D"]
    goods = p["h1"] + p["p_c"] * p["h1_hat"] + p["theta_f"] * _unit_cost(p) + financed
    material = p["h_m"] + p["p_c"] * p["h_m_hat"] + p["c_m"] * (p["theta_m"] + p["I_c"])
    holding = p["D"] * (goods * (1 - busy) + material * p["r"] * busy / (1 - p["lambda"]))
    return np.sqrt(2 * (p["S"] + p["A"] + p["p_c"] * (p["S_hat"] + p["A_hat"])) / holding)


def _unit_cost(p: Columns) -> Array:
    """Return the cost of one good unit: production, material and the carbon of both."""
    carbon = p["p_c"] * (p["c_hat"] + p["r"] * p["c_m_hat"])
    return (p["c"] + p["r"] * p["c_m"] + carbon) / (1 - p["lambda"])
