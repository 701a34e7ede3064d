"""Hashes that show whether two sweeps, or two processes, solve the same thing."""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path


def digest(pieces: Iterable[bytes]) -> str:
    """Return one hash of all the pieces. Their lengths count too, so no two lists run together."""
    total = hashlib.sha256()
    for piece in pieces:
        total.update(b"%d:" % len(piece) + piece)
    return total.hexdigest()


@cache
def code_digest() -> str:
    """Return a hash of the package's source. A version would not show an edit to model.py."""
    paths = sorted(Path(__file__).parent.parent.rglob("*.py"), key=Path.as_posix)
    return digest(path.read_bytes().replace(b"\r\n", b"\n") for path in paths)
