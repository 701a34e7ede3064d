"""The constraints that keep a stock, or a rate, within its range at every time.

None is stated that is known to hold. A formula that moves one way is constrained at the ends of its
span, and any other at its least value. The same knowledge tells where a stock can have its peak.
"""

from collections.abc import Iterator

from formulation.calculus.algebra import (
    combination,
    is_zero,
    substituted,
    total,
    unnamed,
    varies,
    without_zeros,
)
from formulation.calculus.curve import Piece
from formulation.calculus.flows import Flow, is_monotone
from formulation.calculus.signs import deciding_factor, follows_from, is_non_negative
from formulation.calculus.spans import Span, highest
from formulation.components.strict import ParameterVar
from formulation.components.trees import is_decided, is_number
from formulation.decay import Expr
from formulation.errors import ModelError
from formulation.stocks.curves import Curves
from formulation.stocks.orders import trusted_constraints
from formulation.stocks.parts import Equation, Peak, Range

# A share may be 1 and a span may have no length. This much room keeps such limits from binding in
# every plan, which would leave IPOPT no interior.
ROOM = 1 + 1e-9
# A stock whose boundary is zero has its least value sought this share of its span away from there.
_FROM_THE_BOUNDARY = 1e-3


class Limits:
    """Finds expressions that must be at least 0. It takes each range as known from then on."""

    def __init__(self, curves: Curves) -> None:
        self._curves, self._t = curves, curves.c.t
        self._floors: list[tuple[Expr, Expr, Expr]] = []  # a formula >= 0, its start and its end
        self._constants: list[Expr] = []  # each is >= 0 by a structural constraint
        for constraint, sources in trusted_constraints(curves.c):
            if not (constraint.equality or sources) and len(constraint.expr.args) == 2:
                low, high = map(unnamed, constraint.expr.args)
                self._constants.append(high - low)

    def of_range(self, limits: Range) -> Iterator[Expr]:
        """Yield what keeps a formula within its range. A parameter has only its own domain."""
        low, formula, high, start, end = limits
        if isinstance(unnamed(formula), ParameterVar) and _are_numbers(low, high):
            return
        floors = [] if low is None else [formula - low]
        floors += [] if high is None else [(ROOM * high if _are_numbers(high) else high) - formula]
        for floor in floors:
            # Its pieces may hide what the whole shows, as those of `maximum(stock - 500, 0)` do.
            pieces = [] if self._is_known(floor) else self._curves.pieces(floor, start, end)
            for flow, piece in pieces:
                for value in self._least(flow, piece):
                    yield value if len(pieces) == 1 else flow.span.if_it_occurs(value, 1)
            if not self._curves.c.equations_in(floor):
                self._floors.append((floor, start, self._curves.c.horizon if end is None else end))

    def of_stocks(self) -> list[Expr]:
        """Return what keeps every stock at or above zero. The rows on the plan come first."""
        equations = (each for each in self._curves.c.equations() if each.is_non_negative)
        rows = [row for equation in equations for row in self._of_stock(equation)]
        return sorted(rows, key=is_decided, reverse=True)

    def peak(self, quantity: Peak) -> Expr:
        """Return the highest level of some stocks: the highest of those at which a rise may end.

        A joined stock is measured from the end of the one before. Then the formulas of two levels
        that the constraints make equal are the same, and the peak has no kink at every plan.
        """
        terms = combination((1, quantity.level)).values()
        equations = [each for _, term in terms for each in self._curves.c.equations_in(term)]
        if len(terms) != len(equations) or any(
            weight != 1 or unnamed(term) is not each.stock
            for (weight, term), each in zip(terms, equations, strict=True)
        ):
            raise ModelError(
                "is not of a stock or a sum of stocks. For a multiple, write 2 * I.peak."
            )
        self._curves.in_turn(equations)
        heights, before, shift = [], None, 0
        for curve in map(self._curves.of, equations):
            shift = 0 if before is None else total([shift, before.last - curve.first])
            if before is None and not self._rises(curve.flows[0]):
                heights.append(curve.first)
            for flow in (each for each in curve.flows if not self._falls(each)):
                is_at_end = flow.is_steady or self._rises(flow)
                heights.append(total([flow.last if is_at_end else flow.largest(flow.y), shift]))
            before = curve if quantity._is_joined else None
        return highest([each for each in heights if not is_zero(each)] or [0])

    def _least(self, flow: Piece, formula: Expr) -> Iterator[Expr]:
        """Yield expressions whose least is the least value of the formula, or has its sign."""
        if self._is_known(formula, flow):
            return
        formula = deciding_factor(unnamed(without_zeros(formula)))
        if not varies(formula):
            values = [formula]
        elif is_monotone(formula, self._t):
            values = [substituted(formula, (self._t, time)) for time in flow.span[:2]]
        else:
            values = [-flow.largest(-formula)]
        yield from (value for value in values if not is_non_negative((1, value)))

    def _of_stock(self, equation: Equation) -> Iterator[Expr]:
        """Yield what keeps one stock at or above zero.

        Away from its boundary, a stock can turn negative only while its `gain` is. If the gain is
        constant, the far end of the flow tells. So it does if the gain moves one way, and is not
        negative where the stock sets out from zero.
        """
        curve = self._curves.of(equation)
        flows = curve.flows[::-1] if equation.is_backward else curve.flows
        if not self._is_known(flows[0].boundary):
            yield flows[0].boundary
        for flow in flows:
            gain, values = -flow.source if flow.is_backward else flow.source, []
            if self._is_known(gain, flow):
                continue
            if is_zero(flow.boundary) and is_monotone(gain, self._t):
                values.append(substituted(gain, (self._t, flow.span[flow.is_backward])))
            elif varies(gain):
                yield from self._least_level(equation, flow)
                continue
            if varies(gain) or not values:
                values.append(flow.far)
            for value in (each for each in values if not self._is_known(each)):
                yield value if len(flows) == 1 else flow.span.if_it_occurs(value, 1)

    def _least_level(self, equation: Equation, flow: Piece) -> Iterator[Expr]:
        """Divided by the time from its boundary, a level of zero there is not always the least."""
        whole, is_backward = self._curves.span_of(equation), equation.is_backward
        span: Span | None = flow.span
        way, boundary = -1 if is_backward else 1, whole[is_backward]
        is_from_zero = is_zero(without_zeros(equation.boundary))
        distance = (
            (boundary - self._t if is_backward else self._t - boundary) if is_from_zero else 1
        )
        # Only a linear equation that is stepped forward keeps the digits of a level near zero.
        if stays_away := is_from_zero and (is_backward or not isinstance(flow, Flow)):
            near = boundary + way * _FROM_THE_BOUNDARY * whole.length
            span = self._curves.timeline.split(flow.span, near, is_smooth=True)[not is_backward]
        if span:
            yield span.if_it_occurs(-flow.over(span).largest(-flow.y / distance), 1)
        if stays_away and is_zero(flow.boundary):
            # At the boundary itself, that quotient tends to the gain.
            levels = zip(flow.system.ys, flow.boundaries, strict=True)
            gain = -flow.source if is_backward else flow.source
            gain = substituted(gain, (self._t, flow.span[is_backward]), *levels)
            yield flow.span.if_it_occurs(gain, 1)

    def _rises(self, flow: Piece) -> bool:
        if not self._is_known(flow.source, flow):
            return False
        is_lossless = isinstance(flow, Flow) and is_zero(flow.loss)
        return is_lossless or (flow.is_steady and is_zero(flow.first))

    def _falls(self, flow: Piece) -> bool:
        if not isinstance(flow, Flow):
            return self._is_known(-flow.rates[0], flow)
        return self._is_known(-flow.source, flow) and self._is_known(flow.loss, flow)

    def _is_known(self, formula: Expr, flow: Piece | None = None) -> bool:
        """Return whether a formula is known to be at least 0, all through a flow if it varies."""
        if follows_from(formula, self._constants):
            return True
        known = [] if flow is None else list(self._floors_over(flow))
        return bool(known) and follows_from(formula, [*known, *self._constants])

    def _floors_over(self, flow: Piece) -> Iterator[Expr]:
        timeline, span = self._curves.timeline, flow.span
        for formula, start, end in self._floors:
            has_started = start is None or any(timeline.in_order(start, t) for t in span.after)
            lasts = end is not None and any(timeline.in_order(t, end) for t in span.before)
            if has_started and lasts and len(pieces := timeline.parts(span, [formula])) == 1:
                yield without_zeros(pieces[0][1][0])


def _are_numbers(*limits: Expr) -> bool:
    return all(limit is None or is_number(limit) for limit in limits)
