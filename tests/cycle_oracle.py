"""The cycle of docs/cycles.md by an adaptive ODE solver, with neither Pyomo nor IPOPT."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq, minimize_scalar


@dataclass
class Rates:
    """Functions of time. `changes` has the times at which one of them has a jump or a kink."""

    demand: Callable  # of the time and the stock
    decay: Callable
    material_decay: Callable
    defective_share: Callable
    waiting_share: Callable = lambda wait: 1
    changes: tuple = ()


def papers_rates(p):
    return Rates(
        demand=lambda t, stock: p["D"],
        decay=lambda t: p["theta_f"],
        material_decay=lambda t: p["theta_m"],
        defective_share=lambda t: p["lambda"],
    )


def cycle_at(p, rates, t1, T, stockout=0.0, from_both_ends=False):
    """Everything about one plan. `left_over` is the stock at t2, which is 0 if it is feasible.

    With `from_both_ends`, the stock after t1 is integrated back from t2, as in Eq. (6), and
    `left_over` is its jump at t1. That differs only for a plan that is not feasible.
    """
    P, M, N, t2 = p["P"], p["M"], p["N"], T - stockout

    def spans(a, b):
        inner = (t for t in (*rates.changes, t1, t2, M, N, M - N) if a < t < b)
        return list(pairwise(sorted({a, b, *inner}))) if a < b else []

    def integral(f, a, b):
        return sum(quad(f, *span, epsabs=0, epsrel=1e-11, limit=200)[0] for span in spans(a, b))

    def solved(slope, ordered_spans):
        """The level as a function of time. No rate is taken at the very end of a span."""
        parts, level = [], 0.0
        for a, b in ordered_spans:
            low, high = np.nextafter(min(a, b), np.inf), np.nextafter(max(a, b), -np.inf)
            part = solve_ivp(
                lambda t, y, low=low, high=high: slope(min(max(t, low, 1e-30), high), y),
                (a, b),
                [level],
                method="DOP853",
                rtol=1e-13,
                atol=1e-15 * P * t1,
                dense_output=True,
            )
            parts.append((min(a, b), max(a, b), part.sol))
            level = part.y[0, -1]
        return lambda t: next((sol(t)[0] for a, b, sol in parts if a <= t <= b), 0.0)

    def supply(t):
        return (1 - rates.defective_share(t)) * P * (t <= t1)

    def joining(t):
        return rates.waiting_share(T - t) * rates.demand(t, 0)

    def surplus(t):
        return supply(t) - rates.demand(t, 0)

    backlog = integral(joining, t2, T)
    t0 = backlog and brentq(lambda t: integral(surplus, 0, t) - backlog, 0, t1, xtol=1e-16)

    def change(t, y):
        return supply(t) - rates.demand(t, y) - rates.decay(t) * y

    rising = solved(change, spans(t0, t2))
    falling = solved(change, [span[::-1] for span in spans(t1, t2)[::-1]] * from_both_ends)

    def stock(t):
        return falling(t) if from_both_ends and t > t1 else rising(t)

    backwards = [span[::-1] for span in spans(0, t1)[::-1]]
    material = solved(lambda t, y: -p["r"] * P - rates.material_decay(t) * y, backwards)

    def deliveries(t):
        return supply(t) if t < t0 else rates.demand(t, stock(t))

    def delivered(weight, end):
        def weighted(t):
            return weight(t) * deliveries(t)

        return integral(weighted, 0, min(t0, end)) + integral(weighted, t0, min(t2, end))

    made, q_m = P * t1, material(0)
    defectives = P * integral(rates.defective_share, 0, t1)
    held = {
        "h1": integral(stock, t0, t2),
        "h2": P * integral(lambda t: rates.defective_share(t) * (t1 - t), 0, t1),
        "h_m": integral(material, 0, t1),
    }
    waiting = integral(lambda t: joining(t) * (T - t), t2, T)
    waiting += integral(lambda t: surplus(t) * t, 0, t0)
    lost = integral(lambda t: rates.demand(t, 0), t2, T) - backlog
    sold = delivered(lambda t: 1, T)

    material_owed = (p["alpha"] * (M + p["l"]) + p["beta"] * M) * q_m
    material_owed += (p["alpha"] + p["beta"]) * held["h_m"] + p["gamma"] * integral(material, M, t1)
    money = p["s"] * (sold + p["gamma"] * p["I_e"] * delivered(lambda t: M - N - t, M - N))
    money -= p["I_c"] * (p["c_m"] * material_owed + p["c"] * integral(stock, t0, min(N, t2)))
    money -= p["k"] * (made if p["disposal_on_all_output"] else defectives)
    money -= p.get("backorder_cost", 0) * waiting + p.get("lost_sale_cost", 0) * lost
    amounts = {"S": 1, "A": 1, "c_m": q_m, "c": made, **held}
    money -= sum(p[name] * amount for name, amount in amounts.items())
    carbon = p["k_hat"] * defectives + sum(p[f"{name}_hat"] * x for name, x in amounts.items())

    times = np.unique([*np.linspace(t0, t2, 400), t1])
    levels = [stock(t) for t in times]
    top = int(np.argmax(levels))
    around = times[max(top - 1, 0)], times[min(top + 1, len(times) - 1)]
    peak = minimize_scalar(lambda t: -stock(t), bounds=around, options={"xatol": 1e-12 * T})
    return SimpleNamespace(
        profit=money / T - p["p_c"] * (carbon / T - p["omega"]),
        emissions=carbon / T,
        q_m=q_m,
        left_over=rising(t1) - falling(t1) if from_both_ends else stock(t2),
        peak_stock=max(-peak.fun, levels[top]),
        least_stock=min(levels[1:-1]),
        backlog=backlog,
        stock=stock,
    )


def best_profit(p, rates, runs):
    """The best profit with no shortage, for a length of the run in the range `runs`."""

    def loss(t1):
        longest = 2 * t1
        while cycle_at(p, rates, t1, longest).left_over > 0:
            longest *= 1.5
        T = brentq(lambda T: cycle_at(p, rates, t1, T).left_over, t1, longest, xtol=1e-13)
        return -cycle_at(p, rates, t1, T).profit

    return -minimize_scalar(loss, bounds=runs, options={"xatol": 1e-5}).fun
