"""States a piece for SCIP. A piece is one case, with each decision confined to a range.

The model that is built is a relaxation: every feasible plan in the piece is feasible in it. An
integer is continuous within its range, and a strict condition includes its border.
"""

import math
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.core import expr as nodes

from formulation.certificates.box import Box, Evaluated, Interval, Ranges, own_bounds
from formulation.certificates.columns import LARGEST, Columns, interval
from formulation.certificates.functions import Functions, Use
from formulation.certificates.implied import Implied
from formulation.certificates.remainders import Remainder
from formulation.certificates.sizes import clipped, size
from formulation.components.strict import label
from formulation.components.trees import is_number
from formulation.decay import Decay, Expr
from formulation.exports.plain import Rewriter

_SPREAD = 1e3  # the most that a decision's column holds, so that its products stay moderate
_FACTORS = (1e-3, 1e7)  # a factor whose magnitude is outside this range gets a scaled column
# The most that the objective's terms may add up to, in multiples of a typical score. Beside larger
# terms, SCIP would take the score for zero.
_LARGEST_TERM = 1e9
_LEAST_WEIGHT = 1e-7  # SCIP may drop a smaller coefficient, even that of a huge column
_LEVEL = 1e-7  # an enclosure is tight if its width changes no formula by more than this
_NEARLY = 1e-6  # a rule may allow for rounding, so a bound this much nearer to 0 counts as a sign
_ROUNDS = 3  # rounds of bound tightening, after which more gain little
_MUCH_NARROWER = 10  # if an end of a range moves by this factor, the piece's scales no longer fit


