"""Gather the chunks of a finished sweep from its journal, as one file or one DataFrame."""

import csv
import io
from collections.abc import Collection, Iterator
from itertools import chain
from typing import Any, BinaryIO

import pandas as pd
from packaging.version import Version

from formulation.errors import InputError
from formulation.files.tables.writing import mark_for, to_csv
from formulation.sweeps.changes import LABEL
from formulation.sweeps.journal import Journal

_LONGEST_HEADER = 100_000  # bytes read from a chunk to find its columns
_EVERY_DIGIT: dict[str, Any] = (  # newer versions read exactly by default, and warn of the option
    {"float_precision": "round_trip"} if Version(pd.__version__) < Version("3.1") else {}
)


class Gathered:
    """All rows of a sweep, which are read from its journal as they are needed."""

    def __init__(self, journal: Journal) -> None:
        self._journal, self.work = journal, journal.work

    def write_csv(self, file: BinaryIO) -> None:
        """Write all rows in order, with no more than a chunk in memory at a time."""
        columns = [name for name in self.columns() if name not in self.work.job.legend["absent"]]
        file.write(mark_for(map(self._journal.read, self._journal.chunks)))
        file.write(header := to_csv(pd.DataFrame(columns=columns)).encode())
        for rows in self._journal.chunks:
            if (content := self._journal.read(rows)).startswith(header):
                file.write(content[len(header) :])
            else:
                file.write(to_csv(self._table(rows, columns)).encode()[len(header) :])

    def columns(self) -> list[str]:
        """Return the names of the columns that any chunk has, in their final order."""
        starts = (self._journal.read(rows, _LONGEST_HEADER) for rows in self._journal.chunks)
        headers = (start.partition(b"\n")[0].decode() for start in starts)
        return self.work.in_order(chain.from_iterable(csv.reader(headers)))

    def table(self, columns: Collection[str]) -> pd.DataFrame:
        """Return these columns of all rows, as `sweep` would."""
        parts = (self._table(rows, columns) for rows in self._journal.chunks)
        table = pd.concat(parts, ignore_index=True)
        table.attrs = self.work.legend
        return table

    def problems(self) -> Iterator[tuple[str, str]]:
        """Yield the label and the message of each row that has a message."""
        for rows in self._journal.chunks:
            without_message = self._journal.read(rows).count(b",\n")  # it is a row's last cell
            if without_message != len(rows):
                table = self._table(rows, (LABEL, "message"))
                yield from table[table["message"] != ""].itertuples(index=False, name=None)

    def _table(self, rows: range, columns: Collection[str]) -> pd.DataFrame:
        """Read these columns of one chunk. A column that the chunk lacks is left empty."""
        wanted = set(columns) - {LABEL}  # the labels are at hand, exactly as they were typed
        table = pd.read_csv(
            io.BytesIO(self._journal.read(rows)),
            usecols=lambda name: name in wanted,
            dtype={"region": "Int64", "message": "str"},
            keep_default_na=False,
            na_values={name: [""] for name in columns if name != "message"},
            **_EVERY_DIGIT,
        )
        if len(table) != len(rows):
            raise InputError(f"{self._journal.path(rows)} is damaged. Delete it, and resume.")
        if LABEL in columns:
            table[LABEL] = self.work.changes.labels_of(rows)
        return table.reindex(columns=list(columns))
