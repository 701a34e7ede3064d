"""Integrates differential equations with CVODES, one smooth stretch of time after another."""

import io
from contextlib import redirect_stderr
from functools import cache
from typing import NamedTuple

import casadi as ca
import numpy as np

from formulation.calculus.stages import frozen
from formulation.nlp.compiled import Array, Compiled

POINTS = 65  # at which a stretch is sampled, evenly in time and with both ends
_OPTIONS = {
    "reltol": 1e-11,
    "abstol": 1e-14,  # of each state's scale
    "max_num_steps": 200_000,
    "disable_internal_warnings": True,
    "show_eval_warnings": False,
}
# Time runs as this power of the solver's variable, which takes the pole out of a rate such as
# Weibull's at the start of a stretch.
_GRADING = 4
_EARLIEST = 1e-60  # of the solver's variable. At the pole itself, a rate is 0 times infinity.
_NEGLIGIBLE = 1e-6  # of the change in a stretch: a first level below that sets no scale
_VANISHING = np.array([1e-140, 1e-150])  # two levels, which show how a rate vanishes
SAME_TIME = 1e-14  # relative
_FIRST_SAMPLES = 256  # of one side of a condition, which is linear in time but for its own pieces


class IntegrationError(ArithmeticError):
    """CVODES has given up."""


class Stretch(NamedTuple):
    """The states over a time in which no formula changes. They have a row for each time."""

    times: Array
    states: Array
    is_held: Array  # 1 for each state that counts in this stretch, and 0 for the others

    @property
    def inner_times(self) -> Array:
        return inside(self.times)


class Integrator:
    """`y' = rates`, in the symbols `t` and `y`. A state that is not held counts as 0, and stays."""

    def __init__(self, t: ca.SX, y: ca.SX, rates: ca.SX) -> None:
        count = y.numel()
        held, scale, z = (ca.SX.sym(name, count) for name in ("held", "scale", "z"))
        rates = ca.if_else(held, ca.substitute(rates, y, y * held), 0)
        self._rates, self._stated = Compiled([t, y, held], rates), (t, y, held, rates)

        u, stretch, time, pace = _clock()
        ode = pace * ca.substitute(rates, ca.vertcat(t, y), ca.vertcat(time, z * scale)) / scale
        grid = np.linspace(0, 1, POINTS) ** (1 / _GRADING)
        problem = {"t": u, "x": z, "p": ca.vertcat(stretch, held, scale), "ode": ode}
        self._solver = ca.integrator("stocks", "cvodes", problem, 0, grid.tolist(), _OPTIONS)

    def over(self, start: float, end: float, first: Array, is_held: Array) -> Stretch:
        """Integrate from `start` to `end`, which may be the earlier of the two."""
        times = np.linspace(start, end, POINTS)
        low, high = np.sort(inside(times)[[0, -1]])
        scale = self._scale(times, first, is_held)
        p = np.r_[start, end - start, low, high, is_held, scale]
        try:
            with redirect_stderr(io.StringIO()):
                states = self._solver(x0=first / scale, p=p)["xf"].full().T * scale
        except RuntimeError:
            states = np.full((1, 1), np.nan)
        if not np.isfinite(states).all():
            raise IntegrationError(f"from {start:.6g} to {end:.6g}")
        return Stretch(times, states, is_held)

    def back_over(self, end: float, start: float, last: Array, is_held: Array) -> Array:
        """Return the states at `start`, from those at the later time `end`.

        A stock whose rate is a root of its level runs out, though one that was zero throughout
        would meet its equation too. Where a rate falls as y^e, the state is therefore y^(1 - e).
        """
        powers = np.zeros(len(last))
        for i in np.flatnonzero((last == 0) & (is_held != 0)):
            levels = np.where(np.arange(len(last)) == i, _VANISHING[:, None], last)
            rates = self._rates(np.full(2, (start + end) / 2), levels, np.tile(is_held, (2, 1)))
            with np.errstate(all="ignore"):
                power = np.log(rates[0, i] / rates[1, i]) / np.log(_VANISHING[0] / _VANISHING[1])
            powers[i] = power if 1e-9 < power < 1 - 1e-3 else 0
        if not powers.any():
            return self.over(end, start, last, is_held).states[-1]
        t, y, held, rates = self._stated
        e, is_raised = ca.DM(powers), ca.DM(1.0 * (powers > 0))
        level = ca.if_else(is_raised, ca.fmax(y, _VANISHING[1] ** (1 - e)) ** (1 / (1 - e)), y)
        level = ca.if_else(is_raised, frozen(level), level)  # a root's slope would stall CVODES
        rates = ca.substitute(ca.substitute(rates, held, ca.SX(is_held)), y, level)
        raised = Integrator(t, y, (1 - e) * rates / ca.if_else(is_raised, level**e, 1))
        return raised.over(end, start, last, is_held).states[-1] ** (1 / (1 - powers))

    def _scale(self, times: Array, first: Array, is_held: Array) -> Array:
        """Return about how large each state can become. A second round lets one feed another."""
        middles, scale = (times[:-1] + times[1:]) / 2, np.abs(first)
        for _ in range(2):
            tiled = (np.tile(each, (len(middles), 1)) for each in (scale, is_held))
            rates = np.nan_to_num(np.abs(self._rates(middles, *tiled)), posinf=0)
            change = rates.mean(axis=0) * abs(times[-1] - times[0])
            scale = np.where(scale > _NEGLIGIBLE * change, scale, change)
        return np.where(scale > 0, scale, 1.0)


@cache
def _clock() -> tuple[ca.SX, ca.SX, ca.SX, ca.SX]:
    """Return the solver's variable, the symbols of a stretch, the time, and its derivative."""
    u, stretch = ca.SX.sym("u"), ca.SX.sym("stretch", 4)
    (start, length, low, high), share = ca.vertsplit(stretch), ca.fmin(ca.fmax(u, _EARLIEST), 1)
    time = ca.fmin(ca.fmax(start + length * share**_GRADING, low), high)
    return u, stretch, time, length * _GRADING * share ** (_GRADING - 1)


def inside(times: Array) -> Array:
    """Return the times with both ends moved just inward, where a formula has one branch."""
    low, high = np.sort(times[[0, -1]])
    middle, margin = (low + high) / 2, SAME_TIME * np.abs([low, high])
    return times.clip(min(low + margin[0] + 1e-300, middle), max(high - margin[1], middle))


def sign_changes(t: ca.SX, value: ca.SX, start: float, end: float) -> list[float]:
    """Return the times at which a function changes its sign, found by sampling ever closer."""
    function = Compiled([t], value)

    def cells(low: float, high: float, count: int) -> list[tuple[float, float]]:
        times = np.linspace(low, high, count)
        changes = np.flatnonzero(np.diff(function(times)[:, 0] > 0))
        return [(times[i], times[i + 1]) for i in changes]

    found = []
    for low, high in cells(start, end, _FIRST_SAMPLES):
        while high - low > SAME_TIME / 8 * high and high > _EARLIEST * end:
            low, high = cells(low, high, POINTS - 1)[0]
        found.append(high)
    return [time for time in found if time > _EARLIEST * end]
