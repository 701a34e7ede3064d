"""Reads and writes AMPL-style data files, whose statements are `param NAME := VALUE;`.

Pyomo's `DataPortal` is not used, because it reads `55 / 365` as 55 and `10 000` as 10, and it opens
the files and databases that a data file names.
"""

import re
from collections.abc import Iterator

from formulation.errors import InputError
from formulation.files.text import check_count
from formulation.inputs.checks import Entry, Parameters
from formulation.inputs.signs import narrowed

_COMMENT = re.compile(r"(?:#|//)[^\n]*|/\*.*?(?:\*/|(?P<unclosed>\Z))", re.DOTALL)
# A statement runs to its semicolon or, if that is missing, to the start of the next one.
_STATEMENT = re.compile(r"(?P<body>[^\s;].*?)(?P<end>;|(?=\b(?:param|let|end)\b)|\Z)", re.S | re.I)
_SCALAR = re.compile(r"(?:param|let) (?P<name>[^:=]+?) ?:?= ?(?P<value>.*)", re.IGNORECASE)
_ROW = re.compile(r"param ?:(?P<names>[^:=]+):?=(?P<values>.*)", re.IGNORECASE)
_UNSUPPORTED = re.compile(r"(include|load|set|table|namespace)\b", re.IGNORECASE)
_LONGEST_QUOTE = 60  # characters of a statement in an error message, enough to recognise it


def dumps(parameters: Parameters) -> str:
    """Return the text of a data file that reads back as exactly these values."""
    lines, stated = [], parameters.stated
    for p in (p for p in parameters.table if p.symbol in stated):
        statement = f"param {p.symbol} := {parameters[p.symbol]!r};"
        lines.append(f"{statement:<40} # {' '.join(f'{p.name} [{p.unit}]'.split())}\n")
    return "".join(lines)


def parse(text: str, source: str) -> list[Entry]:
    """Return the names and values that a data file assigns, as text. `source` is its path."""
    entries: list[Entry] = []
    problems: list[str] = []
    ended = False
    for line, statement, closed in _statements(without_comments(narrowed(text), source)):
        place = f"{source}, line {line}"
        check_count(len(entries) + len(problems), place)
        try:
            if ended:
                raise InputError("statements after `end;` are not supported. Move `end;` down.")
            ended = statement.lower() == "end"
            if not ended and statement.lower() != "data":
                entries += [Entry(name, value, place) for name, value in _assignments(statement)]
            if not closed and not ended:
                raise InputError(f"missing `;` after {quoted(statement)}. Add it.")
        except InputError as error:
            problems.append(f"{place}: {error}")
    check_count(len(entries), source)
    if problems:
        raise InputError(*problems)
    return entries


def without_comments(text: str, source: str) -> str:
    """Return the text with its comments blanked out, so that line numbers stay the same."""

    def blank(comment: re.Match[str]) -> str:
        if comment["unclosed"] is not None:
            line = text.count("\n", 0, comment.start()) + 1
            raise InputError(f"{source}, line {line}: this comment never ends. Add `*/`.")
        return " " + "\n" * comment[0].count("\n")

    return _COMMENT.sub(blank, text)


def _statements(text: str) -> Iterator[tuple[int, str, bool]]:
    """Yield each statement's line number, its text with single spaces, and whether `;` ends it."""
    line, position = 1, 0
    for match in _STATEMENT.finditer(text):
        line += text.count("\n", position, match.start())
        position = match.start()
        yield line, " ".join(match["body"].split()), match["end"] == ";"


def _assignments(statement: str) -> list[tuple[str, str]]:
    """Return the pairs of a name and a value that one statement assigns."""
    if scalar := _SCALAR.fullmatch(statement):
        return [(scalar["name"], scalar["value"])]
    if row := _ROW.fullmatch(statement):
        names, values = (re.sub(r", ", " ", row[part]).split() for part in ("names", "values"))
        if len(names) != len(values):
            raise InputError(
                f"{len(names)} names but {len(values)} values. "
                "Give one value for each name, with no space inside a value."
            )
        return list(zip(names, values, strict=True))
    if command := _UNSUPPORTED.match(statement):
        raise InputError(
            f"`{command[1]}` is not supported. Give each value in a `param` statement."
        )
    raise InputError(f"cannot read {quoted(statement)}. Write `param NAME := VALUE;`.")


def quoted(statement: str) -> str:
    """Return the start of a statement in quotes, for a message."""
    is_short = len(statement) <= _LONGEST_QUOTE
    return repr(statement if is_short else statement[: _LONGEST_QUOTE - 3] + "...")
