"""Shadow prices where a constraint binds just as another formula takes over.

The objective then has one slope as the limit rises and another as it falls. A multiplier is only
the slope within one case. So the limit is moved a little each way, and every case that meets there
is solved.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from math import isclose

import casadi as ca
import numpy as np
from immutabledict import immutabledict

from formulation.nlp.compiled import Array
from formulation.nlp.local import polish
from formulation.nlp.program import Program
from formulation.results import Result
from formulation.solvers.ipopt.candidate import Candidate
from formulation.solvers.ipopt.unpruned import unpruned_translation
from formulation.stocks.transformation import relied_on

_SHIFT = 1e-7  # of the size of the constraint: beyond its tolerance, and below any printed digit
_JUMP = 1e-4  # of f's terms. No slope changes f so much over that shift.
_SAME_PRICE = 1e-4  # relative


def with_one_sided_prices(result: Result, winner: Candidate, x: Array) -> Result:
    """The result with the price of a rise for each constraint at a kink, and a warning of it."""
    if not (names := _at_kinks(result, winner, x)):
        return result
    f, values = winner.point(x).f[0], dict(zip(winner.translated.variables, x[0], strict=True))
    if (unpruned := unpruned_translation(winner.translated)) is None:
        return replace(result, shadow_prices=result.shadow_prices | dict.fromkeys(names))
    x = np.array([[values.get(name, 1.0) for name in unpruned.variables]])
    discrete = winner.translated.discrete.named(winner.combination)
    candidates = [
        Candidate(unpruned, *pair)
        for pair in product(range(len(unpruned.cases)), range(len(unpruned.discrete.values)))
        if unpruned.discrete.named(pair[1]) == discrete
    ]
    prices, warnings = dict(result.shadow_prices), []
    for name in names:
        up, down = (_price(candidates, x, f, name, way) for way in (1, -1))
        prices[name] = up
        if up is not None and down is not None and not isclose(up, down, rel_tol=_SAME_PRICE):
            warnings.append(
                f"The two shadow prices of {name} differ, as it binds just where a formula changes:"
                f" {up:,.6g} as its limit rises, which is shown, and {down:,.6g} as it falls."
            )
    return replace(
        result, shadow_prices=immutabledict(prices), warnings=(*result.warnings, *warnings)
    )


def _at_kinks(result: Result, winner: Candidate, x: Array) -> list[str]:
    """The binding constraints that repeat a border, or that kept a border out of the model."""
    program, y = winner.translated.programs[winner.case], winner.multipliers(winner.point(x))
    tight = [row for row, is_tight in zip(program.constraints, y.tight, strict=False) if is_tight]
    is_on_border = any(row.is_border for row in tight)
    relied = relied_on(winner.translated.cases[winner.case].model)
    names = (row.name for row in tight if not row.is_border)
    return [
        name
        for name in dict.fromkeys(names)
        if not program.outline.is_structural(name)
        and (name in relied or (is_on_border and result.shadow_prices[name] is None))
    ]


def _price(
    candidates: Sequence[Candidate], x: Array, f: float, name: str, way: int
) -> float | None:
    """The price with the limit moved one way, in the case that is then best. A jump has none."""
    least, price = np.inf, None
    for candidate in candidates:
        program, at = candidate.translated.programs[candidate.case].rescalable, candidate.point(x)
        rows = [i for i, row in enumerate(program.constraints) if row.name == name]
        if not (rows and at.violation[0] < _SHIFT) or program.broken(at.p).any():
            continue
        moved = _moved(program, name, way * _SHIFT * at.row_scale[0, rows].max())
        attempts = polish(moved, moved.at(x, at.p))
        end = moved.at(attempts.x, at.p)
        if not attempts.failure[0] and end.f[0] < least:
            least, price = end.f[0], candidate.prices(end, moved)[name]
            price = None if abs(least - f) > _JUMP * end.f_scale[0] else price
    return price


def _moved(program: Program, name: str, shift: float) -> Program:
    rows = (
        replace(row, limit=row.limit + shift, residual=ca.SX(0)) if row.name == name else row
        for row in program.constraints
    )
    return replace(program, constraints=tuple(rows))
