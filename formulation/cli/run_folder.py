"""Save a run in a new folder, which appears whole or not at all. docs/runs.md has the format."""

import errno
import json
import platform
import re
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from importlib import metadata
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, TypeAlias

from rich.console import RenderableType

from formulation.building.fixing import Fix
from formulation.building.freeing import Free
from formulation.building.loading import Extension
from formulation.cli.output import console, printable, refuse, shell_words
from formulation.errors import InputError
from formulation.files.atomic import check_folder, draft_in
from formulation.files.dat import dumps
from formulation.files.tables import check_output, to_csv, write_table
from formulation.files.tables.printing import latex_of
from formulation.files.tables.writing import mark_for
from formulation.inputs import Parameters
from formulation.results import FORMAT_VERSION

if TYPE_CHECKING:
    import pandas as pd

Content: TypeAlias = str | bytes | Callable[[BinaryIO], object]  # a function writes a large file
Files: TypeAlias = Mapping[str, Content]  # by their names within the folder

_PACKAGES = ("formulation", "numpy", "pyomo", "casadi", "cyipopt-wheels")
_OFFICIAL_CYIPOPT = "cyipopt"  # which can take the place of cyipopt-wheels
_LONGEST_LABEL = 40  # characters in the name of a folder, since some systems limit a whole path


def save(parent: Path, label: str, files: Files) -> Path:
    """Write `files` into a new folder under `parent`, and return the folder."""
    label = re.sub(r"[^\w-]+", "_", label)[:_LONGEST_LABEL]
    name = f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{label}"
    draft = draft_in(parent)
    draft.mkdir(parents=True)
    try:
        for filename, content in files.items():
            (draft / filename).parent.mkdir(exist_ok=True)
            with (draft / filename).open("wb") as file:
                if callable(content):
                    content(file)
                else:
                    file.write(_encoded(filename, content))
        names = (name if n == 1 else f"{name}-{n}" for n in count(1))
        return next(parent / name for name in names if _move_if_free(draft, parent / name))
    finally:
        shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def saving(out: Path | None, label: str, files: Files, quiet: bool = False) -> Iterator[None]:
    """Save a run under `out`, unless that is None, around the code that shows its result.

    The run is saved first, in case the terminal has gone. The result is shown even if the run could
    not be saved. With `quiet`, the name of the folder goes to standard error.
    """
    try:
        folder = out and save(out, label, files)
    except OSError as error:
        yield
        refuse(
            f"the run was not saved in {out}: {error.strerror}."
            " Choose another folder with --out, or use --no-save."
        )
    yield
    if folder:
        console(stderr=quiet).print(f"Saved in {printable(folder)}", soft_wrap=True)


def check_destinations(out: Path | None, output: Path | None, inputs: Iterable[str | Path]) -> None:
    """Raise `InputError` if --out or --output cannot be written, or would replace an input.

    A study calls this first, so that a long computation is not wasted.
    """
    if out:
        check_folder(out)
    if output:
        check_output(output, map(Path, inputs))


def save_and_show(
    report: RenderableType,
    files: Files,
    out: Path | None,
    label: str,
    output: "tuple[pd.DataFrame, Path | None] | None" = None,
) -> None:
    """Write a study's table, save its `files` under `out`, and print its report.

    `output` is the table with the path that --output gave. Each of the three steps is taken even if
    another fails.
    """
    unwritten = None
    try:
        if output and output[1]:
            write_table(output[0], output[1])
    except InputError as error:
        unwritten = error
    with saving(out, label, files):
        console().print(report)
    if unwritten:
        raise unwritten


def record(
    command: str,
    data: Path,
    parameters: Parameters,
    extensions: Sequence[Extension],
    solver: str,
    arguments: Sequence[str] = (),
) -> Files:
    """Return the files that say what was solved, and how to solve it again.

    They are the parameters, a copy of each model or extension file, environment.json and rerun.txt.
    `arguments` are the command's own options, which follow the data file in rerun.txt.
    """
    files: dict[str, Content] = {"parameters.dat": dumps(parameters)}
    again = ["formulation", command, "parameters.dat", *arguments]
    for extension in extensions:
        again += as_option(extension, files, "model" if extension.is_model else "extensions")
    if solver != "ipopt":
        again += ["--solver", solver]
    environment = {
        "format_version": FORMAT_VERSION,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "data_file": str(data),
        **_environment(solver),
    }
    return files | {
        "environment.json": to_json(environment),
        "rerun.txt": f"# To run this again, from within this folder:\n{shell_words(again)}\n",
    }


def as_option(extension: Extension, files: dict[str, Content], folder: str) -> list[str]:
    """Return the option and the value that give an extension again, from within the run's folder.

    A copy of a user's file is added to `files`, in this `folder`.
    """
    if isinstance(extension.extend, Free | Fix):
        return extension.name.split(maxsplit=1)
    option = "--model" if extension.is_model else "--with"
    if extension.source is None:
        return [option, extension.name]
    taken = {name.casefold(): content for name, content in files.items()}
    copies = (f"{folder}/{f'{n}_' * (n > 1)}{Path(extension.name).name}" for n in count(1))
    copy = next(x for x in copies if taken.get(x.casefold(), extension.source) == extension.source)
    files[copy] = extension.source
    return [option, copy]


def tables(name: str, frame: "pd.DataFrame") -> Files:
    """Return a study's second table as CSV and as LaTeX, since --output writes only its first."""
    return {f"{name}.csv": to_csv(frame), f"{name}.tex": latex_of(frame)}


def without_data(record: Files, settings: Sequence[str]) -> Files:
    """Adapt the files of `record` for a command that takes no data file.

    In rerun.txt, the --set options in `settings` take the place of parameters.dat.
    """
    again = "".join(f" --set {shell_words([setting])}" for setting in settings)
    return {**record, "rerun.txt": str(record["rerun.txt"]).replace(" parameters.dat", again, 1)}


def to_json(document: Mapping[str, Any]) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _encoded(filename: str, content: str | bytes) -> bytes:
    if isinstance(content, bytes):
        return content
    encoded = content.encode(errors="backslashreplace")  # a path in it need not be valid Unicode
    return mark_for([encoded]) + encoded if filename.endswith(".csv") else encoded


def _environment(solver: str) -> dict[str, Any]:
    """Return the platform, the versions of the packages, and the solver's options."""
    versions = {"python": platform.python_version(), **dict.fromkeys(_PACKAGES)}  # None if absent
    for package in (*_PACKAGES, _OFFICIAL_CYIPOPT):
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    options, binding = {}, None
    if solver == "ipopt":
        from formulation.nlp import ipopt  # a closed-form run never loads IPOPT

        versions["ipopt"], options = ipopt.VERSION, ipopt.OPTIONS
        binding = ipopt.BINDING
    return {
        "platform": platform.platform(),
        "versions": versions,
        "solver": solver,
        "solver_options": options,
        "ipopt_through": binding,
    }


def _move_if_free(draft: Path, target: Path) -> bool:
    """Rename the folder `draft` to `target` unless that exists, and say whether it was done."""
    if target.exists():
        return False
    try:
        draft.rename(target)  # atomic, and refused if another run has just taken the name
    except OSError as error:
        if error.errno in (errno.EEXIST, errno.ENOTEMPTY):
            return False
        raise
    return True
