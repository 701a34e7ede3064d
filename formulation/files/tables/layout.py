"""Finds the header, the units and the rows of values among all that a sheet or a file holds."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

from formulation.errors import InputError
from formulation.files.tables.rows import (
    TWO_TABLES,
    Row,
    Table,
    is_empty,
    is_numeric,
    is_value,
    is_year,
    note_left_out,
    text_at,
)
from formulation.files.tables.sideways import turned
from formulation.files.tables.unit_rows import check_reach, mentions_unit, units_above, units_in
from formulation.files.tables.words import Heading, kind_of
from formulation.inputs.names import with_unit
from formulation.inputs.units import changes_meaning, is_unit, joined
from formulation.schema import Parameter

TITLE_ROWS = 100  # the header is looked for in this many rows, as titles may stand above it

_FOOTNOTE = re.compile(
    r"(sources?|notes?|n\.?b\.?|([資资]料|[數数][據据])?[來来]源|[備备]?[註注])"
    r" ?([:\uff1a]|[-\u2013] )"
    r"|table [0-9]+[.:]|```|~~~|[*†‡] ?[^\W\d]{2}[^*]*$",
    re.IGNORECASE,
)
_RULE = re.compile(r"(?=.*(---|===|:-|-:))[-=:+| ]*")  # as under a Markdown table's header
_SENTENCE = 3  # words, from which a lone cell below an empty row is taken for a remark


class Shape(NamedTuple):
    """Where a table has its names."""

    names: int  # how many are known
    at: int  # the index of the header among the rows, or of the column if `is_sideways`
    is_sideways: bool = False


def shape_of(head: Sequence[Row], parameters: Sequence[Parameter]) -> Shape:
    """Find the names in the first rows of a table: in a header, or else down the side."""
    at, names = _header(head, parameters)
    headings = head[at][1] if head else ()
    across = {} if _is_lettered(headings) else _named(headings, parameters)
    if len(set(across.values())) > 1:
        return Shape(names, at)

    down: Counter[int] = Counter()
    symbols: Counter[int] = Counter()  # a column of symbols is preferred to one of meanings
    for _, cells in head:
        if any(map(is_value, cells)):
            for i, parameter in _named(cells, parameters).items():
                down[i] += 1
                symbols[i] += parameter.symbol == text_at(cells, i)
    if down:
        side = max(down, key=lambda i: (down[i], symbols[i]))
        is_labels = _are_labels([text_at(cells, side) for _, cells in head[at:]], parameters)
        if not is_labels and (not across or side in across):
            return Shape(down[side] + bool(across), side, is_sideways=True)
    return Shape(names, at)


def table_of(
    rows: Iterator[Row],
    place: str,
    separator: str,
    parameters: Sequence[Parameter],
    notes: list[str],
) -> tuple[Table, Shape] | None:
    """Return the table among `rows`, none of which is empty, or None if they hold nothing.

    The list `notes` becomes the table's own, so that the reader of the rows can add to it.
    """
    rows = _without_asides(rows, place, notes)
    if not (head := list(islice(rows, TITLE_ROWS))):
        return None
    shape = shape_of(head, parameters)
    if shape.is_sideways:
        return turned(chain(head, rows), shape.at, place, separator, notes, parameters), shape

    above, header, below = head[: shape.at], head[shape.at], head[shape.at + 1 :]
    named = _named(header[1], parameters)
    columns = list(named)
    stated = []  # each row of units, with what it gives by column
    for row in above:
        if found := units_above(row[1], named):
            stated.append((row, found))
        elif any(is_numeric(cell) or mentions_unit(cell) for cell in row[1]):
            note_left_out(row, place, notes)
    while below:
        cells = below[0][1]
        if _names_again(cells, named, parameters):
            stated.append(
                (below.pop(0), {i: with_unit(text_at(cells, i), parameters)[1] for i in named})
            )
        elif found := units_in(cells, named):
            stated.append((below.pop(0), found))
        elif _is_caption(cells, header[1], columns):
            note_left_out(below.pop(0), place, notes)
        else:
            break
    units = {i: joined(*(found.get(i, "") for _, found in stated)) for i in named}
    bare = {
        i: None if units[i] or with_unit(text_at(header[1], i), parameters)[1] else parameter
        for i, parameter in named.items()
    }
    for row, found in stated:
        check_reach(row, found, bare, below, place)
    body = _body(chain(below, rows), header, columns, place, notes, parameters)
    return Table(place, header, body, separator, units, notes), shape


def _header(rows: Sequence[Row], parameters: Sequence[Parameter]) -> tuple[int, int]:
    """Return the index of the header among `rows`, and the number of known names in it.

    The header is the row of words with the most known names. The search stops at the first row of
    values below such a row, so that no scenario is skipped as if it were a title.
    """
    best, at = (0, 0), 0
    for i, (_, cells) in enumerate(rows):
        words = [str(cell).strip() for cell in cells if not is_empty(cell)]
        if not any(map(is_numeric, words)):
            labels = sum(kind_of(word) is Heading.SCENARIO for word in words)
            names = len(set(_named(words, parameters).values())) + labels
            if (names, len(words)) > best:
                best, at = (names, len(words)), i
        elif best[0] and (best[1] > 1 or len(words) == 1):  # one word alone may be a title
            break
    return at, best[0]


def _named(cells: Sequence[Any], parameters: Sequence[Parameter]) -> dict[int, Parameter]:
    """Return the parameters that a row's cells name, by column."""
    texts = ((i, c.strip()) for i, c in enumerate(cells) if isinstance(c, str) and c.strip())
    found = ((i, with_unit(text, parameters)[0]) for i, text in texts if not is_numeric(text))
    return {i: parameter for i, parameter in found if parameter}


