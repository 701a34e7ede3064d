"""Writes text and tables as LaTeX. The output is ASCII, so any engine compiles it.

`pylatexenc` is not used, because it leaves `[`, `|` and `--` as they are, which LaTeX misreads, and
it writes commands such as `\\CYRM` that need packages which a paper may not load.
"""

import logging
import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

from formulation.symbols import GREEK

log = logging.getLogger(__name__)

# Unicode's combining accents, and then LaTeX's command for each.
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_MARKS, "`'^~=u.\"rHvc", strict=True))
# The Latin letters that are not another letter with an accent, and LaTeX's command for each.
_LETTERS = {
    "ß": "ss",
    "ø": "o",
    "æ": "ae",
    "œ": "oe",
    "ł": "l",
    "\N{LATIN SMALL LETTER DOTLESS I}": "i",
}
_LETTERS |= {"Ø": "O", "Æ": "AE", "Œ": "OE", "Ł": "L"}
_SIGNS = {
    "≤": "leq",
    "≥": "geq",
    "≠": "neq",
    "≈": "approx",
    "±": "pm",
    "\N{MULTIPLICATION SIGN}": "times",
    "÷": "div",
    "·": "cdot",
    "∞": "infty",
    "→": "rightarrow",
}
_ESCAPES = {
    **{c: f"\\{c}" for c in "#$%&{}_"},
    **{c: rf"\ensuremath{{\{name}}}" for c, name in (GREEK | _SIGNS).items()},
    **{c: f"{{{c}}}" for c in "[]*`"},  # or they would be an option, or part of a ligature
    "\\": r"\textbackslash{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\N{MINUS SIGN}": r"\ensuremath{-}",
    "^": r"\^{}",
    "~": r"\~{}",
    '"': "''",
    **{c: rf"\{name}{{}}" for c, name in _LETTERS.items()},
    "§": r"\S{}",
    "£": r"\pounds{}",
    "€": "EUR",
    "°": r"\ensuremath{^\circ}",
    "\N{FRACTION SLASH}": "/",
    "\N{HYPHEN}": "-",
    "\N{LEFT SINGLE QUOTATION MARK}": "{`}",
    "\N{EN DASH}": "--",
    "\N{EM DASH}": "---",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "\N{LEFT DOUBLE QUOTATION MARK}": "``",
    "\N{RIGHT DOUBLE QUOTATION MARK}": "''",
}
# How the digit in ², ₂ and ② is set, by Unicode's tag for each.
_ARRANGED = {"super": r"\textsuperscript{%s}", "sub": r"\textsubscript{%s}", "circle": "(%s)"}
_MOST_NAMED = 10  # characters in a warning
_DIGITS = 6  # significant digits in a table
# A column has fixed decimals if its largest number is in this range, beyond which it is mostly
# zeros, and is at most _WIDEST_RATIO times its smallest, which then keeps two digits.
_FIXED_RANGE = (1e-4, 1e12)
_WIDEST_RATIO = 1e4


def text(words: object) -> str:
    """Return LaTeX that prints `words` literally. A character it lacks becomes "(U+4E2D)"."""
    out: list[str] = []
    for c in " ".join(str(words).split()):
        if c in _ACCENTS and out and out[-1].isalpha():
            out[-1] = f"\\{_ACCENTS[c]}{{{out[-1]}}}"
        elif (typeset := _typeset(c)) and typeset[0] == "-" and out and out[-1][-1] == "-":
            out += ["{}", typeset]  # two hyphens together would be a dash
        else:
            out.append(typeset or f"(U+{ord(c):04X})")
    return "".join(out)


def warn_of_lost_characters(latex: str) -> None:
    """Warn if `text` had to give some characters of this LaTeX by their numbers."""
    numbers = dict.fromkeys(re.findall(r"\(U\+([0-9A-F]{4,5})\)", latex))
    if lost := [c for c in (chr(int(number, 16)) for number in numbers) if c.isprintable()]:
        log.warning(
            "Warning: plain LaTeX cannot print %s, so each is given by its number, as in (U+%04X)."
            " Change the labels, or put the characters back and compile with XeLaTeX.",
            " ".join(lost[:_MOST_NAMED]) + " ..." * (len(lost) > _MOST_NAMED),
            ord(lost[0]),
        )


def _typeset(c: str) -> str | None:
    """Return LaTeX for one character, or None if there is none.

    Unicode says what a character such as é, ³ or ½ is made of, and a tag says how the parts are
    arranged. The tag matters: without it, 10³ would be 103.
    """
    if c in _ESCAPES or " " <= c <= "~":
        return _ESCAPES.get(c, c)
    tag, _, codes = unicodedata.decomposition(c).rpartition(">")
    parts = [chr(int(code, 16)) for code in codes.split()]
    if len(parts) == 2 and parts[0].isalpha() and parts[1] in _ACCENTS:
        letter = _typeset(parts[0])
        return letter and f"\\{_ACCENTS[parts[1]]}{{{letter}}}"
    pieces = [piece for piece in map(_typeset, parts) if piece]
    if not pieces or len(pieces) < len(parts):
        return None
    whole = "".join(pieces)
    if tag == "<fraction":
        above, below = whole.split("/")
        return rf"\ensuremath{{\frac{{{above}}}{{{below}}}}}"
    return _ARRANGED.get(tag.lstrip("<"), "%s") % whole


class Latex(str):
    """A cell that is LaTeX already. Any other text is printed literally."""


class Typeset(NamedTuple):
    """One column of a table, in LaTeX."""

    heading: str
    cells: list[str]
    is_numeric: bool
    folded_at: int = 0  # characters, if its lines may break

    @property
    def width(self) -> int:
        """About how many digits it is wide, with the space beside it."""
        return self.folded_at or max(map(printed_width, (self.heading, *self.cells))) + 2

    @property
    def alignment(self) -> str:
        return f"p{{{self.folded_at / 2:g}em}}" if self.folded_at else "lr"[self.is_numeric]


def printed_width(latex: str) -> int:
    """Return about how many characters some LaTeX prints."""
    return len(re.sub(r"[${}_^]|\\,", "", re.sub(r"\\[a-zA-Z]+", "x", latex)))


def typeset(heading: str, cells: Sequence[Any]) -> Typeset:
    """Return a column under a heading that is LaTeX. None is an empty cell."""
    if any(isinstance(cell, str | bool) for cell in cells):
        return Typeset(heading, list(map(_cell, cells)), is_numeric=False)
    return Typeset(heading, _numbers(cells), is_numeric=True)


def tabular(columns: Sequence[Typeset], rows: range) -> str:
    """Return a `tabular` of these rows of the columns, which needs only booktabs."""
    texts = [[each.heading for each in columns], *([c.cells[i] for c in columns] for i in rows)]
    head, *body = (" & ".join(row) + r" \\" for row in texts)
    alignment = "".join(each.alignment for each in columns)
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
    return "" if cell is None else cell if isinstance(cell, Latex) else text(cell)
