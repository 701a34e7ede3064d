"""The regions' models as one statement, in which each term stands once. Maths is in LaTeX."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
import sympy

from formulation.components.algebraic import objective_of
from formulation.components.strict import Terms
from formulation.exports.formulas import Formulas, latex
from formulation.exports.notation import SYMBOLS, Notation, spelt
from formulation.regions import REGIONS, Region

_STOCK, _INTEREST, _PROBLEM = "Stock, per cycle", "Interest, per cycle", "The problem"
_PER_TIME = "Emissions and profit, per unit time"
# Headings, by the block or the name of what stands under them.
_GROUPS = {
    "income": "Income, per cycle",
    "cost": "Costs, per cycle",
    "emitted": "Emissions, per cycle",
    **dict.fromkeys(("emissions", "spending", "profit"), _PER_TIME),
}
_ORDER = [_STOCK, _INTEREST, *_GROUPS.values(), _PROBLEM]


@dataclass(frozen=True)
class Line:
    """One definition, objective or constraint."""

    name: str  # on the Pyomo model
    group: str
    formula: str
    doc: str
    regions: tuple[int, ...]  # where it holds, if the table of regions does not say, and not in all
    is_sum: bool = False


class Statement:
    """`lines` in reading order, and for each region its `bounds` and its `variants` of terms."""

    def __init__(self, models: Mapping[int, pyo.ConcreteModel], notation: Notation) -> None:
        self._notation, self._formulas = notation, Formulas(notation)
        self._regions = tuple(models)
        self.bounds: dict[int, list[str]] = {region: [] for region in models}
        self.variants: dict[str, dict[int, str]] = {}  # by the symbol that they stand in for

        found: dict[str, dict[int, Any]] = defaultdict(dict)
        for region, m in models.items():
            for v in m.component_data_objects(pyo.Var):  # these have first choice of a symbol
                notation.symbol(v)
            for part in _parts(m):
                if part.ctype is pyo.Constraint and part.parent_block() is m.region:
                    self.bounds[region].append(latex(self._formulas.walk_expression(part.expr)))
                else:
                    found[part.name][region] = part
        lines = [line for parts in found.values() for line in self._lines(parts)]
        self.lines = sorted(lines, key=_place)
        self.leaves = self._formulas.leaves

    def _lines(self, parts: Mapping[int, Any]) -> Iterator[Line]:
        """One line for each form that a component takes."""
        forms: dict[Any, list[int]] = defaultdict(list)
        for region, part in parts.items():
            forms[self._formulas.walk_expression(part.expr)].append(region)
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
                group = _GROUPS.get(part.name.partition(".")[0], _STOCK)
                formula = f"{self._notation.symbol(part)} = {formula}"
            elif part.ctype is pyo.Objective:
                formula = rf"\text{{{part.sense.name}}} \quad {formula}"
            is_sum = isinstance(block := part.parent_block(), Terms) and part is block.total
            yield Line(part.name, group, formula, part.parent_component().doc or "", where, is_sum)


def split_source(doc: str) -> tuple[str, str]:
    """A doc's meaning, and where in the paper it is from: "Eq. (3): material ordered"."""
    match = re.fullmatch(r"((?:Area under )?Eqs?\. \(\d+\)[^:]*): (.*)", doc, re.DOTALL)
    meaning, source = (match[2], match[1]) if match else (doc, "")
    return meaning.strip().rstrip("."), source


def _parts(m: pyo.ConcreteModel) -> Iterator[Any]:
    yield from (e for e in m.component_data_objects(pyo.Expression) if e.expr is not None)
    yield objective_of(m)
    yield from m.component_data_objects(pyo.Constraint, active=True)


def _place(line: Line) -> tuple[int, bool, bool, str]:
    """A sum follows its terms. Interest terms go by the equation numbers that start their docs."""
    number = line.doc if line.group == _INTEREST else ""
    return _ORDER.index(line.group), line.name == "profit", line.is_sum, number


def _published_symbols(name: str, forms: Mapping[Any, list[int]]) -> dict[Any, Any]:
    """IC_1m and so on, if the forms of a term fall into the regions as they do in regions.py."""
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
