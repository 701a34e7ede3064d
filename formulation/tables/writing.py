"""Write a table in the format that its file's ending names, whole or not at all."""

import os
import uuid
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from formulation.errors import InputError


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise `InputError` now if a table could not be written there, or would replace an input."""
    if path.suffix.lower() not in (".csv", ".xlsx", ".tex"):
        raise InputError(f"{path}: the ending names no format. Use .csv, .xlsx or .tex.")
    if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        raise InputError(f"{path} is one of the inputs. Choose another name for the output.")
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: cannot be written. Choose another path.")


def write_table(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write the columns, not the index, as CSV, xlsx or booktabs LaTeX. Raises `InputError`."""
    path = Path(path)
    check_output(path)
    draft = path.with_name(f".unfinished-{uuid.uuid4().hex}{path.suffix.lower()}")
    try:
        if draft.suffix == ".xlsx":
            frame.to_excel(draft, index=False)
        elif draft.suffix == ".tex":
            frame.to_latex(draft, index=False, escape=True, na_rep="")
        else:
            draft.write_bytes(to_csv(frame).encode())
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Choose another path.") from None
    finally:
        draft.unlink(missing_ok=True)


def to_csv(frame: pd.DataFrame) -> str:
    """The columns as CSV, with every digit."""
    return frame.map(_inert).to_csv(index=False, lineterminator="\n")


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@")) else cell
