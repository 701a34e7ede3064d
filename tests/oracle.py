"""The model by numerical integration of the stock equations (1), (4) and (6).

It uses no closed form and no table of regions: each interest term is an area under a stock curve.
"""

from functools import cache
from types import SimpleNamespace

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar


def _stock(inflow, decay, start, level, end, **options):
    """Level and area so far, for dI/dt = inflow - decay I."""
    return solve_ivp(
        lambda t, y: (inflow - decay * y[0], y[0]),
        (start, end),
        (level, 0.0),
        method="DOP853",
        rtol=1e-13,
        atol=1e-14,
        dense_output=True,
        **options,
    )


def simulate(parameters, t1):
    p = SimpleNamespace(
        **{name.replace("lambda", "defective"): v for name, v in parameters.items()}
    )

    def runs_out(t, y):
        return y[0]

    runs_out.terminal = True
    material = _stock(-p.r * p.P, p.theta_m, t1, 0.0, 0.0).sol  # backward from I(t1) = 0
    making = _stock((1 - p.defective) * p.P - p.D, p.theta_f, 0.0, 0.0, t1).sol
    peak = making(t1)[0]
    selling = _stock(-p.D, p.theta_f, t1, peak, t1 + 2 * peak / p.D, events=runs_out)
    T = selling.t[-1]

    def goods_until(t):
        return making(min(t, t1))[1] + selling.sol(np.clip(t, t1, T))[1]

    def material_after(t):
        return -material(min(t, t1))[1]

    q_m, made = material(0.0)[0], p.P * t1
    held = np.array([goods_until(T), p.defective * made * t1 / 2, material_after(0.0)])
    disposed = made if p.disposal_on_all_output else p.defective * made
    cost = p.S + p.A + p.c_m * q_m + p.c * made + p.k * disposed + held @ (p.h1, p.h2, p.h_m)
    financed = (p.alpha * (p.M + p.l) + p.beta * p.M) * q_m + (p.alpha + p.beta) * held[2]
    charged = p.I_c * (p.c_m * (financed + p.gamma * material_after(p.M)) + p.c * goods_until(p.N))
    # A sale at time t is paid at t + N, and earns interest from then until M.
    last = min(T, p.M - p.N)
    earned = p.gamma * p.s * p.I_e * p.D * np.trapezoid(p.M - p.N - np.array([0, last]), dx=last)

    carbon = p.S_hat + p.A_hat + p.c_m_hat * q_m + (p.c_hat + p.k_hat * p.defective) * made
    emissions = (carbon + held @ (p.h1_hat, p.h2_hat, p.h_m_hat)) / T
    profit = p.s * p.D + (earned - cost - charged) / T - p.p_c * (emissions - p.omega)
    return SimpleNamespace(t1=t1, T=T, q_m=q_m, peak_stock=peak, emissions=emissions, profit=profit)


@cache  # both solvers are held to the same plans
def brute_force(parameters, low, high, score=lambda plan: plan.profit):
    """The plan with the best score for t1 in [low, high]: a grid, then a search near its best."""

    def loss(t1):
        return -score(simulate(parameters, t1))

    grid = np.geomspace(low, high, 25)
    i = np.argmin([loss(t1) for t1 in grid])
    cell = grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)]
    found = minimize_scalar(loss, bounds=cell, method="bounded", options={"xatol": 1e-10})
    return simulate(parameters, min((found.x, *cell), key=loss))
