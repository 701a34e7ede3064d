"""Pyomo components that refuse or record the edits that plain Pyomo would lose in silence.

`Model` and `Terms` refuse a wrong assignment at once. The variables record how they were read and
set, and building/mistakes/ judges that record when all extensions have run.
"""

import logging
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData, ScalarBlock
from pyomo.core.base.component import Component
from pyomo.core.base.expression import NamedExpressionData, ScalarExpression
from pyomo.core.base.param import ScalarParam
from pyomo.core.base.var import ScalarVar
from pyomo.core.expr import RelationalExpression

from formulation.components.places import current_place, is_indexing
from formulation.components.trees import Link, is_decided, is_named, nodes_in, variables_in
from formulation.errors import ModelError, NameTakenError

_LOG = logging.getLogger("pyomo.formulation")  # collected with Pyomo's own warnings


class Assignment(NamedTuple):
    """A record of how a variable last got a value, to be judged once the model is complete."""

    place: str
    sources: list[Any]  # the variables that the value was computed from
    to_decision: bool  # whether the variable was free at the time
    by_name: bool  # true for `m.T = 0.5`, and false for `m.T.fix(0.5)` or `m.T.value = 0.5`


def _note_assignment(variable: Any, value: Any, by_name: bool) -> None:
    sources = [source for source in variables_in(value) if source is not variable]
    variable._assignment = Assignment(current_place(), sources, not variable.fixed, by_name)


class Expression(ScalarExpression):  # type: ignore[misc]
    """A `pyo.Expression` that goes on following another one that is its whole formula.

    After `a.expr = b`, Pyomo reads `a.expr *= 2` as twice the formula that `b` has at that moment.
    """

    def set_value(self, expr: Any) -> None:
        super().set_value(_linked(expr))


def _linked(formula: Any) -> Any:
    is_copied = is_named(formula) and type(formula).__imul__ is NamedExpressionData.__imul__
    return Link((1, formula)) if is_copied else formula


class _Strict(BlockData):  # type: ignore[misc]
    """A block that refuses an assignment that would replace a component or have no effect."""

    def __setattr__(self, name: str, value: Any) -> None:
        old = self.component(name) if name in vars(self) and name[0] != "_" else None
        if isinstance(value, Component) and old is not None and old is not value:
            raise NameTakenError(old.name)
        if isinstance(value, RelationalExpression) and old is None:
            raise ModelError(f"{name} would have no effect. Write pyo.Constraint(expr=...).")
        if old is not None and old is not value:
            self._check_replacement(old, value)
        super().__setattr__(name, value)
        if isinstance(old, ScalarVar) and old is not value:
            _note_assignment(old, value, by_name=True)

    def add_component(self, name: str, val: Any) -> None:
        super().add_component(name, val)
        if val.ctype is pyo.Expression and val.is_constructed():
            for part in (each for each in val.values() if is_named(each.expr)):
                part.expr = _linked(part.expr)

    def _check_replacement(self, old: Any, value: Any) -> None:
        """Raise `ModelError` if assigning `value` to the component `old` is probably a mistake.

        For example, Pyomo reads `m.peak_stock = 600` as a new formula, where a limit is meant.
        """
        name = f"m.{old.name}"
        if old.ctype is pyo.Block:
            raise ModelError(f"{name} is a block, and cannot be replaced. Change a part of it.")
        if old.ctype is pyo.Constraint and not isinstance(value, RelationalExpression | tuple):
            raise ModelError(
                f"{name} is a constraint. Write {name}.deactivate() to drop it, or"
                f" {name}.set_value(... <= ...) to restate it."
            )
        if isinstance(value, RelationalExpression) and old.ctype is not pyo.Constraint:
            raise ModelError(f"{name} is no constraint. Write m.NAME = pyo.Constraint(expr=...).")
        is_quantity = isinstance(old, NamedExpressionData) and not isinstance(self, Terms)
        if is_quantity and is_decided(old) and not is_decided(value):
            message = (
                f"{name} = {value} replaces its formula, and does not restrict the plan. For that,"
                f" write m.NAME = pyo.Constraint(expr={name} == {value}), or <= for a limit."
                f" To replace the formula, write {name}.expr = {value}."
            )
            if not (isinstance(value, int | float) and value == 0):  # zero switches it off
                raise ModelError(message)
            _LOG.warning(message)