class Piece(Rewriter):
    """The case `at` within `ranges`, as a Pyomo `model` whose variables are scaled to about 1.

    It maximises the score divided by `unit`. `decisions` has each decision in terms of its column.
    `loose` lists the uses of functions whose enclosures are wide enough to weaken the bound.
    """

    def __init__(self, at: Evaluated, box: Box, ranges: Ranges, unit: float) -> None:
        super().__init__(self._column_for, self._remainder_for)
        self._box, self._ranges, self.unit = box, ranges, unit
        self._columns = columns = Columns()
        self._functions, self.model = Functions(columns), columns.model
        self._implied = Implied(at.rows)
        self._remainders: dict[tuple[int, str], Remainder] = {}
        self.decisions: dict[str, Expr] = {}

        columns.named(self.rewrite(-at.overrun, "the times"), least=0)
        for row in list(self.rows(at.relations)):
            columns.require(row)
        self._narrow()
        if not self.empty:
            self._goal = at.sign * self.rewrite(at.objective, "the objective") / unit
        self.loose = [use for use in self._functions.uses.values() if self._is_loose(use)]

    @property
    def empty(self) -> bool:
        """Whether the piece is known to have no feasible point."""
        return self._columns.empty

    def narrowed(self) -> dict[str, Interval]:
        """Return the decisions' ranges after bound tightening."""
        ranges = dict(self._ranges)
        for name, decision in self.decisions.items():
            (low, high), given = interval(decision), ranges[name]
            if name not in self._box.discrete:  # whose range has to end at values that it can take
                ranges[name] = clipped(low, *given), clipped(high, *given)
        return ranges

    def is_much_narrower(self) -> bool:
        """Return whether tightening cut a range so far that the piece should be scaled again."""
        narrowed, given = self.narrowed(), self._ranges
        names = self.decisions.keys() - set(self._box.outline.times) | set(
            self.drivers(loose=False)
        )
        names -= self._box.discrete.keys()
        return any(
            narrowed[name][0] > _MUCH_NARROWER * given[name][0] >= 0
            or _MUCH_NARROWER * narrowed[name][1] < given[name][1]
            for name in names
        )

    def rough_bound(self) -> float:
        """Return an upper bound on the score by interval arithmetic, which is safe at any scale."""
        return interval(self._goal)[1] * self.unit

    def suits_scip(self) -> bool:
        """Return whether every coefficient is of a magnitude that SCIP handles reliably."""
        huge = [use.column for use in self._functions.uses.values() if use.huge]
        faint = any(weight < _LEAST_WEIGHT for column in huge for weight in self._weights(column))
        return not faint and size(self._goal, least=1) <= _LARGEST_TERM

    def complete(self) -> None:
        """Add what only SCIP needs: the objective, and the definitions of F1 and F2."""
        for remainder in self._remainders.values():
            remainder.define()
        for use in self._functions.uses.values():
            use.widen()
        self.model.score = pyo.Var()
        self.model.scored = pyo.Constraint(expr=self.model.score <= self._goal)
        self.model.objective = pyo.Objective(expr=self.model.score, sense=pyo.maximize)

    def drivers(self, loose: bool) -> list[str]:
        """Return the decisions that the functions' arguments depend on.

        If `loose` is true, only the functions with a loose enclosure count.
        """
        uses = self.loose if loose else self._functions.uses.values()
        return list(dict.fromkeys(name for use in uses for name in self._behind(use)))

    def _is_loose(self, use: Use) -> bool:
        """Return whether the use is only enclosed, and so widely that it affects a formula."""
        if self.empty or use.tied:
            return False
        low, high = interval(use.column)
        return any(not weight * (high - low) <= _LEVEL for weight in self._weights(use.column))

    def _weights(self, column: Any) -> list[float]:
        """Estimate the column's coefficient in the objective and in each row that holds it."""
        bodies = [self._goal, *(row.body for row in self.model.rows.values())]
        bodies = [b for b in bodies if any(v is column for v in nodes.identify_variables(b))]
        typical, before = column.value, [size(body, least=1) for body in bodies]
        column.set_value(LARGEST, skip_validation=True)
        after = [size(body, least=1) for body in bodies]
        column.set_value(typical, skip_validation=True)
        return [(new - old) / LARGEST for new, old in zip(after, before, strict=True)]

    def _behind(self, use: Use) -> Iterator[str]:
        """Yield the names of the decisions that the argument of this use depends on."""
        made_of = {id(other.column): other for other in self._functions.uses.values()}
        named = {id(next(nodes.identify_variables(x))): n for n, x in self.decisions.items()}
        for column in nodes.identify_variables(use.argument):
            if id(column) in made_of:
                yield from self._behind(made_of[id(column)])
            elif id(column) in named:
                yield named[id(column)]
            else:  # it stands for a part of the model, such as the stock held
                yield from self.decisions

    def _column_for(self, v: Any) -> Expr:
        """Add a scaled column for the decision `v`, and return the decision in terms of it."""
        name, box = label(v), self._box
        (low, high), own, scale = self._ranges[name], own_bounds(v), box.scales[name]
        low, high, typical = max(low, own[0]), min(high, own[1]), box.centre[name]
        if name in box.discrete and low >= high:
            self._columns.empty |= low > high
            return float(low)
        if name in box.outline.times and box.outline.scale in self._ranges:
            shortest, longest = self._ranges[box.outline.scale]
            stretch = math.sqrt(shortest * longest) / box.centre[box.outline.scale]
            scale, typical, high = scale * stretch, typical * stretch, min(high, longest)
        least, most = max(low, -high, 0), max(-low, high)
        scale = clipped(scale, max(least, most / _SPREAD), most) or scale
        column = self._columns.add(low / scale, high / scale, clipped(typical, -most, most) / scale)
        self.decisions[name] = scale * column
        return self.decisions[name]

    def _remainder_for(self, order: int, a: Expr, x: Expr) -> Expr:
        """Return F1(a, x) or F2(a, x) as x^order times the column R of remainders.py."""
        if not (is_number(x) or _monomial(x)):
            x = self._columns.named(x)
        if (key := (order, str(a * x))) not in self._remainders:
            self._remainders[key] = Remainder(self._columns, order, a * x)
        return x**order * self._remainders[key].column

    def _operation(self, node: Expr, operands: list[Expr]) -> Expr:
        """Restate one operation. Functions go to `Functions`, except safe ones such as x^2."""
        if all(map(is_number, operands)):
            return super()._operation(node, operands)
        match node:
            case Decay():
                operands[1] = self._with_sign(node.arguments[1], operands[1])
            case nodes.UnaryFunctionExpression() if node.getname() == "exp":
                negated = self._with_sign(-node.arg(0), -operands[0])
                return self._functions.apply("exp", -negated)
            case nodes.UnaryFunctionExpression():
                return self._functions.apply(node.getname(), operands[0])
            case nodes.PowExpression():
                base, exponent = operands
                if self._is_discrete(exponent) and interval(base)[0] <= 0:
                    raise NotImplementedError("a base that is not positive has a whole exponent")
                if not (is_number(exponent) and exponent == 2 and _monomial(base)):
                    return self._functions.power(base, exponent)
            case nodes.DivisionExpression() if not is_number(operands[1]):
                top, bottom = self._factor(operands[0]), operands[1]
                low, high = interval(bottom)
                if (monomial := _monomial(bottom)) and 0 < high <= _SPREAD * low:
                    return top / monomial[0] / monomial[1]
                return self._functions.quotient(top, self._with_sign(node.arg(1), bottom))
            case nodes.ProductExpression() if not any(map(is_number, operands)):
                operands = list(map(self._factor, operands))
        return super()._operation(node, operands)

    def _with_sign(self, stated: Expr, x: Expr) -> Expr:
        """Return `x`, as a column of its own if only the constraints keep it from being negative.

        `stated` is the same expression in terms of the decisions.
        """
        if is_number(x) or (low := interval(x)[0]) > 0:
            return x
        least = self._implied.least(stated, self._ranges)
        return self._columns.named(x, least) if least > max(low, _NEARLY * low) else x

    def _is_discrete(self, x: Expr) -> bool:
        """Return whether `x` varies, but only with integers."""
        discrete = (d for name, d in self.decisions.items() if name in self._box.discrete)
        columns = {id(column) for d in discrete for column in nodes.identify_variables(d)}
        return not is_number(x) and all(id(v) in columns for v in nodes.identify_variables(x))

    def _factor(self, x: Expr) -> Expr:
        """Return `x` for use in a product, as a scaled column if it is very large or small.

        SCIP would otherwise give the factor an auxiliary variable with no scaling.
        """
        if is_number(x) or _monomial(x) or self._functions.is_huge(x):
            return x
        return x if _FACTORS[0] <= size(x, least=1) <= _FACTORS[1] else self._columns.named(x)

    def _narrow(self) -> None:
        """Tighten the columns' bounds, from the constraints and the exponents of F1 and F2."""
        for _ in range(_ROUNDS):
            self._columns.narrow()
            if not self.empty:
                for remainder in self._remainders.values():
                    remainder.narrow()


def _monomial(x: Expr) -> tuple[float, Any] | None:
    """Return the coefficient and the column if `x` is a multiple of one column, or else None."""
    if isinstance(x, nodes.MonomialTermExpression):
        return x.arg(0), x.arg(1)
    return (1.0, x) if not is_number(x) and x.is_variable_type() else None
