"""The product's answers, through its public interface alone."""

from collections.abc import Callable, Mapping
from math import isfinite
from typing import Any

import pandas as pd
import pyomo.environ as pyo

import formulation

from .model import Model, Plant, attribute
from .reference import Answer
from .verdicts import Proof


class InPlantUnits:
    """The Pyomo model as a formula sees it: each decision is multiplied by its unit."""

    def __init__(self, m: pyo.ConcreteModel, model: Model) -> None:
        self._m = m
        for name, decision in model.decisions.items():
            setattr(self, attribute(name), decision.unit * getattr(m, attribute(name)))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._m, name)


def extension(model: Model, plant: Plant) -> Callable[[pyo.ConcreteModel], None]:
    """The `extend` that a researcher would write for this model."""

    def extend(m: pyo.ConcreteModel) -> None:
        for name, decision in model.decisions.items():
            if name not in plant:
                start = None if decision.start is None else decision.start / decision.unit
                m.add_component(name, pyo.Var(initialize=start))
            variable = getattr(m, attribute(name))
            variable.unfix()
            variable.bounds = tuple(
                bound / decision.unit if isfinite(bound) else None
                for bound in (decision.low, decision.high)
            )
        view = InPlantUnits(m, model)
        for symbol, formula in model.parameters.items():
            variable = getattr(m, attribute(symbol))
            variable.unfix()
            response = pyo.Constraint(expr=variable == formula(view, pyo))
            m.add_component(f"{symbol}_response", response)
        if model.abatement:
            m.emissions.expr *= 1 - model.abatement(view, pyo)
        if model.spending:
            m.spending.extra = pyo.Expression(expr=model.spending(view, pyo))
        for name, formula in model.constraints.items():
            rule = formula(view, pyo)
            m.add_component(name, pyo.Constraint(expr=rule.value <= rule.limit))

    return extend


def run(model: Model, plant: Plant) -> tuple[Answer, formulation.Result | None]:
    """The answer of `solve`, and its result. An exception counts as a failure."""
    try:
        result = formulation.solve(plant, extensions=[extension(model, plant)])
    except Exception as error:
        return Answer("failed", message=repr(error)), None
    return _answer(model, result.to_dict() | dict(result.decisions)), result


def sweep(model: Model, base: Plant, plants: list[Plant]) -> list[Answer]:
    """The answers of one sweep, with a row for each plant."""
    changed = [name for name in base if any(plant[name] != base[name] for plant in plants)]
    try:
        rows = formulation.sweep(
            base, pd.DataFrame(plants)[changed], extensions=[extension(model, base)], workers=1
        )
    except Exception as error:
        return [Answer("failed", message=repr(error))] * len(plants)
    return [_answer(model, row) for row in rows.to_dict("records")]


def certify(model: Model, plant: Plant, result: formulation.Result, time_limit: float) -> Proof:
    """What `certify` claims about a result."""
    try:
        result, certificate = formulation.certify(
            result, extensions=[extension(model, plant)], time_limit=time_limit
        )
    except Exception as error:
        return Proof(Answer("failed"), message=repr(error))
    units = {"T": 1.0} | {name: decision.unit for name, decision in model.decisions.items()}
    box = {
        name: (low * units[name], high * units[name])
        for name, (low, high) in certificate.variable_bounds.items()
        if name in units
    }
    answer = _answer(model, result.to_dict() | dict(result.decisions))
    return Proof(answer, certificate.proved, certificate.upper_bound, box, certificate.message)


def _answer(model: Model, row: Mapping[str, Any]) -> Answer:
    if row["status"] != "optimal":
        return Answer(str(row["status"]), message=row["message"])
    plan = {"T": row["T"]}
    for name, decision in model.decisions.items():
        plan[name] = decision.unit * row.get(f"optimal_{name}", row[name])
    return Answer("optimal", row["profit"], plan, row["t1"], int(row["region"]))
