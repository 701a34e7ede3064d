"""The rates of a cycle, and the quantities that follow from them, as a block on the model."""

import difflib
from collections.abc import Callable, Iterator
from math import nan
from types import FunctionType
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import ScalarBlock
from pyomo.core.base.expression import ScalarExpression
from pyomo.core.expr import ProductExpression

from formulation.calculus.algebra import Running, Sealed, substituted
from formulation.components.marks import marks_of
from formulation.components.places import current_place
from formulation.decay import Expr
from formulation.errors import ModelError

NAME = "_cycle"  # on the model, where it is private: extensions may use `m.cycle` for their own


class Rate(ScalarExpression):  # type: ignore[misc]
    """An expression that an extension may change. It remembers the line that did so last."""

    _default: Expr = None

    @property
    def is_changed(self) -> bool:
        return self.expr is not self._default

    def set_value(self, expr: Expr) -> None:
        if isinstance(expr, FunctionType):
            raise ModelError(f"c.{self.local_name} takes an expression in c.t, and not a function.")
        super().set_value(expr)
        if self._default is not None:
            self.parent_block().note_change(self)


class Quantity(Sealed):
    """A number that follows from the curves. It gets its formula once all the rates are known."""

    is_non_negative = True


class Integral(Quantity):
    """The integral of `integrand` over the cycle, or between the `limits` that are not None."""

    _parts: tuple[Any, Expr, Expr]  # the integrand, as a named expression, and the two times
    _is_users = False

    @property
    def is_non_negative(self) -> bool:  # type: ignore[override]
        return not self._is_users

    @property
    def integrand(self) -> Expr:
        return self._parts[0].expr

    @property
    def limits(self) -> tuple[Expr, Expr]:
        return self._parts[1:]


