"""Solves a system's equations over a time in which no formula changes, by Radau IIA.

Newton's method finds the levels at the points of each panel. Its steps are written out, so the
levels are no variables of the NLP. They are NaN if it has not converged, or if they grow faster
than the rule can follow. So a cycle that is far too long is no plan. Whether the levels of a plan
are accurate is for the finer rule and the audit to say.
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from math import comb
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from formulation.calculus.formulas import Moment, has_level, roots_in
from formulation.calculus.panels import eliminated, radau_slopes
from formulation.calculus.rules import STAGES, Equations, QuadratureRule, tableau

_NEWTON_STEPS = 5  # before the last two, which alone are differentiated
_CONVERGED = 1e-6  # the last step, as a share of the levels. It leaves about the square of that.
_GROWTH = 4  # the largest exponent by which a level may grow within a panel
_STEEPER = 2  # than the rule's own grading. The first rule then has small powers right to 1e-8.
_TINY = 1e-60  # a level
_POWERS = (1e-3, 1 - 1e-3)  # the range of those that are substituted: see `_powers`


class Points(NamedTuple):
    """The rule's points over a time, as a `Moment` with a vector for each field that varies."""

    at: Moment
    weights: ca.SX
    shares: Any  # of the time that has passed at each
    powers: ca.SX  # of each level: see `_powers`

    @property
    def last(self) -> list[ca.SX]:
        return [levels[-1] for levels in self.at.level]


def frozen(value: ca.SX) -> ca.SX:
    """Return the same value with a derivative of zero, so that none is taken of its formula."""
    return ca.floor(value * 2.0**600) * 2.0**-600


def solved(equations: Equations, rule: QuadratureRule, first: Moment, end: ca.SX) -> Points:
    """Return the levels from the moment `first` until `end`, which may be the earlier one."""
    shares, rests, slopes = mesh(rule, equations.graded)
    # Each time is measured from the nearer end, where a rate may be singular.
    is_early, length = shares < 0.5, end - first.start
    anchors = ca.vertcat(*(first.start if early else end for early in is_early))
    elapsed, paces = length * ca.DM(np.where(is_early, shares, -rests)), length * ca.DM(slopes)

    count, truths = len(first.arguments), list(first.truths.values())
    constants = ca.vertcat(*first.arguments, *truths)
    functions = _functions(equations, count)
    powers = functions.powers(first.start, length / 2, ca.vertcat(*first.level), constants)
    state, panels = _raised(ca.vertcat(*first.level), powers), []
    for i in range(0, len(shares), STAGES):
        times = (each[i : i + STAGES] for each in (anchors, elapsed, paces))
        panels.append(functions.panel(state, *times, constants, powers))
        state = panels[-1][-1, :].T
    pairs = zip(ca.horzsplit(ca.vertcat(*panels)), ca.vertsplit(powers), strict=True)
    levels = [ca.if_else((power > 0) * (z <= 0), 0, _lowered(z, power)) for z, power in pairs]
    weights = paces * ca.DM(np.tile(tableau(is_radau=True).weights, rule.panels))
    return Points(
        first._replace(start=anchors, elapsed=elapsed, level=levels), weights, shares, powers
    )


@cache
def mesh(rule: QuadratureRule, graded: tuple[bool, bool]) -> tuple[Any, Any, Any]:
    """Return the share of the time that has passed at each point, the rest, and the pace.

    The share is the incomplete beta function, which rises as u^near and levels off as (1 - u)^far.
    """
    panels, (near, far) = rule.panels, (rule.grading + _STEEPER if each else 1 for each in graded)
    u = ((np.arange(panels)[:, None] + tableau(is_radau=True).points) / panels).ravel()
    n = near + far - 1
    terms = [comb(n, j) * u**j * (1 - u) ** (n - j) for j in range(n + 1)]
    slope = near * comb(n, near) * u ** (near - 1) * (1 - u) ** (far - 1)
    return sum(terms[near:]), sum(terms[:near]), slope / panels


class _Functions(NamedTuple):
    powers: ca.Function
    panel: ca.Function


