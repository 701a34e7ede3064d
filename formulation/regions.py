"""The seven regions of Eq. (17): the bounds of each, and the interest terms that hold there.

Interest depends on where the credit periods M and N fall within the cycle. Every term is money
per cycle, and keeps the paper's name so that the table can be read against Eqs. (18) to (24). A
region's bounds settle which part of a stock's curve each integral covers.
"""

from collections.abc import Callable
from typing import NamedTuple

import pyomo.environ as pyo

from formulation.decay import Expr
from formulation.stocks import cycle_of

Rule = Callable[[pyo.ConcreteModel], Expr]


def IC_1m(m: pyo.ConcreteModel) -> Expr:
    """Eq. (10): interest on material, when some is still in stock as the credit falls due."""
    c = cycle_of(m)
    held_after_M = c.integral(c.material, m.M, m.t1, smooth=True)
    return IC_2m(m) + m.c_m * m.I_c * m.gamma * held_after_M


def IC_2m(m: pyo.ConcreteModel) -> Expr:
    """Eq. (11): interest on the material that is paid for in advance and on delivery."""
    paid_early = (m.alpha * (m.M + m.l) + m.beta * m.M) * m.q_m
    return m.c_m * m.I_c * (paid_early + (m.alpha + m.beta) * m.material_held)


def IC_1g(m: pyo.ConcreteModel) -> Expr:
    """Eq. (12): interest on the goods held until N, when production lasts beyond N."""
    c = cycle_of(m)
    return m.c * m.I_c * c.integral(c.stock, 0, m.N, smooth=True)


def IC_2g(m: pyo.ConcreteModel) -> Expr:
    """Eq. (13): interest on the goods held until N, when N falls between t1 and T."""
    c = cycle_of(m)
    return m.c * m.I_c * (m.goods_held - c.integral(c.stock, m.N, m.T, smooth=True))


def IC_3g(m: pyo.ConcreteModel) -> Expr:
    """Eq. (14): interest on all goods held, when the cycle ends before N."""
    return m.c * m.I_c * m.goods_held


def IE_1(m: pyo.ConcreteModel) -> Expr:
    """Eq. (15): interest earned on sales, when some customers pay after M."""
    c = cycle_of(m)
    paid = c.integral((m.M - m.N - c.t) * c.deliveries, 0, m.M - m.N, smooth=True)
    return m.gamma * m.s * m.I_e * paid


def IE_2(m: pyo.ConcreteModel) -> Expr:
    """Eq. (16): interest earned on sales, when every customer has paid by M."""
    c = cycle_of(m)
    return m.gamma * m.s * m.I_e * c.integral((m.M - m.N - c.t) * c.deliveries, 0, m.T)


# Each becomes a constraint of that name. The paper's T + N <= M is written T <= M - N, because
# adding N would round a very short cycle away.
BOUNDS: dict[str, Rule] = {
    "t1_above_M": lambda m: m.M <= m.t1,
    "t1_below_M": lambda m: m.t1 <= m.M,
    "t1_above_N": lambda m: m.N <= m.t1,
    "t1_below_N": lambda m: m.t1 <= m.N,
    "T_above_N": lambda m: m.N <= m.T,
    "T_below_N": lambda m: m.T <= m.N,
    "paid_after_M": lambda m: m.M - m.N <= m.T,
    "paid_by_M": lambda m: m.T <= m.M - m.N,
}


class Region(NamedTuple):
    material_interest: Rule
    goods_interest: Rule
    interest_earned: Rule
    bounds: tuple[str, ...]


REGIONS = {
    1: Region(IC_1m, IC_1g, IE_1, ("t1_above_M",)),
    2: Region(IC_2m, IC_1g, IE_1, ("t1_above_N", "t1_below_M", "paid_after_M")),
    3: Region(IC_2m, IC_1g, IE_2, ("t1_above_N", "paid_by_M")),
    4: Region(IC_2m, IC_2g, IE_1, ("t1_below_N", "T_above_N", "paid_after_M")),
    5: Region(IC_2m, IC_2g, IE_2, ("t1_below_N", "T_above_N", "paid_by_M")),
    6: Region(IC_2m, IC_3g, IE_1, ("T_below_N", "paid_after_M")),
    7: Region(IC_2m, IC_3g, IE_2, ("T_below_N", "paid_by_M")),
}