def _is_lettered(cells: Sequence[Any]) -> bool:
    """Say whether cells have the labels A and B, and so A and C among them are no parameters."""
    return {"a", "b"} <= {str(cell).strip().lower() for cell in cells}


def _are_labels(texts: Sequence[str], parameters: Sequence[Parameter]) -> bool:
    """Say whether a column, from its heading down, has labels that only look like parameters."""
    heading, *below = texts
    if _is_lettered(below):
        return True
    names = _named(below, parameters)
    is_doubtful = 2 * len(names) < len(below) or {p.symbol for p in names.values()} == {"A"}
    return kind_of(heading) is Heading.SCENARIO and is_doubtful


def _without_asides(rows: Iterable[Row], place: str, notes: list[str]) -> Iterator[Row]:
    """Yield the rows but for totals, footnotes, comments and the markings of Markdown."""
    for row in rows:
        filled = (str(cell).strip() for cell in row[1] if not is_empty(cell))
        first = next(filled)
        if _RULE.fullmatch(first) and all(map(_RULE.fullmatch, filled)):
            continue
        is_comment = first.startswith("# ") and first == text_at(row[1], 0)
        if is_comment or _FOOTNOTE.match(first):  # a comma in its text may have split off a year
            is_aside = not any(is_numeric(text) and not is_year(text) for text in filled)
        else:
            is_aside = kind_of(first) is Heading.TOTAL or (first == "-" and set(filled) <= {"-"})
        if is_aside:
            note_left_out(row, place, notes)
        else:
            yield row


def _names_again(
    cells: Sequence[Any], named: Mapping[int, Parameter], parameters: Sequence[Parameter]
) -> bool:
    """Say whether a row names the header's parameters again, as symbols under their meanings do."""
    return bool(named) and named.items() <= _named(cells, parameters).items()


def _is_caption(cells: Sequence[Any], headings: Sequence[Any], columns: Sequence[int]) -> bool:
    """Say whether a row just below the header has only words, and lacks the label of a scenario."""
    labels = [i for i in range(len(headings)) if kind_of(text_at(headings, i)) is Heading.SCENARIO]
    words = "".join(text_at(cells, i) for i in columns)
    return bool(labels and words) and not text_at(cells, labels[0]) and not re.search(r"\d", words)


def _body(
    rows: Iterable[Row],
    header: Row,
    columns: Sequence[int],
    place: str,
    notes: list[str],
    parameters: Sequence[Parameter],
) -> Iterator[Row]:
    """Yield the rows of values. A second table, or a stray row of units, raises `InputError`."""
    previous = header[0]
    for row in rows:
        line, cells = row
        follows_gap, previous = line > previous + 1, line
        if any(i < len(cells) and is_numeric(cells[i]) for i in columns):
            yield row
            continue
        width = range(max(len(cells), len(header[1])))
        texts = {i: text for i in width if (text := text_at(cells, i))}
        if all(text_at(cells, i) == text_at(header[1], i) for i in width):
            note_left_out(row, place, notes)  # the header again, as where two files were joined
        elif _is_remark(texts, columns) and not _named(cells, parameters):
            note_left_out(row, place, notes)
        elif _is_header(texts, columns, follows_gap, parameters):
            raise InputError(f"{place} {line}: {TWO_TABLES}")
        elif any(is_unit(texts[i]) and changes_meaning(texts[i]) for i in columns if i in texts):
            raise InputError(f"{place} {line}: a row of units. Move it to just below the header.")
        elif follows_gap and len(texts) == 1 and len(str(*texts.values()).split()) >= _SENTENCE:
            note_left_out(row, place, notes)
        else:
            yield row


def _is_remark(texts: dict[int, str], columns: Sequence[int]) -> bool:
    """Say whether a row is like `Source, our survey`. `Reference` alone is a scenario's label."""
    has_words = any(not is_value(texts[i]) for i in columns if i in texts)
    return has_words and kind_of(texts[min(texts)]) is Heading.NOTE


def _is_header(
    texts: dict[int, str],
    columns: Sequence[int],
    follows_gap: bool,
    parameters: Sequence[Parameter],
) -> bool:
    """Say whether a row with no values, given as its `texts` by column, starts another table."""
    named = {i for i, text in texts.items() if with_unit(text, parameters)[0]}
    if named & set(columns) or (follows_gap and named - {min(texts)}):
        return True
    words = [texts.get(i, "").lower() for i in columns]
    if follows_gap and all(w.isidentifier() and w not in ("na", "nan", "inf") for w in words):
        return True  # a header whose names are misspelt
    kind = kind_of(texts[min(texts)])
    return len(texts) > 1 and kind in (Heading.SCENARIO, Heading.PARAMETER)
