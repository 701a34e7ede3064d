"""Opens a CSV, TSV or xlsx file as people and spreadsheets save it, and finds its table."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any

from formulation.errors import InputError
from formulation.files.tables.layout import TITLE_ROWS, shape_of, table_of
from formulation.files.tables.rows import Row, Sheet, Table, is_empty
from formulation.files.text import lines_of
from formulation.inputs.signs import narrowed
from formulation.schema import Parameter

# These limits are far beyond a real table. They keep a wrong file from filling the memory.
MAX_BYTES = 1_000_000_000
MAX_COLUMNS = 1000

# A table of one column takes the first, so 0,5 stays whole. The last two are full-width.
_SEPARATORS = "\t,;|\uff0c\uff1b"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"  # the first bytes of an .xls file or an encrypted workbook
_ZIP_SIGNATURE = b"PK\x03\x04"  # an .xlsx file is a zip archive


@contextmanager
def open_table(
    path: Path,
    content: bytes,
    parameters: Sequence[Parameter],
    encoding: str | None = None,
    sheet: str = "scenarios",
) -> Iterator[Table]:
    """Open a table for the `with` block. It is found by the names of the `parameters` in it.

    `content` is that of the file `path`. `encoding` is the code page of a text file, and `sheet` is
    the title to prefer in a workbook.
    """
    if content.startswith(_XLS_SIGNATURE):
        raise InputError(f"{path}: an old or encrypted workbook. Save it as xlsx or CSV.")
    if content.startswith(_ZIP_SIGNATURE):
        from formulation.files.tables.workbook import open_sheets  # slow to import

        with open_sheets(io.BytesIO(content), path) as sheets:
            yield _best_sheet(sheets, path, parameters, sheet)
    else:
        notes: list[str] = []
        with closing(lines_of(io.BytesIO(content), path, encoding, notes)) as lines:
            yield _best_separator(lines, path, parameters, notes)


def table_bytes(path: Path) -> bytes:
    """Return the content of a table's file. It is read once, so a later edit cannot mix with it."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: not a file. Give the path of a CSV or xlsx table.")
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: larger than {MAX_BYTES:,} bytes. Split the table.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give the path of a table.") from None


def _best_separator(
    lines: Iterator[str], path: Path, parameters: Sequence[Parameter], notes: list[str]
) -> Table:
    """Return the table in a text file, split by the separator that gives the most known names."""
    head = list(islice(lines, TITLE_ROWS))

    def fit(separator: str) -> tuple[int, int]:
        try:
            cut = (cells[:MAX_COLUMNS] for cells in _cells(head, separator))
            rows = list(_filled(enumerate(cut), path))
        except csv.Error:
            return -1, 0
        shape = shape_of(rows, parameters)
        return shape.names, len(rows[shape.at][1]) if rows and not shape.is_sideways else 0

    text = "".join(head)
    separator = max((each for each in _SEPARATORS if each == "\t" or each in text), key=fit)
    rows = _filled(_text_rows(chain(head, lines), separator, path), path)
    if not (found := table_of(rows, f"{path}, line", narrowed(separator), parameters, notes)):
        raise InputError(f"{path}: the table is empty. Add a header and a row for each case.")
    return found[0]


def _best_sheet(
    sheets: dict[str, Sheet], path: Path, parameters: Sequence[Parameter], wanted: str
) -> Table:
    """Return the table of the sheet that has known names. Of several, the `wanted` one is taken.

    Failing that, parameters are expected down the side of a sheet, and scenarios under a header.
    """
    found, ranks, faults = {}, {}, {}
    for title, (rows, notes) in sheets.items():
        place = f"{path}, sheet {title}, row" if len(sheets) > 1 else f"{path}, row"
        is_wanted = title.strip().lower().removesuffix("s") == wanted.removesuffix("s")
        try:
            if each := table_of(_filled(rows, path), place, "", parameters, notes):
                found[title], shape = each
                fits = shape.is_sideways == (wanted == "parameters")
                ranks[title] = (True, is_wanted, fits) if shape.names else (False, False, False)
        except InputError as error:  # which matters only if this sheet is the one to read
            faults[title], ranks[title] = error, (True, is_wanted, wanted == "parameters")
    if not ranks:
        raise InputError(f"{path}: the workbook is empty. Add a header and a row for each case.")
    best, *others = (title for title, rank in ranks.items() if rank == max(ranks.values()))
    if others and any(ranks[best]):
        raise InputError(
            f"{path}: the sheets {' and '.join(map(repr, [best, *others]))} each have a table."
            f" Name the one to read `{wanted}`."
        )
    if best in faults:
        raise faults[best]
    if sum(map(any, ranks.values())) > 1:
        found[best].notes.append(f"The {wanted} are read from the sheet {best!r} of {path}.")
    return found[best]


def _text_rows(lines: Iterable[str], separator: str, path: Path) -> Iterator[Row]:
    """Yield the rows of a text file. A quote that is never closed raises `InputError`."""
    # An empty line is added, which is a row of its own unless a quote was left open.
    reader = _cells(chain(lines, ["\n"]), separator)
    line, last = 1, None
    try:
        for cells in reader:
            if last:
                yield last
            line, last = reader.line_num + 1, (line, cells)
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
