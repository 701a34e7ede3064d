"""Reads xlsx files with openpyxl, one row at a time."""

import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import repeat
from pathlib import Path
from typing import Any, BinaryIO

from openpyxl.cell.rich_text import CellRichText
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.cell_range import CellRange

from formulation.errors import InputError
from formulation.files.tables.number_formats import as_shown
from formulation.files.tables.rows import Merged, Row, Sheet, is_numeric, is_value
from formulation.files.tables.sheet_xml import extras_of
from formulation.inputs.signs import raised

# A small xlsx file can unpack to a huge sheet. These limits bound the memory and time it takes.
MAX_UNPACKED = 100_000_000  # bytes
MAX_CELLS = 20_000_000  # of a sheet, with the empty ones between the others
_LEAST_ROW_CELLS = 10  # a row counts as at least this many cells, as even an empty one takes time
# How a workbook writes a character that XML forbids. openpyxl leaves these as they are.
_CODED = re.compile("_x(00[01][0-9A-F]|FFF[EF])_")
_SHIFTED = ("superscript", "subscript")
_MOST_NAMED = 10  # hidden rows or columns in a note


@contextmanager
def open_sheets(file: BinaryIO, path: Path) -> Iterator[dict[str, Sheet]]:
    """Open a workbook for the `with` block, as each visible sheet by its title."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # it warns of styles that it drops
        with _as_input_error(path):
            archive = zipfile.ZipFile(file)
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
                raise InputError(
                    f"{path}: unpacks to more than {MAX_UNPACKED:,} bytes. Save the table as CSV."
                )
            reader = _reader(file, has_results=False)
            typed, computed = reader.wb, _reader(file, has_results=True).wb
            # Libraries that write formulas cannot compute them. Some save 0, and set this flag.
            main = archive.read(reader.parser.workbook_part_name)
            stale = re.search(rb"""fullCalcOnLoad=["'](1|true)""", main)
            found = reader.parser.find_sheets()
            parts = {sheet.name: zipfile.Path(archive, at.target) for sheet, at in found}
        with closing(typed), closing(computed):
            sheets: dict[str, Sheet] = {}
            for sheet in typed.worksheets:
                if sheet.sheet_state == "visible":
                    notes: list[str] = []
                    results = None if stale else computed[sheet.title]
                    rows = _rows(sheet, results, parts[sheet.title], path, notes)
                    sheets[sheet.title] = rows, notes
            yield sheets


def _reader(file: BinaryIO, has_results: bool) -> Any:
    """Do what `openpyxl.load_workbook` does, but keep the reader, which knows the file's parts."""
    reader = ExcelReader(
        file, read_only=True, data_only=has_results, keep_links=False, rich_text=not has_results
    )
    reader.read()
    return reader


def _rows(
    typed: Any, computed: Any, part: zipfile.Path, path: Path, notes: list[str]
) -> Iterator[Row]:
    """Yield a sheet's rows, with formulas replaced by their results and merged cells filled in.

    `typed` is the sheet with its formulas. `computed` is the same sheet with their saved results,
    or None if those cannot be trusted. `part` is the sheet's XML in the archive. After the last
    row, `notes` gets one on any hidden cells that were read.
    """
    with _as_input_error(path):
        xml = part.read_bytes()
        extras = extras_of(xml)
        has_results = computed is not None and re.search(rb"<(\w+:)?f[ >/]", xml)
        del xml

        merged = sorted(extras.merged, key=lambda span: -span.min_row)
        spans: list[tuple[CellRange, object]] = []
        hidden_rows, hidden_columns, count = [], set(), 0
        results = _cells(computed) if has_results else repeat(())
        for line, (cells, saved) in enumerate(zip(_cells(typed), results, strict=False), 1):
            values = [_value(cell, saved[i] if saved else None) for i, cell in enumerate(cells)]
            for i, text in extras.rich_texts.get(line, {}).items():
                values[i] = _text(text)
            while values and values[-1] is None:
                values.pop()
            while merged and merged[-1].min_row == line:
                if (span := merged.pop()).min_col <= len(values):
                    spans.append((span, values[span.min_col - 1]))
            spans = [(span, value) for span, value in spans if line <= span.max_row]
            for span, value in spans:
                _fill(values, span, value)
            count += max(len(cells), len(values), len(spans), _LEAST_ROW_CELLS)
            if count > MAX_CELLS:
                raise InputError(f"{path}: spans over {MAX_CELLS:,} cells. Save the table as CSV.")
            if line in extras.hidden_rows and values:
                hidden_rows.append(line)
            if extras.hidden_columns:
                filled = (i for i, value in enumerate(values, 1) if value is not None)
                hidden_columns |= extras.hidden_columns.intersection(filled)
            yield line, values

    letters = list(map(get_column_letter, sorted(hidden_columns)))
    for kind, names in (("rows", list(map(str, hidden_rows))), ("columns", letters)):
        if names:
            more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
            notes.append(
                f"{path}: hidden {kind} are read like any other:"
                f" {', '.join(names[:_MOST_NAMED])}{more}. To leave them out, delete them."
            )


def _fill(values: list[object], span: CellRange, value: object) -> None:
    """Put a merged cell in a row. A value goes in each of its columns, and words in the first."""
    first, width = span.min_col - 1, span.max_col - span.min_col + 1
    if is_value(value):
        cells = [value] * width
    else:
        cells = [None if value is None else Merged(str(value), width)]
    values += [None] * (first + len(cells) - len(values))
    values[first : first + len(cells)] = cells


def _cells(sheet: Any) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    return sheet.iter_rows()


def _value(cell: Any, saved: Any) -> object:
    """Return a cell's number or text. A formula gives its `saved` result, or else its own text."""
    value = cell.value
    if cell.data_type == "f":
        if saved is not None and (saved.value is not None or saved.data_type == "str"):
            value = saved.value
        else:
            return getattr(value, "text", value)
    if value is None:
        return None
    return as_shown(value if type(value) in (int, float) else _text(value), cell.number_format)


def _text(value: object) -> str:
    """Return the text of a cell. Raised digits stay raised, so 10³ does not become 103."""
    if not isinstance(value, CellRichText | tuple):
        return _CODED.sub(lambda code: chr(int(code[1], 16)), str(value))
    runs = [(str(run), getattr(getattr(run, "font", None), "vertAlign", None)) for run in value]
    if is_numeric("".join(run for run, _ in runs)):  # the tags make the value an ambiguous one
        pieces = (f"<{at[:3]}>{run}</{at[:3]}>" if at in _SHIFTED else run for run, at in runs)
    else:
        pieces = (raised(run) if at == "superscript" else run for run, at in runs)
    return _text("".join(pieces))


@contextmanager
def _as_input_error(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception:  # a damaged file can raise almost anything, in zipfile, expat or openpyxl
        raise InputError(f"{path}: not a sound xlsx workbook. Save it as xlsx or CSV.") from None
