"""Decide how much is left on the shelf as the next order arrives."""

import pyomo.environ as pyo

from formulation import ModelError, after_rates, cycle_of, symbol


def extend(m: pyo.ConcreteModel) -> None:
    m.ending_stock = pyo.Var(domain=pyo.NonNegativeReals, doc="Stock as the cycle ends [units]")
    symbol(m.ending_stock, "I_{T}")
    cycle_of(m).stock.last.expr = m.ending_stock
    m.output.expr -= m.ending_stock
    after_rates(m, check_no_stockout)


def check_no_stockout(c: pyo.Block) -> None:
    if c.t2.is_changed:
        raise ModelError(
            "ending_stock conflicts with shortages: a cycle cannot end both with stock and without."
            " Leave one of them out."
        )