class _Home(_Strict):
    """A block with a whole model. It refuses to delete what other parts may use."""

    def del_component(self, name_or_object: Any) -> None:
        part = self.component(name_or_object)
        if part is not None and part.ctype in (pyo.Var, pyo.Expression, pyo.Block):
            raise ModelError(
                f"m.{part.name} cannot be deleted, as the rest of the model would go on using it."
                " Set an expression's `.expr`, fix a variable, or deactivate a constraint."
            )
        super().del_component(name_or_object)


class Model(_Home, pyo.ConcreteModel):  # type: ignore[misc]
    """A `ConcreteModel` that refuses to reuse a name, or to delete what other parts may use."""


class Copy(_Home):
    """One member of a block of `Copies`."""


def home_of(block: Any) -> Any:
    """Return the model or the copy that a block is or lies in, or None."""
    while block is not None and not isinstance(block, _Home):
        block = block.parent_block()
    return block


def copy_of(part: Any) -> Copy | None:
    """Return the copy that a component lies in, or None."""
    return home if isinstance(home := home_of(part.parent_block()), Copy) else None


def copies_in(m: Any) -> list[Copy]:
    return [each for each in m.component_data_objects(pyo.Block) if isinstance(each, Copy)]


class Terms(_Strict, ScalarBlock):  # type: ignore[misc]
    """A block of named expressions. Their sum, `total`, is updated when one is added or removed."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # The last sum is kept in a list, or Pyomo would take a sum of one term for a component.
        self._sum: list[Any] = []
        self.total = pyo.Expression(expr=0, doc="The sum of the terms")

    def __setattr__(self, name: str, value: Any) -> None:
        is_term = isinstance(value, pyo.Expression)
        if "total" in vars(self) and not (is_term or name[0] == "_" or name in vars(self)):
            raise ModelError(f"{name} would not count as a term. Write pyo.Expression(expr=...).")
        super().__setattr__(name, value)

    def terms(self) -> dict[str, Any]:
        """Return the terms, by their names within the block."""
        parts = self.component_data_objects(pyo.Expression)
        return {
            part.getname(fully_qualified=True, relative_to=self): part
            for part in parts
            if part is not self.total
        }

    def add_component(self, name: str, val: Any) -> None:
        super().add_component(name, val)
        self.add_up()

    def del_component(self, name_or_object: Any) -> None:
        super().del_component(name_or_object)
        self.add_up()

    def overwritten(self) -> str:
        """Return a message if the user has given `total` another formula, and "" otherwise."""
        if self._sum and self.total.expr is not self._sum[0]:
            return f"m.{self.total.name} is always the sum. Add or change a term."
        return ""

    def add_up(self) -> None:
        """Set `total` to the sum of the terms that the block has now."""
        if not self.total.is_constructed():
            return
        if problem := self.overwritten():
            raise ModelError(problem)
        parts = self.component_data_objects(pyo.Expression)
        self.total.expr = sum(part for part in parts if part is not self.total)
        self._sum = [self.total.expr]


class _Watched:
    """A mixin that sets `touched` when the value is read, as by `pyo.value(m.M)`, or is set.

    A model that was built from a parameter's value is right for that value alone. So a sweep must
    build it again when a touched parameter changes. Reading one that has a `_source`, as ties.py
    gives it, reads that too. Setting it ends the tie, unless it is a shared decision.
    """

    symbol: str
    touched = False
    _source: Any = None
    _is_shared = False

    @property
    def value(self) -> Any:
        return self()

    @value.setter
    def value(self, value: Any) -> None:
        self.set_value(value)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        self.touched = True
        if self._source is not None:
            touch(self._source)
        return super().__call__(*arguments, **options)  # type: ignore[misc]

    def __deepcopy_state__(self, memo: dict[Any, Any], copy: Any) -> None:
        """A clone that an extension makes holds the value, and so has read it."""
        super().__deepcopy_state__(memo, copy)  # type: ignore[misc]
        self.touched |= bool(current_place())

    def peek(self) -> Any:
        """Return the value without setting `touched`."""
        return super().__call__()  # type: ignore[misc]

    def set_value(self, *arguments: Any, **options: Any) -> None:
        self.touched, self._source = True, self._source if self._is_shared else None
        super().set_value(*arguments, **options)  # type: ignore[misc]


class Var(_Watched, ScalarVar):  # type: ignore[misc]
    """A `pyo.Var` that records the lines where it is set, and where it is read while free.

    Either may be a mistake, since a decision's value is only a starting point until it is solved.
    """

    _is_built = False  # assignments are recorded only once the model itself has been stated
    _read_at: tuple[str, ...] = ()

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        if not (self.fixed or is_indexing()) and (place := current_place()) not in self._read_at:
            self._read_at += (place,)
        return super().__call__(*arguments, **options)

    def set_value(self, val: Any, skip_validation: bool = False) -> None:
        super().set_value(val, skip_validation)
        if self._is_built:
            _note_assignment(self, val, by_name=False)


class ParameterVar(Var):
    """A parameter of the model. It is a fixed variable, so `unfix()` makes it a decision."""

    @property
    def initial(self) -> Any:
        """The starting point if it is a decision: the value that was set, or else `m.given`'s."""
        return self.peek() if self.touched else self.parent_block().given.component(self.local_name)


