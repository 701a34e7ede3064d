"""Read scenarios from a DataFrame or a file, as changes to a base plant."""

import array
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from formulation.errors import InputError
from formulation.files.cells import decimal_marks, numbers_in
from formulation.files.tables.columns import LABEL, MOST_ERRORS, Columns, columns_of
from formulation.files.tables.printing import cells_of
from formulation.files.tables.reading import open_table, table_bytes
from formulation.files.tables.rows import Table, by_column, is_empty
from formulation.files.tables.writing import unguarded
from formulation.inputs.signs import AmbiguousError
from formulation.inputs.units import changes_meaning, in_unit, joined, unit_notes, unit_of
from formulation.inputs.values import Quantity, changed_to, percent_notes
from formulation.schema import Parameter
from formulation.solvers.batch import Array

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["INVALID", "LABEL", "Changes", "check_size", "from_file", "from_frame"]

INVALID = "invalid"  # the status of a row that cannot be read, or breaks a rule
MAX_SCENARIOS = 10_000_000  # their results alone take gigabytes of memory
MAX_VALUES = 50_000_000  # scenarios times varied parameters, at 8 bytes each

_BLOCK = 5000  # rows read at a time. The first block shows the decimal mark.
_LOST = "this cell could not be read in the earlier sweep. Give its value."


@dataclass(frozen=True)
class Changes:
    """The scenarios of a sweep. Each array has an entry for each, and NaN keeps the base value."""

    count: int
    values: dict[str, Array]  # by symbol
    labels: Sequence[str] = ()  # a scenario without one goes by its number
    # Why a cell could not be read, by row and then by symbol.
    unread: dict[int, dict[str, str]] = field(default_factory=dict)
    notes: Sequence[str] = ()  # on what was left out of the table, or taken on trust

    def labels_of(self, rows: range) -> list[str]:
        """Return the label of each of these rows, or its number from 1 if it has none."""
        if not self.labels:
            return [str(row + 1) for row in rows]
        return [self.labels[row] or str(row + 1) for row in rows]


def from_frame(
    frame: "pd.DataFrame", parameters: Sequence[Parameter], base: Mapping[str, float] | None = None
) -> Changes:
    """Read the scenarios of a DataFrame, whose columns name some of the `parameters`.

    `base` has the values that a cell such as `*1.2` scales.
    """
    headings = {str(name).strip().lower().removesuffix("s") for name in frame}
    if str(frame.index.name).strip().lower().removesuffix("s") == LABEL and LABEL not in headings:
        frame = frame.reset_index()
    table = Table("", (0, [str(name).strip() or repr(name) for name in frame]), iter(()))
    first = [cells_of(column) for _, column in frame.iloc[:_BLOCK].items()]
    columns = columns_of(table, first, parameters, Path())
    notes = [*table.notes, *_value_notes(columns, first)]

    values = {}
    unread: dict[int, dict[str, str]] = defaultdict(dict)
    statuses = cells_of(frame.iloc[:, columns.results[0]]) if columns.results else ()
    for parameter, i in columns.parameters.items():
        column, symbol, unit = frame.iloc[:, i], parameter.symbol, columns.units[parameter]
        if column.dtype.kind in "fiu" and not (np.isinf(column).any() or unit or statuses):
            values[symbol] = column.to_numpy(float, na_value=np.nan)
        else:
            values[symbol], errors = _numbers(cells_of(column), parameter, unit, "", base, statuses)
            for row, error in errors.items():
                unread[row][symbol] = f"{symbol}: {error}"
    labels = [] if columns.label is None else cells_of(frame.iloc[:, columns.label])
    return Changes(len(frame), values, list(map(_label, labels)), dict(unread), notes)


def from_file(
    path: Path,
    parameters: Sequence[Parameter],
    base: Mapping[str, float] | None = None,
    encoding: str | None = None,
    content: bytes | None = None,
) -> Changes:
    """Read the scenarios of a CSV or xlsx file that names some of the `parameters`.

    `base` has the values that a cell such as `*1.2` scales. A fault in the header or the notation
    raises `InputError`. A cell that cannot be read spoils only its own row. `content` is the
    file's, if it has been read already.
    """
    content = table_bytes(path) if content is None else content
    with open_table(path, content, parameters, encoding) as table:
        block = list(islice(table.rows, _BLOCK))
        line, header = table.header
        first = by_column(block, len(header))
        columns = columns_of(table, first, parameters, path.parent)
        if not columns.parameters:
            raise InputError(f"{table.place} {line}: no column names a parameter. Add one.")
        if not block:
            raise InputError(f"{path}: no rows under the header. Add one for each scenario.")
        if table.lines:
            table.notes.append("The parameters run down the side, so each column is a scenario.")
        table.notes += _value_notes(columns, first)
        marks = decimal_marks(
            chain(*(first[i] for i in columns.parameters.values())), table.separator
        )
        table.rows = chain(block, table.rows)
        return _read(table, columns, marks, base)


