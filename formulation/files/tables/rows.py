"""The form in which a table's rows are read, from either a text file or a workbook."""

from collections.abc import Sequence
from typing import Any, TypeAlias

Row: TypeAlias = tuple[int, Sequence[Any]]  # its line number, and its cells: text, numbers or None


def is_empty(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())
