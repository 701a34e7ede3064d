"""Rewrites the signs that people type or paste around numbers as plain arithmetic.

A sign that has a second everyday meaning, such as the dash of a range, raises `AmbiguousError`.
"""

import re

from formulation.errors import InputError

CURRENCIES = "$£¥€₩₪₫₱₴₹₺₽฿元円"  # cents are not among them, since they are a multiple
DASHES = "\u2010\u2011\u2012\u2013\u2014\u2015\ufe58\ufe63"  # all but the hyphen and the minus
SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"

_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # in the order of ASCII
_NARROW |= str.maketrans("￡￥￦", "£¥₩")
_ON_THE_LINE = str.maketrans(SUPERSCRIPTS, "0123456789+-")
_ABOVE_THE_LINE = str.maketrans("0123456789+-", SUPERSCRIPTS)
_OPERATORS = str.maketrans("\u2212\xd7\xf7\u2044\u2215" + DASHES, "-*///" + "-" * len(DASHES))

_CURRENCY = rf"(?:US|NT|HK|[ACRS])\$|[{CURRENCIES}]|USD|EUR|GBP|CHF|CNY|RMB|INR|JPY|TWD"
_AMOUNT = re.compile(
    rf"(?:(?P<before>{_CURRENCY}) ?)?(?P<digits>[0-9.][0-9.,]*(?:[eE][+-]?[0-9]+)?)"
    rf"(?: ?(?P<after>{_CURRENCY}))?"
)
_RAISED = re.compile(f"[{SUPERSCRIPTS}]+")
_POWER_OF_TEN = re.compile(rf"(?:(?<=\*)|(?<=\* ))10[{SUPERSCRIPTS}]+|(?<![0-9.,])10⁻[⁰¹²³⁴-⁹]+")
_TIMES_TEN = re.compile(rf"(?<=[0-9]) ?[xX·⋅] ?(?=10[\^{SUPERSCRIPTS}])")
_END = rf"[0-9.%){CURRENCIES}{SUPERSCRIPTS}]"  # of a term

# Each pattern that can be read in two ways, with the reason and the fix.
_DOUBTS = (
    (
        re.compile(rf"{_END} ?(?:[{DASHES}~\u301c]|--|\.\.+) ?[-+(]?[{CURRENCIES}]? ?\.?[0-9]"),
        "it could be a range or a difference. Write one number, or subtract with a plain -.",
    ),
    (
        re.compile(rf"[±∓]|(?! \+ -\S)(?:^|.)(?:\+ ?/? ?[-\u2212{DASHES}]|-\+)"),
        "it could be a tolerance or a sum. Write one number.",
    ),
    (
        re.compile(r"^(?![01]\b)[0-9.]+ ?[-+\u2212] ?[0-9.]+ ?%$"),
        "it could be a range, a change or a sum. Write one number.",
    ),
)


class AmbiguousError(InputError):
    """The error for a value that could be read as two different numbers, such as `1,500`."""


def narrowed(text: str) -> str:
    """Return the text with ASCII in place of the full-width forms that Chinese keyboards type.

    Unicode's own normalisation is not used, since it would turn 10² into 102.
    """
    return text if text.isascii() else text.translate(_NARROW)


def with_carets(text: str) -> str:
    """Return the text with `^3` in place of a superscript such as ³."""
    return _RAISED.sub(lambda power: f"^{power[0].translate(_ON_THE_LINE)}", text)


def raised(text: str) -> str:
    """Return the text with its digits and signs as superscripts."""
    return with_operators(text).translate(_ABOVE_THE_LINE)


def with_operators(text: str) -> str:
    """Return the text with ASCII in place of each dash and each sign of arithmetic."""
    return text.translate(_OPERATORS)


def arithmetic_of(text: str) -> str:
    """Return a value with Python's operators, and without its currency."""
    for pattern, reason in _DOUBTS:
        if pattern.search(text):
            raise AmbiguousError(f"{text!r} is ambiguous: {reason}")
    plain = _TIMES_TEN.sub("*", with_operators(text))
    plain = _POWER_OF_TEN.sub(lambda power: with_carets(power[0]), plain)
    if re.search(rf"{_END} ?(?:[{SUPERSCRIPTS}]|<su[bp]>)", plain):
        raise AmbiguousError(
            f"{text!r} is ambiguous: a raised or lowered digit may mark a footnote."
            " Remove it, or write a power as in 5*10^3."
        )
    return _without_currency(plain, text).replace("^", "**")


def _without_currency(plain: str, typed: str) -> str:
    """Return a value without the currency of its amounts. A message quotes it as it was `typed`."""
    currencies = set()

    def digits_of(amount: re.Match[str]) -> str:
        digits, own = amount["digits"], {amount["before"], amount["after"]} - {None}
        currencies.update(own)
        if own - {"$", "£"} and re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", digits):
            raise AmbiguousError(
                f"{typed!r} is ambiguous: a point can mark thousands or decimals."
                f" Write {digits.replace('.', '')} or {digits}0."
            )
        return f" {digits} "  # so that 5€50 does not become 550

    plain = _AMOUNT.sub(digits_of, plain)
    if len(currencies) > 1:
        raise InputError(f"{typed!r} has two currencies, and none is converted. Use one.")
    return plain