@lru_cache
def _functions(equations: Equations, count: int) -> _Functions:
    """Return the functions for equations that have `count` arguments."""
    start, elapsed = ca.SX.sym("start"), ca.SX.sym("elapsed")
    y, z, powers = (ca.SX.sym(name, len(equations.rates)) for name in ("y", "z", "power"))
    constants = ca.SX.sym("constant", count + len(equations.conditions))
    given = ca.vertsplit(constants) if constants.numel() else []
    truths = dict(zip(equations.conditions, given[count:], strict=True))
    at = Moment(ca, given[:count], start, elapsed, ca.vertsplit(y), truths)
    rates = ca.vertcat(*(ca.SX(at.value(rate)) for rate in equations.rates))
    found = _powers(equations, rates, y)

    used = ca.vertcat(*(0 if found[i].is_zero() else powers[i] for i in range(y.numel())))
    pairs = list(zip(ca.vertsplit(z), ca.vertsplit(ca.SX(used)), strict=True))
    levels = ca.vertcat(*(_lowered(*pair) for pair in pairs))
    pace = ca.vertcat(*(_pace(levels[i], power) for i, (_, power) in enumerate(pairs)))
    slopes = pace * ca.substitute(rates, y, levels)
    inputs = [start, elapsed, z, constants, powers]
    rate = ca.Function("rate", inputs, [slopes, ca.jacobian(slopes, z)], {"cse": True})
    return _Functions(
        ca.Function("powers", [start, elapsed, y, constants], [found]),
        _panel(rate, is_linear=ca.is_linear(slopes, z) and not ca.depends_on(used, powers)),
    )


def _powers(equations: Equations, rates: ca.SX, y: ca.SX) -> ca.SX:
    """Return the power e of its own level with which each rate vanishes, or 0 if it does not.

    Such a level reaches zero with no slope, and one that stays zero solves the equation as well.
    So the state is y^(1 - e), whose slope is not zero there, as in Bernoulli's equation.
    """
    powers = ca.SX.zeros(y.numel())
    for i, formula in enumerate(equations.rates):
        if any(map(has_level, roots_in(formula))):
            elasticity = y[i] * ca.jacobian(rates[i], y[i]) / (rates[i] + (rates[i] == 0))
            power = ca.substitute(elasticity, y[i], ca.SX(_TINY))
            powers[i] = ca.if_else((_POWERS[0] < power) * (power < _POWERS[1]), power, 0)
    return powers


def _raised(y: ca.SX, powers: ca.SX) -> ca.SX:
    return ca.if_else(powers > 0, ca.if_else(y > 0, ca.fmax(y, _TINY) ** (1 - powers), 0), y)


def _lowered(z: ca.SX, power: ca.SX) -> ca.SX:
    return ca.if_else(power > 0, ca.fmax(z, _TINY ** (1 - power)) ** (1 / (1 - power)), z)


def _pace(y: ca.SX, power: ca.SX) -> ca.SX:
    """Return the derivative of the state by the level."""
    return ca.if_else(power > 0, (1 - power) * ca.fmax(y, _TINY) ** -power, 1)


def _panel(rate: ca.Function, is_linear: bool) -> ca.Function:
    """The states at the points of a panel, with a row for each point."""
    first, constants, powers = (ca.SX.sym("given", rate.sparsity_in(i)) for i in (2, 3, 4))
    anchors, elapsed, paces = (ca.SX.sym(name, STAGES) for name in ("anchor", "elapsed", "pace"))
    count, (_, weights, rises) = first.numel(), tableau(is_radau=True)
    level = ca.repmat(first.T, STAGES, 1)

    def sampled(states: ca.SX) -> tuple[ca.SX, Sequence[ca.SX]]:
        """Return the gain at each point, and the derivatives of each by the states there."""
        rows = [
            rate(anchors[j], elapsed[j], states[j, :].T, constants, powers) for j in range(STAGES)
        ]
        gains = ca.vertcat(*(pace * row[0].T for pace, row in zip(paces.nz, rows, strict=True)))
        return gains, [pace * row[1] for pace, row in zip(paces.nz, rows, strict=True)]

    def newton_step(states: ca.SX) -> tuple[ca.SX, ca.SX]:
        gains, slopes = sampled(states)
        matrix = ca.SX(ca.kron(ca.DM.eye(count), radau_slopes()))
        for j, own in enumerate(slopes):
            matrix[j::STAGES, j::STAGES] -= own
        step = eliminated(ca.densify(matrix), ca.vec(gains - radau_slopes() @ (states - level)))
        growth = sum(weight * ca.diag(own) for weight, own in zip(weights, slopes, strict=True))
        return ca.reshape(step, STAGES, count), ca.densify(growth)

    states = level
    if not is_linear:
        # At zero a root has no finite slope, so Euler's method takes a state away from there.
        states += (ca.DM(rises) @ sampled(level)[0]) * (level == 0)
        for _ in range(_NEWTON_STEPS):
            states += newton_step(states)[0]
        # From a solution, two steps give its exact first and second derivatives.
        states = frozen(states)
        states += newton_step(states)[0]
    step, growth = newton_step(states)
    states += step
    is_sound = ca.logic_all(growth <= _GROWTH)
    for i in () if is_linear else range(count):
        size = ca.fabs(first[i]) + ca.norm_inf(states[:, i])
        is_sound *= ca.norm_inf(step[:, i]) <= _CONVERGED * size
    states += ca.if_else(is_sound, 0, np.nan)
    return ca.Function("panel", [first, anchors, elapsed, paces, constants, powers], [states])
