"""One case as a list of operations on forms, which encloses it on many boxes at once.

Whatever no continuous decision enters is computed as the solver computes it, once for each
combination of the integers. Those numbers are the model's coefficients.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from pyomo.core import expr as nodes

from formulation import heartbeat, interrupts
from formulation.calculus.algebra import arguments_of
from formulation.calculus.formulas import LEVEL, Formula
from formulation.calculus.node import Integration
from formulation.calculus.rules import Problem
from formulation.cases import Relation
from formulation.certificates import forms, functions
from formulation.certificates.forms import Form, Value
from formulation.certificates.integrals import Course, Equations
from formulation.components.strict import label
from formulation.components.ties import source_of
from formulation.components.trees import folded, is_link, is_named, is_number, nodes_in
from formulation.decay import Decay
from formulation.errors import ModelError
from formulation.nlp.compiled import Array, Compiled, Index, Mask, column
from formulation.solvers.ipopt.translated import Translated

_OPERATIONS: dict[type, Callable[..., Any]] = {
    nodes.SumExpression: forms.total,
    nodes.NegationExpression: forms.negative,
    nodes.ProductExpression: forms.product,
    nodes.DivisionExpression: functions.quotient,
    nodes.PowExpression: functions.raised,
    nodes.Expr_ifExpression: functions.choice,
    nodes.EqualityExpression: functions.equal,
    nodes.AndExpression: functions.both,
    nodes.OrExpression: functions.either,
    nodes.NotExpression: functions.opposite,
}


class Enclosure(NamedTuple):
    """A case on some boxes. Every form holds at each feasible point of its box."""

    objective: Form  # to be minimised
    rows: list[tuple[Form, bool]]  # each is at most zero or, if it is marked, equal to zero
    is_empty: Mask
    variables: list[Form]  # all of the program's, whether they are free or defined


class _Step(NamedTuple):
    operation: Callable[..., Any]
    operands: tuple[int, ...]  # the places of earlier steps


class Tape:
    """`free` has the places in x of the variables that a box ranges over.

    Any other is defined by an equality, such as a demand curve, and is replaced by its formula.
    """

    def __init__(self, translated: Translated, case: int, p: Array, bounds: Array) -> None:
        """`p` has a row for each combination of the integers, and `bounds` the box's two ends."""
        own, self._translated, self._p = translated.cases[case], translated, p
        self._names = {name: j for j, name in enumerate(translated.variables)}
        self._steps: list[_Step] = []
        self._places: dict[Hashable, int] = {}
        self._done: dict[int, tuple[Any, int]] = {}
        self._varying: dict[int, tuple[Any, bool]] = {}
        self._constants: dict[int, ca.SX] = {}  # by place
        self._integrands: dict[int, list[Formula]] = {}  # by the place of a course

        relations = [each for each in own.constraints if source_of(each.left) is not each.right]
        self._definitions = self._defined_in(relations)
        self.free = [j for name, j in self._names.items() if name not in self._definitions]
        self._inputs = [self._step(("free", j), lambda: None) for j in self.free]
        self._like = self._step("like", lambda: None)
        self._panels = self._step("panels", lambda: None)
        self._objective = self._place(own.objective)
        self._sense = int(own.goal.sense)
        self._variables = [self._place(v) for v in translated.variables.values()]
        self._rows = [
            (self._place(each.left), each.sense, self._place(each.right))
            for each in relations
            if any(map(self._varies, each.sides)) and not self._is_definition(each)
        ]
        for name in self._definitions:
            place, (low, high) = self._variables[self._names[name]], bounds[:, self._names[name]]
            self._rows += [(self._place(low), "<=", place), (place, "<=", self._place(high))]

        self._table = Compiled([translated.programs[case].p], column(self._constants.values()))(p).T
        self.is_numerical = bool(self._integrands)

    def __call__(self, low: Array, high: Array, combination: Index, panels: int) -> Enclosure:
        """Enclose the case. `low` and `high` have a row for each free variable."""
        values = self._values(low, high, combination, panels)
        like, is_empty, rows = values[self._like], np.zeros(len(combination), dtype=bool), []
        for left, sense, right in self._rows:
            _, fails, gap = functions.ordered(values[left], values[right], sense == "<")
            if sense == "==":
                fails = fails | functions.ordered(values[right], values[left]).fails
            is_empty |= np.ravel(fails)
            rows.append((forms.as_form(forms.negative(gap), like), sense == "=="))
        objective = forms.as_form(forms.product(values[self._objective], self._sense), like)
        variables = [forms.as_form(values[place], like) for place in self._variables]
        return Enclosure(objective, rows, is_empty, variables)

    def terms_at(self, x: Array, combination: int, panels: int) -> float:
        """Return the magnitude that the objective would have if none of its terms cancelled."""
        point = x[self.free, None]
        sizes: list[Any] = []
        values = self._values(point, point, np.array([combination]), panels)
        for (operation, operands), value in zip(self._steps, values, strict=True):
            own = [sizes[place] for place in operands]
            is_value = isinstance(value, Form | float | np.ndarray)
            size = forms.range_of(value).magnitudes.high if is_value else 0
            if operation in (forms.total, forms.negative, forms.product):
                size = own[0] * own[1] if operation is forms.product else sum(own)
            elif operation is functions.quotient:
                size = own[0] / np.abs(forms.range_of(values[operands[1]]).high)
            sizes.append(size)
        return float(np.max(sizes[self._objective]))

    def _values(self, low: Array, high: Array, combination: Index, panels: int) -> list[Any]:
        interrupts.check()
        values: list[Any] = [None] * len(self._steps)
        count = max(len(self.free) + self.is_numerical, 1)
        for i, place in enumerate(self._inputs):
            values[place] = forms.decision(i, count, low[i, None], high[i, None])
        zero = np.zeros((1, len(combination)))
        values[self._like], values[self._panels] = forms.decision(0, count, zero, zero), panels
        for place, row in zip(self._constants, self._table, strict=True):
            is_shared = (row == row[0]).all() or np.isnan(row).all()
            values[place] = float(row[0]) if is_shared else row[None, combination]
        limits = self._limits(values)
        for place, (operation, operands) in enumerate(self._steps):
            if values[place] is None:
                values[place] = operation(*(values[each] for each in operands))
            if place in limits and isinstance(values[place], Form):
                values[place] = values[place].within(*limits[place])
            heartbeat.beat()
        return values

    def _limits(self, values: Sequence[Any]) -> dict[int, tuple[Any, Any]]:
        """Return the range to which constraints with a constant side hold each quantity."""
        limits: dict[int, tuple[Any, Any]] = {}
        for left, sense, right in self._rows:
            for place, other, is_below in ((left, right, True), (right, left, False)):
                if other in self._constants:
                    low, high = limits.get(place, (-np.inf, np.inf))
                    high = np.fmin(high, values[other]) if is_below or sense == "==" else high
                    low = np.fmax(low, values[other]) if not is_below or sense == "==" else low
                    limits[place] = low, high
        return limits

    # Recording

    def _defined_in(self, relations: Sequence[Relation]) -> dict[str, Relation]:
        """Return the equalities that give a variable outright, with that variable on the left."""
        found: dict[str, Relation] = {}

        def uses(formula: Any) -> set[str]:
            own = {label(n) for n in nodes_in(formula) if self._is_decision(n)}
            own = own.union(
                *(uses(source_of(n)) for n in nodes_in(formula) if source_of(n) is not None)
            )
            return own.union(*(uses(found[name].right) for name in own & found.keys()))

        for each in (each for each in relations if each.sense == "=="):
            for side, other in (each.sides, each.sides[::-1]):
                if self._is_decision(side) and label(side) not in (*found, *uses(other)):
                    found[label(side)] = each._replace(left=side, right=other)
                    break
        return found

    def _is_definition(self, relation: Relation) -> bool:
        sides = set(map(id, relation.sides))
        own = (each for each in self._definitions.values() if set(map(id, each.sides)) == sides)
        return relation.sense == "==" and next(own, None) is not None

    def _is_decision(self, node: Any) -> bool:
        is_variable = not is_number(node) and getattr(node, "is_variable_type", bool)()
        return is_variable and not node.fixed and label(node) in self._names

    def _varies(self, expression: Any) -> bool:
        """Whether it has a continuous decision, or an integral that a rule would only estimate."""

        def varies(node: Any, inner: list[bool]) -> bool:
            return any(inner) or self._is_decision(node) or isinstance(node, Integration)

        return folded(expression, varies, self._varying, _arguments)

    def _place(self, expression: Any) -> int:
        return folded(expression, self._recorded, self._done, self._operands)

    def _operands(self, node: Any) -> Sequence[Any]:
        if not self._varies(node):
            return ()
        if self._is_decision(node):
            return (
                [self._definitions[label(node)].right] if label(node) in self._definitions else ()
            )
        if (
            isinstance(node, Integration)
            and isinstance(node.problem, Problem)
            and node.problem.last is not None
        ):
            return [*node.args[:2], 0, *node.args[3:]]  # the first level is not needed
        return _arguments(node)

    def _recorded(self, node: Any, operands: list[int]) -> int:
        if not self._varies(node):
            value = self._translated.constant(node)
            place = self._step(("constant", value.element_hash()), lambda: None)
            self._constants[place] = value
            return place
        if self._is_decision(node) and not operands:
            return self._places["free", self._names[label(node)]]
        if self._is_decision(node):  # its limits must not narrow a constant that defines it
            return self._step(("defined", label(node)), forms.as_form, *operands, self._like)
        if is_named(node) or is_link(node) or source_of(node) is not None:
            return operands[-1]
        if isinstance(node, Integration):
            return self._integral(node, operands)
        key, operation = _operation_of(node)
        return self._step(key, operation, *operands)

    def _integral(self, node: Integration, operands: list[int]) -> int:
        """Record the course of the levels, which integrals along the same levels share."""
        problem, (start, end, *others) = node.problem, operands
        equations = Equations.of(problem)
        if start == end and problem.wanted != "largest":  # its formulas may have no value there
            given = [
                each.given for each in equations.levels if each.leaf in (LEVEL, problem.integrand)
            ]
            return operands[given[0]] if problem.wanted == "level" else self._place(0)

        def course_of(panels: int, like: Form, *own: Value) -> Course:
            return Course(equations, own, self._integrands[course], panels, like)

        length = self._step("difference", forms.difference, end, start)
        course = self._step(equations, course_of, self._panels, self._like, start, length, *others)
        self._integrands.setdefault(course, []).append(problem.integrand)
        answer = partial(Course.answer, wanted=problem.wanted, formula=problem.integrand)
        return self._step((problem.wanted, problem.integrand), answer, course)

    def _step(self, key: Hashable, operation: Callable[..., Any], *operands: int) -> int:
        """Return the place of a step. One that is there already is not added again."""
        key = (key, operands) if operands else key
        if key not in self._places:
            self._places[key] = len(self._steps)
            self._steps.append(_Step(operation, operands))
        return self._places[key]


