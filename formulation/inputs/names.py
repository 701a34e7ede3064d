"""Finds the parameter that a typed name means."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from formulation.errors import InputError
from formulation.inputs.declarations import declaring
from formulation.parameters import TABLE, Parameter

_CIRCUMFLEX = "\N{COMBINING CIRCUMFLEX ACCENT}"


def parameter_for(name: str, table: Sequence[Parameter] = TABLE, near: Path = Path()) -> Parameter:
    """Return the parameter called `name`: `θ_f`, `Theta_F` and `product_decay_rate` are `theta_f`.

    An unknown name raises `InputError`. The message suggests a similar name, or an extension that
    declares this one: built in, in the working folder, or in the folder `near`.
    """
    if parameter := known(name, table):
        return parameter
    spellings = _spellings(tuple(table))
    if _fold(name) in ("t", "t1"):
        raise InputError(f"{name!r} is a decision, not a parameter. Remove it.")
    if owners := declaring(name, Path(), near):
        raise InputError(
            f"{name!r} belongs to the extension {' or '.join(owners)}."
            f" Add `--with {owners[0]}`, or remove it."
        )

    if nearest := difflib.get_close_matches(_fold(name), spellings, n=1):
        meant = spellings[nearest[0]]
        raise InputError(f"unknown parameter {name!r}. Did you mean {meant.symbol} ({meant.name})?")
    raise InputError(
        f"unknown parameter {name!r}. If an extension declares it, add that with --with."
        f" The parameters are {', '.join(parameter.symbol for parameter in table)}."
    )


def known(name: str, table: Sequence[Parameter]) -> Parameter | None:
    """Return the parameter in `table` that `name` means, or None if there is none."""
    for parameter in table:
        if parameter.symbol == name:  # only case tells `s` from `S`
            return parameter
    return _spellings(tuple(table)).get(_fold(name))


@lru_cache
def _spellings(table: tuple[Parameter, ...]) -> dict[str, Parameter]:
    """Return the parameters by their folded symbols and names, leaving out ambiguous ones."""
    meanings: dict[str, set[Parameter]] = {}
    for parameter in table:
        for spelling in (parameter.symbol, parameter.name):
            meanings.setdefault(_fold(spelling), set()).add(parameter)
    return {spelling: rows.pop() for spelling, rows in meanings.items() if len(rows) == 1}


def _fold(name: str) -> str:
    """Return a name in lower case with no separators, and with Greek letters and hats spelt out."""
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
    ord("\N{GREEK SMALL LETTER PI}"): "omega",  # the paper's quota is ϖ, which NFKD turns to π
}
