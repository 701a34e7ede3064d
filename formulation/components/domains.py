"""Reads the values that a variable can take from its domain and its bounds.

Pyomo's `get_interval` gives only a step, which says neither that the values are integers nor that
none is missing. So a domain is read by its members, or by its ranges if it has too many.
"""

from collections.abc import Sequence
from itertools import pairwise
from math import ceil, floor, inf
from numbers import Real
from typing import Any

from formulation.components.places import at, place_of
from formulation.errors import ModelError

MAX_VALUES = 20_000  # of a domain that is listed member by member

_ROUNDING = 1e-9  # the share of a value or a step by which a bound may miss it, as 0.3 does 3 * 0.1


def is_integer(v: Any) -> bool:
    """Return whether a discrete variable takes every integer in its bounds, and nothing else."""
    if v.is_integer() and all(abs(r.step) == 1 and r.start % 1 == 0 for r in _ranges(v)):
        return True  # which needs no bounds
    return isinstance(values := values_of(v), range) and values.step == 1


def values_of(v: Any, reach: float | None = None) -> Sequence[float]:
    """Return the values of a discrete variable in order. Evenly spaced integers may be a `range`.

    `reach` stands in for an upper bound that the variable lacks. Raises `ModelError` if the values
    cannot be listed, or if there is none.
    """
    ranges, (low, high) = _ranges(v), v.bounds
    high = reach if high is None else high
    if low is None or high is None:
        raise _error(
            v,
            f"is an integer with no {'upper' if high is None else 'lower'} bound, and each of"
            " its values is a case to solve. Give it bounds, as in"
            " pyo.Var(domain=pyo.Integers, bounds=(1, 20)).",
        )
    parts = [_within(each, low, high, v) for each in ranges]
    values = parts[0] if len(parts) == 1 else _merged(parts, v)
    if not values:
        raise _error(v, f"can take no value from {low:g} to {high:g}. Widen its bounds.")
    return values


def next_value(v: Any, above: float) -> float | None:
    """Return the least value of a discrete variable that is greater than `above`, if it has one."""
    low, high = max(above, -inf if v.lb is None else v.lb), inf if v.ub is None else v.ub
    nearest: list[float] = []
    for part in _ranges(v):
        start = max(low, min(part.start, part.end))
        nearest += _within(part, low, min(high, start + 2 * abs(part.step)), v)
    return min((each for each in nearest if each > above), default=None)


def _ranges(v: Any) -> list[Any]:
    """Return the domain as Pyomo's `NumericRange`s, each of which is a point or has a step."""
    ranges = list(v.domain.ranges())
    if not ranges or not all(isinstance(getattr(each, "start", None), Real) for each in ranges):
        raise _error(v, "needs a set of numbers as its domain, such as pyo.Reals or [0.5, 2, 3].")
    if not all(each.isdiscrete() for each in ranges):
        raise _error(
            v,
            "has a domain with a gap beside an interval. Give it one interval, and state the gap"
            f" as in m.NAME = Disjunction(expr=[[m.{v.name} == 0], [m.{v.name} >= 5]]).",
        )
    return ranges


def _within(part: Any, low: float, high: float, v: Any) -> Sequence[float]:
    """Return the members of one `NumericRange` that lie from `low` to `high`."""
    start, step = _plain(part.start), abs(_plain(part.step))
    if step == 0:
        room = _ROUNDING * abs(start)
        return [start] if low - room <= start <= high + room else []
    low, high = max(low, min(start, part.end)), min(high, max(start, part.end))
    first, last = ceil((low - start) / step - _ROUNDING), floor((high - start) / step + _ROUNDING)
    if isinstance(start, int) and isinstance(step, int):
        return range(start + first * step, start + last * step + 1, step)
    _check_count(last - first + 1, v)
    return [start + i * step for i in range(first, last + 1)]


def _merged(parts: Sequence[Sequence[float]], v: Any) -> Sequence[float]:
    """Return the values of several ranges together. Pyomo's `Integers` are two, from 0 each way."""
    runs = sorted(
        (r for r in parts if isinstance(r, range) and r.step == 1 and r),
        key=lambda r: (r.start, r.stop),
    )
    has_no_gap = all(b.start <= a.stop <= b.stop for a, b in pairwise(runs))
    if has_no_gap and len(runs) == sum(map(bool, parts)) > 0:
        return range(runs[0].start, runs[-1].stop)
    _check_count(max(map(len, parts)), v)
    values = sorted(set[float]().union(*parts))
    if values and all(isinstance(each, int) for each in values):
        run = range(int(values[0]), int(values[-1]) + 1)
        return run if len(run) == len(values) else values
    return values


def _plain(number: Any) -> float:
    """Return a Python number, which is an `int` if the value is whole."""
    return int(number) if abs(number) < inf and number == int(number) else float(number)


def _check_count(count: int, v: Any) -> None:
    if count > MAX_VALUES:
        raise _error(v, f"can take more than {MAX_VALUES:,} values, which is the limit. Bound it.")


def _error(v: Any, problem: str) -> ModelError:
    name = v._tie.variable if hasattr(v, "_tie") else v.name
    return ModelError(at(place_of(v), f"m.{name} {problem}"))