class Cycle(ScalarBlock):  # type: ignore[misc]
    """The time `t` since production started, the stocks at that time, and the rates."""

    _on_change: Callable[[Any], object] | None = None
    _trusts_constraints = True  # whether the curves may leave out what added constraints rule out
    _relied_on: set[str]  # the names of the constraints by which they have done so

    def declare(self, on_change: Callable[[Any], object]) -> None:
        """Add the paper's rates. If one changes in a finished model, that goes to `on_change`."""
        c, m = self, self.model()
        c._relied_on = set()
        for name, doc in {
            "t": "Time since production started [time]",
            "stock": "Good units in stock [units]",
            "backlog": "Units that customers are waiting for [units]",
            "material": "Material in stock [material]",
            "defectives": "Defective units in stock [units]",
        }.items():
            c.add_component(name, Running(domain=pyo.NonNegativeReals, doc=doc))

        c._rate("base_demand", m.D, "Demand before any effect of time or stock [units/time]")
        c._rate("demand", _once(c.base_demand), "Demand [units/time]")
        c._rate("base_decay", m.theta_f, "Decay of the product before it is scaled [1/time]")
        c._rate("decay", _once(c.base_decay), "Decay of the product [1/time]")
        c._rate("material_decay", m.theta_m, "Decay of the material [1/time]")
        c._rate("defective_share", m.lambda_, "Share of the output that is defective [1]")
        c._rate("rework", 0, "Defectives that are made good [units/time]")
        c.good_output = pyo.Expression(expr=m.good_rate, doc="Good units made [units/time]")
        while_producing = pyo.Expr_if(c.t <= m.t1, c.good_output, 0)
        c._rate("supply", while_producing + c.rework, "Good units that arrive [units/time]")

        c._rate("t2", m.T, "Time at which the stock runs out [time]")
        c._rate("waiting_share", 1, "Share of the customers who wait in a stock-out [1]")
        c._quantity("t0", "Time at which the backlog is cleared [time]")
        c.deliveries = pyo.Expression(
            expr=pyo.Expr_if(c.t <= c.t0, c.supply, pyo.Expr_if(c.t <= c.t2, c.demand, 0)),
            doc="Units that reach customers [units/time]",
        )

        # What the paper's formulas rest on: see `from_curve` in model.py and regions.py.
        c._quantity("q_m", "Material ordered")
        c._quantity("peak_stock", "Most good units in stock")
        c._integral("goods_held", c.stock)
        c._integral("held_until_N", c.stock, end=m.N)
        c._integral("sold", c.deliveries)
        c._integral("paid_before_M", (m.M - m.N - c.t) * c.deliveries, end=m.M - m.N)
        c._integral("defectives_made", c.defective_share * m.P, end=m.t1)
        c._integral("defectives_held", c.defectives)
        c._integral("material_held", c.material)
        c._integral("held_after_M", c.material, start=m.M)

        for part in c.component_objects():
            part._place = ""  # they are made during an extension, but not by it
        c._on_change = on_change
        c._follow()

    def integral(self, integrand: Expr, start: Expr = None, end: Expr = None) -> Expr:
        """Return the integral of an expression over the cycle, or from `start` until `end`.

        Only times within the cycle count, and the result is 0 if `end` is before `start`.
        """
        count = sum(each._is_users for each in self.integrals())
        integral = self._integral(f"integral_{count + 1}", integrand, start, end)
        integral._is_users, integral._parts[0]._place = True, ""
        integral._place, integral._asked_at = "", current_place()
        self._follow()
        return integral

    def replaced(self, expression: Expr, old: Any, new: Expr) -> Expr:
        """Return a copy of an expression, with `new` wherever it has the variable `old`."""
        return substituted(expression, (old, new))

    def rates(self) -> Iterator[Rate]:
        return (part for part in self.component_objects() if isinstance(part, Rate))

    def integrals(self) -> Iterator[Integral]:
        return (part for part in self.component_objects() if isinstance(part, Integral))

    def note_change(self, rate: Rate) -> None:
        rate._asked_at = current_place()
        self._follow()

    def __setattr__(self, name: str, value: Any) -> None:
        """Take `c.decay = ...` as `c.decay.expr = ...`, and refuse any name that is not a rate."""
        if name[0] == "_" or self._on_change is None:
            super().__setattr__(name, value)
        elif isinstance(rate := self.component(name), Rate):
            rate.set_value(rate.expr if value is rate else value)  # as after `c.decay *= 2`
        else:
            names = [each.local_name for each in self.rates()]
            nearest = difflib.get_close_matches(name, names, n=1)
            fix = f"Did you mean c.{nearest[0]}?" if nearest else f"They are {', '.join(names)}."
            raise ModelError(f"c.{name} is not one of the rates that can be set. {fix}")

    def _follow(self) -> None:
        if self._on_change and marks_of(self.model()).is_built:
            self._on_change(self.model())

    def _rate(self, name: str, default: Expr, doc: str) -> None:
        self.add_component(name, rate := Rate(expr=default, doc=doc))
        rate._default = rate.expr

    def _quantity(self, name: str, doc: str | None, kind: type = Quantity) -> Any:
        """Until it is solved, a quantity depends on the plan and has no value."""
        self.add_component(name, kind(expr=ProductExpression((nan, self.model().T)), doc=doc))
        return self.component(name)

    def _integral(self, name: str, integrand: Expr, start: Expr = None, end: Expr = None) -> Any:
        self.add_component(f"{name}_integrand", named := pyo.Expression(expr=integrand))
        integral = self._quantity(name, None, Integral)
        integral._parts = named, start, end
        return integral


def _once(named: Any) -> Expr:
    """Return 1 times a named expression, which `c.decay.expr *= 2` would otherwise change."""
    return ProductExpression((1, named))


def stated_cycle(m: pyo.ConcreteModel) -> Cycle | None:
    """Return the model's cycle, or None if nothing has asked for it."""
    return part if isinstance(part := m.component(NAME), Cycle) else None
