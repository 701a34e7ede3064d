"""Finds the number that a typed value means. Arithmetic is parsed, and never run as code."""

import ast
import math
import operator
import re
from collections.abc import Callable
from typing import SupportsFloat

from formulation.errors import InputError

MAX_LENGTH = 200  # characters in a value, which also limits how deeply its brackets can nest

_NUMBER = re.compile(r"\$? ?(?P<digits>[0-9.][0-9.,]*(?:[eE][+-]?[0-9]+)?)(?P<percent> ?%)?")
_DATE = re.compile(r"(\d{4}([-/])\d\d?\2\d\d?|\d\d?([-/])\d\d?\3(19|20)\d\d)([ T][\d:]+)?")
_SIGNS = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{MULTIPLICATION SIGN}": "*", "^": "**"}
)
_OPERATORS: dict[type[ast.AST], Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}


class AmbiguousError(InputError):
    """The error for a value that could be read as two different numbers, such as `1,500`."""


def number_for(value: object) -> float:
    """Return a finite float for a number, or for text such as `55/365`, `5%` or `0,05`.

    Anything else raises `InputError`.
    """
    try:
        if isinstance(value, str):
            number = _parse(" ".join(value.split()))
        elif isinstance(value, SupportsFloat):
            number = float(value)
        else:
            raise TypeError
    except InputError:
        raise
    except (SyntaxError, TypeError, ValueError):
        raise InputError(
            f"{value!r} is not a number. Write one such as 0.05, 5e-2, 5% or 55/365."
        ) from None
    except ZeroDivisionError:
        raise InputError(f"{value!r} divides by zero. Give a finite number.") from None
    except OverflowError:
        raise InputError(f"{value!r} is too large. Give a number below 1e308.") from None
    if not math.isfinite(number):
        raise InputError(f"{value!r} is not finite. Give a finite number.")
    return number + 0.0  # turns -0.0 into 0.0


def _parse(text: str) -> float:
    if not text:
        raise InputError("the value is empty. Give a number.")
    if len(text) > MAX_LENGTH:
        raise InputError(f"the value is longer than {MAX_LENGTH} characters. Give its result.")
    if period := re.fullmatch(r"([0-9.]+) ?(day|week|month)s?", text, re.IGNORECASE):
        per_year = {"day": 365, "week": 52, "month": 12}[period[2].lower()]
        raise InputError(
            f"{text!r} has a unit. Use the time unit of the rates: "
            f"if that is years, write {period[1]}/{per_year}."
        )
    if _DATE.fullmatch(text):
        raise InputError(
            f"{text!r} is a date. A spreadsheet makes one of a fraction such as 1/12: write =1/12."
        )
    if re.search(r"[0-9.] [0-9.]|[0-9.] [eE] ?[+-]? ?[0-9]|[0-9]'[0-9]", text):
        raise AmbiguousError(
            f"{text!r} is ambiguous. Write one number, with nothing between digits."
        )

    signed = text.translate(_SIGNS)
    if re.search(r"[^ ()*/+-]", _NUMBER.sub("", signed)):
        raise SyntaxError
    plain = _NUMBER.sub(lambda match: f" {_literal(match)!r} ", signed)
    return _evaluate(ast.parse(plain.strip(), mode="eval").body)


def _literal(match: re.Match[str]) -> float:
    """Return the value of one number that `_NUMBER` has matched."""
    digits = match["digits"]
    if re.fullmatch(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?", digits):
        raise AmbiguousError(
            f"{digits!r} is ambiguous: a comma can mark thousands or decimals. "
            f"Write {digits.replace(',', '')}, or use a decimal point."
        )
    number = float(digits.replace(",", "."))
    if math.isinf(number):
        raise OverflowError
    return number / 100 if match["percent"] else number


def _evaluate(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=float() as number):
            return number
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_evaluate(operand))
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_evaluate(left), _evaluate(right))
    raise SyntaxError
