"""Name each quantity on an axis, with its symbol and its unit."""

from collections.abc import Mapping, Sequence
from functools import cache
from textwrap import fill
from typing import Any

import pandas as pd
from matplotlib.mathtext import MathTextParser

from formulation.building.loading import Extension
from formulation.inputs import Parameters
from formulation.results import OBJECTIVE
from formulation.schema import split_unit
from formulation.sweeps.columns import plan_columns
from formulation.sweeps.legend import legend_of
from formulation.symbols import as_text, pieces

# The meanings and the units of the figures, for a model that gives them none.
_FIGURES = {
    "profit": "Profit [money/time]",
    "emissions": "Emissions [carbon/time]",
    "t1": "Production run [time]",
    "T": "Cycle length [time]",
    "q_m": "Material order [material]",
}
FIGURE_LABELS = {name: _FIGURES[name] for name in ("profit", "emissions")}
_LONGEST_MEANING = 30  # characters. A longer one is left out, if there is a symbol.
_MOST_PANELS = 12  # that fit on a page


class Labels:
    """The labels of one model, from the `attrs` of its table. Pass each to `Picture.typeset`."""

    def __init__(self, legend: Mapping[Any, Any]) -> None:
        self._symbols, self._docs, self._aim = legend["symbols"], legend["docs"], legend["aim"][0]
        self.quantities: list[str] = legend["quantities"]
        self._is_plant = "region" not in legend["absent"]

    @classmethod
    def of(cls, parameters: Parameters, extensions: Sequence[Extension]) -> "Labels":
        """Return the labels of a model. The plant alone needs no Pyomo for that."""
        if not extensions:
            return cls(legend_of(parameters, None))
        from formulation.building.models import build_model, regions_of

        m = build_model(parameters, regions_of(extensions)[0], extensions=extensions)
        return cls(legend_of(parameters, m))

    def name(self, name: str) -> str:
        """Return a quantity's symbol, or else its name."""
        if name in self._symbols:
            return _maths(self._symbols[name])
        return _literal(shortened(self._aim if name == OBJECTIVE else name))

    def words(self, words: str) -> str:
        """Return words such as those of a case, with the symbol of each name in them."""
        parts = pieces(shortened(words, 400), self._symbols)
        return "".join(_maths(piece) if is_latex else _literal(piece) for piece, is_latex in parts)

    def axis(self, name: str, width: int = 70) -> str:
        """Return a quantity's meaning, symbol and unit, in lines of this width."""
        stem = name if name in self._docs else name.removeprefix("optimal_")
        meaning, unit = split_unit(self._docs.get(stem, ""))
        if stem in _FIGURES and self._is_plant:
            meaning, unit = split_unit(_FIGURES[stem])
        elif stem in FIGURE_LABELS:
            meaning = stem
        if name not in self._symbols or (meaning == stem and stem not in FIGURE_LABELS):
            meaning = "" if name in self._symbols else self._aim if name == OBJECTIVE else name
        elif len(meaning := meaning.replace("_", " ")) > _LONGEST_MEANING:
            meaning = stem.replace("_", " ")
        if name in self._symbols:
            meaning = meaning[:1].upper() + meaning[1:]
        unit = {"": "", "1": "[-]"}.get(unit, f"[{shortened(unit)}]")
        # The symbol goes in last, as LaTeX is longer than what it prints.
        words = " ".join(filter(None, (shortened(meaning), "\0" * (name in self._symbols), unit)))
        lines = _literal(fill(words, width, break_long_words=False))
        return lines.replace("\0", self.name(name))


def score_of(frame: pd.DataFrame, suffix: str = "") -> str:
    """Return the column by which plans are compared: the profit, or else the model's objective."""
    has_profit = OBJECTIVE + suffix not in frame or frame["profit" + suffix].notna().any()
    return ("profit" if has_profit else OBJECTIVE) + suffix


def drawn_columns(frame: pd.DataFrame, quantities: Sequence[str] = ()) -> list[str]:
    """Return the score and the emissions of a table, then its decisions. None is all zeros."""
    score, left_out = score_of(frame), (*quantities, *frame.attrs.get("quantities", ()))
    names = [name for name in ("emissions", *plan_columns(frame)) if name not in left_out]
    shown = (name for name in names if frame[name].fillna(0).any())
    return list(dict.fromkeys([score, *shown]))[:_MOST_PANELS]


def shortened(text: object, length: int = 36) -> str:
    """Return a user's text on one line, cut to `length` to leave room for the picture."""
    line = "".join(c if c.isprintable() else " " for c in str(text))
    return line if len(line) <= length else line[: length - 1] + "\N{HORIZONTAL ELLIPSIS}"


def number(value: float, digits: int = 6) -> str:
    """Write a number to `digits` significant digits, or in full if it has more whole digits."""
    whole = 10 ** (digits - 1) <= abs(value) < 1e12
    return f"{value:z,.0f}" if whole else f"{value:z,.{digits}g}"


def _literal(text: str) -> str:
    return text.replace("\\$", "\\ $").replace("$", r"\$")


@cache
def _maths(latex: str) -> str:
    """Return a symbol for matplotlib, which knows only a part of LaTeX, or else as plain text."""
    try:
        MathTextParser("path").parse(f"${latex}$")
    except ValueError:
        return _literal(as_text(latex))
    return f"${latex}$"
