"""Reads the header and rows of a CSV, TSV or xlsx file, as people and spreadsheets save them."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from formulation.errors import InputError
from formulation.files.tables.rows import Row, is_empty
from formulation.files.text import lines_of

# These limits are far beyond a real table. They keep a wrong file from filling the memory.
MAX_BYTES = 1_000_000_000
MAX_COLUMNS = 1000

_SEPARATORS = ("\t", ",", ";", "|")  # a table of one column takes the first, so 0,5 stays whole
_TITLE_ROWS = 100  # the header is looked for in this many rows, as titles may stand above it
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"  # the first bytes of an .xls file or an encrypted workbook
_ZIP_SIGNATURE = b"PK\x03\x04"  # an .xlsx file is a zip archive
_NUMERIC = re.compile(r"[-+$\s]*[.,]?[0-9][-+*/%.,eE0-9\s]*")


class Table(NamedTuple):
    """An open table. Its `rows` are read as they are needed, and can be gone through once."""

    place: str  # "a.csv, line" or "a.xlsx, row", for messages
    header: Row
    rows: Iterator[Row]
    separator: str = ""


@contextmanager
def open_table(path: Path, is_name: Callable[[str], bool]) -> Iterator[Table]:
    """Open a table for the `with` block, leaving out empty rows and titles above the header.

    `is_name` says whether a text is the name of a known column. The header is found by it.
    """
    with ExitStack() as stack:
        try:
            if path.exists() and not path.is_file():
                raise InputError(f"{path}: not a file. Give the path of a CSV or xlsx table.")
            file = stack.enter_context(path.open("rb"))
            if path.stat().st_size > MAX_BYTES:
                raise InputError(f"{path}: larger than {MAX_BYTES:,} bytes. Split the table.")
            start = file.peek(4)
            if start.startswith(_XLS_SIGNATURE):
                raise InputError(f"{path}: an old or encrypted workbook. Save it as xlsx or CSV.")
            if start.startswith(_ZIP_SIGNATURE):
                from formulation.files.tables.workbook import open_sheets  # slow to import

                yield _best_sheet(stack.enter_context(open_sheets(file, path)), path, is_name)
            else:
                lines = stack.enter_context(closing(lines_of(file, path, labelled=True)))
                yield _best_separator(lines, path, is_name)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}. Give the path of a table.") from None


def _best_separator(lines: Iterator[str], path: Path, is_name: Callable[[str], bool]) -> Table:
    """Return the table in a text file, split by the separator that gives the most known names."""
    head = list(islice(lines, _TITLE_ROWS))

    def fit(separator: str) -> tuple[int, int]:
        try:
            cut = (cells[:MAX_COLUMNS] for cells in _cells(head, separator))
            rows = list(_filled(enumerate(cut), path))
        except csv.Error:
            return -1, 0
        at, names = _header(rows, is_name)
        return names, len(rows[at][1]) if rows else 0

    separator = max(_SEPARATORS, key=fit)
    rows = _text_rows(chain(head, lines), separator, path)
    return _table(f"{path}, line", rows, path, is_name)[0]._replace(separator=separator)


def _best_sheet(
    sheets: dict[str, Iterator[Row]], path: Path, is_name: Callable[[str], bool]
) -> Table:
    """Return the table of the sheet that has known names. Of several, "scenarios" is taken."""
    found = {}
    for title, rows in sheets.items():
        if first := next(filled := _filled(rows, path), None):
            place = f"{path}, sheet {title}, row" if len(sheets) > 1 else f"{path}, row"
            found[title] = _table(place, chain([first], filled), path, is_name)
    if not found:
        raise InputError(f"{path}: the workbook is empty. Add a header and a row for each case.")
    titles = [title for title, (_, names) in found.items() if names] or list(found)[:1]
    titles = [title for title in titles if title.strip().lower() == "scenarios"] or titles
    if len(titles) > 1:
        raise InputError(
            f"{path}: the sheets {' and '.join(map(repr, titles))} each have a table."
            " Name the one to solve `scenarios`."
        )
    return found[titles[0]][0]


def _table(
    place: str, rows: Iterator[Row], path: Path, is_name: Callable[[str], bool]
) -> tuple[Table, int]:
    """Return the table that starts at the header, and the number of known names in the header."""
    rows = _filled(rows, path)
    if not (head := list(islice(rows, _TITLE_ROWS))):
        raise InputError(f"{path}: the table is empty. Add a header and a row for each case.")
    at, names = _header(head, is_name)
    return Table(place, head[at], chain(head[at + 1 :], rows)), names


def _header(rows: Sequence[Row], is_name: Callable[[str], bool]) -> tuple[int, int]:
    """Return the index of the header among `rows`, and the number of known names in it.

    The header is the row of words with the most known names. The search stops at the first row of
    values below such a row, so that no scenario is skipped as if it were a title.
    """
    best, at = (0, 0), 0
    for i, (_, cells) in enumerate(rows):
        words = [str(cell).strip() for cell in cells if not is_empty(cell)]
        if not any(map(_NUMERIC.fullmatch, words)):
            if (score := (sum(map(is_name, words)), len(words))) > best:
                best, at = score, i
        elif best[0] and (best[1] > 1 or len(words) == 1):  # one word alone may be a title
            break
    return at, best[0]


def _text_rows(lines: Iterable[str], separator: str, path: Path) -> Iterator[Row]:
    """Yield the rows of a text file. A quote that is never closed raises `InputError`."""
    # An empty line is added, which is a row of its own unless a quote was left open.
    reader = _cells(chain(lines, ["\n"]), separator)
    line, last = 1, None
    try:
        for cells in reader:
            if last:
                yield last
            is_comment = len(cells) == 1 and cells[0].startswith("# ")
            line, last = reader.line_num + 1, (line, [] if is_comment else cells)
    except csv.Error:  # a cell of more than 128 kB
        last = (line, [""])
    if last and last[1]:
        raise InputError(f'{path}, line {last[0]}: a quoted cell never ends. Add or remove a ".')


def _cells(lines: Iterable[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _filled(rows: Iterable[Row], path: Path) -> Iterator[Row]:
    """Yield the rows that are not empty. One with too many columns raises `InputError`."""
    for line, cells in rows:
        if len(cells) > MAX_COLUMNS:
            if not all(map(is_empty, cells[MAX_COLUMNS:])):
                raise InputError(f"{path}: more than {MAX_COLUMNS:,} columns. Delete the others.")
            cells = cells[:MAX_COLUMNS]
        if not all(map(is_empty, cells)):
            yield line, cells
