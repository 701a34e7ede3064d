"""Writes files so that a failure leaves nothing half written, and raises an `InputError`.

No library is used, because `atomicwrites` is no longer maintained and `safer` does not flush a file
to disk before it replaces the old one.
"""

import os
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from formulation.errors import InputError


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turn an `OSError` in the `with` block into an `InputError` that names `path`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another path.") from None


def check_folder(folder: Path) -> None:
    """Raise `InputError` if the folder could not be made, or no file could be written in it."""
    with writing_to(folder):
        nearest = next(each for each in (folder, *folder.parents) if os.path.lexists(each))
        tempfile.TemporaryFile(dir=nearest).close()


def draft_in(folder: Path) -> Path:
    """Return a new, hidden path in `folder`, for a file or folder that is still being written."""
    return folder / f".unfinished-{uuid.uuid4().hex}"


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a temporary file, which replaces `path` if the `with` block ends without an error."""
    with writing_to(path):
        target = Path(os.path.realpath(path))  # replace a link's target, and keep the link
        draft = draft_in(target.parent)
        try:
            with draft.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())  # or a power cut could leave an empty file in its place
            draft.replace(target)
        finally:
            with suppress(OSError):
                draft.unlink()
