"""The mathematical symbols of a model's parts: in LaTeX for a paper, and as text for a terminal."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any, TypeVar

from formulation.errors import ModelError

Part = TypeVar("Part")

# The name of LaTeX's command for each Greek letter that has one.
GREEK = {
    c: unicodedata.name(c).split()[-1].replace("LAMDA", "LAMBDA").lower()
    for c in "αβγδεζηθικλμνξπρστυφχψω"
}
GREEK |= {c: GREEK[c.lower()].title() for c in "ΓΔΘΛΞΠΣΦΨΩ"}

_LETTERS = {name: c for c, name in GREEK.items()}
_LETTERS |= {"vartheta": "ϑ", "varphi": _LETTERS["phi"], "varepsilon": "ε", "ell": "l"}
_ACCENTS = {"hat": "\u0302", "bar": "\u0304", "overline": "\u0304", "tilde": "\u0303"}
_SIGNS = {"<=": r"\leq", ">=": r"\geq", "==": "=", "*": r"\,"} | {c: c for c in "<>=-"}
_EXAMPLE = r'Write it as in maths mode, such as r"\theta_{0}".'


def symbol(component: Part, latex: str) -> Part:
    r"""Give a variable, a stock or an expression its symbol, and return the component.

    The appendix, tables and pictures use it: `m.spend = symbol(pyo.Var(), r"\xi")`. Each member of
    an indexed component gets its index as a subscript.
    """
    part: Any = component
    if not hasattr(part, "ctype"):
        raise ModelError("symbol takes a component, such as pyo.Var(...) or pyo.Expression(...).")
    part.parent_component()._latex = checked(latex)
    return component


def checked(latex: str) -> str:
    """Return a user's symbol as ASCII with no dollars, or raise `ModelError` if it is not one."""
    if not isinstance(latex, str):
        raise ModelError(f"{latex!r} is not a symbol. {_EXAMPLE}")
    bare = "".join(rf"{{\{GREEK[c]}}}" if c in GREEK else c for c in latex.strip(" $"))
    if not bare.isprintable():
        raise ModelError(f"the symbol {latex!r} has a control character. Put r before its quotes.")
    unbraced = re.sub(r"[^{}]", "", bare)
    while "{}" in unbraced:
        unbraced = unbraced.replace("{}", "")
    if not bare or not bare.isascii() or unbraced or re.search(r"[$%&#]|\\\\|[\\_^]$", bare):
        raise ModelError(f"LaTeX cannot print the symbol {latex!r}. {_EXAMPLE}")
    return bare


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


def as_text(latex: str) -> str:
    r"""Return a symbol in Unicode: `\theta_{f}` is θ_f, and `t_{1}` is t1."""
    plain = re.sub(r"\\(?:math[a-z]+|text[a-z]*|boldsymbol|operatorname)(?![a-z])", "", latex)
    plain = re.sub(r"\\([A-Za-z]+) ?", lambda m: _LETTERS.get(m[1], m[0]), plain)
    accented = rf"\\({'|'.join(_ACCENTS)}) ?\{{*(\w)"
    plain = re.sub(accented, lambda m: m[2] + _ACCENTS[m[1]], plain)
    plain = re.sub(r"_(?=[0-9])", "", re.sub(r"[{}^]|\\[,;! ]?", "", plain))
    return unicodedata.normalize("NFC", plain)


def pieces(words: str, symbols: Mapping[str, str]) -> Iterator[tuple[str, bool]]:
    """Yield words such as `q_m >= 2500` in pieces, each with whether it is LaTeX or else text.

    `symbols` has the LaTeX for some names, or for whole formulas. Signs become LaTeX too.
    """
    known = {**symbols, **_SIGNS}
    names = "|".join(map(re.escape, sorted(symbols, key=len, reverse=True))) or "(?!)"
    pattern = rf"((?<![\w.])(?:{names})(?![\w\[]|\.\w)|<=|>=|==|[<>=]|(?<!\*)\*(?!\*)|(?<= )-(?= ))"
    parts = [(part, i % 2 == 1) for i, part in enumerate(re.split(pattern, words)) if part]
    for is_latex, run in groupby(parts, key=lambda pair: pair[1]):
        own = [part for part, _ in run]
        yield " ".join(known[part] for part in own) if is_latex else "".join(own), is_latex
