"""Which parameter a typed name means."""

import difflib
import re
import unicodedata

from formulation.errors import InputError
from formulation.parameters import TABLE

_CIRCUMFLEX = "\N{COMBINING CIRCUMFLEX ACCENT}"


def symbol_for(name: str) -> str:
    """The symbol for `name`: `θ_f`, `Theta_F` and `product_decay_rate` are `theta_f`."""
    if name in _SYMBOLS:  # only case tells `s` from `S`
        return name
    if symbol := _SPELLINGS.get(_fold(name)):
        return symbol
    if _fold(name) in ("t", "t1"):
        raise InputError(f"{name!r} is a decision, not a parameter. Remove it.")

    nearest = difflib.get_close_matches(_fold(name), _SPELLINGS, n=1)
    if not nearest:
        raise InputError(f"unknown parameter {name!r}. The parameters are {', '.join(_SYMBOLS)}.")
    symbol = _SPELLINGS[nearest[0]]
    raise InputError(f"unknown parameter {name!r}. Did you mean {symbol} ({_SYMBOLS[symbol]})?")


def _fold(name: str) -> str:
    """A name without what varies between typists: case, separators, Greek letters and hats."""
    letters = unicodedata.normalize("NFKD", name).casefold()
    if _CIRCUMFLEX in letters:
        letters = letters.replace(_CIRCUMFLEX, "") + "hat"
    return re.sub(r"[\s_-]", "", letters.translate(_GREEK))


_GREEK = {
    ord("\N{GREEK SMALL LETTER ALPHA}"): "alpha",
    ord("\N{GREEK SMALL LETTER BETA}"): "beta",
    ord("\N{GREEK SMALL LETTER GAMMA}"): "gamma",
    ord("\N{GREEK SMALL LETTER THETA}"): "theta",
    ord("\N{GREEK SMALL LETTER LAMDA}"): "lambda",
    ord("\N{GREEK SMALL LETTER OMEGA}"): "omega",
    ord("\N{GREEK SMALL LETTER PI}"): "omega",  # the paper's quota is a variant pi, folded to pi
}
_SYMBOLS = {parameter.symbol: parameter.name for parameter in TABLE}
_SPELLINGS = {
    _fold(spelling): symbol
    for symbol, name in _SYMBOLS.items()
    for spelling in (symbol, name)
    if spelling not in ("s", "S")
}
