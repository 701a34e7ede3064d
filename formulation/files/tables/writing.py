"""Writes a table in the format that its file's ending names, either whole or not at all."""

import codecs
import csv
import io
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from formulation.errors import InputError
from formulation.files.atomic import probe, replacing, writing_to
from formulation.files.tables.printing import applicable, cells_of, latex_of
from formulation.files.tables.workbook_writing import write_workbook
from formulation.files.tex import tabular, text, typeset, warn_of_lost_characters

if TYPE_CHECKING:
    import pandas as pd

# Excel has 2^20 rows, one of which is the header. A LaTeX table is built whole in memory.
MAX_ROWS = {".csv": None, ".xlsx": 1_048_575, ".tex": 100_000}
_BLOCK = 10_000  # rows that are converted for a workbook at a time, to save memory

# Matches text that a spreadsheet would run as a formula, such as =1+1 but not -25%. It also matches
# such text after leading apostrophes, so that `unguarded` can undo `_guarded` exactly.
_FORMULA = re.compile(r"'*(?![+-][0-9.]+%?\Z)[=+\-@\t]")


def check_output(path: Path, inputs: Iterable[Path] = (), rows: int = 0) -> None:
    """Raise `InputError` if `rows` rows cannot be written to `path`, or it is one of `inputs`."""
    if path.suffix.lower() not in MAX_ROWS:
        raise InputError(f"{path}: the ending names no format. Use .csv, .xlsx or .tex.")
    if (most := MAX_ROWS[path.suffix.lower()]) and rows > most:
        raise InputError(f"{path}: this format takes {most:,} rows, not {rows:,}. Use .csv.")
    with writing_to(path):
        target = Path(os.path.realpath(path))
        if _exists(path):
            if any(other.exists() and path.samefile(other) for other in inputs):
                raise InputError(f"{path} is one of the inputs. Give the output another name.")
            if not path.is_file():
                raise InputError(f"{path} is not a file. Give the output another name.")
            path.open("ab").close()
        probe(target.parent)


def _exists(path: Path) -> bool:
    """Unlike `Path.exists` in Python 3.14, this raises for a name that no file can have."""
    try:
        return bool(path.stat())
    except FileNotFoundError:
        return False


def write_table(frame: "pd.DataFrame", path: str | os.PathLike[str]) -> None:
    """Write the columns, not the index, as CSV, xlsx or booktabs LaTeX. Raises `InputError`."""
    path, frame = Path(path), applicable(frame)
    check_output(path, rows=len(frame))
    header = list(map(str, frame.columns))
    with replacing(path) as file:
        if path.suffix.lower() == ".xlsx":
            blocks = (frame.iloc[i : i + _BLOCK] for i in range(0, len(frame), _BLOCK))
            rows = (row for block in blocks for row in zip(*_columns(block), strict=True))
            write_workbook(header, rows, len(frame), file)
        elif path.suffix.lower() == ".tex":
            latex = _latex(frame)
            warn_of_lost_characters(latex)
            file.write(latex.encode())
        else:
            content = to_csv(frame).encode(errors="backslashreplace")
            file.write(mark_for([content]) + content)


def mark_for(pieces: Iterable[bytes]) -> bytes:
    """Return the bytes with which a CSV file of these pieces of UTF-8 should begin.

    Excel garbles anything but ASCII unless the file has a byte-order mark. Some programs take the
    mark for part of the first heading, so it is written only where it is needed.
    """
    return b"" if all(piece.isascii() for piece in pieces) else codecs.BOM_UTF8


def to_csv(frame: "pd.DataFrame") -> str:
    """Return the columns as CSV, with every digit. Text like a formula gets a leading '."""
    frame = applicable(frame)
    columns = [
        cells if kind in "fiub" else list(map(_guarded, cells))
        for cells, kind in zip(_columns(frame), (d.kind for d in frame.dtypes), strict=True)
    ]
    return _csv(frame.columns, zip(*columns, strict=True))


def arrays_to_csv(columns: Mapping[str, Any]) -> bytes:
    """Return NumPy arrays as the bytes of `to_csv`, without loading pandas.

    A cell is left empty if it is NaN or masked.
    """
    cells = [
        list(map(_guarded, values))
        if values.dtype == object
        else [x if x == x else None for x in values.tolist()]
        for values in columns.values()
    ]
    return _csv(columns, zip(*cells, strict=True)).encode(errors="backslashreplace")


def records_to_csv(records: Sequence[Mapping[str, object]]) -> str:
    """Return a list of dictionaries as CSV, as `to_csv` would, without loading pandas."""
    return _csv(records[0], (map(_guarded, record.values()) for record in records))


def unguarded(cell: str) -> str:
    """Return a CSV cell's text without the apostrophe that `to_csv` puts before a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _csv(header: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    file = io.StringIO()
    csv.writer(file, lineterminator="\n").writerows(chain([map(_guarded, header)], rows))
    return file.getvalue()


def _latex(frame: "pd.DataFrame") -> str:
    """A study's table has symbols. Any other is written as it stands, in one `tabular`."""
    if "symbols" in frame.attrs:
        return latex_of(frame)
    columns = [typeset(text(name), cells_of(column)) for name, column in frame.items()]
    return tabular(columns, range(len(frame)))


def _columns(frame: "pd.DataFrame") -> list[list[Any]]:
    return [cells_of(column) for _, column in frame.items()]


def _guarded(cell: object) -> object:
    """Return the cell, with an apostrophe in front if a spreadsheet would run it as a formula."""
    if not isinstance(cell, str):
        return cell
    if "\r" in cell:  # which the csv module would leave unquoted
        cell = cell.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{cell}" if _FORMULA.match(cell) else cell
