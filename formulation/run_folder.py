"""Save a run in a new folder, which appears whole or not at all. docs/runs.md has the format."""

import csv
import errno
import io
import json
import platform
import re
import shutil
import uuid
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from importlib import metadata
from itertools import count
from pathlib import Path
from typing import Any

from formulation.inputs.dat import dumps
from formulation.results import FORMAT_VERSION, Result

_PACKAGES = ("formulation", "numpy", "pyomo", "casadi", "cyipopt-wheels", "cyipopt")


def save_run(result: Result, document: Mapping[str, Any], data: Path, parent: Path) -> Path:
    """Save `result`, whose JSON form is `document`, under `parent`. Returns the new folder."""
    now = datetime.now(UTC)
    environment = {
        "format_version": FORMAT_VERSION,
        "created": now.isoformat(timespec="seconds"),
        "data_file": str(data),
        **_environment(result.solver),
    }
    files = {
        "result.json": to_json(document),
        "regions.csv": _regions_csv(result),
        "parameters.dat": dumps(result.parameters),
        "environment.json": to_json(environment),
    }
    label = re.sub(r"[^\w-]+", "_", data.stem)[:40]
    return _write_folder(parent, f"{now:%Y%m%dT%H%M%SZ}-{label}", files)


def to_json(document: Mapping[str, Any]) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _regions_csv(result: Result) -> str:
    rows = [region.row() for region in result.regions]
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _inert(cell) for name, cell in row.items()} for row in rows)
    return text.getvalue()


def _inert(cell: object) -> object:
    """Keep a spreadsheet from taking text, such as an edited bound, for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@")) else cell


def _environment(solver: str) -> dict[str, Any]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    options = {}
    if solver == "ipopt":
        from formulation.nlp import ipopt  # a closed-form run never loads IPOPT

        versions["ipopt"], options = ipopt.VERSION, ipopt.OPTIONS
    return {
        "platform": platform.platform(),
        "versions": versions,
        "solver": solver,
        "solver_options": options,
    }


def _write_folder(parent: Path, name: str, files: Mapping[str, str]) -> Path:
    draft = parent / f".unfinished-{uuid.uuid4().hex}"
    draft.mkdir(parents=True)
    try:
        for filename, text in files.items():
            (draft / filename).write_text(text, encoding="utf-8")
        names = (name if n == 1 else f"{name}-{n}" for n in count(1))
        return next(parent / name for name in names if _move_if_free(draft, parent / name))
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _move_if_free(draft: Path, target: Path) -> bool:
    if target.exists():
        return False
    try:
        draft.rename(target)  # atomic, and refused if another run has just taken the name
    except OSError as error:
        if error.errno in (errno.EEXIST, errno.ENOTEMPTY):
            return False
        raise
    return True
