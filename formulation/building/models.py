"""Put one region's model together: parameters, then the mathematics, then extensions."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial

import pyomo.environ as pyo
from pyomo.core.base.var import ScalarVar

from formulation import model
from formulation.building.apply import apply_extensions
from formulation.building.loading import Extension, ExtensionLike, declared_by, load_extensions
from formulation.building.stock import stock_warnings
from formulation.components.strict import GivenValue, Model, ParameterVar, WatchedVar
from formulation.errors import InputError
from formulation.inputs import Parameters
from formulation.parameters import Domain, Parameter
from formulation.regions import REGIONS

_DOMAINS = {
    Domain.REAL: pyo.Reals,
    Domain.NON_NEGATIVE: pyo.NonNegativeReals,
    Domain.POSITIVE: pyo.PositiveReals,
    Domain.SHARE: pyo.UnitInterval,
    Domain.BELOW_ONE: pyo.UnitInterval,
    Domain.SWITCH: pyo.Binary,
}


def build_model(
    parameters: Mapping[str, float | str], region: int, *, extensions: Iterable[ExtensionLike] = ()
) -> pyo.ConcreteModel:
    """The NLP of one region, 1 to 7: choose `t1` and `T` to maximise profit per unit time."""
    if region not in REGIONS:
        raise InputError(f"There is no region {region!r}. Choose one of {list(REGIONS)}.")
    loaded = load_extensions(extensions)
    checked = Parameters(parameters, declared_by(loaded))
    unextended = partial(_unextended, checked, region)
    m = unextended()
    m._warnings = tuple(apply_extensions(m, loaded, unextended))
    return m


def build_models(
    parameters: Parameters, extensions: Sequence[Extension]
) -> dict[int, pyo.ConcreteModel]:
    return {region: build_model(parameters, region, extensions=extensions) for region in REGIONS}


def warnings_of(model: pyo.ConcreteModel) -> tuple[str, ...]:
    """What the user should know about a model from `build_model`, though it can be solved."""
    return (*getattr(model, "_warnings", ()), *stock_warnings(model))


def _unextended(checked: Parameters, region: int) -> pyo.ConcreteModel:
    m = Model(name=f"region {region}")
    m.given = pyo.Block(doc="Each parameter's value in the data")
    for parameter in checked.table:
        if parameter not in checked.declared:
            _add_parameter(m, parameter, checked[parameter.symbol])
    model.formulate(m, REGIONS[region])
    for parameter in checked.declared:
        if hasattr(m, parameter.attribute):
            raise InputError(
                f"An extension declares {parameter.symbol}, a name that the model already has."
                " Choose another."
            )
        _add_parameter(m, parameter, checked[parameter.symbol])
    for variable in m.component_objects(pyo.Var):
        if type(variable) is ScalarVar:  # t1 and T, so that model.py can stay plain Pyomo
            variable.__class__ = WatchedVar
        variable._is_built = True
    return m


def _add_parameter(m: pyo.ConcreteModel, parameter: Parameter, value: float) -> None:
    doc = f"{parameter.name} [{parameter.unit}]"
    variable = ParameterVar(domain=_DOMAINS[parameter.domain], initialize=value, doc=doc)
    given = GivenValue(initialize=value, mutable=True, within=pyo.Any, doc=doc)
    for block, component in ((m, variable), (m.given, given)):
        block.add_component(parameter.attribute, component)
        component.symbol, component.touched = parameter.symbol, False
    variable._allowed = parameter.domain, variable.domain
    variable.fix()
