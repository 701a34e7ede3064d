"""Chooses what a table of plans shows where people read it: in a terminal, and in a paper.

A study describes its DataFrame in `attrs`, which a selection of its rows or columns keeps:

- `keys` are the columns that say which row is which.
- `symbols` has the LaTeX symbol of each name.
- `absent` are the columns that the model has nothing for. No file has them.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress, pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

from formulation.files import tex
from formulation.symbols import pieces

if TYPE_CHECKING:
    import pandas as pd

CHANGE = "_percent"  # ends the name of the column that has the change in another
_NOT_PRINTED = ("iterations", "message", "binding", "region_changed")
_ZERO_IF_LEFT_OUT = ("q_m", "emissions")  # with their topics
_IN_SYMBOLS = ("parameter", "case", "change")  # the columns whose texts are made of a model's names
_DECIMALS = 4  # of a change in percent, as in the paper's Tables 3 to 6
_LONGEST_TEXT = 45  # characters in a cell. A longer one is folded.
_PAGE = 84, 40  # the characters and the rows that fit on a page, with margins of an inch


class Column(NamedTuple):
    name: str  # without the ending of a change
    cells: list[Any]  # None for an empty one
    is_change: bool = False
    is_input: bool = False


class Printed(NamedTuple):
    keys: list[Column]
    values: list[Column]
    changes: list[Column]

    def parts(self) -> Iterator[tuple[list[Column], list[Column]]]:
        """Yield the keys with the values, and then with the changes of the rows that have any."""
        yield self.keys, self.values
        rows = zip(*(column.cells for column in self.changes), strict=True)
        if any(has_moved := list(map(any, rows))):
            keys, changes = (
                [each._replace(cells=list(compress(each.cells, has_moved))) for each in columns]
                for columns in (self.keys, self.changes)
            )
            yield keys, changes


def cells_of(column: Any) -> list[Any]:
    """Return a pandas column's values as a list, with None for a missing one."""
    return column.to_numpy(object, na_value=None).tolist()


def applicable(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Return the table without its `absent` columns, and without their changes."""
    absent = {
        name + end for name in frame.attrs.get("absent", ()) for end in ("", CHANGE, "_changed")
    }
    return frame.drop(columns=[name for name in frame if name in absent]) if absent else frame


def printed(frame: "pd.DataFrame") -> Printed:
    """Return the columns that say something. A region that differs from the base has a star."""
    cells = {str(name): cells_of(column) for name, column in applicable(frame).items()}
    if "status" in cells:
        cells = _with_outcome(cells)
    blank = [name for name, own in cells.items() if all(x in (None, "") for x in own)]
    blank += [name for name in _ZERO_IF_LEFT_OUT if not any(cells.get(name, ()))]
    keys = [name for name in frame.attrs.get("keys", ()) if name in cells]
    inputs = list(cells)[: list(cells).index("status")] if "status" in cells else []
    found = Printed([Column(name, cells[name]) for name in keys], [], [])
    for name in (name for name in cells if name not in (*keys, *blank, *_NOT_PRINTED)):
        stem = name.removesuffix(CHANGE)
        if stem == name or not (stem in cells or stem in frame.attrs.get("symbols", ())):
            found.values.append(Column(name, cells[name], is_input=name in inputs))
        else:
            rounded = [x and round(x, _DECIMALS) + 0.0 for x in cells[name]]
            found.changes.append(Column(stem, rounded, is_change=True))
    return found


def side_by_side(widths: Sequence[int], room: int, inputs: int = 0) -> list[range]:
    """Divide columns of these widths among tables that fit the room.

    If that takes more than one, and the first few columns are `inputs`, those stand apart.
    """
    starts: list[int] = []
    used, second = room, inputs if inputs > 1 and sum(widths) > room else 0
    for i, width in enumerate(widths):
        if (used := used + width) > room or i == second:
            starts, used = [*starts, i], width
    return [range(start, end) for start, end in pairwise([*starts, len(widths)])]


def latex_of(frame: "pd.DataFrame") -> str:
    """Return a table of plans with symbols for headings, in as many parts as pages call for."""
    symbols, table, parts = frame.attrs["symbols"], printed(frame), []
    if len(table.keys) > 1 and table.keys[0].cells == [str(n + 1) for n in range(len(frame))]:
        table = table._replace(keys=table.keys[1:])  # the rows have numbers in place of labels
    for keys, group in table.parts():
        left, columns = ([_typeset(each, symbols) for each in own] for own in (keys, group))
        room = max(_PAGE[0] - sum(each.width for each in left), 1)
        widths = [each.width for each in columns]
        inputs = sum(each.is_input for each in group)
        count = len(side_by_side(widths, room, inputs))
        while room and len(side_by_side(widths, room - 1, inputs)) == count > 1 + bool(inputs > 1):
            room -= 1  # so that no column is left by itself
        for places in side_by_side(widths, room, inputs) or [range(0)]:
            own = [*left, *(columns[i] for i in places)]
            parts += [tex.tabular(own, rows) for rows in _pages(len(own[0].cells))]
    return "\\par\\bigskip\\noindent\n".join(parts)


def _with_outcome(cells: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """Put the status of a row that has no plan in the place of its region."""
    statuses = [str(x).replace("no_finite_optimum", "no optimum") for x in cells["status"]]
    stars = cells.get("region_changed", [False] * len(statuses))
    if "region" in cells:
        rows = zip(statuses, cells["region"], stars, strict=True)
        regions = [status if n is None else f"{n}{'*' * star}" for status, n, star in rows]
        return cells | {"status": [None] * len(statuses), "region": regions}
    is_telling = set(statuses) != {"optimal"}
    return cells | {"status": [status if is_telling else None for status in statuses]}


def _typeset(column: Column, symbols: Mapping[str, str]) -> tex.Typeset:
    name, cells, is_change, _ = column
    words = name.replace("_percent", " (%)").replace("_", " ")
    heading = f"${symbols[name]}$" if name in symbols else tex.text(words)
    if name in _IN_SYMBOLS and name not in symbols:
        cells = [x and tex.Latex(in_symbols(x, symbols)) for x in cells]
    whole = tex.typeset(rf"$\Delta${heading} (\%)" if is_change else heading, cells)
    return whole._replace(folded_at=_LONGEST_TEXT) if whole.width > _LONGEST_TEXT else whole


def in_symbols(words: str, symbols: Mapping[str, str]) -> str:
    """Return words as LaTeX, with the symbol of each name in them."""
    return "".join(
        f"${piece}$" if is_latex else tex.text(f"x{piece}x")[1:-1]  # that keeps the outer spaces
        for piece, is_latex in pieces(words, symbols)
    )


def _pages(count: int) -> Iterator[range]:
    for start in range(0, max(count, 1), _PAGE[1]):
        yield range(start, min(start + _PAGE[1], count))
