"""Set variants of one model side by side, and find where two of them tie."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from formulation.building.loading import (
    Extension,
    ExtensionLike,
    check_topics,
    declared_by,
    load_extensions,
)
from formulation.errors import InputError, ModelError
from formulation.inputs import Parameters
from formulation.inputs.checks import entries_of, resolve, with_built_in
from formulation.inputs.names import known, parameter_for
from formulation.results import OBJECTIVE, Status
from formulation.schema import Parameter
from formulation.solvers.batch import Array
from formulation.studies.changes import with_changes
from formulation.studies.thresholds import located, table_of
from formulation.sweeps import Progress, grid
from formulation.sweeps.columns import plan_columns
from formulation.sweeps.frames import solved_rows
from formulation.sweeps.job import Job

Change: TypeAlias = ExtensionLike | Mapping[str, float | str]  # a mapping sets values
_SAME = 1e-8  # relative: two variants whose figures agree so far have one plan


class Variant(NamedTuple):
    """One variant, ready to solve."""

    job: Job
    settings: frozenset[str]  # the parameters that it sets, which a sweep leaves as they are


def compare(
    parameters: Mapping[str, float | str],
    variants: Mapping[str, Iterable[Change]],
    vary: Mapping[str, Iterable[float | str]] | None = None,
    *,
    extensions: Iterable[ExtensionLike] = (),
    model: ExtensionLike | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Return a row for each variant, with its best plan and the changes from that of the first.

    `variants` has a list under each label: of extensions, of `fix` or `free`, and of dicts of
    values. All variants also have the `extensions`. With `vary`, such as `{"p_c": [0, 1, 2]}`,
    there is a row for each variant at each value of that one parameter.
    """
    return compared(
        prepared(parameters, variants, load_extensions(extensions, model)), vary, progress
    )


def ties(
    parameters: Mapping[str, float | str],
    variants: Mapping[str, Iterable[Change]],
    vary: Mapping[str, Iterable[float | str]],
    *,
    extensions: Iterable[ExtensionLike] = (),
    model: ExtensionLike | None = None,
) -> pd.DataFrame:
    """Return the values of the parameter in `vary` at which two variants tie, to six digits.

    The arguments are those of `compare`. Each row has the two `variants`, and the label of the one
    that is `better_below` and `better_above` its `value`. That is empty where they have one plan.
    """
    ready = prepared(parameters, variants, load_extensions(extensions, model))
    return ties_in(compared(ready, vary), ready)


def prepared(
    parameters: Mapping[str, float | str],
    variants: Mapping[str, Iterable[Change]],
    common: Sequence[Extension],
) -> dict[str, Variant]:
    """Check every variant. Each takes those of the `parameters` that it has a use for."""
    if not (isinstance(variants, Mapping) and variants):
        raise InputError('`variants` takes lists by label, as in {"base": [], "new": ["pricing"]}.')
    parts = {label: _parts(label, changes, common) for label, changes in variants.items()}
    rows = {p.symbol: p for loaded, _ in parts.values() for p in declared_by(loaded)}
    shared = declared_by(common)
    given = [p for p in rows.values() if p not in shared and any(known(n, [p]) for n in parameters)]
    whole = Parameters(parameters, with_built_in(parameters, shared.with_more(given)).unchecked())

    ready = {}
    for label, (loaded, settings) in parts.items():
        declared = declared_by(loaded)
        own = {p.symbol: whole[p.symbol] for p in declared.table if p.symbol in whole.stated}
        try:
            base = Parameters(resolve(declared, entries_of(own), entries_of(settings)), declared)
            check_topics(loaded, base.left_out)
        except InputError as error:
            raise _of_variant(label, error) from None
        symbols = frozenset(parameter_for(name, base.table).symbol for name in settings)
        ready[str(label)] = Variant(Job("ipopt", base, loaded), symbols)
    return ready


def table_of_all(variants: Mapping[str, Variant]) -> list[Parameter]:
    """Return the parameters that any of the variants has."""
    return list({p.symbol: p for each in variants.values() for p in each.job.base.table}.values())


