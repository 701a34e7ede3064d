"""Keep the finished rows of a sweep on disk, chunk by chunk, so that it can be resumed.

A journal is a folder with `inputs.json`, and a CSV file for each finished chunk.
"""

import glob
import json
import shutil
import tempfile
import uuid
from contextlib import suppress
from itertools import chain
from pathlib import Path

from formulation.errors import InputError
from formulation.files.atomic import replacing, writing_to
from formulation.files.dat import dumps
from formulation.sweeps.digests import code_digest, digest
from formulation.sweeps.job import modules_beside
from formulation.sweeps.solving import Sweep

FORMAT_VERSION = 1

_INPUTS = "inputs.json"
_CODE = "package's code"
_MODEL = "model that the extensions build"
_IN_EVERY_RELEASE = ("parameters", "extensions", "solver", "scenarios")
_LONGEST_NAME = 50  # characters taken from the output's name, since file systems limit a name


class Journal:
    """The finished chunks of the sweep `work`, which are kept in `folder`."""

    def __init__(self, work: Sweep, folder: Path) -> None:
        self.work, self.folder = work, folder
        self.chunks = work.chunks()
        self.note = ""  # why --resume could not keep the rows that it found
        self._outdated: list[Path] = []  # the folders that other code left of this same sweep
        self._remedy = "choose another path"  # if the folder cannot be written
        self._only_chunk = b""  # kept in memory, so that a full disk cannot lose a short sweep

    @classmethod
    def start(cls, work: Sweep, beside: Path | None) -> "Journal":
        """Make an empty journal next to the path `beside`, and name it after that path.

        If there is no such path, it goes in the temporary folder.
        """
        place = beside or Path(tempfile.gettempdir(), "formulation")
        journal = cls(work, place.with_name(f"{_prefix(place)}{uuid.uuid4().hex[:8]}"))
        if not beside:
            journal._remedy = "set TMPDIR to another temporary folder, or give --output"
        inputs = json.dumps(_inputs(work), indent=2) + "\n"
        try:
            with writing_to(journal.folder, journal._remedy):
                journal.folder.mkdir(parents=True)
                (journal.folder / _INPUTS).write_text(inputs)
        except InputError:
            journal.discard()
            if len(journal.chunks) > 1:
                raise
        return journal

    @classmethod
    def resume(cls, work: Sweep, beside: Path) -> "Journal":
        """Return the journal of this same sweep next to `beside` that has the most rows done.

        Rows that other code has solved are never kept, so the journal is a new one if there are
        only those. If an input has changed, this raises `InputError` and says which.
        """
        now, ours, theirs = _inputs(work), {}, {}
        for folder in sorted(beside.parent.glob(f"{glob.escape(_prefix(beside))}*")):
            with suppress(OSError, ValueError, AttributeError):
                then = json.loads((folder / _INPUTS).read_text())
                if then.get(_CODE) == now[_CODE]:
                    ours[folder] = [name for name in now if then.get(name) != now[name]]
                else:
                    theirs[folder] = all(then.get(name) == now[name] for name in _IN_EVERY_RELEASE)
        outdated = [folder for folder, is_same in theirs.items() if is_same]
        if same := [cls(work, folder) for folder, changed in ours.items() if not changed]:
            journal = max(same, key=cls.rows_done)
        elif outdated or (theirs and not ours):
            journal = cls.start(work, beside)
            journal.note = (
                f"{min(outdated or theirs)} was left by another release of formulation, or before"
                " its code was edited. Its rows are solved again."
            ) + " Its inputs may differ too, so it is kept." * (not outdated)
        elif ours:
            folder = min(ours, key=lambda folder: len(ours[folder]))
            # The model follows from the other inputs, so it is named only if they are the same.
            names = [name for name in ours[folder] if name != _MODEL] or [_MODEL]
            raise InputError(
                f"cannot resume {folder}: the {' and the '.join(names)} changed since."
                " Restore the inputs and the files that they open, or leave out --resume to start"
                " again."
            )
        else:
            raise InputError(
                f"there is no unfinished sweep {beside.with_name(_prefix(beside))}*."
                " Give the same --output and --out as before, or leave out --resume."
            )
        journal._outdated = outdated
        return journal

    def missing(self) -> list[range]:
        """Return the chunks that are still to be solved."""
        return [rows for rows in self.chunks if not self.path(rows).exists()]

    def rows_done(self) -> int:
        return self.work.changes.count - sum(map(len, self.missing()))

    def add(self, rows: range, content: bytes) -> None:
        """Keep the results of one finished chunk, which are a CSV file."""
        if len(self.chunks) == 1:
            self._only_chunk = content
        else:
            with replacing(self.path(rows), self._remedy) as file:
                file.write(content)

    def finish(self) -> None:
        """Remove the journal, and those that it has replaced, once all rows are saved."""
        for folder in (self.folder, *self._outdated):
            shutil.rmtree(folder, ignore_errors=True)

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def read(self, rows: range, size: int = -1) -> bytes:
        """Return the CSV file of a finished chunk, or its first `size` bytes."""
        if self._only_chunk:
            return self._only_chunk
        try:
            with self.path(rows).open("rb") as file:
                return file.read(size)
        except OSError as error:
            raise InputError(f"cannot read {self.path(rows)}: {error.strerror}.") from None

    def path(self, rows: range) -> Path:
        return self.folder / f"rows-{rows.start + 1:08}-{rows.stop:08}.csv"


def _prefix(beside: Path) -> str:
    return f"{beside.name[:_LONGEST_NAME]}.unfinished-"


def _inputs(work: Sweep) -> dict[str, object]:
    """Return all that the results depend on. An error message names a change by its key here."""
    job, changes = work.job, work.changes
    sources = [extension.source or extension.name.encode() for extension in job.extensions]
    return {
        "format_version": FORMAT_VERSION,
        "parameters": digest([dumps(job.base).encode()]),
        "extensions": digest([*sources, *modules_beside(job.extensions).values()]),
        "solver": job.solver,
        "choice of --certify, --gap or --time-limit": job.proof and list(job.proof),
        "scenarios": digest(
            chain(
                [repr((changes.count, list(changes.values), changes.unread)).encode()],
                (values.tobytes() for values in changes.values.values()),
                (label.encode() for label in changes.labels),
            )
        ),
        _MODEL: work.models_digest,
        _CODE: code_digest(),
    }
