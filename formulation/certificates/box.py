"""The bounds within which SCIP searches. They are set around a plan, so units do not matter."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from formulation.certificates.sizes import size, usable, value
from formulation.components.algebraic import objective_of
from formulation.decay import F1, F2, Expr
from formulation.exports.plain import Rewriter, is_number, label

Interval = tuple[float, float]
Ranges = Mapping[str, Interval]  # by the decision's name

_REACH = 1e3  # a decision with no bound is searched to at least this many times its size
_CUTS = (1 / 128, 1 / 16, 1 / 2, 2, 16, 128)  # where the range of T is cut, in cycles of the plan
_ZOOM = 32  # a range that starts at zero is cut within its first eighth, as the trouble lies there


class Evaluated:
    """A region's model with its decisions at a point, or at their initial values if not in it."""

    def __init__(self, m: pyo.ConcreteModel, point: Mapping[str, float]) -> None:
        self.decisions: dict[str, Any] = {}

        def decision(v: Any) -> Any:
            v.set_value(point.get(label(v), v.value or 0.0), skip_validation=True)
            return self.decisions.setdefault(label(v), v)

        rewriter = Rewriter(decision, lambda order, a, x: (F1, F2)[order - 1](a, x))
        objective = objective_of(m)
        self.objective = rewriter.rewrite(objective.expr, objective.name)
        self.sign = -int(objective.sense)  # that turns the objective into a score to be raised
        self.rows = list(rewriter.rows(m))
        self.overrun = rewriter.rewrite(m.t1 - m.T, "t1 - T")

    def broken(self) -> list[str]:
        """The names of the constraints and bounds that the point breaks."""
        names = []
        for row in self.rows:
            excess = abs(value(row.body)) if row.equality else value(row.body)
            if not excess <= 1e-6 * size(row.body) + 1e-12:
                names.append(row.name)
        for name, v in self.decisions.items():
            low, high = own_bounds(v)
            if not math.isclose(v.value, min(max(v.value, low), high), abs_tol=1e-12):
                names.append(f"the bounds of {name}")
        return names

    def scale(self, v: Any) -> float:
        """The size of a decision: its value or, near zero, the least step that matters."""
        here = v.value
        bodies = [self.objective, *(row.body for row in self.rows if not _is_limit(row.body))]
        before = [(body, value(body), size(body)) for body in bodies]

        def matters(step: float) -> bool:
            v.set_value(here + step, skip_validation=True)
            return any(abs(value(body) - old) > 0.01 * whole > 0 for body, old, whole in before)

        steps = [abs(here)] * bool(here) + [10.0**n for n in range(-15, 16) if 10.0**n > abs(here)]
        found = next(filter(matters, steps), abs(here))
        v.set_value(here, skip_validation=True)
        return usable(found)


@dataclass(frozen=True)
class Box:
    """Each by the decision's name: its bounds, its size, and its value at the plan."""

    bounds: dict[str, Interval]
    scales: dict[str, float]
    centre: dict[str, float]

    def slices(self) -> list[Ranges]:
        """The box, cut in T. Each part has one scale of time, and one form of F1 and F2."""
        if "T" not in self.bounds:
            return [self.bounds]
        low, high = self.bounds["T"]
        cuts = [cut * self.centre["T"] for cut in _CUTS]
        ends = [low, *(cut for cut in cuts if low < cut < high), high]
        return [self.bounds | {"T": cycles} for cycles in pairwise(ends)]

    def halves(self, ranges: Ranges, name: str) -> list[Ranges]:
        """Cut the range of one decision, on a log scale as far as it is wide enough for that."""
        low, high = ranges[name]
        if low * high > 0:
            middle = math.copysign(math.sqrt(low * high), low)
        else:
            near = min(self.scales[name], (high - low) / _ZOOM) or 1.0
            middle = near * math.sinh((math.asinh(low / near) + math.asinh(high / near)) / 2)
        return [{**ranges, name: part} for part in ((low, middle), (middle, high))]


def box_around(models: list[Evaluated], point: Mapping[str, float]) -> Box:
    """A box for the decisions of all `models`. The first that has a decision sets its size."""
    box = Box({}, {}, dict(point))
    for at in models:
        for name, v in at.decisions.items():
            if name not in box.scales:
                box.scales[name] = point[name] if name in ("t1", "T") else at.scale(v)
                box.centre[name] = v.value
            low, high = _searched(v, point["T"] if name == "t1" else box.scales[name])
            others = box.bounds.get(name, (low, high))
            box.bounds[name] = min(low, others[0]), max(high, others[1])
    return box


def _searched(v: Any, scale: float) -> Interval:
    """The model's own bounds, except where it has none, or one so far out that it means none."""
    (low, high), far = own_bounds(v), _power_of_ten(scale * _REACH)
    near = _power_of_ten(min(scale, abs(v.value) or scale) / _REACH) / 10
    if v.domain is pyo.PositiveReals and low < near / _REACH and label(v) != "t1":
        low = min(near, high)  # T and D may come close to zero, but may not reach it
    return low if low >= -_REACH * far else -far, high if high <= _REACH * far else far


def own_bounds(v: Any) -> Interval:
    return -math.inf if v.lb is None else float(v.lb), math.inf if v.ub is None else float(v.ub)


def _power_of_ten(least: float) -> float:
    return 10.0 ** math.ceil(math.log10(least))


def _is_limit(body: Expr) -> bool:
    """Whether it only bounds a decision, as x >= 0 does. That says nothing of its size."""
    return is_number(body) or (
        body.polynomial_degree() == 1 and len(list(identify_variables(body))) == 1
    )
