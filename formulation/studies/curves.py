"""Compute the curves of one result: the objective along a decision, and the stocks over time."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.core.expr import RelationalExpression

from formulation.audit import Simulation
from formulation.audit.integrator import IntegrationError
from formulation.building.loading import Extension
from formulation.building.models import build_model
from formulation.building.quantities import named_parts
from formulation.calculus.algebra import Sealed, contains, unnamed
from formulation.components.algebraic import BLOCKS
from formulation.components.game import game_in
from formulation.components.outline import outline_of
from formulation.components.strict import copies_in, label, peek
from formulation.components.trees import is_named, is_number, nodes_in, operands_of
from formulation.exports.notation import cycle_constants
from formulation.nlp.compiled import Array
from formulation.results import Result
from formulation.schema import split_unit
from formulation.stocks import Cycle, declared_cycle
from formulation.stocks.parts import Integral
from formulation.studies.surface import IMPOSED as _IMPOSED
from formulation.studies.surface import imposing
from formulation.sweeps import sweep

IMPOSED = _IMPOSED[0]

_POINTS = 120  # along the decision: enough for a smooth line
_MANY_DECISIONS = 4  # with so many further ones a point takes seconds, so there are fewer
_AROUND_PEAKS = 3  # the curve reaches this factor below and above the peaks
_NEAR = 10  # a border between regions is shown if it is within this factor of a peak
_AROUND_BORDERS = 1.25  # the curve then reaches this factor beyond the border


class UnknownCurveError(ValueError):
    """The model's declared stocks are not those of its plan. The message says why."""