def compared(
    variants: Mapping[str, Variant],
    vary: Mapping[str, Iterable[float | str]] | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Return the table of `compare`."""
    if vary and len(vary) > 1:
        raise InputError(f"Variants are compared over one parameter. Keep one of {list(vary)}.")
    varied = [parameter_for(name, table_of_all(variants)).symbol for name in vary or ()]
    values = grid(vary).iloc[:, 0].to_numpy() if vary else np.zeros(1)
    plans = {}
    for label, variant in variants.items():
        try:
            plans[label] = _plans(variant, varied, values)
        except (InputError, ModelError) as error:
            raise _of_variant(label, error) from None
        if progress:
            progress(len(plans), len(variants))

    names = _merged([list(own.columns) for own in plans.values()])
    for label, own in plans.items():
        _add_given(own, variants[label], plan_columns(names))
    first = next(iter(plans.values())).reindex(columns=names)
    table = pd.concat(
        {label: with_changes(own.reindex(columns=names), first) for label, own in plans.items()},
        names=["variant", None],
    )
    table = table.reset_index(level=0).reset_index(drop=True)
    legends = [each.job.legend for each in variants.values()]
    table.attrs = {
        "keys": ["variant", *varied],
        "aim": legends[0]["aim"],
        "absent": [
            name for name in legends[0]["absent"] if all(name in x["absent"] for x in legends)
        ],
        "quantities": [name for legend in legends for name in legend["quantities"]],
        **{
            key: {name: x for legend in reversed(legends) for name, x in legend[key].items()}
            for key in ("symbols", "docs")
        },
    }
    return table


def ties_in(table: pd.DataFrame, variants: Mapping[str, Variant]) -> pd.DataFrame:
    """Return the ties between the rows of a table that `compared` gave for a varied parameter."""
    symbol, found = table.attrs["keys"][1], []
    for pair in combinations(variants, 2):
        aim, other = (variants[label].job.legend["aim"] for label in pair)
        if aim == other:  # otherwise their objectives are not comparable
            kinds_at = partial(_better_at, {label: variants[label] for label in pair}, symbol)
            plans = {label: table[table["variant"] == label] for label in pair}
            values = plans[pair[0]][symbol].to_numpy(float)
            found += [(each, pair) for each in located(values, _better(plans, aim), kinds_at)]
    found.sort(key=lambda tie: tie[0].low)
    rows = table_of(
        symbol, [(each, " and ".join(pair)) for each, pair in found], table.attrs["symbols"]
    )
    return rows.rename(columns={"change": "variants"}).assign(
        better_below=[each.below for each, _ in found],
        better_above=[each.above for each, _ in found],
    )


def _parts(
    label: str, changes: Iterable[Change], common: Sequence[Extension]
) -> tuple[tuple[Extension, ...], dict[str, float | str]]:
    """Return a variant's extensions, after the common ones, and the values that it sets."""
    if isinstance(changes, str | Mapping) or not isinstance(changes, Iterable):
        raise InputError(f"The variant {label} takes a list. Write [{changes!r}].")
    extensions: list[ExtensionLike] = [*common]
    settings: dict[str, float | str] = {}
    for change in changes:
        if isinstance(change, Mapping):
            settings |= change
        else:
            extensions.append(change)
    try:
        return load_extensions(extensions), settings
    except InputError as error:
        raise _of_variant(label, error) from None


def _of_variant(label: str, error: InputError | ModelError) -> Exception:
    return type(error)("\n".join(f"variant {label}: {line}" for line in str(error).splitlines()))


def _plans(variant: Variant, varied: Sequence[str], values: Array) -> pd.DataFrame:
    """Return a variant's plan at each value. One that the parameter cannot reach is solved once."""
    if swept := [s for s in varied if s in variant.job.base and s not in variant.settings]:
        rows = solved_rows(variant.job, pd.DataFrame(dict.fromkeys(swept, values)))
    else:
        rows = solved_rows(variant.job, pd.DataFrame({"scenario": [""]})).iloc[[0] * len(values)]
    plans = rows.loc[:, "status":].drop(columns="iterations").reset_index(drop=True)
    for symbol in varied:
        plans = plans.rename(columns={symbol: f"optimal_{symbol}"})
        plans.insert(0, symbol, values)
    plans.attrs = {}
    return plans


def _merged(orders: Sequence[list[str]]) -> list[str]:
    """Return each name once. A new one goes before the name that follows it in its own list."""
    names = list(orders[0])
    for order in orders[1:]:
        for name, following in zip(order[-2::-1], order[::-1], strict=False):
            if name not in names:
                names.insert(names.index(following), name)
    return names


def _add_given(plans: pd.DataFrame, variant: Variant, names: Iterable[str]) -> None:
    """Add a column for each of these decisions that the variant takes as a given parameter."""
    base = variant.job.base
    for name in (name for name in names if name not in plans):
        if (symbol := name if name in base else name.removeprefix("optimal_")) in base:
            is_swept = symbol in plans and symbol not in variant.settings
            given = plans[symbol] if is_swept else base[symbol]
            plans[name] = np.where(plans["status"] == Status.OPTIMAL, given, np.nan)


def _better_at(pair: Mapping[str, Variant], symbol: str, values: Array) -> list[str | None]:
    plans = {label: _plans(variant, [symbol], values) for label, variant in pair.items()}
    return _better(plans, next(iter(pair.values())).job.legend["aim"])


def _better(plans: Mapping[str, pd.DataFrame], aim: Sequence[str]) -> list[str | None]:
    """Return the label of the better of two variants in each row, or None if one has no plan.

    Where an investment starts to pay, the objectives part too slowly to show it to six digits. So
    two plans count as the same, which gives "", only as long as all that they both report is.
    """
    (first, ours), (second, theirs) = plans.items()
    shared = [name for name in plan_columns(ours) if name in plan_columns(theirs)]
    a, b = (rows[shared].to_numpy(float, na_value=np.nan) for rows in (ours, theirs))
    is_same = (np.isclose(a, b, rtol=_SAME, atol=0) | np.isnan(a + b)).all(axis=1)
    score = shared.index("profit" if list(aim) == ["profit", "maximize"] else OBJECTIVE)
    leads = (a - b)[:, score] * (1 if aim[1] == "maximize" else -1)
    return [
        None if np.isnan(lead) else "" if same or not lead else first if lead > 0 else second
        for lead, same in zip(leads, is_same, strict=True)
    ]
