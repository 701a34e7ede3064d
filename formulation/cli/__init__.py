"""The command line."""

import io
import logging
import sys
from dataclasses import asdict
from pathlib import Path
from typing import NoReturn

import click
from rich.console import Console

from formulation.cli.report import printable, report
from formulation.comparison import compare
from formulation.errors import InputError, ModelError
from formulation.inputs.checks import Entry
from formulation.inputs.dat import load_with
from formulation.results import Status
from formulation.run_folder import save_run, to_json
from formulation.solvers import SOLVERS, solve

BAD_INPUT = 2
EXIT_STATUS = {
    Status.OPTIMAL: 0,
    Status.INFEASIBLE: 3,
    Status.NO_FINITE_OPTIMUM: 3,
    Status.FAILED: 4,
}
_HELP = {"help_option_names": ["-h", "--help"]}


@click.group(context_settings=_HELP)
@click.version_option(package_name="formulation", prog_name="formulation")
def main() -> None:
    """Plan production under decay, defects, trade credit and carbon trading."""


@main.command(context_settings=_HELP)
@click.argument("data", type=click.Path(path_type=Path))
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="Override a parameter, as in M=55/365. Repeatable.",
)
@click.option("--solver", type=click.Choice(SOLVERS), default="ipopt", show_default=True)
@click.option("--json", "as_json", is_flag=True, help="Print only JSON.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="runs",
    metavar="DIR",
    show_default=True,
    help="Where the run's new folder goes.",
)
@click.option("--no-save", is_flag=True, help="Do not save the run.")
@click.option("--verbose", is_flag=True, help="Write IPOPT's log to standard error.")
def run(
    data: Path,
    settings: tuple[str, ...],
    solver: str,
    as_json: bool,
    out: Path,
    no_save: bool,
    verbose: bool,
) -> None:
    """Find the most profitable plan for the plant in the data file DATA.

    \b
    Exit status:
      0  a plan
      2  bad input, or the run could not be saved
      3  no feasible plan, or no finite optimum
      4  solver failure
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for terminals that are not UTF-8
    if verbose:
        log = logging.getLogger("formulation")
        log.setLevel(logging.DEBUG)
        log.addHandler(logging.StreamHandler())

    try:
        parameters = load_with(data, map(_override, settings))
        result = solve(parameters, solver=solver)
    except (InputError, ModelError) as error:
        _refuse(str(error))

    comparison = None
    if solver == "ipopt":
        comparison = compare(result, solve(parameters, solver="closed-form"))
    document = result.to_dict() | {"closed_form": comparison and asdict(comparison)}

    folder = unsaved = None
    if not no_save:
        try:
            folder = save_run(result, document, data, out)
        except OSError as error:
            unsaved = f"the run was not saved in {out}: {error.strerror}."

    if as_json:
        click.echo(to_json(document), nl=False)
    else:
        console = Console(markup=False, emoji=False, highlight=False)
        console.print(report(result, comparison, data))
        if folder:
            console.print(f"Saved in {printable(folder)}", soft_wrap=True)
    if unsaved:
        _refuse(f"{unsaved} Choose another folder with --out, or use --no-save.")
    sys.exit(EXIT_STATUS[result.status])


def _override(setting: str) -> Entry:
    name, equals, value = setting.partition("=")
    if not equals:
        raise InputError(f"--set {setting}: there is no `=`. Write NAME=VALUE, as in p_c=2.")
    return Entry(name.strip(), value, f"--set {setting}")


def _refuse(problems: str) -> NoReturn:
    for problem in problems.splitlines():
        click.echo(f"Error: {printable(problem)}", err=True)
    sys.exit(BAD_INPUT)
