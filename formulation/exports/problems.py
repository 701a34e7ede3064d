"""Lists the problems that another solver must solve, one for each file, to find the best plan."""

from collections.abc import Mapping

import pyomo.environ as pyo
from pyomo.core.base.var import VarData
from pyomo.core.expr import AbsExpression

from formulation.cases import Case, DiscreteVariables, cases_of
from formulation.cases.branches import is_piecewise
from formulation.cases.case import relations_in
from formulation.cases.disjunctions import check_indicators, indicators_in
from formulation.cases.settling import Settled, is_signed_power, settled
from formulation.components.algebraic import objective_of
from formulation.components.trees import is_decided, nodes_in

_NO_DISCRETE_VARIABLES = DiscreteVariables({}, [()], {}, {})


def problems_of(models: Mapping[int, pyo.ConcreteModel]) -> dict[str, Settled]:
    """Return each problem by the stem of its files: "region1", or "region1_case2" for a case.

    A model that the formats can state whole is not split. So it may have integers with no bounds.
    """
    if not any(map(_must_be_split, models.values())):
        return {
            stem_of(region): next(settled(Case.unsplit(m, region), _NO_DISCRETE_VARIABLES))
            for region, m in models.items()
        }
    cases, discrete, _ = cases_of(models, at_breakpoints=True)
    problems: dict[str, Settled] = {}
    for region in models:
        parts = (
            part for case in cases if case.region == region for part in settled(case, discrete)
        )
        problems |= {
            f"{stem_of(region)}_case{number}": part for number, part in enumerate(parts, 1)
        }
    return problems


def stem_of(region: int) -> str:
    return f"region{region}" if region else "model"


def _must_be_split(m: pyo.ConcreteModel) -> bool:
    """Return whether the model has an either-or rule other than `abs`, which both formats have."""
    if indicators_in(m):
        return True
    sides = (side for relation in relations_in(m) for side in relation.sides)
    nodes = list(nodes_in(objective_of(m, either_or=True), *sides))
    check_indicators(node for node in nodes if isinstance(node, VarData) and not node.fixed)
    return any(
        is_decided(node.arg(0) if node.getname() == "Expr_if" else node)
        for node in nodes
        if (is_piecewise(node, at_breakpoints=True) and not isinstance(node, AbsExpression))
        or is_signed_power(node)
    )
