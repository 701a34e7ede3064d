"""Writes the model, with its extensions, for another solver or for a paper.

This file has `export`, which builds the models and puts the files in a folder.

- problems.py lists the problems for another solver, and solver_files.py writes each as an NL or a
  GAMS file. plain.py reduces one to decisions and numbers.
  quadrature.py writes out its integrals that have no closed form.
- latex.py writes the appendix, and manual.py the tables of docs/model.md. Both use statement.py,
  which merges the regions' models into one list of equations.
- optimum.py writes its end: the objective of each case, and the conditions of optimality.
- formulas.py prints an expression as LaTeX, with the symbols that notation.py chooses.
  choices.py prints its either-or rules, and stocks.py the differential equations.
"""

import re
import shutil
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path

from formulation.api import solve
from formulation.building.loading import Extension, ExtensionLike, declared_by, load_extensions
from formulation.errors import InputError, ModelError
from formulation.files.atomic import check_folder, draft_in, writing_to
from formulation.files.tex import warn_of_lost_characters
from formulation.inputs import Parameters
from formulation.results import Result

# The files of each format. {} is "region1" and so on, or "model" if there are no regions, with
# "_case2" or the like after it if the model has either-or rules.
FORMATS = {
    "latex": ("model.tex", "model-appendix.tex"),
    "nl": ("{}.nl", "{}.row", "{}.col"),
    "gams": ("{}.gms",),
}
# This stands in the first line of each file that can hold a comment. A later export replaces only
# files that have it.
_MARK = "Exported by formulation"


def export(
    parameters: Mapping[str, float | str],
    format: str,
    out: str | PathLike[str],
    *,
    extensions: Iterable[ExtensionLike] = (),
    regions: Iterable[int] | None = None,
    model: ExtensionLike | None = None,
) -> list[Path]:
    """Write the model as "latex", "nl" or "gams" in the folder `out`, and return the paths.

    `regions` has the numbers of the regions to write. The default is all of them.
    """
    if format not in FORMATS:
        raise InputError(f"There is no format {format!r}. Choose one of {', '.join(FORMATS)}.")
    loaded = load_extensions(extensions, model)
    checked = Parameters(parameters, declared_by(loaded))
    if regions is not None and not (isinstance(regions, Iterable) and (regions := list(regions))):
        raise InputError("`regions` takes a list of one or more. Write regions=[1].")
    check_folder(Path(out))
    # Imported on use: Pyomo and SymPy take a second to load.
    from formulation.building.models import build_models
    from formulation.components.game import refuse_game

    models = build_models(checked, loaded, only=regions)

    refuse_game(next(iter(models.values())))
    if format == "latex":
        from formulation.exports.latex import latex_files

        _check_replaceable(Path(out), FORMATS[format])
        pages = latex_files(models, checked, loaded, _MARK, _solved(checked, loaded))
        warn_of_lost_characters("".join(pages.values()))
        return _write(Path(out), pages)

    from formulation.exports.problems import problems_of
    from formulation.exports.solver_files import gams_files, nl_files

    problems = problems_of(models)
    _check_replaceable(Path(out), (name.format(p) for p in problems for name in FORMATS[format]))
    write, starts = nl_files if format == "nl" else gams_files, _starts(checked, loaded)
    files: dict[str, str] = {}
    for stem, part in problems.items():
        region, words = part.case.region, " ".join(part.words.split())
        title = (
            f"{_MARK}: {f'region {region}' if region else 'the model'}"
            + f", where {words}" * bool(words)
        )
        texts = write(part, starts.get(region, {}), title)
        files |= {f"{stem}{suffix}": text for suffix, text in texts.items()}
    written = _write(Path(out), files)
    _remove_other_cases(Path(out), FORMATS[format], models, files)
    return written


def _solved(parameters: Parameters, extensions: Sequence[Extension]) -> Result | None:
    """Return the result, or None for a model that IPOPT refuses, as it does one with floor."""
    with suppress(ModelError):
        return solve(parameters, extensions=extensions)
    return None


def _starts(parameters: Parameters, extensions: Sequence[Extension]) -> dict[int, dict[str, float]]:
    """Solve the model, and return a starting point for each region's file.

    It is the region's best plan or, if the region has none, the best plan of all.
    """
    if (result := _solved(parameters, extensions)) is None:
        return {}
    return {0: result.values} | {
        each.region: each.values or result.values for each in result.regions
    }


def _check_replaceable(out: Path, names: Iterable[str]) -> None:
    """Raise `InputError` if one of these files exists in `out` and is not an earlier export."""
    with writing_to(out):
        for path in (out / name for name in names):
            marked = path.with_suffix(".nl") if path.suffix in (".row", ".col") else path
            if path.exists() and not (path.is_file() and _is_export(marked)):
                raise InputError(
                    f"{path} is not from an earlier export, so it was not replaced."
                    " Move it, or choose another folder with --out."
                )


def _write(out: Path, files: Mapping[str, str]) -> list[Path]:
    """Write the files, given by name, and return their paths. None is moved in until all exist."""
    with writing_to(out):
        (drafts := draft_in(out)).mkdir(parents=True)
        try:
            for name, text in files.items():
                Path(drafts, name).write_bytes(text.encode())
            return [Path(drafts, name).replace(out / name) for name in files]
        finally:
            shutil.rmtree(drafts, ignore_errors=True)


def _remove_other_cases(
    out: Path, names: Sequence[str], regions: Iterable[int], kept: Collection[str]
) -> None:
    """Remove the files of these regions that an earlier export wrote for cases that are now gone.

    Whoever solves every file in the folder would otherwise mix two models.
    """
    from formulation.exports.problems import stem_of

    stem = re.compile(rf"({'|'.join(map(stem_of, regions))})(_case[0-9]+)?")
    with writing_to(out):
        for path in list(out.glob(names[0].format("*"))):
            if path.name not in kept and stem.fullmatch(path.stem) and _is_export(path):
                for name in names:
                    path.with_suffix(Path(name).suffix).unlink(missing_ok=True)


def _is_export(path: Path) -> bool:
    return path.is_file() and _MARK.encode() in path.read_bytes().partition(b"\n")[0]