class GivenValue(_Watched, ScalarParam):  # type: ignore[misc]
    """A parameter's value in the data. It stays the same when the parameter becomes a decision."""


def mark_as_stated(m: Any) -> None:
    """Note that the model's own variables are complete, so that a later assignment is an edit."""
    for variable in m.component_objects(pyo.Var):
        variable._is_built = True


def parameters_of(m: Any) -> list[Any]:
    """Return a model's parameters and their given values, without those of a copy within it."""
    parts = (part for block in (m, m.given) for part in block.component_objects(descend_into=False))
    return [part for part in parts if isinstance(part, ParameterVar | GivenValue)]


def peek(leaf: Any) -> Any:
    """Return the value of a variable or parameter, or None, without marking it as touched."""
    if isinstance(leaf, _Watched):
        return leaf.peek()
    return leaf(exception=False) if callable(leaf) else leaf


def touch(expression: Any) -> None:
    """Note that the numbers of the parameters in an expression have gone into the model."""
    for leaf in _watched_in(expression):
        leaf.touched = True


def _watched_in(expression: Any) -> Iterator[_Watched]:
    for node in (each for each in nodes_in(expression) if isinstance(each, _Watched)):
        yield node
        yield from () if node._source is None else _watched_in(node._source)


def peek_expression(expression: Any) -> Any:
    """Return the value of an expression, or None, without marking its parameters as touched."""
    untouched = [leaf for leaf in _watched_in(expression) if not leaf.touched]
    try:
        return peek(expression)
    except (ArithmeticError, TypeError, ValueError):
        return None
    finally:
        for leaf in untouched:
            leaf.touched = False


def label(component: Any) -> str:
    """Return the name that results use for a component: a parameter's symbol, or Pyomo's name.

    In a copy of the model, a symbol comes after the copy's name, as in "high.lambda".
    """
    if not hasattr(component, "symbol"):
        return component.name
    home = home_of(component.parent_block())
    if home is None or home.parent_block() is None:
        return component.symbol
    return f"{home.name}.{component.symbol}"
