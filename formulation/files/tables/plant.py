"""Reads the names and values of one plant from a table."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from formulation.errors import InputError
from formulation.files.cells import decimal_marks, respelt
from formulation.files.tables.columns import columns_of
from formulation.files.tables.reading import MAX_COLUMNS, open_table
from formulation.files.tables.rows import Row, Table, by_column, text_at
from formulation.files.tables.words import Heading, kind_of
from formulation.inputs.checks import Entry
from formulation.inputs.units import unit_of
from formulation.schema import Parameter


def entries_in(
    path: Path,
    content: bytes,
    parameters: Sequence[Parameter],
    encoding: str | None,
    notes: list[str],
) -> list[Entry]:
    """Return the entries of a table that has one column of values, or one row under its header.

    `content` is that of the file `path`. What is left out is added to `notes`.
    """
    with open_table(path, content, parameters, encoding, sheet="parameters") as table:
        line, _ = row = _only_row(table, path)
    cells = by_column([row], len(table.header[1]))
    columns = columns_of(table, cells, parameters, path.parent)
    notes += table.notes

    marks = decimal_marks((cells[i][0] for i in columns.parameters.values()), table.separator)
    entries, problems = [], []
    for parameter, i in columns.parameters.items():
        try:
            value = "" if cells[i][0] is None else respelt(cells[i][0], marks)
            unit = unit_of(value, columns.units[parameter])
            entries.append(Entry(parameter.symbol, value, table.at(line, i), unit))
        except InputError as error:
            problems.append(f"{table.at(line, i)}: {parameter.symbol}: {error}")
    problems += (f"{table.at(line, i)}: {why}" for _, i, why in columns.strays(cells, table))
    if problems:
        raise InputError(*problems)
    return entries


def _only_row(table: Table, path: Path) -> Row:
    """Return the plant's row. Of several columns of values, the one headed `value` is taken."""
    rows = list(islice(table.rows, MAX_COLUMNS))
    if not rows:
        raise InputError(f"{path}: no values under the header. Add a row of them.")
    headed = [row for row in rows if table.lines and kind_of(text_at(row[1], 0)) is Heading.VALUE]
    if len(rows) > 1 and len(headed) == 1:
        table.notes.append(f"Only the column {text_at(headed[0][1], 0)!r} is read.")
        return headed[0]
    if len(rows) > 1:
        remedy = "Head the column to read `value`" if table.lines else "Keep one row"
        raise InputError(
            f"{path}: this table has several plants, and a data file has one. {remedy}, or solve"
            f" them all with `formulation sweep DATA {path}`."
        )
    return rows[0]
