"""Chooses the LaTeX symbol that stands for each part of the model."""

import re
from itertools import chain, count
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.var import VarData

from formulation.building.quantities import named_parts
from formulation.calculus.algebra import Sealed, unnamed, varies
from formulation.cases.disjunctions import is_indicator
from formulation.cases.words import written
from formulation.components.algebraic import objective_of
from formulation.components.outline import outline_of
from formulation.components.places import is_added
from formulation.components.strict import GivenValue, ParameterVar, Terms, copy_of, label
from formulation.components.ties import source_of
from formulation.components.trees import is_link, is_named, is_number, operands_of
from formulation.files.tex import text
from formulation.results import OBJECTIVE
from formulation.stocks import Cycle, Rate, Stock, declared_cycle
from formulation.symbols import spelt


def code(name: str) -> str:
    """Return a name in typewriter type, with places where a narrow column may break it."""
    parts = re.findall(r"[^_.]{1,12}[_.]?|[_.]", name)
    return r"\texttt{" + r"\allowbreak{}".join(map(text, parts)).replace(r"\_", r"\char95{}") + "}"


class Notation:
    """Gives each component of a model a symbol of its own, which is the same in every region.

    If two want the same, the time and the plant's own parts have first choice, then parameters,
    then what was given a symbol, and then variables.
    """

    def __init__(self, m: pyo.ConcreteModel) -> None:
        self._symbols: dict[str, str] = {}
        if (c := declared_cycle(m)) is not None:
            self.own(c.t)
        parts = m.component_data_objects((pyo.Var, pyo.Expression))
        own = (each for each in parts if each.local_name[0] != "_" and copy_of(each) is None)
        for part in sorted(own, key=lambda part: (_is_idle(part), *_priority(part))):
            self.own(part)

    def symbol(self, part: Any) -> str:
        """Return the component's symbol. If it has none of its `own`, it is numbered."""
        if not self.own(part):
            letter = "Y" if part.is_expression_type() else "b" if part.is_fixed() else "z"
            letter = "y" if is_indicator(part) else letter
            letter = "S" if isinstance(part.parent_component(), Stock) else letter
            self._take(part, numbered=letter)
        return self._symbols[part.name]

    def own(self, part: Any) -> str:
        """Return the symbol that it was given or that its name suggests, or "" if none is free."""
        if part.name not in self._symbols and (wanted := self._wanted(part)):
            if (other := _other_name(part)) is not None and self._wanted(other) == wanted:
                self._symbols[part.name] = self.symbol(other)
            else:
                self._take(part, wanted)
        return self._symbols.get(part.name, "")

    def _take(self, part: Any, *wanted: str, numbered: str = "") -> None:
        choices = chain(wanted, (f"{numbered}_{{{n}}}" for n in count(1)) if numbered else ())
        taken = set(map(_plain, ("e", "F_1", "F_2", *self._symbols.values())))
        if free := next((each for each in choices if _plain(each) not in taken), ""):
            self._symbols[part.name] = free

    def _wanted(self, part: Any) -> str:
        """A part of a copy has its usual symbol, with the copy's index above it."""
        if (copy := copy_of(part)) is None:
            return self._usual(part, part.model(), "")
        if isinstance(source := source_of(part), VarData):
            return self._wanted(source)
        usual = self._usual(part, copy, f"{copy.name}.")
        return usual and rf"{{{usual}}}^{{(\text{{{text(str(copy.index()))}}})}}"

    def _usual(self, part: Any, m: Any, prefix: str) -> str:
        block, whole = part.parent_block(), label(part).removeprefix(prefix)
        if isinstance(part, GivenValue):
            return rf"\overline{{{self.symbol(m.component(part.local_name))}}}"
        name = part.local_name if isinstance(block, Cycle) else whole
        name, bracket, index = name.removesuffix("]").partition("[")
        if given := _given(part):
            base = f"{{{given}}}" if "_" in given else given
            return base + _subscript(index) if bracket else given
        symbols = outline_of(m).appendix.symbols
        if whole in symbols:
            return symbols[whole]
        if isinstance(block, Terms) and (letter := symbols.get(block.name.removeprefix(prefix))):
            return letter + _subscript(part.local_name) * (part is not block.total)
        if not bracket:
            return spelt(name)
        return letter + _subscript(index) if (letter := spelt(name)) and "_" not in letter else ""


def symbols_of(m: pyo.ConcreteModel) -> dict[str, str]:
    """Return the symbols for tables and pictures, by the names that results use.

    A case spells out the formula of a time such as the stock-out's, so that is a key too.
    """
    notation, objective = Notation(m), objective_of(m, either_or=True)
    parts = named_parts(m) | {OBJECTIVE: objective.expr if is_named(objective.expr) else objective}
    if (c := declared_cycle(m)) is not None:
        parts = cycle_constants(c) | parts
    return {name: own for name, part in parts.items() if (own := notation.own(part))}


def cycle_constants(c: Cycle) -> dict[str, Any]:
    """Return the cycle's described expressions that are constant in time, by their formulas."""
    found: dict[str, Any] = {}
    for part in c.component_objects(pyo.Expression, descend_into=False):
        formula = unsealed(part)
        if part.doc and part.local_name[0] != "_" and operands_of(formula) and not varies(part):
            found.setdefault(written(formula), part)
    return found


def unsealed(part: Any) -> Any:
    """Return the formula behind a name, even if it is sealed."""
    return own.expr if isinstance(own := unnamed(part), Sealed) else own


def _given(part: Any) -> str:
    return vars(part.parent_component()).get("_latex", "")


def _priority(part: Any) -> tuple[bool, ...]:
    is_parameter = isinstance(part, ParameterVar)
    is_models_own = not (is_parameter or is_added(part))
    return not is_models_own, not is_parameter, not _given(part), part.is_expression_type()


def _is_idle(part: Any) -> bool:
    """Return whether it is a rate that is only a number, and so may not be printed at all."""
    return isinstance(part, Rate) and is_number(unnamed(part))


def _other_name(part: Any) -> Any:
    """Return the part that this one is only another name for, or None."""
    if not part.is_expression_type():
        return source if isinstance(source := source_of(part), VarData) else None
    formula = part.expr
    formula = formula.arg(1) if formula is not None and is_link(formula) else formula
    return formula if is_named(formula) else None


def _plain(symbol: str) -> str:
    return re.sub(r"[{} ]", "", symbol)


def _subscript(words: str) -> str:
    return rf"_{{\text{{{text(words.replace('_', ' '))}}}}}"
