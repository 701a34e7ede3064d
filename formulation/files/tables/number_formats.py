"""Reads what an Excel number format says of a cell: a percentage, or a unit as in `0 "days"`.

A format is described in ECMA-376, part 1, section 18.8.31. openpyxl does not take it apart.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from formulation.inputs.units import changes_meaning, times_in
from formulation.inputs.values import Percentage, Quantity

_TOKEN = re.compile(
    r"""
      "(?P<quoted>[^"]*)"?
    | \\(?P<escaped>.)
    | \[\$(?P<currency>[^-\]]*)[^\]]*\]
    | [_*].                             # padding, as wide as this character or made of it
    | \[[^\]]*\]                        # a colour or a condition
    | (?P<digits>General|@|[0#?][0#?.,]*(?:E[-+][0#?]+|/[0-9#?]+)?)
    | (?P<bare>.)
    """,
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)
# Beside a number these mean a multiple, though a heading would use them for something else.
_MULTIPLES = {"M": "millions", "MM": "millions", "B": "billions", "x": "factor", "\xd7": "factor"}


class _Section(NamedTuple):
    """One of the parts between a format's semicolons: for positive numbers, negative ones, zero."""

    unit: str
    is_percent: bool  # whether it shows a hundred times the number
    has_plus: bool


def as_shown(value: float | str, style: str) -> float | str:
    """Return a cell's value with what its number format `style` adds to its meaning."""
    if style == "General":
        return value
    if type(value) is int and re.fullmatch("00+", style):
        return str(value).zfill(len(style))  # a label such as 007
    first, *others = _sections(style)
    if isinstance(value, str):  # a number that is stored as text has the unit of its neighbours
        has_unit = changes_meaning(first.unit) and re.fullmatch(r" *[0-9.,]+ *", value)
        return f"{value} {first.unit}" if has_unit else value
    section = others[0] if value < 0 and others else first
    if section.is_percent:
        is_signed = value > 0 and section.has_plus and not changes_meaning(section.unit)
        return f"+{Percentage(value)}" if is_signed else Percentage(value, section.unit)
    return Quantity(value, section.unit) if section.unit else value


@lru_cache
def _sections(style: str) -> list[_Section]:
    parts: list[list[re.Match[str]]] = [[]]
    for token in _TOKEN.finditer(style):
        if token["bare"] == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    return list(map(_section, parts))


def _section(tokens: list[re.Match[str]]) -> _Section:
    text, is_percent, is_scaled = "", False, False
    for token in tokens:
        if token["digits"]:
            text += " "
            is_scaled |= token["digits"].endswith(",")  # which shows the number in thousands
        elif token["bare"] == "%":
            is_percent = True
        elif token.lastgroup:
            text += token[token.lastgroup]
    unit = " ".join(text.split()).strip("+-\u2212()., ")
    if is_scaled:  # the cell has the number in full, so only a unit of time is left to heed
        unit = " ".join(f"per {time}" if "/" in unit else time for time in times_in(unit))
    elif multiples := [_MULTIPLES[word] for word in unit.split() if word in _MULTIPLES]:
        unit += f" ({multiples[0]})"
    return _Section(unit, is_percent, "+" in text)
