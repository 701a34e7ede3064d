"""Trace profit against emissions, by a cap that tightens from the best plan to the cleanest.

This is the epsilon-constraint method. A cap, unlike a carbon price, also finds the plans where the
frontier is not concave.
"""

from collections.abc import Callable, Iterable, Mapping
from math import inf, nan
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from formulation.building.loading import ExtensionLike, declared_by, load_extensions, own_model
from formulation.errors import InputError
from formulation.inputs import Parameters
from formulation.inputs.declarations import parameter
from formulation.inputs.topics import explain_need
from formulation.results import OBJECTIVE
from formulation.solvers.batch import Array
from formulation.sweeps import Progress, sweep

Solve: TypeAlias = Callable[[Array], pd.DataFrame]  # one plan for each cap, or for each weight

_PROHIBITIVE = 1000  # a price of carbon, as a multiple of the best plan's sales per unit emitted
_SAME = 1e-8  # relative: emissions that differ by less are equal
_REPEATED = 1e-3 * _SAME  # relative: two caps whose plans' emissions are this close gave one plan
_JUMP = 100 * _SAME  # relative: a plan this far under its cap is on another peak
_STEP = 1e-3  # of the finite difference, as a share of the abatement that is left
_ROUNDS = 8  # of replacing repeated plans. The limit ends the search on a frontier of few plans.


@parameter("imposed_cap", unit="carbon/time", domain="real", default=0)
def impose_cap(m: Any) -> None:
    """An extension that keeps emissions at or below the parameter `imposed_cap`."""
    import pyomo.environ as pyo  # an input error must not wait for it

    m.cap_imposed = pyo.Constraint(expr=m.emissions <= m.imposed_cap)


@parameter("weight_of_profit", unit="carbon/money", default=0)
def minimise_emissions(m: Any) -> None:
    """An extension that minimises emissions, less `weight_of_profit` times profit."""
    import pyomo.environ as pyo  # an input error must not wait for it

    for objective in list(m.component_data_objects(pyo.Objective, active=True)):
        objective.deactivate()
    m.least_emissions = pyo.Objective(expr=m.emissions - m.weight_of_profit * m.profit)


def with_profit(m: Any) -> None:
    """An extension for a user's model. If it has no profit, its objective stands in for that."""
    import pyomo.environ as pyo  # an input error must not wait for it

    from formulation.components.algebraic import objective_of

    if m.component("profit") is None:
        objective = objective_of(m, either_or=True)
        m.profit = pyo.Expression(expr=-int(objective.sense) * objective.expr, doc="Minus the cost")


def frontier(
    parameters: Mapping[str, float | str],
    points: int = 21,
    *,
    extensions: Iterable[ExtensionLike] = (),
    progress: Progress | None = None,
    model: ExtensionLike | None = None,
) -> pd.DataFrame:
    """Return up to `points` plans, each the most profitable under its `cap`, the cleanest last.

    `marginal_cost` is the profit that the next unit of abatement costs. `jump` marks a plan on
    another peak, with no efficient plan between it and the row before. If the model has no best
    plan, there is one row, which says why. A `model` of your own needs `m.emissions`. If it has no
    `m.profit`, the profit is its objective, with the sign changed if that is minimised.
    """
    if points < 2:
        raise InputError(f"A frontier needs at least 2 points, not {points}.")
    loaded = load_extensions(extensions, model)
    loaded += load_extensions([with_profit]) if own_model(loaded) else ()
    base = Parameters(parameters, declared_by(loaded))
    if own_model(loaded):
        _check_emissions(base, loaded)
    if "carbon" in base.left_out:
        raise InputError(
            explain_need("a frontier", "carbon", base.left_out, base.declared.of_paper)
        )

    def solved(changes: Mapping[str, ArrayLike], *more: ExtensionLike) -> pd.DataFrame:
        table = pd.DataFrame(changes)
        plans = sweep(base, table, extensions=[*loaded, *more], progress=progress)
        others = ["iterations", "binding", OBJECTIVE, *plans.attrs["quantities"]]
        plans.attrs["keys"] = ["cap"]
        return plans.loc[:, "status":].drop(columns=others, errors="ignore")

    def capped(caps: Array) -> pd.DataFrame:
        return solved({"imposed_cap": caps}, impose_cap).assign(cap=caps)

    def weighted(weights: Array) -> pd.DataFrame:
        return solved({"weight_of_profit": weights}, minimise_emissions)

    best = solved({"scenario": ["best"]})
    best["cap"] = best["emissions"]
    if best["status"].item() != "optimal":
        return _finished(best.assign(marginal_cost=nan))

    has_sales = base.declared.of_paper >= {"s", "D"}
    end = _cleanest(best, weighted, sales=base["s"] * base["D"] if has_sales else 0)
    plans = _trace(best, end, points, capped)
    plans["marginal_cost"] = _marginal_costs(plans, end["cap"].item(), capped)
    last = plans.index[-1]
    if end["status"].item() == "optimal":
        plans.loc[last, "marginal_cost"] = end["marginal_cost"].item()
    messages = dict.fromkeys([plans["message"].iloc[-1], end["message"].item()])
    plans.loc[last, "message"] = " ".join(messages).strip()
    plans.attrs = best.attrs
    return _finished(plans)


