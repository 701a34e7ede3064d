"""Builds each region's model: the parameters, then the mathematics, then the extensions."""

import io
from collections.abc import Iterable, Mapping, Sequence
from contextlib import redirect_stdout
from functools import partial

import pyomo.environ as pyo
from pyomo.core.base.var import ScalarVar

from formulation import model
from formulation.building.apply import apply_extensions
from formulation.building.lifting import left_to_the_solver
from formulation.building.loading import (
    Extension,
    ExtensionLike,
    check_topics,
    declared_by,
    load_extensions,
)
from formulation.building.stock import stock_warnings
from formulation.components.marks import marks_of
from formulation.components.strict import GivenValue, Model, ParameterVar, WatchedVar
from formulation.cycle.restating import note_paper
from formulation.errors import InputError
from formulation.inputs import Parameters
from formulation.inputs.declarations import Declared
from formulation.inputs.rules import RULES
from formulation.parameters import TABLE, Domain, Parameter
from formulation.regions import REGIONS

_DOMAINS = {
    Domain.REAL: pyo.Reals,
    Domain.NON_NEGATIVE: pyo.NonNegativeReals,
    Domain.POSITIVE: pyo.PositiveReals,
    Domain.SHARE: pyo.UnitInterval,
    Domain.BELOW_ONE: pyo.UnitInterval,
    Domain.SWITCH: pyo.Binary,
}
_EVERY_RULE = frozenset(rule.name for rule in RULES)


def build_model(
    parameters: Mapping[str, float | str], region: int, *, extensions: Iterable[ExtensionLike] = ()
) -> pyo.ConcreteModel:
    """Return the NLP of one region: choose `t1` and `T` to maximise profit per unit time.

    `region` is a key of `REGIONS` in regions.py, where the paper's regions are 1 to 7.
    """
    if region not in REGIONS:
        raise InputError(f"There is no region {region!r}. Choose one of {list(REGIONS)}.")
    loaded = load_extensions(extensions)
    checked = Parameters(parameters, declared_by(loaded))
    check_topics(loaded, checked.left_out)
    return _extended(checked, region, loaded)


def without_extensions(parameters: Parameters, region: int) -> pyo.ConcreteModel:
    """Return a region's model with no extension. The data may break a rule that one lifts."""
    values = {row.symbol: parameters[row.symbol] for row in TABLE}
    return _extended(Parameters(values, Declared((), lifted=_EVERY_RULE)), region, ())


def rules_lifted_by(
    extensions: Sequence[Extension], values: Mapping[str, float], declared: Sequence[Parameter]
) -> frozenset[str]:
    """Return the names of the rules that the data need not keep, with these extensions."""
    unchecked = Declared(declared, lifted=_EVERY_RULE)
    with redirect_stdout(io.StringIO()):  # the extensions will run again
        m = _extended(Parameters(values, unchecked), next(iter(REGIONS)), extensions)
    return marks_of(m).lifted | left_to_the_solver(m)


def build_models(
    parameters: Parameters, extensions: Sequence[Extension], only: Iterable[int] | None = None
) -> dict[int, pyo.ConcreteModel]:
    """Return the model of every region, or of those in `only`, by number and in order."""
    chosen = REGIONS if only is None else only
    built = {region: build_model(parameters, region, extensions=extensions) for region in chosen}
    return {region: built[region] for region in REGIONS if region in built}


def warnings_of(model: pyo.ConcreteModel) -> tuple[str, ...]:
    """Return the warnings about a model from `build_model`. None of them prevents a solve."""
    return (*getattr(model, "_warnings", ()), *stock_warnings(model))


def _extended(checked: Parameters, region: int, loaded: Sequence[Extension]) -> pyo.ConcreteModel:
    unextended = partial(_unextended, checked, region)
    m = unextended()
    m._warnings = tuple(apply_extensions(m, loaded, unextended))
    return m


def _unextended(checked: Parameters, region: int) -> pyo.ConcreteModel:
    """Return a region's model with all parameters, before any extension has run."""
    m = Model(name=f"region {region}")
    m.given = pyo.Block(doc="Each parameter's value in the data")
    for parameter in checked.table:
        if parameter not in checked.declared:
            _add_parameter(m, parameter, checked[parameter.symbol])
    model.formulate(m, REGIONS[region])
    note_paper(m)
    for parameter in checked.declared:
        if hasattr(m, parameter.attribute):
            raise InputError(
                f"An extension declares {parameter.symbol}, a name that the model already has."
                " Choose another."
            )
        _add_parameter(m, parameter, checked[parameter.symbol])
    for variable in m.component_objects(pyo.Var):
        if type(variable) is ScalarVar:  # model.py declares t1 and T as plain variables
            variable.__class__ = WatchedVar
        variable._is_built = True
    return m


def _add_parameter(m: pyo.ConcreteModel, parameter: Parameter, value: float) -> None:
    """Add a parameter to `m` as a fixed variable, and its value in the data to `m.given`."""
    doc = f"{parameter.name} [{parameter.unit}]"
    variable = ParameterVar(domain=_DOMAINS[parameter.domain], initialize=value, doc=doc)
    given = GivenValue(initialize=value, mutable=True, within=pyo.Any, doc=doc)
    for block, component in ((m, variable), (m.given, given)):
        block.add_component(parameter.attribute, component)
        component.symbol, component.touched = parameter.symbol, False
    variable._allowed = parameter.domain, variable.domain
    variable.fix()
