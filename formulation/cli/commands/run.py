"""`formulation run`."""

import logging
import sys
from contextlib import redirect_stdout
from dataclasses import asdict
from pathlib import Path

import click

from formulation import run_folder
from formulation.api import solve
from formulation.cli import options
from formulation.cli.output import EXIT_STATUS, console, saving
from formulation.cli.report import report
from formulation.comparison import compare


@click.command(cls=options.Command)
@options.data_argument
@options.model_options
@options.solver_option
@click.option("--json", "as_json", is_flag=True, help="Print only JSON.")
@options.save_options
@click.option("--verbose", is_flag=True, help="Write IPOPT's log to standard error.")
def run(
    data: Path,
    settings: tuple[str, ...],
    changes: tuple[str, ...],
    freed: tuple[str, ...],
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
    if verbose:
        log = logging.getLogger("formulation")
        log.setLevel(logging.DEBUG)
        log.addHandler(logging.StreamHandler())

    with redirect_stdout(sys.stderr):  # a `print` in an extension must not spoil the JSON
        parameters, extensions = options.read_model(data, settings, changes, freed)
        result = solve(parameters, solver=solver, extensions=extensions)

    comparison = None
    if solver == "ipopt" and not extensions:
        comparison = compare(result, solve(parameters, solver="closed-form"))
    document = result.to_dict() | {"closed_form": comparison and asdict(comparison)}

    files = {
        "result.json": run_folder.to_json(document),
        "regions.csv": run_folder.regions_csv(result),
        **run_folder.record("run", data, parameters, extensions, solver),
    }
    with saving(None if no_save else out, data.stem, files, quiet=as_json):
        if as_json:
            click.echo(files["result.json"], nl=False)
        else:
            console().print(report(result, comparison, data))
    sys.exit(EXIT_STATUS[result.status])
