"""Writes text and tables as LaTeX. The output is ASCII, so any engine compiles it.

`pylatexenc` is not used, because it leaves `[`, `|` and `--` as they are, which LaTeX misreads, and
it writes commands such as `\\CYRM` that need packages which a paper may not load.
"""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

# The name of LaTeX's command for each Greek letter that has one.
GREEK = {
    c: unicodedata.name(c).split()[-1].replace("LAMDA", "LAMBDA").lower()
    for c in "αβγδεζηθικλμνξπρστυφχψω"
}
GREEK |= {c: GREEK[c.lower()].title() for c in "ΓΔΘΛΞΠΣΦΨΩ"}
# Unicode's combining accents, and then LaTeX's command for each.
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_MARKS, "`'^~=u.\"rHvc", strict=True))
_ESCAPES = {
    **{c: f"\\{c}" for c in "#$%&{}_"},
    **{c: rf"\ensuremath{{\{name}}}" for c, name in GREEK.items()},
    **{c: f"{{{c}}}" for c in "[]*`"},  # or they would be an option, or part of a ligature
    "\\": r"\textbackslash{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\N{MINUS SIGN}": r"\ensuremath{-}",
    "^": r"\^{}",
    "~": r"\~{}",
    '"': "''",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "£": r"\pounds{}",
    "€": "EUR",
    "≤": r"\ensuremath{\leq}",
    "≥": r"\ensuremath{\geq}",
    "\N{EN DASH}": "--",
    "\N{EM DASH}": "---",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "\N{LEFT DOUBLE QUOTATION MARK}": "``",
    "\N{RIGHT DOUBLE QUOTATION MARK}": "''",
}
# The commands for ² and ₂, by Unicode's tag for them.
_SCRIPTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}
_DIGITS = 6  # significant digits in a table
# A column has fixed decimals if its largest number is in this range, beyond which it is mostly
# zeros, and is at most _WIDEST_RATIO times its smallest, which then keeps two digits.
_FIXED_RANGE = (1e-4, 1e12)
_WIDEST_RATIO = 1e4


def text(words: object) -> str:
    """Return LaTeX that prints `words` literally. A character it lacks becomes "(U+4E2D)"."""
    out: list[str] = []
    for c in "".join(map(_decomposed, " ".join(str(words).split()))):
        if command := _SCRIPTS.get(_tag(c)):
            out.append(f"{command}{{{text(unicodedata.normalize('NFKD', c))}}}")
        elif c == "-" and out[-1:] == ["-"]:  # two together would be a dash
            out += ["{}", c]
        elif c in _ACCENTS and out and out[-1].isalpha():
            out[-1] = f"\\{_ACCENTS[c]}{{{out[-1]}}}"
        else:
            out.append(_ESCAPES.get(c) or (c if " " <= c <= "~" else f"(U+{ord(c):04X})"))
    return "".join(out)


def _decomposed(c: str) -> str:
    """Return a character as a plain one and its accents, unless that would turn 10³ into 103."""
    return c if _tag(c) in (*_SCRIPTS, "<fraction>") else unicodedata.normalize("NFKD", c)


def _tag(c: str) -> str:
    return unicodedata.decomposition(c).partition(" ")[0]


def tabular(header: Sequence[str], columns: Sequence[Sequence[Any]]) -> str:
    """Return a `tabular` of the columns, which needs only booktabs. None is an empty cell."""
    numeric = [not any(isinstance(cell, str | bool) for cell in column) for column in columns]
    cells = [
        _numbers(column) if is_numeric else [_cell(cell) for cell in column]
        for column, is_numeric in zip(columns, numeric, strict=True)
    ]
    head, *body = (
        " & ".join(row) + r" \\" for row in [map(_cell, header), *zip(*cells, strict=True)]
    )
    alignment = "".join("r" if is_numeric else "l" for is_numeric in numeric)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", head, r"\midrule", *body]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _numbers(column: Sequence[float | None]) -> list[str]:
    """Format a column with equal decimals, so that it lines up, unless its sizes differ widely."""
    sizes = [abs(x) for x in column if x and math.isfinite(x)] or [1]
    style = f".{_DIGITS}g"
    if _FIXED_RANGE[0] <= max(sizes) < _FIXED_RANGE[1] and min(sizes) >= max(sizes) / _WIDEST_RATIO:
        decimals = max(0, _DIGITS - 1 - math.floor(math.log10(max(sizes))))
        while decimals and all(f"{x:.{decimals}f}".endswith("0") for x in sizes):
            decimals -= 1
        style = f".{decimals}f"
    return ["" if x is None else _maths(format(x + 0, style)) for x in column]


def _maths(number: str) -> str:
    """Return a formatted number, in maths mode if it has a minus, an exponent or is infinite."""
    typeset = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", number).replace("inf", r"\infty")
    return f"${typeset}$" if typeset != number or number.startswith("-") else number


def _cell(cell: object) -> str:
    return "" if cell is None else text(cell)
