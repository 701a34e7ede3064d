"""Read scenarios from a DataFrame or a file, as changes to a base plant."""

import array
import difflib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from formulation.errors import InputError
from formulation.files.cells import decimal_marks, numbers_in
from formulation.files.tables.reading import Table, open_table
from formulation.files.tables.rows import Row, is_empty
from formulation.files.tables.writing import cells_of, unguarded
from formulation.inputs.names import known, parameter_for
from formulation.inputs.values import AmbiguousError
from formulation.parameters import Parameter
from formulation.solvers.batch import Array
from formulation.sweeps.designs import check_size

LABEL = "scenario"  # the column that names each row

_BLOCK = 5000  # rows read at a time. The first block shows the decimal mark.
_MOST_ERRORS = 10  # reported at once, so that a wrong file does not flood the terminal
_SIMILAR = 0.8  # difflib's ratio from which a heading is taken for a misspelt word


@dataclass(frozen=True)
class Changes:
    """The scenarios of a sweep. Each array has an entry for each, and NaN keeps the base value."""

    count: int
    values: dict[str, Array]  # by symbol
    labels: Sequence[str] = ()  # a scenario without one goes by its number
    # Why a cell could not be read, by row and then by symbol.
    unread: dict[int, dict[str, str]] = field(default_factory=dict)

    def labels_of(self, rows: range) -> list[str]:
        """Return the label of each of these rows, or its number from 1 if it has none."""
        if not self.labels:
            return [str(row + 1) for row in rows]
        return [self.labels[row] or str(row + 1) for row in rows]


def from_frame(frame: pd.DataFrame, parameters: Sequence[Parameter]) -> Changes:
    """Read the scenarios of a DataFrame, whose columns name some of the `parameters`."""
    if _is_label(str(frame.index.name)) and not any(_is_label(str(name)) for name in frame):
        frame = frame.reset_index()
    values, labels = {}, []
    unread: dict[int, dict[str, str]] = defaultdict(dict)
    for symbol, i in _columns(enumerate(map(str, frame.columns)), parameters, Path()).items():
        column = frame.iloc[:, i]
        if symbol == LABEL:
            labels = list(map(_label, cells_of(column)))
        elif column.dtype.kind in "fiu" and not np.isinf(column).any():
            values[symbol] = column.to_numpy(float, na_value=np.nan)
        else:
            values[symbol], errors = numbers_in(cells_of(column))
            for row, error in errors.items():
                unread[row][symbol] = f"{symbol}: {error}"
    return Changes(len(frame), values, labels, dict(unread))


def from_file(path: Path, parameters: Sequence[Parameter]) -> Changes:
    """Read the scenarios of a CSV or xlsx file, whose header names some of the `parameters`.

    A fault in the header raises `InputError`. A cell that cannot be read spoils only its own row.
    """
    with open_table(path, lambda name: _is_label(name) or bool(known(name, parameters))) as table:
        line, header = table.header
        named = {i: str(name).strip() for i, name in enumerate(header) if not is_empty(name)}
        try:
            columns = _columns(named.items(), parameters, path.parent)
        except InputError as error:
            problems = str(error).splitlines()[:_MOST_ERRORS]
            raise InputError(*(f"{table.place} {line}: {each}" for each in problems)) from None
        if columns.keys() == {LABEL}:
            raise InputError(f"{table.place} {line}: no column names a parameter. Add one.")
        if 0 not in named:  # where pandas and R write the names of rows
            columns["" if LABEL in columns else LABEL] = 0
        changes = _read(table, columns)
    if not changes.count:
        raise InputError(f"{path}: no rows under the header. Add one for each scenario.")
    return changes


def _read(table: Table, columns: dict[str, int]) -> Changes:
    """Read the rows under the header, a block at a time. `columns` has each symbol's position."""
    stores = {symbol: array.array("d") for symbol in columns if symbol not in ("", LABEL)}
    unread: dict[int, dict[str, str]] = defaultdict(dict)
    labels: list[str] = []
    ambiguous: list[str] = []
    count, marks = 0, None
    while block := list(islice(table.rows, _BLOCK)):
        check_size(count + len(block), len(stores))
        cells = _by_column(block, max(columns.values()) + 1)
        if marks is None:
            marks = decimal_marks(chain(*(cells[columns[s]] for s in stores)), table.separator)
        for symbol, store in stores.items():
            values, errors = numbers_in(cells[columns[symbol]], marks)
            store.frombytes(values.tobytes())
            for row, error in errors.items():
                problem = f"{table.place} {block[row][0]}: {symbol}: {error}"
                unread[count + row][symbol] = problem
                ambiguous += [problem] * isinstance(error, AmbiguousError)
        if ambiguous:  # a doubt about the file's notation, and not about one row
            raise InputError(*ambiguous[:_MOST_ERRORS])

        unnamed = (cells[i] for i in range(len(cells)) if i not in columns.values())
        for row, cell in chain(*map(enumerate, unnamed)):
            if not is_empty(cell):  # the row's cells may have shifted, so none is trusted
                problem = (
                    f"{table.place} {block[row][0]}: {cell!r} is in a column with no name. Name"
                    " the column, or put quotes around a cell that has the separator in it."
                )
                unread[count + row] = dict.fromkeys([LABEL, *stores], problem)
        if LABEL in columns:
            texts = map(_label, cells[columns[LABEL]])
            labels += map(unguarded, texts) if table.separator else texts
        count += len(block)
    return Changes(count, {s: np.frombuffer(v) for s, v in stores.items()}, labels, dict(unread))


def _by_column(rows: Sequence[Row], width: int) -> list[tuple[Any, ...]]:
    """Turn rows into at least `width` columns, and fill short rows with empty cells."""
    columns = list(zip_longest(*(cells for _, cells in rows), fillvalue=""))
    return columns + [("",) * len(rows)] * (width - len(columns))


def _columns(
    names: Iterable[tuple[int, str]], parameters: Sequence[Parameter], near: Path
) -> dict[str, int]:
    """Return the position of each parameter's column by symbol, and of the labels as `LABEL`.

    `names` are the headings with their positions. An unknown or repeated one raises `InputError`,
    whose hint may name an extension file in the folder `near`.
    """
    columns: dict[str, int] = {}
    problems = []
    for i, name in names:
        try:
            symbol = LABEL if _is_label(name) else parameter_for(name, parameters, near).symbol
            if columns.setdefault(symbol, i) != i:
                problems.append(f"{symbol} is given twice, once as {name!r}. Keep one.")
        except InputError as error:
            if difflib.get_close_matches(
                name.lower(), [LABEL, "name", "label", "case"], 1, _SIMILAR
            ):
                problems.append(f"unknown column {name!r}. Did you mean {LABEL}, for labels?")
            else:
                problems.append(str(error))
    if problems:
        raise InputError(*problems)
    return columns


def _is_label(name: str) -> bool:
    return name.strip().lower() in (LABEL, f"{LABEL}s")


def _label(cell: object) -> str:
    return "" if cell is None else str(cell).strip()