def _check_emissions(parameters: Parameters, loaded: Iterable[ExtensionLike]) -> None:
    from formulation.building.models import build_model  # an input error must not wait for Pyomo

    if build_model(parameters, extensions=loaded).component("emissions") is None:
        raise InputError(
            "A frontier needs emissions. Add m.emissions = pyo.Expression(expr=...) to the model."
        )


def _cleanest(best: pd.DataFrame, weighted: Solve, sales: float) -> pd.DataFrame:
    """Return the row at which the frontier ends, given the row of the most profitable plan.

    That is the plan of least emissions if there is no further decision. Otherwise it is the best
    plan under a prohibitive price of carbon. If neither exists, the row has no plan, and its `cap`
    is the value that the caps should approach.
    """
    emissions = best["emissions"].item()
    # A further decision may not affect emissions, or may cut them without end. Then least emissions
    # do not define a plan, and profit needs some weight. Such decisions follow the column `profit`.
    if list(best.loc[:, "profit":"message"]) == ["profit", "message"]:
        end = weighted(np.zeros(1))
        if end["status"].item() == "optimal":
            return end.assign(cap=end["emissions"], marginal_cost=inf, message="The cleanest plan.")

    price = _PROHIBITIVE * (max(sales, abs(best["profit"].item())) or 1) / (abs(emissions) or 1)
    end = weighted(np.array([1 / price]))
    if end["status"].item() == "optimal":
        message = (
            f"The cleanest plan short of a prohibitive cost: more abatement costs at least"
            f" {price:,.6g} a unit."
        )
        return end.assign(cap=end["emissions"], marginal_cost=price, message=message)
    message = (
        "No cleanest plan was found, as when emissions fall with demand toward zero."
        " The caps stop one step short of zero."
    )
    return end.assign(cap=min(0.0, emissions), message=message)


def _trace(best: pd.DataFrame, end: pd.DataFrame, points: int, capped: Solve) -> pd.DataFrame:
    """Return up to `points` distinct plans, from the row `best` to the row `end`.

    All the caps within a jump give the same plan. The repeats are dropped, and the next round puts
    as many new caps into the widest gaps that are left.
    """
    top, floor = best["cap"].item(), end["cap"].item()
    reached = end["status"].item() == "optimal"
    if top - floor <= _SAME * abs(top):
        return best
    # Near their minimum, emissions are quadratic in the decisions. Caps that are spaced as squares
    # therefore give evenly spaced plans.
    power = 2 if reached else 1

    plans = pd.concat([best, end], ignore_index=True)
    for _ in range(_ROUNDS):
        if not (missing := points - len(plans) + (not reached)):
            break
        highs, lows = plans["emissions"].fillna(plans["cap"])[:-1], plans["cap"][1:]
        gaps = ((np.array([lows, highs]) - floor).clip(0) / (top - floor)) ** (1 / power)
        caps = floor + (top - floor) * _spread(missing, *gaps) ** power
        plans = pd.concat([plans, capped(caps)]).sort_values("cap", ascending=False)
        repeated = plans["emissions"].diff().abs() <= _REPEATED * abs(top)
        plans = plans[~repeated].reset_index(drop=True)
    return plans if reached else plans[:-1].copy()


def _spread(count: int, lows: Array, highs: Array) -> Array:
    """Place `count` points inside the intervals from `lows` to `highs`, so that no gap is wide.

    Each point goes to the interval whose gaps are then the widest, and the points of an interval
    are evenly spaced.
    """
    inside = np.zeros(len(lows), dtype=int)
    for _ in range(count):
        inside[np.argmax((highs - lows) / (inside + 1))] += 1
    parts = zip(lows, highs, inside, strict=True)
    return np.concatenate([np.linspace(low, high, n + 2)[1:-1] for low, high, n in parts])


def _marginal_costs(plans: pd.DataFrame, floor: float, capped: Solve) -> Array:
    """Return the profit that each plan loses per unit of further abatement, or NaN if unknown.

    It is a one-sided difference over two slightly tighter caps. That slope exists even at a kink,
    where the cap's multiplier is not unique. `floor` is the frontier's lowest cap.
    """
    emissions, profit = plans[["emissions", "profit"]].to_numpy(float).T
    costs = np.full(len(plans), nan)
    room = emissions - floor > _SAME * abs(emissions)
    if not room.any():
        return costs
    step = _STEP * (emissions[room] - floor)
    caps = emissions[room] - np.outer([1, 2], step)
    tighter = capped(caps.ravel())
    near, far = tighter["profit"].to_numpy(float).reshape(2, -1)
    first, second = (profit[room] - near) / step, (near - far) / step
    slope = 1.5 * first - 0.5 * second  # exact for a parabola
    slope[abs(slope) < 10 * _STEP * second] = 0.0  # the top of a peak, to within the step's error
    slack = caps - tighter["emissions"].to_numpy(float).reshape(2, -1)
    costs[room] = np.where((slack < step / 2).all(axis=0), slope, nan)  # not across a jump
    return costs


def _finished(plans: pd.DataFrame) -> pd.DataFrame:
    """Put the columns in order, and add `abatement`, `profit_lost` and `jump`."""
    table = plans[["cap", *plans.loc[:, "status":"message"].columns[:-1]]]
    return table.assign(
        abatement=plans["emissions"].iloc[0] - plans["emissions"],
        profit_lost=plans["profit"].iloc[0] - plans["profit"],
        marginal_cost=plans["marginal_cost"],
        jump=plans["cap"] - plans["emissions"] > _JUMP * plans["cap"].abs(),
        message=plans["message"],
    )
