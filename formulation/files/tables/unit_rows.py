"""Reads the units that stand apart from the names: in a row of their own, or over a group.

A workbook says how far a merged heading such as `Interest (%)` reaches. A text file keeps only its
first cell, so the parameters that it may also be meant for are refused.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from formulation.errors import InputError
from formulation.files.tables.rows import SHARED_UNIT, Merged, Row, is_numeric, text_at
from formulation.files.tables.words import Heading, kind_of
from formulation.inputs.names import with_unit
from formulation.inputs.units import (
    changes_meaning,
    is_unit,
    stated_unit,
    suits,
    times_in,
    unit_within,
)
from formulation.inputs.values import Quantity, number_for
from formulation.schema import Parameter


def mentions_unit(cell: object) -> bool:
    """Say whether a title speaks of a unit that could matter, so that it deserves a note."""
    return isinstance(cell, str) and (bool(times_in(cell)) or changes_meaning(stated_unit(cell)))


def without_name(cell: Any, parameter: Parameter) -> Any:
    """Return a cell as it is or, if it names the parameter, only the unit that it gives."""
    own, unit = with_unit(cell.strip(), [parameter]) if isinstance(cell, str) else (None, "")
    return unit if own and (not is_unit(cell) or cell.strip() == own.symbol) else cell


def units_in(cells: Sequence[Any], named: Mapping[int, Parameter]) -> dict[int, str]:
    """Return the unit of each `named` column, if the row is one of units, or else nothing."""
    cells = _spread(cells, named)
    texts = {i: text for i in named if (text := text_at(cells, i)) not in ("", "1", "-")}
    if any(map(is_numeric, texts.values())):
        return {}
    others = [text_at(cells, i) for i in range(len(cells)) if i not in named]
    if any(kind_of(text) is Heading.UNIT for text in others) or any(map(is_unit, texts.values())):
        return texts
    if any(others) or list(texts) == [0]:  # a scenario with a bad cell, or a title
        return {}
    return {i: unit for i, text in texts.items() if (unit := unit_within(text))}


def units_above(cells: Sequence[Any], named: Mapping[int, Parameter]) -> dict[int, str]:
    """Return the units in a row above the header, where a group's heading may state one too."""
    spread = _spread(cells, named)
    stated = {i: unit for i in named if (unit := stated_unit(text_at(spread, i)))}
    return {i: unit for i, unit in stated.items() if suits(unit, named[i])} | units_in(cells, named)


def check_reach(
    row: Row,
    units: Mapping[int, str],
    bare: Mapping[int, Parameter | None],
    body: list[Row],
    place: str,
) -> None:
    """Raise `InputError` if one of a row's `units` may be meant for the empty cells after it too.

    `bare` has each column's parameter, or None if it has a unit. `body` has the first rows below.
    """
    line, cells = row
    for first, unit in units.items():
        if changes_meaning(unit) and not isinstance(cells[min(first, len(cells) - 1)], Merged):
            heading, i = text_at(cells, first), first + 1
            while heading and i in bare and not text_at(cells, i):
                if parameter := bare[i]:
                    column = [each[i] for _, each in body if i < len(each)]
                    _check_doubt(heading, unit, parameter, column, f"{place} {line}")
                i += 1


def check_groups(
    rows: Sequence[Row],
    side: int,
    values: Sequence[int],
    bare: Mapping[int, Parameter | None],
    place: str,
) -> None:
    """Raise `InputError` if a group's unit may be meant for the parameters that are listed below.

    The names run down the column `side`. `bare` has each by its line, or None if it has a unit. A
    group's heading has a row without `values`, or else stands in a column in front of the names.
    """
    headings: dict[int, tuple[int, str]] = {}  # the last in each column, with its line
    for line, cells in rows:
        own = [cells[i] for i in values if text_at(cells, i)]
        if not own and line not in bare:
            headings = {side: (line, " ".join(text_at(cells, i) for i in range(side + 1)).strip())}
            continue
        headings |= {i: (line, text) for i in range(side) if (text := text_at(cells, i))}
        for start, heading in headings.values():
            parameter, unit = bare.get(line), stated_unit(heading)
            if parameter and start < line and changes_meaning(unit):
                _check_doubt(heading, unit, parameter, own, f"{place} {start}")


def _check_doubt(
    heading: str, unit: str, parameter: Parameter, cells: Sequence[Any], place: str
) -> None:
    """Raise `InputError` if the parameter's `cells` could well be in the unit of this heading."""
    least = 1 if is_unit(heading) else 0  # a row of units leaves a gap for a plain share
    if suits(unit, parameter) and any((size := _size(cell)) and size >= least for cell in cells):
        symbol = parameter.symbol
        raise InputError(f"{place}: {SHARED_UNIT.format(heading, symbol, symbol, unit)}")


def _size(cell: object) -> float:
    """Return the size of a plain number, or 0 for a cell that shows its own unit, such as 5%."""
    if not isinstance(cell, Quantity) and not set(str(cell)) & set("%/*x"):
        with suppress(InputError):
            return abs(number_for(cell))
    return 0


def _spread(cells: Sequence[Any], named: Mapping[int, Parameter]) -> list[Any]:
    """Return a row in which each column under a merged heading has it, if its unit suits.

    A parameter's own name gives way to its unit, so the D of `Demand rate (D)` is not read as days.
    """
    spread = [*cells, *[None] * (max(named, default=0) + 1 - len(cells))]
    for first, cell in enumerate(cells):
        if isinstance(cell, Merged) and (unit := stated_unit(cell)):
            for i in named.keys() & range(first + 1, first + cell.width):
                spread[i] = cell if suits(unit, named[i]) else None
    for i, parameter in named.items():
        spread[i] = without_name(spread[i], parameter)
    return spread
