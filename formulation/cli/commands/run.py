"""`formulation run`: solve one plant, then show and save the result."""

import logging
import sys
from contextlib import nullcontext, redirect_stdout
from dataclasses import asdict
from pathlib import Path

import click

import formulation
from formulation import certificates
from formulation.api import solve
from formulation.cli import options, run_folder
from formulation.cli.commands.run_report import report
from formulation.cli.output import EXIT_STATUS, console, progress
from formulation.files.atomic import check_folder
from formulation.files.tables.writing import records_to_csv
from formulation.solvers.comparison import compare


@click.command(
    cls=options.Command,
    short_help="Find the most profitable plan for one plant.",
    example="formulation run plant.dat --set p_c=2",
)
@options.data_argument
@options.model_options
@options.solver_option
@click.option("--json", "as_json", is_flag=True, help="Print only JSON.")
@options.certify_options
@options.plot_option
@options.save_options
@click.option("--verbose", is_flag=True, help="Write IPOPT's log to standard error.")
def run(
    data: Path,
    settings: tuple[str, ...],
    changes: tuple[str, ...],
    freed: tuple[str, ...],
    solver: str,
    as_json: bool,
    certify: bool,
    gap: float | None,
    time_limit: float | None,
    plot: bool,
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
    options.check_plot(plot, no_save)
    limits = options.certify_limits(certify, gap, time_limit)
    if verbose:
        log = logging.getLogger("formulation")
        log.setLevel(logging.DEBUG)
        log.addHandler(logging.StreamHandler())

    certificate = comparison = None
    # A `print` in an extension must not spoil the JSON.
    with redirect_stdout(sys.stderr), nullcontext() if verbose else progress():
        parameters, extensions = options.read_model(data, settings, changes, freed)
        if certify and not no_save:  # a proof is too slow to waste on a folder that cannot be made
            check_folder(out)
        result = solve(parameters, solver=solver, extensions=extensions)
        if certify:
            result, certificate = certificates.certify(
                result, extensions=extensions, model=None, **limits
            )
        pictures = formulation.plots.run_files(result, extensions) if plot else {}
    if result.solver == "ipopt" and not extensions:
        comparison = compare(result, solve(parameters, solver="closed-form"))

    document = result.to_dict() | {
        "closed_form": comparison and asdict(comparison),
        "certificate": certificate and asdict(certificate),
    }
    again = ["--certify"] * certify + [f"--{k.replace('_', '-')}={v}" for k, v in limits.items()]
    files = {
        "result.json": run_folder.to_json(document),
        **run_folder.record("run", data, parameters, extensions, solver, again),
        **pictures,
    }
    if result.regions:
        files["regions.csv"] = records_to_csv([region.row() for region in result.regions])
    with run_folder.saving(None if no_save else out, data.stem, files, quiet=as_json):
        if as_json:
            click.echo(files["result.json"], nl=False)
        else:
            console().print(report(result, comparison, certificate, data))
    sys.exit(EXIT_STATUS[result.status])