def _arguments(node: Any) -> Sequence[Any]:
    return arguments_of(node) if source_of(node) is None else [source_of(node)]


def _operation_of(node: Any) -> tuple[Hashable, Callable[..., Any]]:
    """Return a node's operation, and a key that equal operations share."""
    if isinstance(node, Decay):
        return ("decay", node.order), partial(functions.decay, node.order)
    if isinstance(node, nodes.InequalityExpression):
        return ("ordered", node.strict), partial(functions.ordered, is_strict=node.strict)
    if isinstance(node, nodes.RangedExpression):
        return ("between", node.strict), partial(_between, node.strict)
    for kind, operation in _OPERATIONS.items():
        if isinstance(node, kind):
            return operation, operation
    name = node.getname()
    if name in ("max", "min"):
        return name, partial(_extreme, name == "max")
    if name not in (*functions.FUNCTIONS, "sqrt"):
        raise ModelError(f"no bound is known for the function {name}.")
    return name, partial(functions.called, name)


def _between(strict: tuple[bool, bool], low: Value, middle: Value, high: Value) -> functions.Truth:
    return functions.both(*map(functions.ordered, (low, middle), (middle, high), strict))


def _extreme(is_largest: bool, first: Value, *others: Value) -> Value:
    for other in others:
        pair = (other, first) if is_largest else (first, other)
        first = functions.choice(functions.ordered(first, other), *pair)
    return first
