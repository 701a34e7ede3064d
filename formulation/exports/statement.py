"""Merges the regions' models into one list of LaTeX equations, in which each term stands once."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
import sympy
from pyomo.gdp import Disjunction

from formulation.components.algebraic import BLOCKS, objective_of
from formulation.components.marks import marks_of
from formulation.components.strict import Terms
from formulation.cycle.block import NAME, stated_cycle
from formulation.cycle.restating import is_in_force
from formulation.exports import rates
from formulation.exports.formulas import Formulas, latex
from formulation.exports.notation import SYMBOLS, Notation, spelt
from formulation.regions import REGIONS, Region

_STOCK, _INTEREST, _PROBLEM = "Stock, per cycle", "Interest, per cycle", "The problem"
_PER_TIME = "Emissions and profit, per unit time"
CYCLE = "Rates and stocks through the cycle"
# Headings, by the block or the name of what stands under them.
_GROUPS = {
    "income": "Income, per cycle",
    "cost": "Costs, per cycle",
    "emitted": "Emissions, per cycle",
    **dict.fromkeys(("emissions", "spending", "profit"), _PER_TIME),
}
_ORDER = [CYCLE, _STOCK, _INTEREST, *_GROUPS.values(), _PROBLEM]


@dataclass(frozen=True)
class Line:
    """One definition, objective or constraint, with its `formula` in LaTeX."""

    name: str  # on the Pyomo model
    group: str  # the heading that it stands under
    formula: str
    doc: str
    regions: tuple[int, ...]  # empty if it holds in all, or the table of regions says where
    is_sum: bool = False
    scope: frozenset[int] = frozenset()  # every region whose model has this component in this form


class Statement:
    """The equations of all regions.

    `lines` has them in reading order, and `bounds` has each region's bounds. `variants` says which
    form a term takes in each region: IC_m is IC_1m in region 1, for example. `leaves` has the
    variables and parameters that occur, by name.
    """

    def __init__(self, models: Mapping[int, pyo.ConcreteModel], notation: Notation) -> None:
        self._notation, self._formulas = notation, Formulas(notation)
        self._regions = tuple(models)
        self.bounds: dict[int, list[str]] = {region: [] for region in models}
        self.variants: dict[str, dict[int, str]] = {}  # by the term's symbol, then by region

        found: dict[str, dict[int, Any]] = defaultdict(dict)
        for region, m in models.items():
            if (cycle := stated_cycle(m)) is not None:
                notation.symbol(cycle.t)  # every rate is written as a function of it
            for v in m.component_data_objects(pyo.Var):  # these have first choice of a symbol
                notation.symbol(v)
            for part in _parts(m):
                if part.ctype is pyo.Constraint and part.parent_block() is m.region:
                    self.bounds[region].append(latex(self._formulas.walk_expression(part.expr)))
                else:
                    found[part.name][region] = part
        lines = [line for parts in found.values() for line in self._lines(parts)]
        if cycle is not None:  # it is the same in every region
            own = rates.equations(cycle, lambda x: latex(self._formulas.walk_expression(x)))
            lines += [Line(name, CYCLE, formula, doc, ()) for name, formula, doc in own]
        self.lines = sorted(lines, key=_place)
        self.leaves = self._formulas.leaves

    def _form(self, part: Any) -> Any:
        """Return a component's formula. With stated rates, Eq. (8) is a condition on the curve."""
        m = part.model()
        if part.name == "stock_balance" and marks_of(m).has_rates and is_in_force(m, part.name):
            end = self._formulas.walk_expression(m.component(NAME).t2)
            return sympy.Symbol(f"I({latex(end)}) = 0")
        return self._formulas.component(part)

    def _lines(self, parts: Mapping[int, Any]) -> Iterator[Line]:
        """Yield a line for each distinct formula of one component, which is given by region."""
        forms: dict[Any, list[int]] = defaultdict(list)
        for region, part in parts.items():
            forms[self._form(part)].append(region)
        variants = _published_symbols(part.name, forms)

        for form, regions in forms.items():
            part, formula = parts[regions[0]], latex(form)
            if form.is_Add:  # IC_1m contains IC_2m, which then need not be written out again
                formula = latex(sympy.Add(*(variants.get(t, t) for t in form.args), evaluate=False))
            group, where = _PROBLEM, () if tuple(regions) == self._regions else tuple(regions)
            if variants:
                chosen = self.variants.setdefault(self._notation.symbol(part), {})
                chosen.update(dict.fromkeys(regions, variants[form].name))
                group, formula, where = _INTEREST, f"{variants[form].name} = {formula}", ()
            elif part.ctype is pyo.Expression:
                group = (_GROUPS | {NAME: CYCLE}).get(part.name.partition(".")[0], _STOCK)
                formula = f"{self._notation.symbol(part)} = {formula}"
            elif part.ctype is pyo.Objective:
                formula = rf"\text{{{part.sense.name}}} \quad {formula}"
            doc = part.parent_component().doc or ""
            if part.ctype is Disjunction:
                how_many = "exactly" if part.xor else "at least"
                doc = f"{doc.rstrip('.') or part.name.replace('_', ' ')}: {how_many} one is chosen"
            is_sum = isinstance(block := part.parent_block(), Terms) and part is block.total
            yield Line(part.name, group, formula, doc, where, is_sum, frozenset(regions))


def split_source(doc: str) -> tuple[str, str]:
    """Split a doc such as "Eq. (3): material ordered" into its meaning and its source."""
    match = re.fullmatch(r"((?:Area under )?Eqs?\. \(\d+\)[^:]*): (.*)", doc, re.DOTALL)
    meaning, source = (match[2], match[1]) if match else (doc, "")
    return meaning.strip().rstrip("."), source


def _parts(m: pyo.ConcreteModel) -> Iterator[Any]:
    named = m.component_data_objects(pyo.Expression, descend_into=BLOCKS)
    cycle = stated_cycle(m)
    for e in named:
        if e.expr is not None and (e.parent_block() is not cycle or rates.is_defined(e)):
            yield e
    yield objective_of(m, either_or=True)
    # The cycle's own rules are on its solutions. rates.py states them on the curves.
    limits = {f"rule.{name}" for name in getattr(cycle, "_own_rules", ())}
    for kind in (pyo.Constraint, pyo.LogicalConstraint, Disjunction):
        parts = m.component_data_objects(kind, active=True)
        yield from (part for part in parts if part.parent_component().name not in limits)


def _place(line: Line) -> tuple[int, bool, bool, str]:
    """Return a line's sort key. A sum follows its terms, and interest goes by equation number."""
    number = line.doc if line.group == _INTEREST else ""
    return _ORDER.index(line.group), line.name == "profit", line.is_sum, number


def _published_symbols(name: str, forms: Mapping[Any, list[int]]) -> dict[Any, Any]:
    """Return the paper's symbol, such as IC_1m, for each form of an interest term.

    `forms` has the regions in which each form occurs. The result is empty for any other component,
    or if an extension has made the forms differ between regions otherwise than in regions.py.
    """
    term = name.partition(".")[2]
    if name not in SYMBOLS or term not in Region._fields:
        return {}
    pairs = {
        (form, spelt(getattr(REGIONS[region], term).__name__))
        for form, regions in forms.items()
        for region in regions
    }
    if len(pairs) == len(forms) == len({symbol for _, symbol in pairs if symbol}):
        return {form: sympy.Symbol(symbol) for form, symbol in pairs}
    return {}
