"""Reads the text of a file, in whichever encoding an editor saved it.

`charset-normalizer` is not used, because a table has too little text for its statistical guess: it
reads "São Paulo" in Windows-1252 as Chinese, and gives no error.
"""

import codecs
import io
import re
from collections.abc import Generator
from pathlib import Path
from typing import BinaryIO

from formulation.errors import InputError

MAX_BYTES = 1_000_000  # the most in a data file or a line of a table, so a wrong file is not loaded

# Cyrillic or Chinese that is read as Windows-1252 gives long runs of characters outside ASCII.
# Western words do not have four in a row.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{4,}")
_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, kind: str = "a data file") -> str:
    """Return the file's text with plain line ends, and no byte-order or end-of-file mark.

    `kind` says what the file should be, for the message of an `InputError`.
    """
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give the path of {kind}.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: larger than {MAX_BYTES:,} bytes. Give the path of {kind}.")
    return re.sub(r"[\u2028\u2029]", "\n", "".join(lines_of(io.BytesIO(data), path)))


def lines_of(file: BinaryIO, path: Path, labelled: bool = False) -> Generator[str, None, None]:
    """Yield the lines of a file that may be too large to hold in memory, and then close it.

    `labelled` means that the file has labels that will appear in the results. Text that seems to be
    in an unknown encoding then raises `InputError`.
    """
    with io.TextIOWrapper(file, _encoding(file), errors="replace") as text:
        while line := text.readline(MAX_BYTES + 1):
            if "\0" in line:
                raise InputError(f"{path}: not a text file. Save it as plain text, in UTF-8.")
            if len(line) > MAX_BYTES:
                raise InputError(f"{path}: a line is longer than {MAX_BYTES:,} characters.")
            if labelled and text.encoding == "cp1252" and (garbled := _NOT_WESTERN.search(line)):
                raise InputError(
                    f"{path}: {garbled[0]!r} is in an unknown encoding. Save the table as UTF-8."
                )
            yield line.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a")


def _encoding(file: BinaryIO) -> str:
    """Return the encoding: UTF-16 or UTF-32 if the bytes show it, else UTF-8 or Windows-1252."""
    try:
        data = file.read(MAX_BYTES)
        for mark, encoding in _MARKS:
            if data.startswith(mark):
                return encoding
        if data.count(0) > len(data) / 4:  # UTF-16 with no mark: every other byte of ASCII is zero
            return "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
        decoder = codecs.getincrementaldecoder("utf-8")()
        while data:
            decoder.decode(data)
            data = file.read(MAX_BYTES)
        decoder.decode(b"", final=True)
        return "utf-8"
    except UnicodeDecodeError:
        # A wrong guess of code page can only garble a comment or a label, or cause an error.
        return "cp1252"
    finally:
        file.seek(0)
