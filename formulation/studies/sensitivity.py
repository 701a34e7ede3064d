"""Measure how the best plan responds to one parameter at a time: by steps, and by derivatives."""

from collections.abc import Iterable, Mapping, Sequence
from math import nan

import pandas as pd

from formulation.api import solve
from formulation.building.loading import Extension, ExtensionLike, declared_by, load_extensions
from formulation.errors import InputError
from formulation.inputs import Parameters
from formulation.inputs.names import parameter_for
from formulation.inputs.rules import SHARES
from formulation.inputs.values import number_for
from formulation.results import Result
from formulation.schema import Domain
from formulation.studies.changes import with_changes
from formulation.sweeps import Progress, sweep


def sensitivity(
    parameters: Mapping[str, float | str],
    names: Iterable[str] | None = None,
    steps: Iterable[float | str] = (-50, -25, 25, 50),
    *,
    solver: str = "ipopt",
    extensions: Iterable[ExtensionLike] = (),
    progress: Progress | None = None,
    model: ExtensionLike | None = None,
) -> pd.DataFrame:
    """Return a row for each parameter and each step, with the best plan and how far it moves.

    `names` are the parameters to change, by default all but the switches, and `steps` are in
    percent. A change is a percentage of the size of the base figure, so a rise is positive even
    from a loss. When a payment share changes, the other two make room in proportion.
    """
    loaded = load_extensions(extensions, model)
    base = Parameters(parameters, declared_by(loaded))
    percents = list(dict.fromkeys(map(_percent, steps)))
    if not percents:
        raise InputError("There is no step. Give at least one, in percent.")
    rows = [
        (symbol, step, base[symbol] * (1 + step / 100))
        for symbol in _chosen(base, names)
        for step in percents
    ]
    changes = pd.DataFrame([{}, *(_changed(base, symbol, value) for symbol, _, value in rows)])
    solved = sweep(base, changes, solver=solver, extensions=loaded, progress=progress)

    plans = solved.loc[:, "status":].drop(columns="iterations")
    before, after = plans.iloc[:1], plans.iloc[1:].reset_index(drop=True)
    table = pd.DataFrame(rows, columns=["parameter", "change_percent", "value"])
    table = table.join(with_changes(after, before))
    has_changed = after["region"].ne(before["region"].iloc[0]).fillna(False).astype(bool)
    table.insert(list(table).index("region") + 1, "region_changed", has_changed)
    table.attrs = solved.attrs | {"keys": ["parameter", "change_percent"]}
    return table


def elasticities(
    parameters: Mapping[str, float | str],
    names: Iterable[str] | None = None,
    *,
    extensions: Iterable[ExtensionLike] = (),
    model: ExtensionLike | None = None,
) -> pd.DataFrame:
    """Return the parameters, ranked by the percent that profit rises for a rise of 1% in each.

    The derivatives come from IPOPT's optimum and multipliers, by the envelope theorem. They are NaN
    where profit has none, and where there is no plan. For a model with no profit, they are those of
    its objective.
    """
    loaded = load_extensions(extensions, model)
    base = Parameters(parameters, declared_by(loaded))
    symbols = _chosen(base, names)
    return elasticities_at(solve(base, extensions=loaded), symbols, loaded)


def elasticities_at(
    result: Result, names: Iterable[str] | None, loaded: Sequence[Extension]
) -> pd.DataFrame:
    """Return the table of `elasticities` for a result of IPOPT."""
    from formulation.solvers.ipopt import profit_gradient  # slow to import

    base, symbols = result.parameters, _chosen(result.parameters, names)
    gradient = profit_gradient(result, loaded) if result.objective else {}
    level = result.objective.value if result.objective and result.profit is None else result.profit

    def derivative(symbol: str) -> float:
        others = _making_room(base, symbol).items()
        return gradient[symbol] - sum(part * gradient[other] for other, part in others if part)

    table = pd.DataFrame({"parameter": symbols, "value": [base[symbol] for symbol in symbols]})
    table["derivative"] = [derivative(symbol) if gradient else nan for symbol in symbols]
    table["elasticity"] = table["derivative"] * table["value"] / abs(level or nan) + 0.0
    return table.sort_values(
        "elasticity", key=abs, ascending=False, kind="stable", ignore_index=True
    )


def _chosen(base: Parameters, names: Iterable[str] | None) -> list[str]:
    """Return the symbols of the parameters `names`, or else of all stated ones but switches."""
    if names is None:
        return [
            p.symbol
            for p in base.table
            if p.symbol in base.stated and p.domain is not Domain.SWITCH
        ]
    chosen = [parameter_for(n, base.table) for n in ([names] if isinstance(names, str) else names)]
    if not chosen:
        raise InputError("No parameter is chosen. Name at least one.")
    for p in chosen:
        if p.domain is Domain.SWITCH:
            raise InputError(f"{p.symbol} is 0 or 1, so it has no steps. Solve once for each.")
    return list(dict.fromkeys(p.symbol for p in chosen))


def _percent(step: float | str) -> float:
    """Read a step such as -25 or "-25%"."""
    try:
        return number_for(step.strip().removesuffix("%") if isinstance(step, str) else step)
    except InputError:
        raise InputError(f"{step!r} is not a step. Write a percentage, such as -25.") from None


def _changed(base: Parameters, symbol: str, value: float) -> dict[str, float]:
    """Return the changes of one scenario: the new value, and any shares that make room for it."""
    rest = max(0.0, 1 - value)
    return {symbol: value} | {s: part * rest for s, part in _making_room(base, symbol).items()}


def _making_room(base: Parameters, symbol: str) -> dict[str, float]:
    """Return the fraction of a change in `symbol` that each other payment share must offset.

    The shares must add up to 1. For a parameter that is not a share, the result is empty.
    """
    is_share = symbol in SHARES and base.declared.has_shares
    others = [share for share in SHARES if share != symbol] if is_share else []
    total = sum(base[share] for share in others)
    return {share: base[share] / total if total else 0.5 for share in others}