def profit_curve(result: Result, extensions: Sequence[Extension]) -> pd.DataFrame:
    """Return the best plan at each value of one decision, with every other one chosen afresh.

    The decision is the model's scale of time, or else its first continuous one. In a game it is the
    leader's first. The table is that of `sweep`, with the values in the column `IMPOSED`. Its
    `attrs` have the `decision`, its `doc`, and `is_scale` and `is_game`. It is empty if there is
    no such decision.
    """
    m = build_model(result.parameters, result.region or _first(result), extensions=extensions)
    free = {label(v): v for v in m.component_data_objects(pyo.Var) if v.is_continuous()}
    game = game_in(m)
    if game is not None:  # any other decision is the follower's
        name, variable = label(game.decisions[0]), game.decisions[0]
        values = _around(result.values.get(name, variable.lb), variable, _POINTS // 8)
    elif name := outline_of(m).scale:
        values, variable = _along_scale(result, name), m.component(name)
    elif name := next((each for each in result.values if each in free), ""):
        values, variable = _around(result.values[name], free[name], _POINTS // 3), free[name]
    else:
        return pd.DataFrame()

    base, changes = {**result.parameters, IMPOSED: values[0]}, pd.DataFrame({IMPOSED: values})
    curve = sweep(base, changes, extensions=[*extensions, imposing(name)])
    doc = variable.parent_component().doc or ""
    curve.attrs.update(decision=name, doc=doc, is_scale=name == outline_of(m).scale)
    curve.attrs["is_game"] = game is not None
    return curve


def _first(result: Result) -> int | None:
    return result.regions[0].region if result.regions else None


def _along_scale(result: Result, name: str) -> Array:
    """Return values that span each peak, and the borders between regions that are near a peak."""
    bests = [(r, r.values[name]) for r in result.regions if name in r.values]
    # A region's best plan is a peak unless it lies on one of the region's bounds, at a border.
    peaks = [x for r, x in bests if not set(r.binding) & set(r.bounds)]
    own = [result.values[name]] if name in result.values else []
    centres = [*peaks, *own] or [x for _, x in bests] or [1.0]
    low, high = min(centres), max(centres)
    near = [x for _, x in bests if low / _NEAR < x < high * _NEAR]
    shortest = min([low / _AROUND_PEAKS, *(x / _AROUND_BORDERS for x in near)])
    longest = max([high * _AROUND_PEAKS, *(x * _AROUND_BORDERS for x in near)])
    # A border gets a point on each side, where the winner is not left to rounding.
    borders = np.outer([x for x in near if x not in centres], [0.999, 1.001]).ravel()
    # So does the best plan of each case, as the objective may jump there.
    jumps = np.outer([case.values[name] for case in result.cases], [1 - 1e-6, 1, 1 + 1e-6]).ravel()
    jumps = jumps[(shortest < jumps) & (jumps < longest)]
    count = _POINTS if len(result.decisions) < _MANY_DECISIONS else _POINTS // 5
    return np.unique([*np.geomspace(shortest, longest, count), *borders, *centres, *jumps])


def _around(best: float, v: Any, count: int) -> Array:
    """Return the range of a variable or, where that is open or very wide, values near its best."""
    reach = _AROUND_PEAKS * (abs(best) or 1)
    low = v.lb if v.has_lb() and v.lb > best - _NEAR * reach else best - reach
    high = v.ub if v.has_ub() and v.ub < best + _NEAR * reach else best + reach
    return np.unique([*np.linspace(low, high, count), best])


def stock_curves(result: Result, extensions: Sequence[Extension]) -> pd.DataFrame:
    """Return the level of each curve at each `time` of the best plan. A jump has two rows.

    The curves are those that the model draws, and each stock that is in none of them. The table's
    `attrs` have the `panels`, each with its curves' names, their `docs`, and the model's own
    `times`. It is empty if the model has no stock. Of copies it has the first, named as `copy`.
    Raises `UnknownCurveError` if the stocks cannot be drawn.
    """
    if result.objective is None:
        raise ValueError("The result has no plan.")
    m = build_model(result.parameters, result.region, extensions=extensions)
    home = next((each for each in (m, *copies_in(m)) if declared_cycle(each) is not None), m)
    if (c := declared_cycle(home)) is None or not c.equations():
        return pd.DataFrame()
    if c._not_drawn:
        raise UnknownCurveError(c._not_drawn)
    curves = _curves(c)
    try:
        simulation = Simulation(m, partial(_value_in, result, _selected(m, result)))
        table = simulation.samples(c, [level for level, _, _ in curves.values()])
    except IntegrationError as stretch:
        raise UnknownCurveError(f"the stocks cannot be integrated {stretch}") from None
    frame = pd.DataFrame(table, columns=["time", *curves])
    panels: dict[str, list[str]] = {}
    for name, (_, panel, _) in curves.items():
        panels.setdefault(panel, []).append(name)
    frame.attrs.update(panels=panels, docs={name: doc for name, (_, _, doc) in curves.items()})
    values = {name: simulation.value(part) for name, part in _times(home, c).items()}
    frame.attrs["copy"] = "" if home is m else home.name
    end = frame["time"].max() * (1 + 1e-9)
    frame.attrs["times"] = {name: value for name, value in values.items() if 0 < value <= end}
    return frame


def _times(m: pyo.ConcreteModel, c: Cycle) -> dict[str, Any]:
    """Return the named times at which a stock or an integral starts or ends, or a rate changes.

    A name within a longer formula, as `M` is in `M - N`, counts if its unit is time.
    """
    parts = {k.removeprefix(f"{m.name}."): x for k, x in named_parts(m).items()} | cycle_constants(
        c
    )
    named = {id(unnamed(part)): (name, part) for name, part in reversed(parts.items())}
    named |= {id(part): (name, part) for name, part in parts.items() if not is_named(part)}
    rates = nodes_in(*(each.rate for each in c.equations()))
    conditions = (n for n in rates if isinstance(n, RelationalExpression) and contains(n, c.t))
    waiting = [(side, True) for each in conditions for side in each.args]
    waiting += [(end, True) for each in c.equations() for end in (each.start, each.end)]
    waiting += [(limit, True) for each in c.parts(Integral) for limit in each.limits]
    found = {}
    for given, is_whole in waiting:
        name, part = named.get(id(node := unnamed(given)), ("", None))
        if part is None or is_number(node):
            waiting += [(each, False) for each in operands_of(node) if not isinstance(node, Sealed)]
        elif is_whole or split_unit(part.parent_component().doc or "")[1] == "time":
            found[name] = node
    return found


def _curves(c: Cycle) -> dict[str, tuple[Any, str, str]]:
    """Return the level, the panel and the doc of each curve. An indexed stock is one curve."""
    curves = {
        name: (each.level, each.panel, each.level.doc or "") for name, each in c._drawings.items()
    }
    drawn = [e for each in c._drawings.values() for e in c.equations_in(each.level, in_levels=True)]
    for equation in (each for each in c.equations() if each not in drawn):
        whole = equation.stock.parent_component()
        name = whole.local_name + "_" * (whole.local_name == "time")
        level = curves[name][0] + equation.stock if name in curves else equation.stock
        curves[name] = level, name, whole.doc or ""
    return curves


def _selected(m: pyo.ConcreteModel, result: Result) -> set[int]:
    """Return the ids of the indicators of the disjuncts that the result's case names."""
    blocks = m.block_data_objects(descend_into=BLOCKS)
    named = (b for b in blocks if f", {b.name} " in f", {result.case.replace(',', ' ,')} ")
    return {id(b.binary_indicator_var) for b in named if hasattr(b, "binary_indicator_var")}


def _value_in(result: Result, selected: set[int], leaf: Any) -> float:
    if leaf.is_fixed():
        return peek(leaf)
    return result.values.get(label(leaf), float(id(leaf) in selected))
