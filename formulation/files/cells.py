"""Reads the numbers in a table's cells.

They are read as in a data file, except that the other cells can show whether the table marks
decimals with a point or with a comma.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from formulation.errors import InputError
from formulation.inputs.signs import AmbiguousError, narrowed
from formulation.inputs.values import number_for

_DIGITS = re.compile(r"[0-9.][0-9.,]*")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,250 or 1.250
# A number with its thousands separated, for each decimal mark.
_GROUPED = {  # by the decimal mark
    ".": re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?"),
    ",": re.compile(r"[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]*)?"),
}
_NOT_PLAIN = re.compile(r"[^0-9.eE+\- \n]")


def decimal_marks(cells: Iterable[object], separator: str) -> str:
    """Return the table's decimal mark, which decides how 1.250 and 1,250 are read.

    The result is "." or "," for that mark, "" to read them as a data file would, or ",." to refuse
    both as ambiguous. The evidence is the cells that can be read in only one way, such as 0,5, and
    the `separator` of the columns: a semicolon suggests decimal commas.
    """
    marks = set()
    text = narrowed(" ".join(cell for cell in cells if isinstance(cell, str)))
    if "," not in text and not re.search(r"\.[0-9]{3}\.", text):
        # Nothing here can show a decimal comma, so a large table is settled by its first decimals.
        found = (match[0] for match in _DIGITS.finditer(text))
        numbers = set(islice(filter(_shows_point, found), 1))
    else:  # All runs of four digits or more are alike here, which leaves few numbers to look at.
        numbers = set(_DIGITS.findall(re.sub("[0-9]{4,}", "1111", text)))
    for digits in numbers:
        if not _EITHER_WAY.fullmatch(digits):
            marks |= {m for m in ",." if re.fullmatch(rf"[0-9]*\{m}[0-9]+", digits)}
            marks |= {m for m in ",." if not digits.isdigit() and _GROUPED[m].fullmatch(digits)}
    shown = "".join(sorted(marks))
    if separator == ";":
        return {"": ",.", ".": ""}.get(shown, shown)
    return ",." if shown == "," and separator != "\t" else shown


def _shows_point(digits: str) -> bool:
    return bool(re.fullmatch(r"[0-9]*\.[0-9]+", digits)) and not _EITHER_WAY.fullmatch(digits)


def numbers_in(
    cells: Sequence[Any],
    marks: str = "",
    read: Callable[[object], float] = number_for,
    is_plain: bool = True,
) -> tuple[NDArray[np.float64], dict[int, InputError]]:
    """Return a column's values, and the error of each unreadable cell by its index.

    Empty and unreadable cells become NaN. `marks` is the result of `decimal_marks`. `read` gives a
    cell's number, and `is_plain` says that it leaves a plain number as it is.
    """
    if is_plain:
        with suppress(TypeError, ValueError):
            return _plain_numbers(cells, marks), {}
    values, errors = np.full(len(cells), np.nan), {}
    seen: dict[str, float] = {}  # a column of fractions tends to repeat a few, which are slow
    for i, cell in enumerate(cells):
        try:
            if not isinstance(cell, str):
                values[i] = np.nan if cell is None else read(cell)
            elif cell in seen:
                values[i] = seen[cell]
            elif cell.strip():
                values[i] = seen[cell] = read(respelt(cell, marks))
        except InputError as error:
            errors[i] = error.with_traceback(None)
    return values, errors


def _plain_numbers(cells: Sequence[str], marks: str) -> NDArray[np.float64]:
    """Read a column with `float`, which is about fifty times as fast as `number_for`.

    Raises `ValueError` or `TypeError` if the two might not agree on some cell.
    """
    text = "\n".join(cells)
    if "," in marks and "." in text:
        raise ValueError
    if marks == ",":
        text = text.replace(",", ".")
    if _NOT_PLAIN.search(text):
        raise ValueError
    values = np.array([float(cell or "nan") for cell in text.split("\n")])
    if len(values) != len(cells) or np.isinf(values).any():
        raise ValueError
    return values + 0.0  # turns -0.0 into 0.0


def respelt(cell: object, marks: str) -> object:
    """Return a cell as a data file would have it, given the table's decimal `marks`."""
    if not isinstance(cell, str):
        return cell

    def with_point(match: re.Match[str]) -> str:
        digits = match[0]
        if len(marks) == 1 and _GROUPED[marks].fullmatch(digits):
            return digits.replace("." if marks == "," else ",", "").replace(",", ".")
        if marks == ",":
            return digits.replace(",", ".")
        if "," in marks and _EITHER_WAY.fullmatch(digits):
            whole, rest = re.split("[.,]", digits)
            raise AmbiguousError(
                f"{digits!r} is ambiguous: this table could mark decimals with a point or a comma."
                f" Write {whole}{rest} or {digits}0."
            )
        return digits

    text = narrowed(cell).strip()
    plain = _DIGITS.sub(with_point, text.removeprefix("="))
    if text.startswith("="):
        try:
            number_for(plain)
        except InputError:
            raise InputError(
                f"the formula {text!r} has no saved result. Save it from a spreadsheet program."
            ) from None
    return plain
