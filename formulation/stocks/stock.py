"""`Stock`: one of a paper's differential equations, with its boundary condition."""

from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.initializer import Initializer
from pyomo.core.base.var import IndexedVar, ScalarVar, VarData
from pyomo.core.expr import NumericValue

from formulation.calculus.algebra import Running
from formulation.decay import Expr
from formulation.errors import ModelError
from formulation.stocks.cycle import Cycle, cycle_of
from formulation.stocks.parts import Equation, Rate, title_of

_USAGE = "Write Stock(start, end, first=LEVEL), or Stock(start, end, last=LEVEL)."


def _part(name: str, doc: str) -> Any:
    """Return a property for one part of a stock's equation. Assigning to it sets its formula."""

    def get(stock: "_Member") -> Rate:
        equation = stock._equation
        if name in ("first", "last") and equation.is_backward != (name == "last"):
            raise ModelError(f"{title_of(stock)} is not given by its {name} level. Use .at(time).")
        return getattr(equation, "boundary" if name in ("first", "last") else name)

    def assign(stock: "_Member", formula: Expr) -> None:
        get(stock).set_value(get(stock).expr if formula is get(stock) else formula)

    return property(get, assign, doc=doc)


class _Member(Running):
    """One stock. In a rate or an integral it is its level at `c.t`, and 0 outside its span."""

    __slots__ = ()
    parent_component: Any
    index: Any

    rate = _part("rate", "Its derivative. Set, add to or scale `rate.expr`.")
    start = _part("start", "The time at which its span starts.")
    end = _part("end", "The time at which its span ends.")
    first = _part("first", "Its level at the start, if that is the one that is given.")
    last = _part("last", "Its level at the end, if that is the one that is given.")

    def at(self, time: Expr) -> Expr:
        """Return its level at a time."""
        return self._cycle.level(self._equation, time)

    @property
    def peak(self) -> Expr:
        """Its highest level."""
        return self._cycle.peak(self)

    @property
    def _cycle(self) -> Cycle:
        if not self.parent_component().is_constructed():
            raise ModelError("this Stock is not on the model. Write m.NAME = Stock(...).")
        return self.parent_component()._home[0]

    @property
    def _equation(self) -> Equation:
        return self._cycle._equations[self.parent_component()._numbers[self.index()]]


class Stock(pyo.Var):  # type: ignore[misc]
    """A stock that is held from `start` to `end`, and whose `first` or `last` level is given.

        m.I = Stock(0, m.T, last=0, doc="Goods [units]")
        m.I.rate.expr = -m.D - m.theta * m.I

    No plan has a span that ends before it starts, or a level below zero unless the `domain` is
    `pyo.Reals`. Index sets go first, and the other arguments may then be rules or dictionaries:
    `Stock(m.K, lambda m, k: m.t[k], lambda m, k: m.t[k + 1], last=0)`.
    """

    def __new__(cls, *arguments: Any, **options: Any) -> Any:
        if cls is Stock:
            cls = _IndexedStock if len(arguments) > 2 else _ScalarStock
        return super().__new__(cls)

    def __init__(
        self,
        *arguments: Any,
        first: Expr = None,
        last: Expr = None,
        domain: Any = pyo.NonNegativeReals,
        doc: str | None = None,
        **ends: Expr,
    ) -> None:
        arguments += tuple(ends.pop(name) for name in ("start", "end") if name in ends)
        if ends or len(arguments) < 2 or any(each is None for each in arguments):
            raise ModelError(f"a stock needs a start and an end. {_USAGE}")
        if (first is None) == (last is None):
            raise ModelError(
                f"a stock needs exactly one of first and last. {_USAGE} A second level is a"
                " constraint, as in m.I.at(m.T) == 0."
            )
        *sets, start, end = arguments
        super().__init__(*sets, domain=domain, doc=doc)
        self._given = start, end, last if first is None else first
        self._is_backward = first is None

    def construct(self, data: Any = None) -> None:
        if self.is_constructed():
            return
        super().construct(data)
        block = self.parent_block()
        c = cycle_of(block)
        self._home = [c]  # in a list, or Pyomo would take the cycle for a part of the stock
        self._numbers: dict[Any, int] = {}
        for index, member in self.items():
            start, end, boundary = (_for_index(each, block, index) for each in self._given)
            self._numbers[index] = c.declare(member, start, end, boundary, self._is_backward)


class _ScalarStock(_Member, Stock, ScalarVar):  # type: ignore[misc]
    pass


class _StockData(_Member, VarData):  # type: ignore[misc]
    __slots__ = ()


class _IndexedStock(Stock, IndexedVar):  # type: ignore[misc]
    _ComponentDataClass = _StockData


def _for_index(given: Any, block: Any, index: Any) -> Expr:
    """Return an argument's value for one index, as Pyomo's own components read their arguments."""
    if isinstance(given, NumericValue) and not given.is_indexed():
        return given
    return Initializer(given)(block, index)
