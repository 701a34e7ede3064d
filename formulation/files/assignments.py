"""Reads a plain text file with lines such as `P = 5000`, as people keep notes or write scripts."""

import re
from collections.abc import Iterator

from formulation.errors import InputError
from formulation.files.dat import quoted, without_comments
from formulation.files.text import check_count
from formulation.inputs.checks import Entry
from formulation.inputs.signs import narrowed

_ASSIGNMENT = re.compile(r"(?P<name>[^:=\t|{\"][^:=\t|\"]*+)\t*(?::?=|:)(?P<value>.*)")
_FLOOR_DIVISION = re.compile(r"^[^#\n]*[0-9)] *+// *+[0-9(]", re.MULTILINE)
_MATLAB_COMMENT = re.compile(r"(^|;)\s*+%.*")
_KEYWORD = re.compile(r"(param|let|data|end)\b", re.IGNORECASE)


def is_list(text: str) -> bool:
    """Say whether most of a text is assignments, and none of it is AMPL."""
    try:
        parts = [part for _, part in _parts(without_comments(narrowed(text), ""))]
    except InputError:  # an open comment, which the reader of another format may not mind
        return False
    found = (match for part in parts if (match := _ASSIGNMENT.fullmatch(part)))
    # A table's formula, as in `S,=250*2`, follows a separator.
    assigned = sum(not match["name"].rstrip().endswith(",") for match in found)
    return 2 * assigned > len(parts) and not any(map(_KEYWORD.match, parts))


def parse(text: str, source: str) -> list[Entry]:
    """Return the names and values that the text assigns. `source` is its path."""
    entries: list[Entry] = []
    problems: list[str] = []
    text = narrowed(text)
    if division := _FLOOR_DIVISION.search(text):
        line = text.count("\n", 0, division.start()) + 1
        raise InputError(
            f"{source}, line {line}: `//` could divide or begin a comment. Use / or #."
        )
    for line, part in _parts(without_comments(text, source)):
        place = f"{source}, line {line}"
        if match := _ASSIGNMENT.fullmatch(part):
            entries.append(Entry(match["name"].strip(), match["value"].strip(), place))
        else:
            problems.append(
                f"{place}: cannot read {quoted(part)}. Write `NAME = VALUE`, or put # before it."
            )
        check_count(len(entries) + len(problems), place)
    if problems:
        raise InputError(*problems)
    return entries


def _parts(text: str) -> Iterator[tuple[int, str]]:
    """Yield what stands on each line, or between its semicolons, with the number of the line."""
    for line, content in enumerate(text.split("\n"), 1):
        parts = _MATLAB_COMMENT.sub("", content).split(";") if content else ()
        yield from ((line, part) for part in map(str.strip, parts) if part)
