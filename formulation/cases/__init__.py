"""Splits a model with either-or rules and integers into smooth NLPs, its cases.

The paper splits its profit into seven regions by hand. This does the same for each `Expr_if`,
`abs`, `maximum`, `minimum` and `Disjunction` of a region's model. It knows no inventory.

- case.py has `Case`, which is one smooth NLP, and `Relation`, which is one of its constraints.
- splitting.py takes every way through a model's choices. branches.py lists the ways of a piecewise
  expression, and disjunctions.py those of a `Disjunction`.
- linear.py recognises the ways that cannot hold, so that they are not solved.
- discrete.py lists the values of the integers. They enter every case as parameters.
- switches.py turns an either-or rule within a copy into an integer.
- tying.py keeps a discrete variable in the NLP, by an equality with such an integer.
- settling.py divides a case further, for a solver that keeps the integers as variables.
- words.py writes a condition as the user would.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import pyomo.environ as pyo

from formulation.cases.case import Case, Relation
from formulation.cases.discrete import DiscreteVariables, discrete_values
from formulation.cases.splitting import split
from formulation.components.depth import within_recursion_limit
from formulation.components.game import refuse_game

__all__ = ["Case", "Cases", "DiscreteVariables", "Relation", "cases_of"]


class Cases(NamedTuple):
    """All that must be compared: each case in `smooth`, with each row of `discrete.values`."""

    smooth: list[Case]  # at least one for each region, in the regions' order
    discrete: DiscreteVariables
    # Cases were dropped because the parameters meet these relations. Other data has other cases.
    assumptions: list[Relation]


def cases_of(
    models: Mapping[int, pyo.ConcreteModel],
    also: Callable[[pyo.ConcreteModel], Iterable[Any]] = lambda m: (),
    *,
    at_breakpoints: bool = False,
    trust_constraints: bool = True,
    reach: float | None = None,
    by_copy: bool = False,
) -> Cases:
    """Split the model of each region. Raises `ModelError` if there are too many cases.

    `also` gives named expressions that must be smooth besides the objective and the constraints.
    With `at_breakpoints`, each `Breakpoint` is split too. Unless `trust_constraints` is true, a
    case is kept even if the model's constraints rule it out, so that they can be relaxed
    afterwards. A variable from tying.py that has no upper bound is listed up to `reach`, or else
    refused. With `by_copy`, each copy chooses for itself: see `DiscreteVariables`.
    """
    smooth: list[Case] = []
    assumptions: list[Relation] = []
    leaves: list[Any] = []
    for region, m in models.items():
        refuse_game(m)
        with within_recursion_limit([m]):
            found = split(region, m, list(also(m)), at_breakpoints, trust_constraints, by_copy)
        smooth += found.cases
        assumptions += found.assumptions
        leaves += found.discrete_variables
    branches = len(smooth) // len(models)
    discrete = discrete_values(leaves, smooth, trust_constraints, branches, reach, by_copy)
    return Cases(smooth, discrete, assumptions)
