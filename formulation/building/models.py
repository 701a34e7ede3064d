"""Builds each region's model: the parameters, then the mathematics, then the extensions."""

import io
from collections.abc import Iterable, Mapping, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial

import pyomo.environ as pyo

from formulation.building.apply import apply_extensions
from formulation.building.conventions import conventional_outline
from formulation.building.lifting import left_to_the_solver, lifted_in, note_rules
from formulation.building.loading import (
    Extension,
    ExtensionLike,
    check_topics,
    declared_by,
    load_extensions,
    own_model,
    plant,
)
from formulation.components.outline import outline_of, set_outline
from formulation.components.strict import GivenValue, Model, ParameterVar, copies_in, mark_as_stated
from formulation.components.ties import settle_ties
from formulation.errors import InputError
from formulation.inputs import Parameters
from formulation.inputs.declarations import Declared
from formulation.schema import Domain, Parameter
from formulation.stocks import declared_cycle
from formulation.stocks.transformation import solve_stocks

WHOLE = 0  # the region of a model that has none
FINER = Extension("finer", lambda m: None)  # with this among the extensions, `outcomes` gives more

_DOMAINS = {
    Domain.REAL: pyo.Reals,
    Domain.NON_NEGATIVE: pyo.NonNegativeReals,
    Domain.POSITIVE: pyo.PositiveReals,
    Domain.SHARE: pyo.UnitInterval,
    Domain.BELOW_ONE: pyo.UnitInterval,
    Domain.SWITCH: pyo.Binary,
}


def build_model(
    parameters: Mapping[str, float | str],
    region: int | None = None,
    *,
    extensions: Iterable[ExtensionLike] = (),
    model: ExtensionLike | None = None,
) -> pyo.ConcreteModel:
    """Return the NLP of one region as a Pyomo model, in which the stocks have been solved.

    `region` is a key of `REGIONS` in regions.py, where the paper's regions are 1 to 7. A `model` of
    your own has no regions.
    """
    loaded = load_extensions(extensions, model)
    regions = regions_of(loaded)
    if (chosen := WHOLE if region is None else region) not in regions:
        fix = "This model has none." if WHOLE in regions else f"Choose one of {regions}."
        raise InputError(f"There is no region {region!r}. {fix}")
    checked = Parameters(parameters, declared_by(loaded))
    check_topics(loaded, checked.left_out)
    return _extended(checked, chosen, loaded)


def build_copy(checked: Parameters, loaded: Sequence[Extension]) -> pyo.ConcreteModel:
    """Return a model that needs no regions, and has no cases for the order of its times."""
    return _extended(checked, WHOLE if own_model(loaded) else None, loaded, is_copy=True)


def regions_of(extensions: Sequence[Extension]) -> list[int]:
    return [WHOLE] if own_model(extensions) else list(plant().REGIONS)


def build_models(
    parameters: Parameters, extensions: Sequence[Extension], only: Iterable[int] | None = None
) -> dict[int, pyo.ConcreteModel]:
    """Return the model of every region, or of those in `only`, by number and in order."""
    regions = regions_of(extensions)
    chosen = regions if only is None else only
    built = {region: build_model(parameters, region, extensions=extensions) for region in chosen}
    return {region: built[region] for region in regions if region in built}


def unextended(
    parameters: Parameters, extensions: Sequence[Extension]
) -> tuple[Parameters, tuple[Extension, ...]]:
    """Return the values and the model alone. They may break a rule that an extension lifts."""
    alone = tuple(each for each in extensions if each.is_model)
    declared = declared_by(alone).unchecked()
    return Parameters({p.symbol: parameters[p.symbol] for p in declared.table}, declared), alone


def build_unextended(
    parameters: Parameters, extensions: Sequence[Extension], regions: Iterable[int]
) -> dict[int, pyo.ConcreteModel]:
    """Return the models of these regions as they are before the extensions."""
    unchecked, alone = unextended(parameters, extensions)
    return {region: _extended(unchecked, region, alone) for region in regions}


