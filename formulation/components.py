"""Pyomo components that behave as usual, but leave no edit to be lost in silence."""

from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import ScalarBlock
from pyomo.core.base.component import Component
from pyomo.core.base.param import ScalarParam
from pyomo.core.base.var import ScalarVar
from pyomo.core.expr import RelationalExpression

from formulation.errors import ModelError, NameTakenError


class _Strict(ScalarBlock):  # type: ignore[misc]
    """Refuses what Pyomo would take with a warning, or keep as an attribute that has no effect."""

    def __setattr__(self, name: str, value: Any) -> None:
        old = self.component(name) if name in vars(self) and name[0] != "_" else None
        if isinstance(value, Component) and old is not None and old is not value:
            raise NameTakenError(old.name)
        if isinstance(value, RelationalExpression) and old is None:
            raise ModelError(f"{name} would have no effect. Write pyo.Constraint(expr=...).")
        super().__setattr__(name, value)


class Model(_Strict, pyo.ConcreteModel):  # type: ignore[misc]
    """A `ConcreteModel` in which a name cannot be taken twice."""

    def del_component(self, name_or_object: Any) -> None:
        part = self.component(name_or_object)
        if part is not None and part.ctype in (pyo.Var, pyo.Expression, pyo.Block):
            raise ModelError(
                f"m.{part.name} cannot be deleted, as the rest of the model would go on using it."
                " Set an expression's `.expr`, fix a variable, or deactivate a constraint."
            )
        super().del_component(name_or_object)


class Terms(_Strict):
    """A block of named expressions. `total` is their sum, and follows as terms come and go."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._sum: list[Any] = []  # in a list, or a lone term would be added as a component
        self.total = pyo.Expression(expr=0, doc="The sum of the terms")

    def __setattr__(self, name: str, value: Any) -> None:
        is_term = isinstance(value, pyo.Expression)
        if "total" in vars(self) and not (is_term or name[0] == "_" or name in vars(self)):
            raise ModelError(f"{name} would not count as a term. Write pyo.Expression(expr=...).")
        super().__setattr__(name, value)

    def terms(self) -> dict[str, Any]:
        """Each term by its name within the block."""
        parts = self.component_data_objects(pyo.Expression)
        return {part.local_name: part for part in parts if part is not self.total}

    def add_component(self, name: str, val: Any) -> None:
        super().add_component(name, val)
        self.add_up()

    def del_component(self, name_or_object: Any) -> None:
        super().del_component(name_or_object)
        self.add_up()

    def add_up(self) -> None:
        if not self.total.is_constructed():
            return
        if self._sum and self.total.expr is not self._sum[0]:
            raise ModelError(f"m.{self.total.name} is always the sum. Add or change a term.")
        self.total.expr = sum(self.terms().values())
        self._sum = [self.total.expr]


class _Watched:
    """Notes when its number is read or set, as `pyo.value(m.M)` does.

    A model that was built from the number holds for that number alone, and cannot be reused.
    """

    symbol: str
    touched = False

    @property
    def value(self) -> Any:
        return self()

    @value.setter
    def value(self, value: Any) -> None:
        self.set_value(value)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        self.touched = True
        return self.peek()

    def peek(self) -> Any:
        """The number, without taking note."""
        return super().__call__()  # type: ignore[misc]

    def set_value(self, *arguments: Any, **options: Any) -> None:
        self.touched = True
        super().set_value(*arguments, **options)  # type: ignore[misc]


class ParameterVar(_Watched, ScalarVar):  # type: ignore[misc]
    """A parameter: a fixed variable, so that `unfix()` makes it a decision."""

    @property
    def initial(self) -> Any:
        """Where the search starts, if it is a decision: the given value, unless one was set."""
        return self.peek() if self.touched else self.parent_block().given.component(self.local_name)


class GivenValue(_Watched, ScalarParam):  # type: ignore[misc]
    """A parameter's value in the data, which stays when the parameter becomes a decision."""
