"""Merges the regions' models into one list of LaTeX equations, in which each term stands once."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
import sympy
from immutabledict import immutabledict
from pyomo.gdp import Disjunction

from formulation.calculus.algebra import Sealed
from formulation.components.algebraic import BLOCKS, objective_of
from formulation.components.outline import outline_of
from formulation.components.strict import Terms, copy_of
from formulation.exports import stocks
from formulation.exports.formulas import Formulas, call, latex
from formulation.exports.notation import Notation, cycle_constants, unsealed
from formulation.inputs import Parameters
from formulation.stocks import Cycle, declared_cycle
from formulation.stocks.parts import Equation
from formulation.stocks.transformation import is_generated
from formulation.symbols import spelt

CYCLE, _PROBLEM = "Rates and stocks through the cycle", "The problem"
_SIGN = re.compile(r"[<=>]|\\[lg]eq")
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
    defines: str = ""  # the symbol, if this is a definition that is needed only where it is used
    uses: frozenset[str] = frozenset()  # the symbols in it


class Statement:
    """The equations of all regions.

    `lines` has them in reading order, and `bounds` has each region's bounds. `variants` says which
    form a term takes in each region: IC_m is IC_1m in region 1, for example. `leaves` has the
    variables and parameters that occur, by name.

    Given the `parameters`, it has only what is in force: no term of a topic that they leave out, no
    expression that is zero, and no rate or stock that nothing uses.
    """

    def __init__(
        self,
        models: Mapping[int, pyo.ConcreteModel],
        notation: Notation,
        parameters: Parameters | None = None,
    ) -> None:
        off = (
            None
            if parameters is None
            else {s: x for s, x in parameters.items() if s not in parameters.stated}
        )
        self._notation, self._formulas = notation, Formulas(notation, off)
        self._models, self._is_pruned = models, parameters is not None
        self._met: set[str] = set()  # the symbols that have been printed since the last line
        self._regions, self._outline = tuple(models), outline_of(next(iter(models.values())))
        self._headings = self._outline.appendix.headings
        self.bounds: dict[int, list[str]] = {region: [] for region in models}
        self.variants: dict[str, dict[int, str]] = {}  # by the term's symbol, then by region

        found: dict[str, dict[int, Any]] = defaultdict(dict)
        for region, m in models.items():
            if (cycle := declared_cycle(m)) is not None:
                for part in filter(stocks.has_symbol, cycle_constants(cycle).values()):
                    self._alias(unsealed(part), sympy.Symbol(notation.symbol(part)))
            for part in (each for each in _parts(m) if copy_of(each) is None):
                if part.ctype is pyo.Constraint and self._outline.is_bound(part.name):
                    self.bounds[region].append(self._latex(part.expr))
                elif not (part.ctype is pyo.Expression and self._formulas.is_zero(part)):
                    found[part.name][region] = part
        in_bounds = self._uses()
        lines = [line for parts in found.values() for line in self._lines(parts)]
        if cycle is not None:  # it is the same in every region
            lines += self._of_stocks(cycle)
        if self._is_pruned:
            lines = _in_force(lines)
        self.lines = sorted(lines, key=self._place)
        self.has_regions = bool(self.variants) or any(line.regions for line in lines)
        used = frozenset().union(
            *(line.uses for line in lines), in_bounds if self.has_regions else ()
        )
        self.leaves = {
            name: leaf
            for name, leaf in self._formulas.leaves.items()
            if notation.symbol(leaf) in used
        }

    def in_region(self, region: int, expression: Any) -> str:
        """Return an expression of one region's model, with the form that each term has there."""
        formula = self._formulas.walk_expression(expression)
        return latex(
            formula,
            {name: forms[region] for name, forms in self.variants.items() if region in forms},
        )

    def _of_stocks(self, c: Cycle) -> Iterator[Line]:
        """Yield each stock's equation and, for a paper, each piece of its solution."""
        every, symbol = frozenset(self._regions), self._notation.symbol

        def line(equation: Equation, formula: str, doc: str, suffix: str = "") -> Line:
            name, stock = equation.stock.name.removeprefix(f"{c.name}."), symbol(equation.stock)
            return Line(name + suffix, CYCLE, formula, doc, (), False, every, stock, self._uses())

        def alias(stand_in: Any, equation: Equation | None, time: Any) -> None:
            at = self._formulas.walk_expression(time)
            self._alias(stand_in, call(symbol(equation.stock), at) if equation else at)

        held = [e for e in c.equations() if not (e.has_no_span or self._formulas.is_zero(e.stock))]
        for each in held:
            doc = each.stock.parent_component().doc or ""
            yield line(each, stocks.equation(each, symbol(each.stock), self._latex), doc)
        for each, level, span in stocks.solutions(c, self._latex, alias) if self._is_pruned else ():
            if each in held and len(level) <= _LONGEST_SOLUTION:
                formula = f"{symbol(each.stock)}(t) = {level}{stocks.AND}{span}"
                yield line(each, formula, "The solution", " solved")

    def _alias(self, node: Any, formula: Any) -> None:
        self._formulas.aliases[id(node)] = node, formula

    def _uses(self) -> frozenset[str]:
        """Return the symbols that have been printed since the last call."""
        met, self._met = frozenset(name.removesuffix("(t)") for name in self._met), set()
        return met

    def _printed(self, form: Any, variants: Mapping[Any, Any] = immutabledict()) -> str:
        """Return a formula's LaTeX. IC_1m contains IC_2m, which need not be written out again."""
        self._met |= {each.name for each in form.atoms(sympy.Symbol)}
        if form.is_Add:
            form = sympy.Add(*(variants.get(term, term) for term in form.args), evaluate=False)
        return latex(form)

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
        first, *others = {self._formulas.walk_expression(e) for e in solutions}
        if others or len(latex(first)) > _LONGEST_SOLUTION:
            return ""
        return f" = {self._printed(first, variants)}"

    def _latex(self, expression: Any) -> str:
        return self._printed(self._formulas.walk_expression(expression))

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
            part, formula = parts[regions[0]], self._printed(form, variants)
            if self._is_pruned and _says_nothing(part, form, self._formulas):
                continue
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
            defines = self._notation.symbol(part) if group == CYCLE else ""
            yield Line(
                name, group, formula, doc, where, is_sum, frozenset(regions), defines, self._uses()
            )


def _in_force(lines: list[Line]) -> list[Line]:
    """Return the lines without the definitions that no other line needs."""
    kept = [line for line in lines if not line.defines]
    for line in kept:
        kept += [other for other in lines if other.defines in line.uses and other not in kept]
    return [line for line in lines if line in kept]


def _says_nothing(part: Any, form: Any, formulas: Formulas) -> bool:
    """Return whether a definition only repeats its own symbol, or a rule has only numbers left."""
    if part.ctype is pyo.Expression:
        return form == sympy.Symbol(formulas.symbol(part))
    quantities = (each for each in form.atoms(sympy.Symbol) if not _SIGN.fullmatch(each.name))
    return part.ctype is pyo.Constraint and next(quantities, None) is None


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
