"""Which parameter a typed name means."""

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
    """The row for `name`: `θ_f`, `Theta_F` and `product_decay_rate` are all `theta_f`.

    An unknown name is looked for in the extensions: built in, in this folder, and in `near`.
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
    """As `parameter_for`, but None in place of an error."""
    for parameter in table:
        if parameter.symbol == name:  # only case tells `s` from `S`
            return parameter
    return _spellings(tuple(table)).get(_fold(name))


@lru_cache
def _spellings(table: tuple[Parameter, ...]) -> dict[str, Parameter]:
    """Each folded name that can mean only one parameter."""
    meanings: dict[str, set[Parameter]] = {}
    for parameter in table:
        for spelling in (parameter.symbol, parameter.name):
            meanings.setdefault(_fold(spelling), set()).add(parameter)
    return {spelling: rows.pop() for spelling, rows in meanings.items() if len(rows) == 1}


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
