"""One case of a model: a smooth NLP, stated in the variables of the model that it comes from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import inf
from numbers import Real
from typing import Any, NamedTuple, Self

import pyomo.environ as pyo
from pyomo.core.expr import Expr_ifExpression

from formulation.components.algebraic import objective_of
from formulation.components.conditions import with_plain_conditions
from formulation.decay import Expr


class Relation(NamedTuple):
    """`left <= right`, `left < right` or `left == right`."""

    left: Expr
    sense: str
    right: Expr
    name: str = ""
    owner: Any = None  # the component that states it. For a disjunct's, that is the Disjunction.
    # A condition says which branch of a formula holds. Profit may jump just beyond it.
    is_condition: bool = False

    @property
    def sides(self) -> tuple[Expr, Expr]:
        return self.left, self.right

    def opposite(self) -> "Relation":
        """The inequality that holds wherever this one does not."""
        sense = {"<": "<=", "<=": "<"}[self.sense]
        return self._replace(left=self.right, sense=sense, right=self.left)


@dataclass(frozen=True, eq=False)
class Case:
    """The objective and the constraints of `model`, with one branch taken at each choice."""

    region: int
    model: pyo.ConcreteModel
    constraints: tuple[Relation, ...]  # the model's own, then those that define the case
    words: tuple[str, ...] = ()  # what defines it, as in "q_m >= 2500"
    resolved: Callable[[Expr], Expr] = lambda expression: expression  # as it reads in this case

    @classmethod
    def unsplit(cls, model: pyo.ConcreteModel, region: int = 0) -> Self:
        """The model as it stands, which is its own only case if it is smooth."""
        return cls(region, model, tuple(relations_in(model)))

    @cached_property
    def goal(self) -> Any:
        """The model's `Objective`, which has the name and the sense."""
        return objective_of(self.model, either_or=True)

    @property
    def objective(self) -> Expr:
        return self.resolved(self.goal.expr)


def relations_in(block: pyo.Block) -> Iterator[Relation]:
    """Yield the block's active constraints. A range gives two relations, and no limit none.

    A logical constraint gives the relation that its violation, which is 0 or 1, is at most 0.
    """
    for logic in block.component_data_objects(pyo.LogicalConstraint, active=True):
        violation = Expr_ifExpression((with_plain_conditions(logic.expr), 0, 1))
        yield Relation(violation, "<=", 0, logic.name, logic)
    for constraint in block.component_data_objects(pyo.Constraint, active=True):
        sides = [side for side in constraint.expr.args if side is not None]
        if constraint.equality:
            yield Relation(sides[0], "==", sides[1], constraint.name, constraint)
            continue
        for left, right in pairwise(sides):
            if not is_unlimited(left, right):
                yield Relation(left, "<=", right, constraint.name, constraint)


def is_unlimited(left: Expr, right: Expr) -> bool:
    """Whether `left <= right` holds because one side is infinite."""
    return (isinstance(left, Real) and left == -inf) or (isinstance(right, Real) and right == inf)
