"""Reads the names and values in JSON and TOML, and in what a run has saved."""

import json
import re
import sys
import tomllib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from formulation.errors import InputError
from formulation.files.tables.words import Heading, kind_of
from formulation.files.text import check_count, read_text
from formulation.inputs.checks import Entry
from formulation.inputs.names import with_unit
from formulation.inputs.topics import without_left_out
from formulation.inputs.units import unit_within
from formulation.schema import Parameter

_DEEPEST = 10  # groups within groups
# tomllib needs memory by the square of the parts of a dotted key, so a long one is refused first.
_LONG_KEY = re.compile(
    r"""(?:^|[\[{,])(?:[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.){50}""", re.M
)
_REMARKS = (Heading.SCENARIO, Heading.LABEL, Heading.NOTE)


class _Group(NamedTuple):
    """A JSON object or a TOML table. Unlike a dict, it keeps both values of a repeated key."""

    pairs: list[tuple[str, Any]]


def json_entries(
    text: str, path: Path, parameters: Sequence[Parameter], notes: list[str]
) -> list[Entry]:
    """Return the entries of a JSON file, or the parameters of a run's result.json."""
    try:
        # Numbers stay as they were typed, so that NaN and 1e999 get the usual messages.
        top = json.loads(
            text, object_pairs_hook=_Group, parse_float=str, parse_int=str, parse_constant=str
        )
    except json.JSONDecodeError as error:
        raise InputError(
            f'{path}, line {error.lineno}: not valid JSON: {error.msg}. Write {{"P": 5000, ...}},'
            ' with quotes around arithmetic such as "55/365".'
        ) from None
    except RecursionError:
        raise _too_deep(path) from None

    _check_size(top, path)
    keys = dict(top.pairs) if isinstance(top, _Group) else {}
    if "format_version" not in keys:
        return _entries(top, text, 0, path, parameters, notes)
    if not isinstance(saved := keys.get("parameters"), _Group):
        raise InputError(f"{path}: this file of a run has no parameters. Give the run's folder.")
    notes += _extension_notes(_texts(keys.get("extensions")))
    start = max(0, text.find('"parameters"'))
    entries = _entries(saved, text, start, path, parameters, notes)
    kept = without_left_out({e.name: e.value for e in entries}, _texts(keys.get("left_out")))
    return [entry for entry in entries if entry.name in kept]


def toml_entries(
    text: str, path: Path, parameters: Sequence[Parameter], notes: list[str]
) -> list[Entry]:
    """Return the entries of a TOML file."""
    if _LONG_KEY.search(text):
        raise _too_deep(path)
    try:
        top = tomllib.loads(text)
    except RecursionError:
        raise _too_deep(path) from None
    except ValueError as error:
        line = re.search(r"\(at line ([0-9]+)", str(error))
        raise InputError(
            f"{path}{f', line {line[1]}' if line else ''}: not valid TOML:"
            f" {str(error).partition(' (at ')[0]}. Give each name once, as in `P = 5000`, with"
            ' quotes around "55/365", "5%" and Greek names.'
        ) from None
    _check_size(top, path)
    return _entries(top, text, 0, path, parameters, notes)


def folder_notes(folder: Path) -> Iterable[str]:
    """Return a note if the run that is saved in `folder` changed the model."""
    with suppress(InputError):
        command = read_text(folder / "rerun.txt")
        found = re.findall(r"""--with ("[^"]*"|'[^']*'|\S+)|(--free \S+)""", command)
        return _extension_notes([name or freed for name, freed in found])
    return ()


def _extension_notes(extensions: Sequence[str]) -> Iterator[str]:
    if extensions:
        yield (
            f"The saved run changed the model with {', '.join(extensions)}. Only its parameters are"
            " read, so an extension counts only if you name it again."
        )


def _too_deep(path: Path) -> InputError:
    return InputError(
        f"{path}: nested too deeply, beyond {_DEEPEST} levels. Give each value by its name."
    )


def _check_size(top: Any, path: Path) -> None:
    """Raise `InputError` if a document is too deep, or has a number too long to be quoted."""
    level = [top]
    for _ in range(_DEEPEST + 2):
        if any(isinstance(each, int) and abs(each) > sys.float_info.max for each in level):
            raise InputError(f"{path}: a number is too large. Give one below 1e308.")
        lists = (each if isinstance(each, list) else [v for _, v in _pairs(each)] for each in level)
        level = list(chain.from_iterable(lists))
    if level:
        raise _too_deep(path)


def _texts(value: object) -> list[str]:
    return list(map(str, value)) if isinstance(value, list) else []


def _entries(
    top: Any, text: str, start: int, path: Path, parameters: Sequence[Parameter], notes: list[str]
) -> list[Entry]:
    """Return the entries under `top`. Their lines are looked for in `text`, from `start` on."""
    if not (_pairs(top) or isinstance(top, list)):
        raise InputError(f"{path}: there are no names and values. Give each value by its name.")
    entries: list[Entry] = []
    remarks: list[str] = []
    for name, value, unit in _flattened("", top, path, parameters):
        check_count(len(entries) + len(remarks) + 1, path)
        key = re.compile(rf"""(["']){re.escape(name)}\1|^[ \t]*{re.escape(name)}[ \t]*=""", re.M)
        place = str(path)
        if match := key.search(text, start):
            line, start = text.count("\n", 0, match.start()) + 1, match.end()
            place += f", line {line}"
        is_remark = kind_of(name) in _REMARKS or name.startswith(("_", "$schema"))
        if is_remark and not with_unit(name, parameters)[0]:
            remarks.append(repr(name))
        else:  # as text, since Python would take `true` for 1
            entries.append(Entry(name, "" if value is None else str(value), place, unit))
    if remarks:
        notes.append(f"Left out, as notes and not parameters: {', '.join(remarks)}.")
    return entries


def _flattened(
    name: str, value: Any, path: Path, parameters: Sequence[Parameter]
) -> Iterator[tuple[str, Any, str]]:
    """Yield each name, value and unit in `value`, whose own key is `name`.

    Values may be in groups, such as `[payment]`, or in records with the keys `value` and `unit`.
    """
    pairs = _pairs(value)
    fields = {kind_of(key): item for key, item in pairs}
    if Heading.VALUE in fields:
        names = (name, fields.get(Heading.PARAMETER), fields.get(Heading.LABEL))
        texts = [str(each) for each in names if each] or [""]
        name = next((each for each in texts if with_unit(each, parameters)[0]), texts[-1])
        for key, item in pairs:
            if kind_of(key) is Heading.VALUE:
                yield name, item, str(fields.get(Heading.UNIT) or "")
    elif isinstance(value, _Group | dict) and not with_unit(name, parameters)[0]:
        for key, item in pairs:
            for inner, each, unit in _flattened(key, item, path, parameters):
                yield inner, each, unit or unit_within(name.replace("_", " "))  # as in [days]
    elif isinstance(value, list) and value and all(map(_pairs, value)):
        for item in value:
            yield from _flattened("", item, path, parameters)
    elif (pairs or isinstance(value, list)) and kind_of(name) not in _REMARKS:
        raise InputError(
            f"{path}: {name or 'the file'} has a list or a group where one value belongs. Give one,"
            " or put the values in a table for `formulation sweep`."
        )
    else:
        yield name, value, ""


def _pairs(value: object) -> list[tuple[str, Any]]:
    """Return the keys and values of a group, or nothing if `value` is no group."""
    if isinstance(value, _Group):
        return value.pairs
    return list(value.items()) if isinstance(value, dict) else []
