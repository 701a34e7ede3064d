"""Reads a plant's parameters from whichever kind of file they are kept in.

Each kind gives names and values as they were typed, and all then pass the same checks.
"""

import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from formulation.errors import InputError
from formulation.files import assignments, dat, documents
from formulation.files.text import NAME_THE_ENCODING, decoded, read_bytes, unicode_of
from formulation.inputs.checks import Entry, Parameters, resolve
from formulation.inputs.declarations import Declared, built_in_parameters, unused_note
from formulation.inputs.names import known, with_unit
from formulation.inputs.units import YEAR, in_unit, joined, shared_time, unit_notes
from formulation.inputs.values import percent_notes
from formulation.schema import Parameter

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_TABLES = (".csv", ".tsv", ".tab", ".md")
_DOCUMENTS = (".json", ".toml")
_OTHERS = (".dat", *_DOCUMENTS)
# A wrong guess of code page is harmless in a comment, but not in a name or a value. The signs for
# times, minus, money and powers mean nothing else beside a number in any code page of one byte.
_GUESSED = re.compile("[^\x00-\x7f\xd7\u2013€£¥²³]")
_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)  # of Markdown, around text that was pasted
_STATEMENT = re.compile(r"(^|;)[ \t]*(param|let)(\s+\w+\s*|\s*:[\w\s]+):?=", re.I | re.MULTILINE)


def read(
    path: Path,
    declared: Sequence[Parameter] | None = None,
    overrides: Iterable[Entry] = (),
    encoding: str | None = None,
    optional: Iterable[Parameter] = (),
) -> tuple[Parameters, list[str]]:
    """Return the checked parameters of a file or a run folder, and notes on what was not read.

    `declared` are the parameters of the extensions in use. The `optional` ones are kept if they are
    given. If `declared` is None, those are the parameters of all built-in extensions. Otherwise the
    file's parameters of any other built-in are left out, with a note.
    `overrides` are applied before the checks. `encoding` names the file's code page.
    """
    notes: list[str] = []
    if path.is_dir() and (path / "parameters.dat").is_file():
        notes += documents.folder_notes(path)
        path = path / "parameters.dat"
    built_in = built_in_parameters().values()
    optional = {p.symbol: p for p in (built_in if declared is None else optional)}.values()
    declared, overrides = Declared.of(() if declared is None else declared), list(overrides)
    wanted = [p for p in optional if not known(p.symbol, declared.table)]
    unwanted = [p for p in built_in if not known(p.symbol, (*declared.table, *wanted))]
    possible = (*declared.table, *wanted, *unwanted)
    entries = _without_units(_entries(path, possible, encoding, notes), possible, notes)
    if unused := [e.name for e in entries if any(e.name == p.symbol for p in unwanted)]:
        entries = [entry for entry in entries if entry.name not in unused]
        notes.append(f"{path}: {unused_note(dict.fromkeys(unused))}")
    given = {known(entry.name, possible) for entry in (*entries, *overrides)}
    declared = declared.with_more(spare := [p for p in wanted if p in given])

    for entry in overrides:
        if parameter := with_unit(entry.name, declared.table)[0]:
            notes += percent_notes(parameter, [entry.value])
    values = resolve(declared, entries, overrides, source=str(path))
    return Parameters(values, declared, spare=[p.symbol for p in spare]), notes


def _entries(
    path: Path, parameters: Sequence[Parameter], encoding: str | None, notes: list[str]
) -> list[Entry]:
    """Return what a file assigns. Its ending gives its kind, unless it has `param` statements."""
    ending = path.suffix.lower()
    if ending in _WORKBOOKS and path.is_file():
        return _of_table(path, None, parameters, encoding, notes)
    content = read_bytes(path)  # only once, as it may be a pipe
    text = _FENCE.sub("", decoded(content, path, encoding)).replace("\N{NO-BREAK SPACE}", " ")
    has_statements = bool(_STATEMENT.search(text))
    is_list = not has_statements and ending not in _DOCUMENTS and assignments.is_list(text)
    is_table = ending in _TABLES or (ending not in _OTHERS and _is_table(text))
    if is_table and not (has_statements or is_list):
        return _of_table(path, content, parameters, encoding, notes)

    hints = []
    if not encoding and not unicode_of(io.BytesIO(content)):
        hints.append(f"{path} is not Unicode. {NAME_THE_ENCODING}")
    try:
        if is_list:
            entries = assignments.parse(text, str(path))
        elif not has_statements and ending == ".toml":
            entries = documents.toml_entries(text, path, parameters, notes)
        elif not has_statements and (ending == ".json" or text.lstrip().startswith("{")):
            entries = documents.json_entries(text, path, parameters, notes)
        else:
            entries = dat.parse(text, str(path))
    except InputError as error:
        if not (has_statements or is_list) and ending not in _OTHERS:
            hints.append("A file in another format must end in .csv, .xlsx, .json or .toml.")
        raise InputError(str(error), *hints) from None
    if hints and any(_GUESSED.search(f"{e.name}{e.value}{e.unit}") for e in entries):
        raise InputError(*hints)
    return entries


def _of_table(
    path: Path,
    content: bytes | None,
    parameters: Sequence[Parameter],
    encoding: str | None,
    notes: list[str],
) -> list[Entry]:
    """Return what a table assigns. Its readers are imported on use, as they are slow to load."""
    from formulation.files.tables.plant import entries_in
    from formulation.files.tables.reading import table_bytes

    content = table_bytes(path) if content is None else content
    return entries_in(path, content, parameters, encoding, notes)


def _is_table(text: str) -> bool:
    return not re.search(r"(?im)=|^[ \t]*(param |\{)", text) and bool(re.search(r"[\t,;|]", text))


def _without_units(
    entries: Iterable[Entry], parameters: Sequence[Parameter], notes: list[str]
) -> list[Entry]:
    """Take the units out of the entries, or raise `InputError` if they change what one means."""
    found = []
    for entry in entries:
        parameter, unit = with_unit(entry.name, parameters)
        found.append((parameter, entry._replace(unit=joined(unit, entry.unit))))
    units = {parameter: entry.unit for parameter, entry in found if parameter}
    if not (time := shared_time(units)):
        notes += unit_notes(units)

    plain, problems = [], []
    for parameter, entry in found:
        try:
            if parameter:
                value = in_unit(entry.value, entry.unit, parameter, time or YEAR)
                entry = Entry(parameter.symbol, value, entry.place)
            plain.append(entry)
        except InputError as error:
            problems.append(f"{entry.place}: {entry.name}: {error}")
    if problems:
        raise InputError(*problems)
    return plain
