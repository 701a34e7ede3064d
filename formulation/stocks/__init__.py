"""Stocks, declared by their differential equations, and the transformation that solves them.

Declaring
- stock.py has `Stock`, and cycle.py the block that `cycle_of` returns.
- parts.py has the rates, and the quantities that wait for a formula, such as integrals.

Solving, once the last extension has run
- transformation.py has the steps. Start there.
- orders.py gathers what is known of the order of times.
- curves.py has calculus/ solve each equation, and finds the formula of each quantity.
- limits.py states the constraints that keep each stock, and each limited rate, within its range.
- checks.py refuses what cannot be solved, or would have no effect.
"""

from formulation.stocks.cycle import Cycle, after_rates, cycle_of, declared_cycle
from formulation.stocks.parts import Rate
from formulation.stocks.stock import Stock

__all__ = ["Cycle", "Rate", "Stock", "after_rates", "cycle_of", "declared_cycle"]
