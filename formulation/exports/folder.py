"""Put an export's files in a folder. They replace an earlier export, and nothing else."""

import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from formulation.errors import InputError
from formulation.files.atomic import check_folder, writing_to

MARK = "Exported by formulation"  # in the first line of each file that can hold a comment


def check(out: Path, names: Iterable[str]) -> None:
    """Raise `InputError` unless these files can be written in `out` with nothing lost."""
    check_folder(out)
    with writing_to(out):
        for path in (out / name for name in names):
            marked = path.with_suffix(".nl") if path.suffix in (".row", ".col") else path
            if path.exists() and not (path.is_file() and _is_export(marked)):
                raise InputError(
                    f"{path} is not from an earlier export, so it was not replaced."
                    " Move it, or choose another folder with --out."
                )


def write(out: Path, files: Mapping[str, str]) -> list[Path]:
    """No file is put in place until all are written."""
    with writing_to(out):
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=out, prefix=".unfinished-") as drafts:
            for name, text in files.items():
                Path(drafts, name).write_bytes(text.encode())
            return [Path(drafts, name).replace(out / name) for name in files]


def _is_export(path: Path) -> bool:
    return path.is_file() and MARK.encode() in path.read_bytes().partition(b"\n")[0]
