"""`formulation run`."""

import logging
import sys
from contextlib import redirect_stdout
from dataclasses import asdict
from pathlib import Path

import click

import formulation
from formulation import certificates
from formulation.api import solve
from formulation.certificates import GAP, TIME_LIMIT
from formulation.cli import options, run_folder
from formulation.cli.output import EXIT_STATUS, console, saving
from formulation.cli.report import report
from formulation.errors import InputError
from formulation.files.atomic import check_folder
from formulation.files.tables.writing import records_to_csv
from formulation.solvers.comparison import compare


@click.command(cls=options.Command)
@options.data_argument
@options.model_options
@options.solver_option
@click.option("--json", "as_json", is_flag=True, help="Print only JSON.")
@click.option("--certify", is_flag=True, help="Bound the profit of every plan with SCIP.")
@click.option("--gap", type=float, metavar="X", help=f"To prove, relative.  [default: {GAP}]")
@click.option(
    "--time-limit", type=float, metavar="SECONDS", help=f"For SCIP.  [default: {TIME_LIMIT:g}]"
)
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
    limits = {k: v for k, v in {"gap": gap, "time_limit": time_limit}.items() if v is not None}
    if certify:
        certificates.check_certify(**limits)
    elif limits:
        raise InputError("--gap and --time-limit are for a certificate. Add --certify.")
    if verbose:
        log = logging.getLogger("formulation")
        log.setLevel(logging.DEBUG)
        log.addHandler(logging.StreamHandler())

    certificate = comparison = None
    with redirect_stdout(sys.stderr):  # a `print` in an extension must not spoil the JSON
        parameters, extensions = options.read_model(data, settings, changes, freed)
        if certify and not no_save:  # a plain run is quick, so it goes ahead and is at least shown
            check_folder(out)
        result = solve(parameters, solver=solver, extensions=extensions)
        if certify:
            result, certificate = certificates.certify(result, extensions=extensions, **limits)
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
        "regions.csv": records_to_csv([region.row() for region in result.regions]),
        **run_folder.record("run", data, parameters, extensions, solver, again),
        **pictures,
    }
    with saving(None if no_save else out, data.stem, files, quiet=as_json):
        if as_json:
            click.echo(files["result.json"], nl=False)
        else:
            console().print(report(result, comparison, certificate, data))
    sys.exit(EXIT_STATUS[result.status])
