"""Writing files so that a fault leaves nothing half written, and is told as an `InputError`."""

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
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another path.") from None


def check_folder(folder: Path) -> None:
    """Raise `InputError` now if the folder could not be made, or nothing written in it."""
    with writing_to(folder):
        nearest = next(each for each in (folder, *folder.parents) if os.path.lexists(each))
        tempfile.TemporaryFile(dir=nearest).close()


def draft_in(folder: Path) -> Path:
    """A hidden name for something that is not yet complete."""
    return folder / f".unfinished-{uuid.uuid4().hex}"


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A new file, which takes the place of `path` once it is complete."""
    with writing_to(path):
        target = Path(os.path.realpath(path))  # a link stays a link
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
