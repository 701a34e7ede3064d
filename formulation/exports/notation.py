"""Chooses the LaTeX symbol that stands for each part of the model."""

import re
from itertools import chain, count
from typing import Any

from formulation.cases.disjunctions import is_indicator
from formulation.components.outline import outline_of
from formulation.components.strict import GivenValue, Terms, label
from formulation.files.tex import GREEK, text
from formulation.stocks import Cycle, Stock


def code(name: str) -> str:
    """Return a name in typewriter type, with places where a narrow column may break it."""
    parts = re.findall(r"[^_.]{1,12}[_.]?|[_.]", name)
    return r"\texttt{" + r"\allowbreak{}".join(map(text, parts)).replace(r"\_", r"\char95{}") + "}"


class Notation:
    """Gives each component a symbol of its own, which is the same in every region."""

    def __init__(self) -> None:
        self._symbols: dict[str, str] = {}

    def symbol(self, part: Any) -> str:
        """Return the component's symbol. If its name gives none that is free, it is numbered."""
        if part.name not in self._symbols:
            letter = "Y" if part.is_expression_type() else "b" if part.is_fixed() else "z"
            letter = "y" if is_indicator(part) else letter
            letter = "S" if isinstance(part.parent_component(), Stock) else letter
            choices = chain([self._wanted(part)], (f"{letter}_{{{n}}}" for n in count(1)))
            taken = {"", "e", "F_{1}", "F_{2}", *self._symbols.values()}
            self._symbols[part.name] = next(each for each in choices if each not in taken)
        return self._symbols[part.name]

    def _wanted(self, part: Any) -> str:
        """Return the symbol that the component's name suggests, or "" if it suggests none."""
        m, block = part.model(), part.parent_block()
        if isinstance(part, GivenValue):
            return rf"\overline{{{self.symbol(m.component(part.local_name))}}}"
        symbols = outline_of(m).appendix.symbols
        if label(part) in symbols:
            return symbols[label(part)]
        if isinstance(block, Terms) and block.name in symbols:
            return symbols[block.name] + (
                "" if part is block.total else _subscript(part.local_name)
            )
        name = part.local_name if isinstance(block, Cycle) else label(part)
        name, bracket, index = name.removesuffix("]").partition("[")
        if not bracket:
            return spelt(name)
        return letter + _subscript(index) if (letter := spelt(name)) and "_" not in letter else ""


def spelt(name: str) -> str:
    """Return a name such as `theta_f`, `h1_hat` or `IC_1m` as a symbol, or "" if it is a word."""
    stem, hat = name.removesuffix("_hat"), name.endswith("_hat")
    letters = "|".join((*GREEK.values(), *GREEK, "I[CE]", "[A-Za-z]"))
    if not (match := re.fullmatch(rf"({letters})(?:_?([0-9]+[a-z]?)|_([A-Za-z]))?", stem)):
        return ""
    letter = GREEK.get(match[1], match[1])
    if len(letter) > 1:
        letter = f"\\{letter}" if letter in GREEK.values() else rf"\mathit{{{letter}}}"
    subscript = match[2] or match[3]
    return (rf"\hat{{{letter}}}" if hat else letter) + (f"_{{{subscript}}}" if subscript else "")


def _subscript(words: str) -> str:
    return rf"_{{\text{{{text(words.replace('_', ' '))}}}}}"