def check_size(scenarios: int, parameters: int) -> None:
    """Raise `InputError` if no parameter is varied, or the scenarios would not fit in memory."""
    if not parameters:
        raise InputError("no parameter is varied. Name at least one.")
    if scenarios > (most := min(MAX_SCENARIOS, MAX_VALUES // parameters)):
        varied = f" of {parameters} parameters" if most < MAX_SCENARIOS else ""
        raise InputError(f"a sweep{varied} takes up to {most:,} scenarios. Use fewer, or split it.")


def _read(table: Table, columns: Columns, marks: str, base: Mapping[str, float] | None) -> Changes:
    """Read the rows under the header, a block at a time."""
    stores = {parameter.symbol: array.array("d") for parameter in columns.parameters}
    unread: dict[int, dict[str, str]] = defaultdict(dict)
    labels: list[str] = []
    ambiguous: list[str] = []
    count = 0
    while block := list(islice(table.rows, _BLOCK)):
        check_size(count + len(block), len(stores))
        cells = by_column(block, len(table.header[1]))
        statuses = cells[columns.results[0]] if columns.results else ()
        for parameter, i in columns.parameters.items():
            symbol, unit = parameter.symbol, columns.units[parameter]
            values, errors = _numbers(cells[i], parameter, unit, marks, base, statuses)
            stores[symbol].frombytes(values.tobytes())
            for row, error in errors.items():
                problem = f"{table.at(block[row][0], i)}: {symbol}: {error}"
                unread[count + row][symbol] = problem
                ambiguous += [problem] * isinstance(error, AmbiguousError)
        if ambiguous:  # a doubt about the file's notation, and not about one row
            raise InputError(*ambiguous[:MOST_ERRORS])

        for row, i, reason in columns.strays(cells, table):  # none of that row's cells is trusted
            problem = f"{table.at(block[row][0], i)}: {reason}"
            unread[count + row] = dict.fromkeys([LABEL, *stores], problem)
        if columns.label is not None:
            texts = map(_label, cells[columns.label])
            labels += map(unguarded, texts) if table.separator else texts
        count += len(block)
    arrays = {symbol: np.frombuffer(store) for symbol, store in stores.items()}
    return Changes(count, arrays, labels, dict(unread), table.notes)


def _numbers(
    cells: Sequence[Any],
    parameter: Parameter,
    unit: str,
    marks: str,
    base: Mapping[str, float] | None,
    statuses: Sequence[Any],
) -> tuple[Array, dict[int, InputError]]:
    """Return a parameter's values and errors, as `numbers_in` does.

    `statuses` are those of an earlier sweep, if the table is its output. There, an invalid row's
    empty cell is one that could not be read, so it must not stand for the base value.
    """
    own, is_plain = (base or {}).get(parameter.symbol), not changes_meaning(unit)

    def read(cell: object) -> float:
        value = in_unit(cell, unit_of(cell, unit), parameter)
        return changed_to(value, own, parameter.domain)

    values, errors = numbers_in(cells, marks, read, is_plain)
    for row, status in enumerate(statuses):
        if status == INVALID and is_empty(cells[row]):
            errors[row] = InputError(_LOST)
    return values, errors


def _value_notes(columns: Columns, cells: Sequence[Sequence[Any]]) -> list[str]:
    """Return the notes on units and percentages that may not mean what they are read as."""
    units = {
        parameter: joined(columns.units[parameter], *_formatted_units(cells[i]))
        for parameter, i in columns.parameters.items()
    }
    notes = list(unit_notes(units))
    for parameter, i in columns.parameters.items():
        notes += percent_notes(parameter, cells[i])
    return notes


def _formatted_units(cells: Sequence[Any]) -> list[str]:
    return [cell.unit for cell in cells if isinstance(cell, Quantity)]


def _label(cell: object) -> str:
    return "" if cell is None else str(cell).strip()
