"""What lies around one result: profit at other cycle lengths, and stock through the cycle."""

from collections.abc import Sequence
from math import isclose

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from formulation.building import build_model
from formulation.extending.extension import Extension, parameter
from formulation.results import Result
from formulation.scenarios import sweep

_CYCLES = 120
_TIMES = 41  # while producing, and again while only selling


@parameter("imposed_cycle", unit="time", domain="positive")
def impose_cycle(m: pyo.ConcreteModel) -> None:
    m.cycle_imposed = pyo.Constraint(expr=m.T == m.imposed_cycle)


def profit_curve(result: Result, extensions: Sequence[Extension]) -> pd.DataFrame:
    """The best plan at each `imposed_cycle`, with every other decision chosen afresh.

    The lengths span each peak, and the borders between regions that are not far from one.
    """
    bests = [region for region in result.regions if region.T]
    peaks = [r.T for r in bests if r.T and not set(r.binding) & set(r.bounds)]
    centres = [*peaks, result.T] if result.T else peaks or [r.T for r in bests if r.T] or [1.0]
    low, high = min(centres), max(centres)
    near = [r.T for r in bests if r.T and low / 10 < r.T < high * 10]
    ends = min([low / 3, *(T / 1.25 for T in near)]), max([high * 3, *(T * 1.25 for T in near)])

    # A border gets a point on each side, where the winner is not left to rounding.
    borders = np.outer([T for T in near if T not in centres], [0.999, 1.001]).ravel()
    cycles = np.unique([*np.geomspace(*ends, _CYCLES), *borders, *centres])
    return sweep(
        {**result.parameters, "imposed_cycle": low},
        pd.DataFrame({"imposed_cycle": cycles}),
        extensions=[*extensions, impose_cycle],
    )


def stock_curves(result: Result, extensions: Sequence[Extension]) -> pd.DataFrame:
    """`material`, `goods` and `defectives` in stock at each `time` of the best plan's cycle.

    Each is read off the model's own expressions, by moving t1. Goods after t1 are NaN if an
    extension has replaced the stock balance, since the model then does not say how they fall.
    """
    if result.region is None or result.t1 is None or result.T is None:
        raise ValueError("The result has no plan.")
    m = build_model(result.parameters, result.region, extensions=extensions)
    for variable in m.component_data_objects(pyo.Var):
        if (name := getattr(variable, "symbol", variable.name)) in result.decisions:
            variable.set_value(result.decisions[name], skip_validation=True)
    m.T.set_value(result.T, skip_validation=True)

    def along(expression: pyo.Expression, runs: np.typing.ArrayLike) -> list[float]:
        values = []
        for t1 in np.ravel(runs):
            m.t1.set_value(float(t1), skip_validation=True)
            values.append(pyo.value(expression, exception=False))
        return values

    making = np.linspace(0, result.t1, _TIMES)
    selling = np.linspace(result.t1, result.T, _TIMES)
    rising = along(m.peak_stock, making)
    falling = [np.nan] * _TIMES
    if (balance := m.component("stock_balance")) is not None and balance.active:
        needed = along(balance.expr.args[1], selling)  # Eq. (8): the stock that lasts until T
        falling = needed if isclose(needed[0], rising[-1], rel_tol=1e-6) else falling
    empty = [0.0] * _TIMES
    return pd.DataFrame(
        {
            "time": [*making, *selling],
            "material": along(m.q_m, result.t1 - making) + empty,  # what the rest of the run needs
            "goods": rising + falling,
            "defectives": along(m.defectives, making) + empty,  # disposed of when the run ends
        },
        dtype=float,
    )
