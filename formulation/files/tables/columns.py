"""Decides what each column of a table holds: a parameter, labels, notes or earlier results."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from formulation.errors import InputError
from formulation.files.tables.rows import (
    SPLIT_NUMBER,
    UNNAMED,
    Table,
    is_empty,
    is_split,
    is_value,
    text_at,
)
from formulation.files.tables.words import Heading, kind_of
from formulation.inputs.names import is_misspelt, parameter_for, with_unit
from formulation.inputs.units import joined
from formulation.schema import Parameter

LABEL = "scenario"  # the column that names each row
MOST_ERRORS = 10  # reported at once, so that a wrong file does not flood the terminal

_SIMILAR = 0.8  # difflib's ratio from which a heading is taken for a misspelt word
# After `status`, any of these shows a sweep's own output.
_PLAN = {"region", "t1", "T", "profit", "objective"}


@dataclass
class Columns:
    """The positions of a table's columns, by what they hold."""

    parameters: dict[Parameter, int] = field(default_factory=dict)
    units: dict[Parameter, str] = field(default_factory=dict)  # "" if none is stated
    label: int | None = None
    remarks: list[int] = field(default_factory=list)  # notes and the like, which are left out
    results: range = range(0)  # of an earlier sweep, from its `status` on. They are left out too.
    index: int | None = None  # where pandas and R number the rows

    def strays(
        self, cells: Sequence[Sequence[Any]], table: Table
    ) -> Iterator[tuple[int, int, str]]:
        """Yield the row, the column and the reason of each cell that may have shifted.

        `cells` has some of the table's rows, by column.
        """
        values = set(self.parameters.values())
        for i, column in enumerate(cells):
            if i in self.remarks and i - 1 in values and not table.lines:
                for row, (left, right) in enumerate(zip(cells[i - 1], column, strict=True)):
                    if is_split(left, right, table.separator):
                        yield row, i, SPLIT_NUMBER.format(left, right)
            elif i not in (*values, self.label, self.index, *self.remarks, *self.results):
                for row, cell in enumerate(column):
                    if not is_empty(cell):
                        yield row, i, UNNAMED.format(cell)


def columns_of(
    table: Table, cells: Sequence[Sequence[Any]], parameters: Sequence[Parameter], near: Path
) -> Columns:
    """Read a table's header, and add to its notes what is left out.

    `cells` are the first cells of each column. An unknown heading is refused if it is above numbers
    or is like a parameter's name. The message may name an extension file in the folder `near`.
    """
    line, header = table.header
    names = {i: name for i in range(len(header)) if (name := text_at(header, i))}
    columns, problems, labels = Columns(results=_results(names)), [], []
    for i, name in names.items():
        if i in columns.results:
            continue
        parameter, unit = with_unit(name, parameters)
        try:
            if parameter:
                if (first := columns.parameters.setdefault(parameter, i)) != i:
                    where = f"at {table.at(line, first)}" if table.lines else f"as {name!r}"
                    raise InputError(f"{parameter.symbol} is given twice, once {where}. Keep one.")
                columns.units[parameter] = joined(unit, table.units.get(i, ""))
            elif kind_of(name) is Heading.SCENARIO:
                labels.append(i)
                if len(labels) > 1:
                    raise InputError(f"{LABEL} is given twice, once as {name!r}. Keep one.")
            else:
                if columns.parameters or kind_of(name) is not Heading.SERIES:
                    _check_is_remark(name, cells[i], parameters, near)
                columns.remarks.append(i)
        except InputError as error:
            problems.append(f"{table.at(line, i)}: {error}" if table.place else str(error))
    if problems:
        raise InputError(*problems[:MOST_ERRORS])

    labels += [i for i in columns.remarks if kind_of(names[i]) is Heading.LABEL]
    labels += [i for i in columns.remarks if i == min(names) and kind_of(names[i]) is None]
    labels += [i for i in columns.remarks if kind_of(names[i]) is Heading.SERIES]
    columns.index = 0 if 0 not in names else None
    columns.label = labels[0] if labels else columns.index
    if columns.label in columns.remarks:
        columns.remarks.remove(columns.label)
        table.notes.append(f"The column {names[columns.label]!r} gives the labels.")
    if columns.remarks:
        listed = ", ".join(repr(names[i]) for i in columns.remarks)
        table.notes.append(f"Left out, as notes and not parameters: {listed}.")
    if columns.results:
        listed = ", ".join(names[i] for i in columns.results if i in names)
        table.notes.append(f"Left out, as the results of an earlier sweep: {listed}.")
    return columns


def _results(names: dict[int, str]) -> range:
    """Return the columns from `status` to `message`, if the table is a sweep's own output.

    They go by position, since a further decision among them may have a parameter's name.
    """
    at = {name: i for i, name in names.items()}
    if "status" not in at or not any(at.get(name, -1) > at["status"] for name in _PLAN):
        return range(0)
    last = at["message"] if at.get("message", -1) > at["status"] else max(names)
    return range(at["status"], last + 1)


def _check_is_remark(
    name: str, cells: Iterable[Any], parameters: Sequence[Parameter], near: Path
) -> None:
    """Raise `InputError` unless the column `name`, which is no parameter's, can be left out."""
    kind = kind_of(name)
    if kind in (Heading.NOTE, Heading.LABEL, Heading.INDEX):
        return
    if kind is Heading.UNIT:
        raise InputError(
            f"{name!r} does not say which parameter has the unit. Remove it, and give each unit"
            " with its parameter's name, as in `M (years)`."
        )
    if difflib.get_close_matches(name.lower(), [LABEL], 1, _SIMILAR):
        raise InputError(f"unknown column {name!r}. Did you mean {LABEL}, for labels?")
    if any(map(is_value, cells)) or is_misspelt(name, parameters, _SIMILAR):
        parameter_for(name, parameters, near)  # which raises, with the best hint that it has
