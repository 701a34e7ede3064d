"""The plant as one NLP, which takes the interest terms of whichever region a plan lies in.

The terms meet with equal slopes where two regions do, so IPOPT can cross the borders. Copies of the
plant have this form, or ten of them would make 7**10 problems.
"""

from itertools import groupby
from typing import Any

import pyomo.environ as pyo

from formulation.components.piecewise import Breakpoint
from formulation.decay import Expr
from formulation.regions import BOUNDS, REGIONS, Region, Rule


def any_region() -> Region:
    """Return a region without bounds, whose terms follow the table in regions.py."""
    return Region._make([*map(_term, Region._fields[:-1]), ()])


def add_region_number(m: pyo.ConcreteModel) -> None:
    """Report the region of the plan, and keep it in one, as an edited table may leave gaps."""
    m.region.number = pyo.Expression(expr=_number(m), doc="The region of the plan [1]")
    m.region.any = pyo.Constraint(expr=min(REGIONS) / 2 <= m.region.number)


def _term(name: str) -> Rule:
    def rule(m: pyo.ConcreteModel) -> Expr:
        forms = {number: getattr(REGIONS[number], name) for number in sorted(REGIONS)}
        formulas = {form: form(m) for form in dict.fromkeys(forms.values())}
        *others, (_, term) = [(max(run), formulas[f]) for f, run in groupby(forms, forms.get)]
        for last, formula in reversed(others):
            term = Breakpoint((_number(m) <= last + 0.5, formula, term))
        return term

    return rule


def _number(m: pyo.ConcreteModel) -> Expr:
    """Return the number of the first region whose bounds hold, or 0 if none's do."""
    if "_formulation_region" not in vars(m):
        found: Any = 0
        for number, region in reversed(REGIONS.items()):
            inside: Any = number
            for bound in region.bounds:
                inside = Breakpoint((BOUNDS[bound](m), inside, found))
            found = inside
        vars(m)["_formulation_region"] = found
    return vars(m)["_formulation_region"]
