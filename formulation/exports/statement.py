"""Merges the regions' models into one list of LaTeX equations, in which each term stands once."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
import sympy
from pyomo.gdp import Disjunction

from formulation.calculus.algebra import Sealed
from formulation.components.algebraic import BLOCKS, objective_of
from formulation.components.outline import outline_of
from formulation.components.strict import Terms
from formulation.exports import stocks
from formulation.exports.formulas import Formulas, latex
from formulation.exports.notation import Notation, spelt
from formulation.stocks import Cycle, declared_cycle
from formulation.stocks.transformation import is_generated

CYCLE, _PROBLEM = "Rates and stocks through the cycle", "The problem"
_LONGEST_SOLUTION = 260  # characters of LaTeX. A longer closed form is not printed.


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
        self._regions, self._outline = tuple(models), outline_of(next(iter(models.values())))
        self._headings = self._outline.appendix.headings
        self.bounds: dict[int, list[str]] = {region: [] for region in models}
        self.variants: dict[str, dict[int, str]] = {}  # by the term's symbol, then by region

        found: dict[str, dict[int, Any]] = defaultdict(dict)
        for region, m in models.items():
            if (cycle := declared_cycle(m)) is not None:
                notation.symbol(cycle.t)  # every rate is written as a function of it
            for v in m.component_data_objects(pyo.Var):  # these have first choice of a symbol
                if not v.local_name.startswith("_"):
                    notation.symbol(v)
            for part in _parts(m):
                if part.ctype is pyo.Constraint and self._outline.is_bound(part.name):
                    self.bounds[region].append(latex(self._formulas.walk_expression(part.expr)))
                else:
                    found[part.name][region] = part
        lines = [line for parts in found.values() for line in self._lines(parts)]
        if cycle is not None:  # it is the same in every region
            own = stocks.equations(cycle, self._latex, notation.symbol)
            every = frozenset(models)
            lines += [
                Line(name, CYCLE, formula, doc, (), scope=every) for name, formula, doc in own
            ]
        self.lines = sorted(lines, key=self._place)
        self.leaves = self._formulas.leaves

    def _form(self, part: Any) -> Any:
        """Return a component's formula, as it was declared."""
        if is_generated(part):
            c = declared_cycle(part.model())
            assert c is not None
            return sympy.Symbol(stocks.limit(c, part._ranges, self._latex))
        return self._formulas.component(part)

    def _solved(self, parts: list[Any], variants: Mapping[Any, Any]) -> str:
        """Return " = " and the closed form that these expressions share, or "" if there is none."""
        solutions = [stocks.closed_form(part) for part in parts]
        if any(each is None for each in solutions):
            return ""
        first, *others = {_short(self._formulas.walk_expression(e), variants) for e in solutions}
        return "" if others or len(first) > _LONGEST_SOLUTION else f" = {first}"

    def _latex(self, expression: Any) -> str:
        return latex(self._formulas.walk_expression(expression))

    def _place(self, line: Line) -> tuple[int, bool, bool, str]:
        """Return a line's sort key. A sum follows its terms, and forms go by equation number."""
        order = [CYCLE, *self._headings.values(), _PROBLEM]
        is_form = bool(self.variants) and line.group == self._headings[self._outline.bounds]
        return (
            order.index(line.group),
            line.name == self._outline.goal,
            line.is_sum,
            line.doc * is_form,
        )

    def _named_forms(self, name: str, forms: Mapping[Any, list[int]]) -> dict[Any, Any]:
        """Return the model's own symbol, such as IC_1m, for each form of a term.

        `forms` has the regions in which each form occurs. The result is empty if the model names no
        forms, or if an extension has made them differ between regions in another way.
        """
        form_in = self._outline.appendix.form_in
        pairs = {(f, spelt(form_in(name, region))) for f, own in forms.items() for region in own}
        if len(pairs) == len(forms) == len({symbol for _, symbol in pairs if symbol}):
            return {form: sympy.Symbol(symbol) for form, symbol in pairs}
        return {}

    def _lines(self, parts: Mapping[int, Any]) -> Iterator[Line]:
        """Yield a line for each distinct formula of one component, which is given by region."""
        forms: dict[Any, list[int]] = defaultdict(list)
        for region, part in parts.items():
            forms[self._form(part)].append(region)
        variants = self._named_forms(part.name, forms)

        for form, regions in forms.items():
            part, formula = parts[regions[0]], _short(form, variants)
            if part.ctype is pyo.Expression:
                formula += self._solved([parts[region] for region in regions], variants)
            group, where = _PROBLEM, () if tuple(regions) == self._regions else tuple(regions)
            if variants:
                chosen = self.variants.setdefault(self._notation.symbol(part), {})
                chosen.update(dict.fromkeys(regions, variants[form].name))
                group, where = self._headings[self._outline.bounds], ()
                formula = f"{variants[form].name} = {formula}"
            elif part.ctype is pyo.Expression:
                group = self._headings.get(part.name.partition(".")[0], self._headings[""])
                group = CYCLE if isinstance(part.parent_block(), Cycle) else group
                formula = f"{self._formulas.symbol(part)} = {formula}"
            elif part.ctype is pyo.Objective:
                formula = rf"\text{{{part.sense.name}}} \quad {formula}"
            doc = part.parent_component().doc or ""
            if part.ctype is Disjunction:
                how_many = "exactly" if part.xor else "at least"
                doc = f"{doc.rstrip('.') or part.name.replace('_', ' ')}: {how_many} one is chosen"
            is_sum = isinstance(block := part.parent_block(), Terms) and part is block.total
            name = part.local_name if group == CYCLE else part.name
            yield Line(name, group, formula, doc, where, is_sum, frozenset(regions))


def _short(form: Any, variants: Mapping[Any, Any]) -> str:
    """Return a formula's LaTeX. IC_1m contains IC_2m, which need not be written out again."""
    if form.is_Add:
        form = sympy.Add(*(variants.get(term, term) for term in form.args), evaluate=False)
    return latex(form)


def split_source(doc: str) -> tuple[str, str]:
    """Split a doc such as "Eq. (3): material ordered" into its meaning and its source."""
    match = re.fullmatch(r"((?:Area under )?Eqs?\. \(\d+\)[^:]*): (.*)", doc, re.DOTALL)
    meaning, source = (match[2], match[1]) if match else (doc, "")
    return meaning.strip().rstrip("."), source


def _parts(m: pyo.ConcreteModel) -> Iterator[Any]:
    named = m.component_data_objects(pyo.Expression, descend_into=BLOCKS)
    for e in (each for each in named if each.expr is not None):
        if not isinstance(e.parent_block(), Cycle) or (
            stocks.has_symbol(e) and not isinstance(e.expr, Sealed)
        ):
            yield e
    yield objective_of(m, either_or=True)
    for kind in (pyo.Constraint, pyo.LogicalConstraint, Disjunction):
        for whole in m.component_objects(kind, active=True):
            if not is_generated(whole):
                yield from (part for part in whole.values() if part.active)
            elif whole._ranges and len(whole):  # it is stated as declared, if it has any effect
                yield whole
