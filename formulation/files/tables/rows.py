"""A row of a table, as it is read from any kind of file."""

from collections.abc import Sequence
from typing import Any, TypeAlias

Row: TypeAlias = tuple[int, Sequence[Any]]  # its line, and its cells: text, numbers or None


def is_empty(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())
