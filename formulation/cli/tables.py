"""Show a table of plans in the terminal. files/tables/printing.py chooses its columns."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from rich.cells import cell_len
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from formulation.cli.output import console, figure, printable, table
from formulation.files.tables.printing import Column, printed, side_by_side
from formulation.symbols import as_text, spelt

if TYPE_CHECKING:
    import pandas as pd

Cells = Mapping[str, Sequence[str]]  # by heading

_LONGEST_LABEL = 30  # characters. A longer label is folded onto several lines.
_IN_WORDS = ("profit", "emissions", "objective")  # these read better than their symbols


def shown(frame: "pd.DataFrame", base: str = "") -> Iterator[RenderableType]:
    """Yield the values, the changes from the `base`, and the name behind each new symbol."""
    keys, values, _ = whole = printed(frame)
    names = [column.name for column in (*keys, *values)]
    names += [name for column in keys if column.name == "parameter" for name in column.cells]
    headings = headings_for(names, frame.attrs.get("symbols", {}))

    def texts(columns: list[Column]) -> Cells:
        return {headings.get(each.name, each.name): _texts(each, headings) for each in columns}

    for is_changes, (left, columns) in enumerate(whole.parts()):
        inputs = sum(each.is_input for each in columns)
        for place, each in enumerate(fitted(texts(left), texts(columns), inputs)):
            yield Text(f"\nChange in percent from {base}:") if is_changes and not place else ""
            yield each
    if frame.get("region_changed") is not None and frame["region_changed"].any():
        yield "* Another region wins."
    symbols = frame.attrs.get("symbols", {})
    new = (n for n in headings if symbols.get(n, "") not in ("", spelt(n)) and headings[n] != n)
    if legend := ", ".join(f"{headings[name]}={printable(name)}" for name in new):
        yield Text(legend, style="dim")


def threshold_lines(found: "pd.DataFrame", title: str, otherwise: str) -> Iterator[RenderableType]:
    """Yield a line for each row of a table of thresholds or ties, or say that there is none."""
    yield ""
    yield Text(
        f"{title}, as {printable(found['parameter'].iloc[0])} rises:" if len(found) else otherwise
    )
    for _, value, words in found.itertuples(index=False):
        yield Text(f"  at {figure(value)}: {printable(words)}")


def headings_for(names: Sequence[str], symbols: Mapping[str, str]) -> dict[str, str]:
    """Return each name's symbol as text, or the name if it has none that this terminal can show."""
    headings: dict[str, str] = {}
    for name in dict.fromkeys(names):
        text = as_text(symbols[name]) if name in symbols and name not in _IN_WORDS else ""
        encoding = getattr(sys.stdout, "encoding", None) or "ascii"
        is_fit = text.encode(encoding, "ignore").decode(encoding) == text
        is_free = text not in (*headings.values(), *(other for other in names if other != name))
        headings[name] = text if text and is_fit and is_free else printable(name)
    return headings | {"change_percent": "step"} if "change_percent" in headings else headings


def fitted(keys: Cells, columns: Cells, inputs: int = 0) -> list[Table]:
    """Divide `columns` among as many tables as it takes to keep every number on one line.

    Each table begins with the `keys`. `inputs` is for `side_by_side`.
    """
    width = console().width
    # A label gets little more than a third of the width, which leaves room for numbers.
    longest = min(_LONGEST_LABEL, width // 3 + 4)
    margins = [min(longest, max(map(cell_len, [name, *own]))) for name, own in keys.items()]
    needed = [max(map(cell_len, [name, *own])) + 2 for name, own in columns.items()]
    tables = []
    room = width - sum(margins) - 2 * (len(margins) - 1)
    for places in side_by_side(needed, room, inputs):
        names = [list(columns)[i] for i in places]
        tables.append(rows := table(*keys, *(f">{name}" for name in names)))
        rows.padding = (0, 0, 0, 1)
        for column, margin in zip(rows.columns, margins, strict=False):
            column.max_width = margin
        for column, i in zip(rows.columns[len(keys) :], places, strict=True):
            column.width, column.no_wrap = needed[i] - 2, True  # which saves measuring each cell
        for row in zip(*keys.values(), *(columns[name] for name in names), strict=True):
            rows.add_row(*map(Text, row))
    return tables


def _texts(column: Column, headings: Mapping[str, str]) -> list[str]:
    if column.is_change:
        return ["" if x is None else f"{x:z.4f}" for x in column.cells]
    if column.name == "change_percent":
        return [f"{x:+g}%" for x in column.cells]
    if column.name == "parameter":  # it stands once, beside its first step
        return [headings[x] * (x != before) for before, x in pairwise(["", *column.cells])]
    return list(map(_text, column.cells))


def _text(cell: Any) -> str:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return printable(cell) if isinstance(cell, str) else figure(cell)
