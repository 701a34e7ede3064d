"""`formulation compare`: read the variants, run studies/compare.py, and report its table."""

import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from rich.console import RenderableType, group
from rich.text import Text

from formulation.building.loading import Extension, declared_by, load_one
from formulation.cli import options, run_folder
from formulation.cli.commands.sweep import read_ranges
from formulation.cli.output import EXIT_STATUS, printable, progress
from formulation.cli.tables import shown, threshold_lines
from formulation.errors import InputError
from formulation.files.tables import to_csv
from formulation.results import Status

if TYPE_CHECKING:
    import pandas as pd

_PLUS = re.compile(r"(?<![=:])(?<![0-9][eE])\+|(?<=[0-9][eE])\+(?![0-9])")  # not that of 1e+3


@click.command(
    cls=options.Command,
    short_help="Set variants of the model side by side.",
    example="formulation compare plant.dat --variant a= --variant b=p_c=2",
)
@options.data_argument
@click.option(
    "--variant",
    "variants",
    multiple=True,
    required=True,
    metavar="LABEL=EXT+EXT",
    help="A variant, with its extensions. Repeatable.",
)
@click.option("--vary", metavar="NAME=LOW:HIGH:COUNT", help="Compare along this parameter.")
@options.model_options
@options.output_option
@options.plot_option
@options.save_options
def compare(
    data: Path,
    variants: tuple[str, ...],
    vary: str | None,
    settings: tuple[str, ...],
    changes: tuple[str, ...],
    freed: tuple[str, ...],
    output: Path | None,
    plot: bool,
    out: Path,
    no_save: bool,
) -> None:
    """Solve each variant for the data file DATA, and give the changes from the first.

    LABEL= alone is the model as it stands. In place of an extension, a variant can have
    set:NAME=VALUE, fix:NAME=VALUE or free:NAME=LOW:HIGH. --with, --set, --fix and --free hold for
    all variants. With --vary, it also finds where two variants tie.

    \b
    Exit status:
      0  the table is done, even if some variants have no plan
      2  bad input, or the run could not be saved
      3  no variant has a plan
      4  solver failure in some row
    """
    options.check_plot(plot, no_save)
    common, listed = options.named_extensions(changes, freed), _read_variants(variants)
    own = [each for items in listed.values() for each in items if isinstance(each, Extension)]
    optional = [parameter for each in own for parameter in each.parameters]
    parameters = options.read_data(data, settings, declared_by(common).unchecked(), optional)
    folder = None if no_save else out
    inputs: list[str | Path] = [data, options.named_model(), *changes, *(each.name for each in own)]
    run_folder.check_destinations(folder, output, inputs)

    from formulation.studies.compare import compared, prepared, table_of_all, ties_in
    from formulation.sweeps.designs import steps

    ready = prepared(parameters, listed, common)
    ranges = read_ranges([vary] if vary else [], False, table_of_all(ready), parameters.stated)
    with progress() as report:
        frame = compared(ready, {name: steps(*each) for name, each in ranges.items()}, report)
        ties = ties_in(frame, ready) if ranges else None

    files: dict[str, run_folder.Content] = {"compare.csv": to_csv(frame)}
    again = [f"--variant={_as_typed(label, items, files)}" for label, items in listed.items()]
    again += [f"--vary={vary}"] if vary else []
    files |= run_folder.record("compare", data, parameters, common, "ipopt", again)
    if ties is not None:
        files |= run_folder.tables("ties", ties)
    if plot:
        from formulation import plots

        files |= plots.picture_files({"compare": plots.compare_figure(frame, ties)})
    text = _report(frame, ties, data)
    run_folder.save_and_show(text, files, folder, f"{data.stem}-compare", (frame, output))
    found = (status for status in (Status.FAILED, Status.OPTIMAL) if status in set(frame["status"]))
    sys.exit(EXIT_STATUS[next(found, Status.INFEASIBLE)])


def _read_variants(texts: Sequence[str]) -> dict[str, list[Any]]:
    """Read each --variant, and return its extensions and its dicts of values under its label."""
    variants: dict[str, list[Any]] = {}
    for text in texts:
        label, equals, items = (part.strip() for part in text.partition("="))
        try:
            if not (label and equals):
                raise InputError("write LABEL=EXT+EXT, or LABEL= for the model as it stands.")
            if label in variants:
                raise InputError(f"there is another variant {label}. Give each its own label.")
            variants[label] = [_item(each.strip()) for each in _PLUS.split(items) if each.strip()]
        except InputError as error:
            raise InputError(f"--variant {text}: {error}") from None
    return variants


def _item(text: str) -> Extension | dict[str, str]:
    kind, rest = (
        re.split(":", text, maxsplit=1) if re.match("(set|fix|free):", text) else ("", text)
    )
    if kind in ("fix", "free"):
        change = options.read_fix(rest) if kind == "fix" else options.read_free(rest)
        return Extension(str(change), change)
    if kind == "set" or ("=" in text and not Path(text).exists()):
        setting = options.read_setting(rest)
        return {setting.name: str(setting.value)}
    return load_one(text)


def _as_typed(label: str, items: list[Any], files: dict[str, run_folder.Content]) -> str:
    """Return a --variant for rerun.txt, and add copies of its extension files to `files`."""
    words = []
    for item in items:
        if isinstance(item, Extension):
            option, value = run_folder.as_option(item, files, "variants")
            words.append(value if option == "--with" else f"{option[2:]}:{value}")
        else:
            words += [f"set:{name}={value}" for name, value in item.items()]
    return f"{label}={'+'.join(words)}"


@group()
def _report(
    frame: "pd.DataFrame", ties: "pd.DataFrame | None", data: Path
) -> Iterator[RenderableType]:
    """Report the table, why any row has no plan, and the ties."""
    yield Text(f"{printable(data)}: the best plan of each variant", style="bold")
    yield from shown(frame, printable(frame["variant"].iloc[0]))
    for label, message in frame[["variant", "message"]].drop_duplicates().itertuples(index=False):
        if message:
            yield Text(printable(f"{label}: {message}"), style="yellow")
    if ties is not None:
        yield from threshold_lines(_in_words(ties), "Ties", "No two variants tie in this range.")


def _in_words(ties: "pd.DataFrame") -> "pd.DataFrame":
    """Return the ties as a table of thresholds."""
    words = [
        f"{pair}; the better is {below or 'neither'} below, and {above or 'neither'} above"
        for pair, below, above in ties[["variants", "better_below", "better_above"]].to_numpy()
    ]
    return ties[["parameter", "value"]].assign(change=words)
