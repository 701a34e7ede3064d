"""Compute the objective over a grid of one or two decisions, around the best plan."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from formulation.api import solve
from formulation.building.fixing import decision_named, hold
from formulation.building.loading import Extension, ExtensionLike, declared_by, load_extensions
from formulation.errors import InputError
from formulation.inputs import Parameters
from formulation.inputs.declarations import Extend, parameter
from formulation.inputs.values import changed_to
from formulation.results import FIGURES, Result, Status
from formulation.solvers.batch import Array
from formulation.sweeps import Progress, grid
from formulation.sweeps.frames import solved_rows
from formulation.sweeps.job import Job

if TYPE_CHECKING:
    from formulation.solvers.ipopt.candidate import Candidate

IMPOSED = ("imposed_value", "imposed_value_2")  # the parameters that hold the decisions
_POINTS = {False: 50, True: 15}  # along each decision: if the others are held, or chosen afresh
_MOST_POINTS = 500
_AROUND, _LEAST_AROUND = 0.5, 0.05  # the share of its best value by which a decision moves
# Typical sizes, if the best value is zero. That moves the objective by about 0.3%.
_FROM_ZERO = 300


def surface(
    parameters: Mapping[str, float | str],
    *decisions: str,
    ranges: Mapping[str, Sequence[float | str]] | None = None,
    points: int | None = None,
    afresh: bool = False,
    extensions: Iterable[ExtensionLike] = (),
    model: ExtensionLike | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Return the plan at each point of a grid of one or two decisions, or of quantities.

    Each moves by up to half of its best value each way, unless `ranges` has its two ends.
    What the equalities settle follows them. Any other decision is held at the optimum or, with
    `afresh`, optimised at each point. A point that is infeasible has that `status`, and no figures.
    The table's `attrs` have the decisions that are `held`, and the `optimum`.
    """
    loaded = load_extensions(extensions, model)
    best = solve(Parameters(parameters, declared_by(loaded)), extensions=loaded)
    if best.status is not Status.OPTIMAL:
        raise InputError(f"There is no optimum to draw a surface around. {best.message}")
    return surface_around(best, loaded, decisions, ranges or {}, points, afresh, progress)


def surface_around(
    best: Result,
    extensions: Sequence[Extension],
    decisions: Sequence[str],
    ranges: Mapping[str, Sequence[float | str]],
    points: int | None,
    afresh: bool,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Return the table of `surface` for an optimal result."""
    from formulation.solvers.ipopt.single import winner_of  # an input error must not wait for Pyomo

    points = _POINTS[afresh] if points is None else points
    if not 1 <= len(set(decisions)) == len(decisions) <= 2 or not set(ranges) <= set(decisions):
        raise InputError("A surface takes one decision or two different ones, and their ranges.")
    if not 2 <= points <= _MOST_POINTS:
        raise InputError(f"A surface takes from 2 to {_MOST_POINTS} points a side, not {points}.")
    winner, values = winner_of(best, extensions), {**best.quantities, **best.values}
    shares = _shares(best, decisions)
    axes = [
        _axis(winner, values, n, ranges.get(n), points, shares.get(n, _AROUND)) for n in decisions
    ]
    changes = grid(dict(zip(IMPOSED, axes, strict=False)))

    loaded = load_extensions([*extensions, imposing(*decisions)])
    centre = {key: values[name] or 0.0 for key, name in zip(IMPOSED, decisions, strict=False)}
    job = Job(
        "ipopt", Parameters({**best.parameters.stated, **centre}, declared_by(loaded)), loaded
    )
    held, rows = _held(job, best, decisions, None if afresh else changes)
    if rows is None:
        rows = solved_rows(job, changes, progress=progress).loc[:, "status":]
    rows = rows.drop(columns=["iterations", "binding", *decisions], errors="ignore")
    table = changes.set_axis(list(decisions), axis=1).join(rows)
    optimum = {name: x for name, x in values.items() if x is not None}
    optimum |= {"objective": best.objective.value} if best.objective else {}
    table.attrs = job.legend | {
        "keys": list(decisions),
        "held": held * (not afresh),
        "optimum": optimum,
    }
    return table


def imposing(*names: str) -> Extend:
    """Return an extension that holds each of these decisions at a parameter of `IMPOSED`."""

    def impose(m: Any) -> None:
        for name, key in zip(names, IMPOSED, strict=False):
            hold(m, name, m.component(key))

    for key in IMPOSED[: len(names)]:
        parameter(key, domain="real")(impose)
    return impose


def _shares(best: Result, decisions: Sequence[str]) -> dict[str, float]:
    """Return the share by which each decision moves, so that the objective falls alike in both."""
    if (own := best.optimality) is None or not set(decisions) <= set(own.variables):
        return {}
    places = list(map(own.variables.index, decisions))
    sizes = np.abs([best.values[name] for name in decisions])
    steepness = np.sqrt(np.abs(np.diag(own.hessian)[places])) * sizes
    if not steepness.all():
        return {}
    shares = np.maximum(_AROUND * steepness.min() / steepness, _LEAST_AROUND)
    return dict(zip(decisions, shares.tolist(), strict=True))


def _axis(
    winner: "Candidate",
    values: Mapping[str, float | None],
    name: str,
    ends: Sequence[float | str] | None,
    points: int,
    share: float,
) -> Array:
    """Return the values of one decision. A discrete one has only those that it can take."""
    translated = winner.translated
    part = decision_named(translated.cases[winner.case].model, name)
    if (best := values.get(name)) is None:
        raise InputError(f"{name} is not in the result, so it has no best value. Give a decision.")
    if ends is not None:
        if len(ends) != 2 or not (low := changed_to(ends[0])) < (high := changed_to(ends[1])):
            raise InputError(f"{name}: a range is a low value and a higher one.")
    else:
        x = np.array([[values.get(own) or 0.0 for own in translated.variables]])
        sizes = dict(zip(translated.variables, winner.point(x).x_scale[0], strict=True))
        reach = share * abs(best) or _FROM_ZERO * sizes.get(name, 1 / _FROM_ZERO)
        least, most = part.bounds if part.is_variable_type() else (None, None)
        reach = reach if name not in translated.discrete.variables else max(2 * reach, 3)
        low = best - reach if least is None else max(least, best - reach)
        high = best + reach if most is None else min(most, best + reach)
    if name in translated.discrete.variables:
        listed = np.array(translated.discrete.values_of(name))
        return listed[(low <= listed) & (listed <= high)].astype(float)
    return np.linspace(low, high, points)


def _held(
    job: Job, best: Result, decisions: Sequence[str], changes: pd.DataFrame | None
) -> tuple[list[str], pd.DataFrame | None]:
    """Return the other free decisions and, for any `changes`, the plans that hold them."""
    from formulation.solvers.ipopt.given import Slice

    cut = Slice(job.base, job.extensions, best, decisions)
    if changes is None:
        return cut.held, None
    rows = pd.DataFrame(cut.plans({name: changes[name].to_numpy() for name in map(str, changes)}))
    rows["region"] = rows["region"].astype("Int64").mask(rows["region"] == 0)
    return cut.held, rows.reindex(
        columns=list(dict.fromkeys(["status", "region", *FIGURES, *rows]))
    )
