"""The cycle of a model: its time, its stocks' equations, and the quantities asked of them."""

import difflib
from collections.abc import Callable, Iterator
from math import nan
from typing import Any, TypeVar

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.core.base.block import ScalarBlock
from pyomo.core.base.component import Component
from pyomo.core.base.var import ScalarVar
from pyomo.core.expr import InequalityExpression, ProductExpression, RangedExpression

from formulation.calculus.algebra import Running, changed, varies, with_summands
from formulation.components.places import current_place
from formulation.components.strict import Expression, home_of
from formulation.components.trees import nodes_in
from formulation.decay import Expr
from formulation.errors import ModelError
from formulation.stocks.parts import (
    Derived,
    Drawing,
    Equation,
    Instant,
    Integral,
    Level,
    Peak,
    Quantity,
    Range,
    Rate,
)

NAME = "_cycle"  # on the model, where it is private: extensions may use `m.cycle` for their own

Step = Callable[["Cycle"], object]
Part = TypeVar("Part")


class Time(Running, ScalarVar):  # type: ignore[misc]
    """The time within the cycle."""


class Cycle(ScalarBlock):  # type: ignore[misc]
    """The time `t`, which runs from 0 to the model's `T`, and all that changes with it.

    A model may put its own rates and stocks here, where they take no name on the model itself.
    """

    def __init__(self) -> None:
        super().__init__(concrete=True)
        self._equations: dict[int, Equation] = {}  # in the order of their declaration
        self._drawings: dict[str, Drawing] = {}
        self._not_drawn = ""  # why the declared stocks are not the model's, if they are not
        self._steps: list[Step] = []  # see `after_rates`
        self._completions: list[Step] = []  # the model's own steps, before each transformation
        self._is_asked_for = False  # whether the running extensions have called `cycle_of`
        self._solve_again: Step | None = None  # it is set while the cycle stands solved
        self._trusts_constraints = True  # see `distrust_constraints`
        self._relied_on: set[str] = set()
        self.t = Time(domain=pyo.NonNegativeReals, doc="Time within the cycle [time]")
        self._unsolved = pyo.Var()  # a quantity depends on this until it has its formula
        self.t._place = self._unsolved._place = ""

    def integral(
        self, integrand: Expr, start: Expr = None, end: Expr = None, *, smooth: bool = False
    ) -> Expr:
        """Return the integral of an expression over the cycle, or from `start` until `end`.

        Only times within the cycle count, and the result is 0 if `end` is before `start`. Each
        order of the limits and the times at which a formula changes is a case of the model. No
        cases are made if the integral is `smooth`, as it is when the integrand has no jump.
        """
        return self._quantity(Integral, integrand, start, end, _is_smooth=smooth)

    def peak(self, level: Expr, *, joined: bool = False) -> Expr:
        """Return the highest level of a stock, or of a sum of stocks whose spans do not overlap.

        They are `joined` if the constraints have each one start at the level of the one before.
        """
        return self._quantity(Peak, level, _is_joined=joined)

    def at(self, formula: Expr, time: Expr) -> Expr:
        """Return the value that a formula in `t` has just after a time."""
        return self._quantity(Instant, formula, time)

    def throughout(self, *relations: Any, start: Expr = None, end: Expr = None) -> Any:
        """Return a constraint: inequalities that hold at every time, or from `start` to `end`."""
        constraint = pyo.ConstraintList()
        constraint._ranges = [_range(relation, start, end) for relation in relations]
        return constraint

    def draw(self, name: str, level: Expr, *, beside: str = "", doc: str | None = None) -> None:
        """Add a curve to the stock picture, in a panel of its own or `beside` another curve."""
        curve = self._own("curve", Expression(expr=level, doc=doc))
        self._drawings[name] = Drawing(curve, beside or name)

    def replaced(self, expression: Expr, old: Any, new: Expr) -> Expr:
        """Return a copy of an expression, with `new` wherever it has `old`."""
        return changed(expression, [(old, new)])

    def derived(self, source: Expr, *pairs: tuple[Any, Expr], doc: str | None = None) -> Derived:
        """Return a component that is the source with each pair replaced, even if that changes."""
        part = Derived(expr=changed(source, pairs), doc=doc)
        part._recipe = source, pairs
        return part

    def weighted(self, expression: Expr, weight: Expr) -> Expr:
        """Return a copy of an expression, with a weight in time in each integral that it adds up.

        An integral within a condition, a power or a divisor stays as it is.
        """

        def with_weight(part: Integral) -> Expr:
            return self.integral(weight * part.integrand, *part.limits, smooth=part._is_smooth)

        return with_summands(expression, Integral, with_weight)

    def varies(self, expression: Expr) -> bool:
        """Return whether an expression changes with the time or with a stock."""
        return varies(expression)

    @property
    def horizon(self) -> Expr:
        """The time at which the cycle ends, or None if the model has no `T`."""
        return getattr(self.parent_block(), "T", None)

    def rates(self) -> Iterator[Rate]:
        return self.parts(Rate)

    def parts(self, kind: type[Part]) -> Iterator[Part]:
        """Yield the cycle's expressions of one class."""
        own = self.component_objects(pyo.Expression, descend_into=False)
        return (part for part in own if isinstance(part, kind))

    def equations(self) -> list[Equation]:
        return list(self._equations.values())

    def equations_in(self, expression: Expr, in_levels: bool = False) -> list[Equation]:
        """Return the equations of the stocks in an expression, in the order of declaration.

        With `in_levels`, a stock also counts if the expression has its level at some time.
        """
        nodes = list(nodes_in(expression))
        stocks = {id(node) for node in nodes if isinstance(node, Running)}
        stocks |= {id(n._equation.stock) for n in nodes if in_levels and isinstance(n, Level)}
        return [each for each in self._equations.values() if id(each.stock) in stocks]

    def declare(self, stock: Any, start: Expr, end: Expr, boundary: Expr, is_backward: bool) -> int:
        """Add the equation of a new `Stock`, and return its number."""
        names = ("start", "end", "rate", "last" if is_backward else "first")
        parts = [
            self._own(name, Rate(expr=formula))
            for name, formula in zip(names, (start, end, 0, boundary), strict=True)
        ]
        home = "c." + stock.local_name if stock.parent_block() is self else f"m.{stock.name}"
        for name, part in zip(names, parts, strict=True):
            part._title = f"{home}.{name}"
        start, end, rate, boundary = parts
        number = len(self._equations)
        self._equations[number] = Equation(stock, start, end, rate, boundary, is_backward)
        return number

    def level(self, equation: Equation, time: Expr) -> Level:
        """Return the quantity behind `Stock.at`. The same time gives the same quantity."""
        known = (q for q in self.parts(Level) if q._equation is equation and q.time is time)
        if (level := next(known, None)) is None:
            level = self._quantity(Level, time, _equation=equation)
        return level

    def forget(self, quantity: Quantity) -> None:
        """Take a quantity's formula away. It then depends on the plan, and has no value."""
        quantity.expr = ProductExpression((nan, self._unsolved))

    def note_change(self) -> None:
        """Solve the cycle again, if it has been changed in a model that is already built."""
        if self._solve_again:
            self._solve_again(self)

    def __setattr__(self, name: str, value: Any) -> None:
        """Take `c.decay = ...` as `c.decay.expr = ...`, and refuse a name that is not a rate."""
        is_ours = name[0] != "_" and "t" in vars(self) and name != "doc"
        old = self.component(name) if is_ours else None
        is_new = old is None and isinstance(value, Component) and value.parent_block() is None
        if is_new or not is_ours:
            super().__setattr__(name, value)
        elif isinstance(old, Rate):
            old.set_value(old.expr if value is old else value)  # as after `c.decay *= 2`
        else:
            names = [each.local_name for each in self.rates() if not each._title]
            nearest = difflib.get_close_matches(name, names, n=1)
            fix = f"They are {', '.join(names)}." if names else f"Write c.{name} = Rate(expr=...)."
            fix = f"Did you mean c.{nearest[0]}?" if nearest else fix
            raise ModelError(f"c.{name} is not one of the rates that can be set. {fix}")

    def _own(self, kind: str, part: Any) -> Any:
        """Add a part under a private name. It is made during an extension, but not by it."""
        name = f"_{kind}_{len(self.component_map())}"
        self.add_component(unique_component_name(self, name), part)
        part._place = ""
        return part

    def _quantity(self, kind: type[Quantity], *operands: Expr, **details: Any) -> Any:
        quantity = self._own(kind.__name__.lower(), kind())
        quantity._operands = [self._own("operand", _holding(each)) for each in operands]
        vars(quantity).update(details, _asked_at=current_place())
        self.forget(quantity)
        self.note_change()
        return quantity


