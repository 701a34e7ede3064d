"""Finds the parameter that a typed name means."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from formulation.errors import InputError
from formulation.inputs.declarations import declaring
from formulation.inputs.units import changes_meaning, is_unit, joined, normalised, times_in
from formulation.parameters import TABLE
from formulation.schema import Parameter

_CIRCUMFLEX = "\N{COMBINING CIRCUMFLEX ACCENT}"
_LONGEST = 200  # characters. A longer text is a sentence, and is not searched for a name.
_MOST_WORDS = 25  # likewise
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
# What LaTeX has around a name: maths mode, fonts, thin spaces and braces.
_MARKUP = re.compile(
    r"\\(?:math[a-z]+|text[a-z]*|boldsymbol|bm|rm|it|bf|ensuremath|operatorname)(?![a-z])"
    r"|\\[()\[\],;! ]|[${}]"
)
_LETTERS = {"varpi": "omega", "vartheta": "theta", "ell": "l"}  # LaTeX's other forms of a letter


def parameter_for(name: str, table: Sequence[Parameter] = TABLE, near: Path = Path()) -> Parameter:
    """Return the parameter called `name`: `θ_f`, `Theta_F` and `product_decay_rate` are `theta_f`.

    An unknown name raises `InputError`. The message suggests a similar name, or an extension or a
    model that declares this one: built in, in the working folder, or in the folder `near`.
    """
    if parameter := known(name, table):
        return parameter
    spellings = _spellings(tuple(table))
    name = name[:_LONGEST]
    if _fold(name) in ("t", "t1"):
        raise InputError(f"{name!r} is a decision, not a parameter. Remove it.")
    if owners := declaring(name, Path(), near, near / "extensions", near / "model"):
        first, is_model = next(iter(owners.items()))
        kind, option = ("model", "--model") if is_model else ("extension", "--with")
        alike = " or ".join(owner for owner in owners if owners[owner] == is_model)
        raise InputError(
            f"{name!r} belongs to the {kind} {alike}. Add `{option} {first}`, or remove it."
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
    for text in (name, _without_markup(name)):
        for parameter in table:
            if parameter.symbol == text:  # only case tells `s` from `S`
                return parameter
    return _spellings(tuple(table)).get(_fold(name))


def is_misspelt(name: str, table: Sequence[Parameter], similar: float) -> bool:
    """Say whether `name` is at least this `similar` to a parameter's, by difflib's ratio."""
    return bool(difflib.get_close_matches(_fold(name), _spellings(tuple(table)), 1, similar))


def with_unit(heading: str, table: Sequence[Parameter]) -> tuple[Parameter | None, str]:
    """Return the parameter that a table's heading names, or None, and the unit that it states.

    `P (units/year)`, `P in units/year` and `Production rate, P [units/year]` are all read.
    """
    if len(heading) > _LONGEST:
        return None, ""
    if parameter := known(heading, table):
        return parameter, ""
    text = re.sub(r"\\[()]", "$", " ".join(normalised(heading).split()))
    words, brackets = _BRACKETS.sub("", text).strip(), _BRACKETS.findall(text)
    parameter, unit = _in_words(words, table)
    units = [unit]
    for part in map(str.strip, brackets):
        symbol, *rest = re.split(" ?[,;] ?", part, maxsplit=1)  # as in (D, units/year)
        if parameter and _is_symbol_after(words, symbol, parameter):
            units += rest
            continue
        other = None if is_unit(part) and parameter else known(part, table)
        if not other:
            units.append(part)
        elif other != parameter:
            if parameter or not _describes(words, other):
                return None, ""
            parameter = other
    return parameter, joined(*units)


def _in_words(text: str, table: Sequence[Parameter]) -> tuple[Parameter | None, str]:
    """Read a name that is alone, before its unit, or beside its meaning."""
    if parameter := known(text, table):
        return parameter, ""
    gaps = list(re.finditer("[ ,:/_\u2013\u2014]+", text))
    for gap in gaps if len(gaps) < _MOST_WORDS else ():
        left, right = text[: gap.start()], text[gap.end() :]
        first, second = known(left, table), known(right, table)
        if gap[0] == "_":  # as in M_days. A name such as c_d is another parameter's.
            if first and len(right) > 1 and is_unit(right):
                return (first, right) if times_in(right) or changes_meaning(right) else (None, "")
        elif first and "/" not in gap[0] and _is_symbol_after(left, right, first):
            return first, ""
        elif first and is_unit(right):
            return first, right
        elif second and "/" not in gap[0] and (first == second or _describes(left, second, right)):
            return second, ""
    return None, ""


def _is_symbol_after(name: str, text: str, parameter: Parameter) -> bool:
    """Say whether `text` is the symbol that follows a name in words, and so is not a unit.

    After `Demand rate`, `D` does not mean days. After `k`, another `k` does mean thousands.
    """
    return _without_markup(text) == parameter.symbol and _fold(name) != _fold(text)


def _describes(meaning: str, parameter: Parameter, symbol: str | None = None) -> bool:
    """Say whether `meaning` is a plain description that has a word of the parameter's name.

    That tells `Credit period (M)` from `Budget (M)`. `symbol` must be as the paper writes it.
    """
    words = re.findall(r"\w+", meaning.lower())
    is_plain = not any(times_in(word) or changes_meaning(word) for word in words if len(word) > 1)
    is_symbol = symbol is None or _fold(symbol) == _fold(parameter.symbol)
    return is_plain and is_symbol and bool(set(words) & set(parameter.name.split("_")))


def _without_markup(name: str) -> str:
    r"""Return a name without LaTeX or Markdown: `$\hat{c}_{m}$` becomes `c_m_hat`."""
    text = re.sub(r"^([*`]+)(.+)\1$", r"\2", unicodedata.normalize("NFKC", name).strip())
    text, hats = re.subn(r"\\(?:wide)?hat(?![a-z])", "", text)
    text = re.sub(r"\\([a-z]+|_)", lambda m: _LETTERS.get(m[1], m[1]), _MARKUP.sub(" ", text))
    return text.strip() + "_hat" * hats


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
    letters = unicodedata.normalize("NFKD", _without_markup(name)).casefold()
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
