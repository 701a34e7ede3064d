"""Turns a table that has its parameters down the side into one that has them across the top."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from formulation.errors import InputError
from formulation.files.tables.rows import (
    SPLIT_NUMBER,
    TWO_TABLES,
    UNNAMED,
    Row,
    Table,
    by_column,
    is_numeric,
    is_split,
    is_value,
    note_left_out,
    text_at,
)
from formulation.files.tables.unit_rows import check_groups, mentions_unit, without_name
from formulation.files.tables.words import Heading, kind_of
from formulation.files.text import MAX_NAMES, check_count
from formulation.inputs.names import with_unit
from formulation.inputs.units import is_unit, joined, stated_unit, times_in, unit_within
from formulation.schema import Parameter

_CORNERS = (Heading.SCENARIO, Heading.LABEL, Heading.PARAMETER)  # what may stand above the names


def turned(
    rows: Iterable[Row],
    side: int,
    place: str,
    separator: str,
    notes: list[str],
    parameters: Sequence[Parameter],
) -> Table:
    """Return the table whose names are in the column `side`, with a row for each column of values.

    Columns of text are left out, but any unit that they state is kept.
    """
    listed = list(islice(rows, MAX_NAMES + 1))
    check_count(len(listed), f"{place} {listed[-1][0]}")
    named = {line: with_unit(text_at(cells, side), parameters)[0] for line, cells in listed}
    first = next(line for line, parameter in named.items() if parameter)
    unit_rows = [row for row in listed[1:] if row[0] < first and _is_units(row[1], side)]
    listed = [row for row in listed if row not in unit_rows]
    titles, headings, listed = _split_at_header(listed, side, named)
    for row in titles:
        if any(map(mentions_unit, row[1])):
            note_left_out(row, place, notes)
    _check_headings(headings, side, f"{place} {first}")
    values = _value_columns([row for row in listed if named[row[0]]], side, headings)
    if not values:
        raise InputError(f"{place} {listed[0][0]}: the names have no values. Add a column of them.")

    body = []
    for row in listed:
        line, cells = row
        is_blank = not any(text_at(cells, i) for i in values)
        if list(cells) == list(headings) or (is_blank and not named[line]):
            note_left_out(row, place, notes)  # such as the title of a group of parameters
        elif not named[line] and len(values) > 1 and _is_header(cells, side):
            raise InputError(f"{place} {line}: {TWO_TABLES}")
        else:
            _check_cells(row, values, headings, named[line], place, separator)
            body.append(row)

    columns = by_column(body, max(values) + 1)
    others = [i for i in range(len(columns)) if i != side and i not in values]
    stated = [text_at(cells, i) for _, cells in unit_rows for i in values]
    shared = joined(*stated, _shared_unit([text_at(headings, i) for i in values]))
    units = {
        at: joined(shared, _unit(cells, others, headings, parameter))
        for at, (line, cells) in enumerate(body, 1)
        if (parameter := named[line])
    }
    bare = {
        line: None if units[at] or with_unit(text_at(cells, side), parameters)[1] else named[line]
        for at, (line, cells) in enumerate(body, 1)
        if named[line]
    }
    check_groups(listed if headings else titles[-1:] + listed, side, values, bare, place)
    for line, cells in titles:  # a heading over the columns of values
        heading = [*[""] * side, " ".join(text_at(cells, i) for i in values)]
        check_groups([(line, heading), *body], side, values, bare, place)
    dropped = [repr(text) for i in others if (text := text_at(headings, i))]
    if dropped and len(values) > 1:
        notes.append(f"Columns left out, as they hold no values: {', '.join(dropped)}.")
    scenarios = ((i, [text_at(headings, i), *columns[i]]) for i in values)
    lines = [line for line, _ in body[:1] + body]
    header = (lines[0], ["scenario", *columns[side]])
    return Table(place, header, scenarios, separator, units, notes, lines)


def _shared_unit(headings: Sequence[str]) -> str:
    """Return the unit that the headings of the columns of values give to every parameter."""
    headings = [text for text in headings if kind_of(text) is Heading.VALUE] or headings
    if len(headings) == 1:
        return unit_within(headings[0])
    units = set(map(stated_unit, headings))  # if they differ, `weekly` is a scenario's label
    return units.pop() if len(units) == 1 else ""


def _is_units(cells: Sequence[Any], side: int) -> bool:
    """Say whether a row above the parameters has only the units of the columns."""
    corner, *texts = (text_at(cells, i) for i in range(side, max(side + 1, len(cells))))
    if corner:
        return kind_of(corner) is Heading.UNIT
    return any(texts) and all(map(is_unit, filter(None, texts)))


def _is_header(cells: Sequence[Any], side: int) -> bool:
    corner = text_at(cells, side)
    return kind_of(corner) in _CORNERS if corner else not any(map(is_numeric, cells))


def _split_at_header(
    rows: list[Row], side: int, named: dict[int, Parameter | None]
) -> tuple[list[Row], Sequence[Any], list[Row]]:
    """Return the titles, the cells of the header if there is one, and the rows below."""
    start = next(
        i
        for i, (line, cells) in enumerate(rows)
        if named[line] and sum(bool(text_at(cells, j)) for j in range(len(cells))) > 1
    )
    for at in reversed(range(start)):
        cells = rows[at][1]
        corner = text_at(cells, side)
        is_last = not any(text_at(cells, i) for i in range(side + 1, len(cells)))
        if is_last and not (side and kind_of(corner)):
            continue  # a title, of the table or of a group of parameters
        if corner and kind_of(corner) is None and any(map(is_numeric, cells)):
            start = at  # a misspelt parameter, which is to be reported
        else:
            return rows[:at], cells, rows[at + 1 :]
    return rows[:start], (), rows[start:]


def _check_headings(headings: Sequence[Any], side: int, place: str) -> None:
    """Raise `InputError` if the header shows that the rows do not all belong together."""
    kinds = [kind_of(text_at(headings, i)) for i in range(len(headings)) if i != side]
    if Heading.SCENARIO in kinds and Heading.VALUE in kinds:
        raise InputError(
            f"{place}: each row has one value of one scenario. Give each parameter a column, and"
            " each scenario one row."
        )
    if kinds.count(Heading.VALUE) > 1 and Heading.PARAMETER in kinds:
        raise InputError(f"{place}: two tables stand side by side. Put all names in one column.")


def _value_columns(rows: Sequence[Row], side: int, headings: Sequence[Any]) -> list[int]:
    """Return the columns that hold values, as their headings or most of their cells show."""
    found = []
    for i in range(max(len(headings), *(len(cells) for _, cells in rows))):
        kind = kind_of(heading := text_at(headings, i))
        texts = [text for _, cells in rows if (text := text_at(cells, i))]
        numbers = sum(map(is_value, texts))
        if kind is Heading.VALUE:
            found.append(i)
        elif i != side and kind not in (Heading.UNIT, Heading.NOTE, Heading.INDEX, Heading.TOTAL):
            has_units = any(map(is_unit, texts)) and numbers == texts.count("1")  # a unit too
            if (heading or texts) and 2 * numbers >= len(texts) and not has_units:
                found.append(i)
    headed = [i for i in found if kind_of(text_at(headings, i)) is Heading.VALUE]
    if any(i > side for i in found):  # then numbers before the names only count the rows
        found = [i for i in found if i > side or i in headed]
    return [i for i in found if text_at(headings, i)] or found


def _check_cells(
    row: Row,
    values: Sequence[int],
    headings: Sequence[Any],
    parameter: Parameter | None,
    place: str,
    separator: str,
) -> None:
    """Raise `InputError` if a row has a number where none belongs, as if its cells had shifted."""
    line, cells = row
    for i in range(values[0] + 1, len(cells)):
        is_unit_one = text_at(cells, i) == "1" and parameter and parameter.unit == "1"
        is_total = kind_of(text_at(headings, i)) is Heading.TOTAL
        if i in values or is_total or (is_unit_one and (i < len(headings) or not headings)):
            continue
        if i - 1 in values and is_split(cells[i - 1], cells[i], separator):
            raise InputError(f"{place} {line}: {SPLIT_NUMBER.format(cells[i - 1], cells[i])}")
        if headings and not text_at(headings, i) and is_numeric(cells[i]):
            raise InputError(f"{place} {line}: {UNNAMED.format(cells[i])}")


def _unit(
    cells: Sequence[Any], columns: Sequence[int], headings: Sequence[Any], parameter: Parameter
) -> str:
    """Return what a row's `columns` of text say of its parameter's unit."""
    stated = [i for i in columns if kind_of(text_at(headings, i)) is Heading.UNIT]
    if unit := " ".join(text_at(cells, i) for i in stated).strip():
        return unit
    units = (unit_within(without_name(text_at(cells, i), parameter)) for i in columns)
    is_timeless = parameter.unit and "time" not in parameter.unit  # as in "cost of a weekly setup"
    return joined(*(unit for unit in units if not (is_timeless and times_in(unit))))