def rules_lifted_by(
    extensions: Sequence[Extension], values: Mapping[str, float], declared: Declared
) -> frozenset[str]:
    """Return the names of the rules that the data need not keep, with these extensions."""
    unchecked = Parameters(values, declared.unchecked())
    with redirect_stdout(io.StringIO()):  # the extensions will run again
        m = _extended(unchecked, regions_of(extensions)[0], extensions)
    return lifted_in(m) | left_to_the_solver(m)


def _extended(
    checked: Parameters, region: int | None, loaded: Sequence[Extension], is_copy: bool = False
) -> pyo.ConcreteModel:
    start = partial(_before_extensions, checked, region, loaded, is_copy)
    m = start()
    m._warnings = tuple(apply_extensions(m, loaded, start, partial(_finish, region)))
    return m


def _before_extensions(
    checked: Parameters, region: int | None, loaded: Sequence[Extension], is_copy: bool
) -> pyo.ConcreteModel:
    """Return a model with all parameters, and with the plant's equations unless it is a user's."""
    m = Model(name=f"region {region}" if region else "model")
    m._formulation_data, m._formulation_is_copy = checked, is_copy
    m._formulation_is_finer = FINER in loaded
    m.given = pyo.Block(doc="Each parameter's value in the data")
    for parameter in checked.table:
        if parameter not in checked.declared:
            _add_parameter(m, parameter, checked[parameter.symbol])
    if region != WHOLE:
        plant().formulate(m, region)
    note_rules(m, () if region == WHOLE else checked.declared.rules)
    for parameter in checked.declared:
        if hasattr(m, parameter.attribute):
            raise InputError(
                f"An extension declares {parameter.symbol}, a name that the model already has."
                " Choose another."
            )
        _add_parameter(m, parameter, checked[parameter.symbol])
    mark_as_stated(m)
    if (c := declared_cycle(m)) is not None and not all(each.is_built_in for each in loaded):
        solve_stocks(c)  # a user's code may read a formula, or copy the model
        c._solve_again = None
    return m


def _finish(region: int | None, m: pyo.ConcreteModel) -> list[str]:
    """Solve the stocks, now that the last extension has run. Return any warnings."""
    warnings = [] if region == WHOLE else plant().finish(m, lifted_in(m))
    if region == WHOLE:
        set_outline(m, conventional_outline(m))
    if copies := copies_in(m):
        parts = tuple((copy.name, outline_of(copy)) for copy in copies)
        set_outline(m, replace(outline_of(m), parts=parts))
    for copy in copies:
        warnings += list(warnings_of(copy))
        settle_ties(copy)
        has_freed = not all(each.is_fixed() for each in copy._formulation_given)
        if has_freed and (c := declared_cycle(copy)) is not None:
            solve_stocks(c)
    if (c := declared_cycle(m)) is not None:
        solve_stocks(c)
    return warnings


def warnings_of(model: pyo.ConcreteModel) -> tuple[str, ...]:
    """Return the warnings about a model from `build_model`. None of them prevents a solve."""
    return getattr(model, "_warnings", ())


def _add_parameter(m: pyo.ConcreteModel, parameter: Parameter, value: float) -> None:
    """Add a parameter to `m` as a fixed variable, and its value in the data to `m.given`."""
    doc = f"{parameter.meaning or parameter.name} [{parameter.unit}]"
    variable = ParameterVar(domain=_DOMAINS[parameter.domain], initialize=value, doc=doc)
    given = GivenValue(initialize=value, mutable=True, within=pyo.Any, doc=doc)
    for block, component in ((m, variable), (m.given, given)):
        block.add_component(parameter.attribute, component)
        component.symbol, component.touched = parameter.symbol, False
    variable._latex = parameter.latex
    variable._allowed = parameter.domain, variable.domain
    variable.fix()
