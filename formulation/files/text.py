"""Reads the text of a file, in whichever encoding an editor saved it."""

import codecs
import io
import re
from collections.abc import Generator
from pathlib import Path
from typing import BinaryIO

from formulation.errors import InputError
from formulation.files.code_pages import is_utf8_by_chance, not_western

MAX_BYTES = 1_000_000  # the most in a data file or a line of a table, so a wrong file is not loaded
MAX_NAMES = 1000  # in a file, which is far more than any model has parameters
GUESS = "cp1252"  # for a file that is not Unicode, if no encoding is named
NAME_THE_ENCODING = (
    "Name the file's code page with --encoding, such as big5, gbk, cp1250 or cp1252,"
    " or save it as UTF-8."
)

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What Windows saves under these names has more characters than the standards have.
_ON_WINDOWS = {"big5": "cp950", "gb2312": "gbk", "shift_jis": "cp932", "euc_kr": "cp949"}


def read_text(path: Path, kind: str = "a data file") -> str:
    """Return the file's text. `kind` says what it should be, for the message of an `InputError`."""
    return decoded(read_bytes(path, kind), path)


def read_bytes(path: Path, kind: str = "a data file") -> bytes:
    """Return the content of a file that has at most `MAX_BYTES`."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give the path of {kind}.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: larger than {MAX_BYTES:,} bytes. Give the path of {kind}.")
    return data


def check_count(names: int, place: object) -> None:
    """Raise `InputError` if a file has so many names that it cannot be the data of a plant."""
    if names > MAX_NAMES:
        raise InputError(f"{place}: more than {MAX_NAMES:,} names. Give only the parameters.")


def decoded(data: bytes, path: Path, encoding: str | None = None) -> str:
    """Return a file's text with plain line ends, and no byte-order or end-of-file mark."""
    return re.sub(r"[\u2028\u2029]", "\n", "".join(lines_of(io.BytesIO(data), path, encoding)))


def lines_of(
    file: BinaryIO, path: Path, encoding: str | None = None, notes: list[str] | None = None
) -> Generator[str, None, None]:
    """Yield the lines of a file one at a time, and then close it.

    `encoding` is the code page that the user named, for a file that is not Unicode. A table passes
    `notes`, as its words matter where a comment's do not. A guess at its code page is then added
    to them, and a doubtful guess raises `InputError`.
    """
    named, unicode = code_page(encoding), unicode_of(file)
    if unicode == "utf-8" and notes is not None:
        by_chance = is_utf8_by_chance(file.read(MAX_BYTES), named)
        file.seek(0)
        if by_chance and not named:
            raise InputError(f"{path}: this could be UTF-8 or GBK. Name one with --encoding.")
        unicode = None if by_chance else unicode
    if notes is not None and not (unicode or named):
        notes.append(f"{path} is not Unicode, and was read as Windows-1252. See --encoding.")

    with io.TextIOWrapper(file, unicode or named or GUESS, errors="replace") as text:
        for number, line in enumerate(iter(lambda: text.readline(MAX_BYTES + 1), ""), 1):
            if "\0" in line:
                raise InputError(f"{path}: not a text file. Save it as plain text, in UTF-8.")
            if len(line) > MAX_BYTES:
                raise InputError(f"{path}: a line is longer than {MAX_BYTES:,} characters.")
            if named and not unicode and "\N{REPLACEMENT CHARACTER}" in line:
                raise InputError(f"{path}, line {number}: not {encoding}. {NAME_THE_ENCODING}")
            if notes is not None and not (unicode or named) and (word := not_western(line)):
                raise InputError(
                    f"{path}, line {number}: {word[:40]!r} may not be what was typed."
                    f" {NAME_THE_ENCODING}"
                )
            yield line.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a")


def code_page(encoding: str | None) -> str | None:
    """Return Python's name for an encoding that the user named, or raise `InputError`."""
    if encoding is None:
        return None
    try:
        b"text\xff".decode(encoding, "replace")  # which refuses codecs such as `hex` too
    except (LookupError, ValueError):
        raise InputError(f"there is no encoding {encoding!r}. {NAME_THE_ENCODING}") from None
    name = codecs.lookup(encoding).name
    return _ON_WINDOWS.get(name, name)


def unicode_of(file: BinaryIO) -> str | None:
    """Return the form of Unicode that a file's bytes show, or None if they are in a code page."""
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
        return None
    finally:
        file.seek(0)
