"""Finds what openpyxl skips when it streams a sheet: merged cells, hidden ones, and rich text."""

import io
import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from openpyxl.cell.rich_text import CellRichText
from openpyxl.utils import coordinate_to_tuple
from openpyxl.worksheet.cell_range import CellRange
from openpyxl.xml.constants import MAX_COLUMN

_ANY_EXTRA = re.compile(rb"""mergeCell|vertAlign|hidden=["'][1t]|(?:ht|width)=["']0["']""")


@dataclass
class Extras:
    """Rows and columns count from 1, but the columns of `rich_texts` count from 0."""

    merged: list[CellRange] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    # Cells that hold their own formatted text, by row. openpyxl keeps that of shared texts itself.
    rich_texts: dict[int, dict[int, object]] = field(default_factory=lambda: defaultdict(dict))


def extras_of(xml: bytes) -> Extras:
    """Return the extras in the XML of a sheet."""
    extras, line = Extras(), 0
    if not _ANY_EXTRA.search(xml):  # most sheets have none, and need not be parsed twice
        return extras
    for _, element in iterparse(io.BytesIO(xml)):
        tag = element.tag.rpartition("}")[2]
        if tag == "mergeCell":
            extras.merged.append(CellRange(element.attrib["ref"]))
        elif tag == "col" and _is_hidden(element, "width"):
            first, last = (int(element.attrib[end]) for end in ("min", "max"))
            extras.hidden_columns.update(range(max(first, 1), min(last, MAX_COLUMN) + 1))
        elif tag == "row":
            line = int(float(element.get("r", line + 1)))
            if _is_hidden(element, "ht"):
                extras.hidden_rows.add(line)
            column = 0
            for cell in element:
                column = coordinate_to_tuple(at)[1] if (at := cell.get("r")) else column + 1
                text: Any = cell.find("{*}is") if cell.get("t") == "inlineStr" else None
                if text is not None and text.find(".//{*}vertAlign") is not None:
                    extras.rich_texts[line][column - 1] = CellRichText.from_tree(text)
            element.clear()
    return extras


def _is_hidden(element: Element, size: str) -> bool:
    return element.get("hidden") in ("1", "true") or element.get(size) == "0"
