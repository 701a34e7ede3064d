"""The text of a file, in whichever encoding an editor saved it."""

import codecs
import re
from pathlib import Path

from formulation.errors import InputError

MAX_BYTES = 1_000_000

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, kind: str = "a data file") -> str:
    """The file's text with plain line ends, and with no byte-order or end-of-file mark."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give the path of {kind}.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: larger than {MAX_BYTES:,} bytes. Give the path of {kind}.")

    text = _decode(data)
    if "\0" in text:
        raise InputError(f"{path}: not a text file. Save it as plain text, in UTF-8.")
    text = re.sub(r"\r\n?|[\u2028\u2029]", "\n", text)
    return re.sub(r"[\ufeff\u200b]", "", text).rstrip("\x1a")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    if data.count(0) > len(data) / 4:  # UTF-16 with no mark: every other byte of ASCII is zero
        order = "be" if data[::2].count(0) > data[1::2].count(0) else "le"
        return data.decode(f"utf-16-{order}", errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # A wrong guess of code page can only garble a comment, or cause an error.
        return data.decode("cp1252", errors="replace")
