"""The form in which a table and its rows are read, from either a text file or a workbook."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any, Self, TypeAlias

from formulation.inputs.signs import CURRENCIES, DASHES, SUPERSCRIPTS, narrowed

Row: TypeAlias = tuple[int, Sequence[Any]]  # its line number, and its cells: text, numbers or None
Sheet: TypeAlias = tuple[Iterator[Row], list[str]]  # its rows, and notes that grow as they are read

# What is wrong with a table, in the same words whichever way round it is.
UNNAMED = (
    "{!r} is in a column with no name. Name the column, or put quotes around a cell that has the"
    " separator in it."
)
SPLIT_NUMBER = (
    "{0},{1} may be one number that its comma has split. Write it with no comma, or add a word to"
    " the note."
)
SHARED_UNIT = (
    "{!r} may or may not give the unit of {}. Give each unit with its parameter's name, as in"
    " `{} ({})`."
)
TWO_TABLES = (
    "a second header begins here, so the file has two tables. Join them under one header, or give"
    " each a file of its own."
)

_SIGNS = rf"-+\u2212±\s({CURRENCIES}{DASHES}"
_NUMERIC = re.compile(
    rf"(?:[{_SIGNS}=]*|[*x\xd7] ?)[.,]?[0-9]"
    rf"(?:[{_SIGNS}{SUPERSCRIPTS}*/^%.,)eE0-9\xd7]++|</?su[bp]>)*+"
)
_LONGEST_QUOTE = 60  # characters of a row in a message, enough to recognise it
_MOST_NOTES = 12  # so that a wrong file does not flood the terminal


class Merged(str):
    """The text of a workbook's cell that is merged over `width` columns."""

    width: int

    def __new__(cls, text: str, width: int = 1) -> Self:
        merged = super().__new__(cls, text)
        merged.width = width
        return merged


@dataclass
class Table:
    """An open table, with a column for each parameter. Its `rows` can be gone through once."""

    place: str  # "a.csv, line" or "a.xlsx, row", for messages
    header: Row
    rows: Iterator[Row]
    separator: str = ""
    units: Mapping[int, str] = field(default_factory=dict)  # by column, if stated apart from names
    notes: list[str] = field(default_factory=list)  # what was left out. It grows as rows are read.
    lines: Sequence[int] = ()  # if the file has the parameters down the side: each column's line

    def at(self, line: int, column: int) -> str:
        """Return where a cell is in the file, for a message."""
        return f"{self.place} {self.lines[column] if self.lines else line}"


def is_empty(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def is_numeric(cell: object) -> bool:
    """Say whether a cell looks like a value. It need not be a readable one."""
    if isinstance(cell, str):
        return bool(_NUMERIC.fullmatch(narrowed(cell)))
    return cell is not None


def is_value(cell: object) -> bool:
    """Say whether a cell is numeric, or a number with a word such as `55 days`."""
    return is_numeric(cell) or bool(re.fullmatch(r"[0-9.]+ ?[^\W\d][\w/]*", str(cell).strip()))


def is_year(cell: object) -> bool:
    return bool(re.fullmatch(r"(19|20)[0-9]{2}\.?", str(cell)))


def is_split(value: object, note: object, separator: str) -> bool:
    """Say whether a value and the note after it may be one number, such as 0,5 or 1,000."""
    if separator != "," or is_year(note):
        return False
    return bool(re.fullmatch(r"[^.]*[0-9],[0-9][0-9.]*%?", f"{value},{note}"))


def text_at(cells: Sequence[Any], column: int) -> str:
    """Return the text of one cell of a row, which may be too short to have it."""
    return "" if column >= len(cells) or cells[column] is None else str(cells[column]).strip()


def by_column(rows: Sequence[Row], width: int) -> list[tuple[Any, ...]]:
    """Turn rows into at least `width` columns, and fill short rows with empty cells."""
    columns = list(zip_longest(*(cells for _, cells in rows), fillvalue=""))
    return columns + [("",) * len(rows)] * (width - len(columns))


def note_left_out(row: Row, place: str, notes: list[str]) -> None:
    """Add a note that this row was not read."""
    if len(notes) < _MOST_NOTES:
        text = ", ".join(str(cell).strip() for cell in row[1] if not is_empty(cell))
        text = text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "..."
        notes.append(f"{place} {row[0]}: {text!r} is left out, as it is not part of the table.")
    elif len(notes) == _MOST_NOTES:
        notes.append(f"{place} {row[0]}: this row is left out too, and so are any others like it.")
