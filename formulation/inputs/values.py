"""Finds the number that a typed value means. Arithmetic is parsed, and never run as code."""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Self, SupportsFloat

from formulation.errors import InputError
from formulation.inputs.signs import AmbiguousError, arithmetic_of, narrowed, with_operators
from formulation.schema import Domain, Parameter

MAX_LENGTH = 200  # characters in a value, which also limits how deeply its brackets can nest

_NUMBER = re.compile(r"(?P<digits>[0-9.][0-9.,]*(?:[eE][+-]?[0-9]+)?)(?P<percent> *%)?")
_DATE = re.compile(r"(\d{4}([-/])\d\d?\2\d\d?|\d\d?([-/])\d\d?\3(19|20)\d\d)([ T][\d:]+)?")
_SCALING = re.compile(r"[*x\N{MULTIPLICATION SIGN}] ?(?=[0-9.(])", re.IGNORECASE)
_SIGNED_PERCENT = re.compile(r"([-+\N{PLUS-MINUS SIGN}]) ?([0-9.,]+) ?%")
_OPERATORS: dict[type[ast.AST], Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}


class Quantity(float):
    """A number that a spreadsheet shows with a unit, by a format such as `0 "days"`."""

    unit: str

    def __new__(cls, number: float, unit: str = "") -> Self:
        quantity = super().__new__(cls, number)
        quantity.unit = unit
        return quantity

    def __str__(self) -> str:
        return f"{self:.15g}"


class Percentage(Quantity):
    """A number that a spreadsheet shows as a percentage."""

    def __str__(self) -> str:
        return f"{self * 100:.15g}%"


def is_scaling(value: object) -> bool:
    """Say whether a value is a multiple of the base value, such as `*1.2`."""
    return isinstance(value, str) and bool(_SCALING.match(narrowed(value).strip()))


def changed_to(value: object, base: float | None = None, domain: Domain | None = None) -> float:
    """Return the number that is to replace `base`. It is as `number_for`, but `*1.2` scales `base`.

    `+20%` raises `AmbiguousError`, as it could be a value or a change. So does `-20%`, if the
    parameter's `domain` is known. In the domain of all numbers, a sign is only a sign.
    """
    if not isinstance(value, str | Percentage):
        return number_for(value)
    text = narrowed(str(value)).strip()
    signed = _SIGNED_PERCENT.fullmatch(with_operators(text).strip("()"))
    if signed and domain is not Domain.REAL and (domain or signed[1] != "-"):
        share = number_for(f"{signed[2]}%") * (-1 if signed[1] == "-" else 1)
        raise AmbiguousError(
            f"{text!r} is ambiguous. Write *{1 + share:.12g} to scale the base value,"
            f" or {share:.12g} for that value itself."
        )
    if base is not None and is_scaling(text):
        number_for(text[1:])  # so that a message is about the text as it was typed
        with suppress(InputError):
            return number_for(f"{base!r}*{text[1:]}")
        raise InputError(f"{text!r} is too large. Give a result below 1e308.")
    return number_for(value)


def percent_notes(parameter: Parameter, values: Iterable[object]) -> Iterator[str]:
    """Yield a note if an amount is given as a percentage, which may be meant as a change."""
    if parameter.unit in ("", "1", "1/time"):
        return
    for value in values:
        is_percent = "%" in value if isinstance(value, str) else isinstance(value, Percentage)
        if is_percent and not is_scaling(value):
            yield (
                f"{parameter.symbol} = {str(value).strip()} is read as a number, and not as a share"
                " of the base value. To scale that, write a multiple such as *1.2."
            )
            return


def number_for(value: object) -> float:
    """Return a finite float for a number, or for text such as `55/365`, `5%` or `0,05`.

    Anything else raises `InputError`.
    """
    try:
        if isinstance(value, str):
            number = _parse(" ".join(narrowed(value).split()))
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
    if number := _NUMBER.fullmatch(text.removeprefix("$")):  # most values need no more
        return _literal(number)
    if period := re.fullmatch(r"([0-9.]+) ?(day|week|month)s?", text, re.IGNORECASE):
        per_year = {"day": 365, "week": 52, "month": 12}[period[2].lower()]
        raise InputError(
            f"{text!r} has a unit. Use the time unit of the rates: "
            f"if that is years, write {period[1]}/{per_year}."
        )
    if is_scaling(text):
        raise InputError(f"{text!r} scales a base value, and there is none here. Give a number.")
    if _DATE.fullmatch(with_operators(text)):
        raise InputError(
            f"{text!r} is a date. A spreadsheet makes one of a fraction such as 1/12: write =1/12."
        )
    if re.search(r"[0-9.] [0-9.]|[0-9.] [eE] ?[+-]? ?[0-9]|[0-9]'[0-9]", text):
        raise AmbiguousError(
            f"{text!r} is ambiguous. Write one number, with nothing between digits."
        )

    signed = arithmetic_of(text)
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