def _holding(formula: Expr) -> Any:
    """Return a named expression that holds exactly this formula, which may be None."""
    return pyo.Expression() if formula is None else pyo.Expression(expr=formula)


def _range(relation: Any, start: Expr, end: Expr) -> Range:
    if isinstance(relation, RangedExpression):
        low, formula, high = relation.args
        return Range(low, formula, high, start, end)
    if not isinstance(relation, InequalityExpression):
        raise ModelError("c.throughout takes inequalities, as in c.throughout(m.I <= 500).")
    low, high = relation.args
    is_floor = varies(high) or isinstance(low, int | float)
    return Range(low, high, None, start, end) if is_floor else Range(None, low, high, start, end)


def cycle_of(m: pyo.ConcreteModel) -> Cycle:
    """Return the model's cycle, which has the time `t`, `integral`, and the model's rates.

    With `c = cycle_of(m)`, the line `c.decay.expr = 1 / (2.5 - c.t)` makes decay grow with time.
    """
    if (home := home_of(m) if hasattr(m, "parent_block") else None) is None:
        raise ModelError(
            "cycle_of and Stock need the model that `extend` or `formulate` is given:"
            " c = cycle_of(m)."
        )
    if (cycle := declared_cycle(home)) is None:
        home.add_component(NAME, cycle := Cycle())
        cycle._place = ""
    cycle._is_asked_for = True
    return cycle


def declared_cycle(m: pyo.ConcreteModel) -> Cycle | None:
    """Return the model's cycle, or None if it has none."""
    return part if isinstance(part := m.component(NAME), Cycle) else None


def after_rates(m: pyo.ConcreteModel, step: Callable[[Cycle], object]) -> None:
    """Have `step(c)` called after the last extension, if any extension has asked for the cycle.

    It can then change whichever rate is in force, whatever the order of the extensions.
    """
    was_asked_for = getattr(declared_cycle(m), "_is_asked_for", False)
    c = cycle_of(m)
    c._steps.append(step)
    c._is_asked_for = was_asked_for
