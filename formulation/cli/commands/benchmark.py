"""`formulation benchmark`."""

import sys
from collections.abc import Sequence
from pathlib import Path

import click

from formulation.cli import options, run_folder, study
from formulation.cli.progress import progress
from formulation.errors import InputError
from formulation.files.tables import to_csv
from formulation.inputs.names import parameter_for
from formulation.inputs.values import number_for

_PLANTS = 200
_MOST_PLANTS = 1_000_000


@click.command(cls=options.Command)
@click.argument("data", required=False, type=click.Path(path_type=Path))
@click.option(
    "--plants",
    type=click.IntRange(1, _MOST_PLANTS),
    metavar="N",
    help=f"How many random plants.  [default: {_PLANTS}]",
)
@click.option("--seed", type=click.IntRange(0), metavar="N", help="Their seed.  [default: 0]")
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="Override a parameter, in DATA or in every random plant. Repeatable.",
)
@options.output_option
@options.save_options
def benchmark(
    data: Path | None,
    plants: int | None,
    seed: int | None,
    settings: tuple[str, ...],
    output: Path | None,
    out: Path,
    no_save: bool,
) -> None:
    """Set IPOPT beside the closed form: region by region for DATA, or else on random plants.

    The closed form knows only the published model, so there is no --with.

    \b
    Exit status:
      0  the solvers agree
      1  they disagree, or one failed
      2  bad input, or the run could not be saved
    """
    if data and (plants is not None or seed is not None):
        raise InputError("--plants and --seed are for random plants. Leave them out, or DATA.")
    if data:
        parameters, _ = options.read_model(data, settings, (), ())
    else:
        fixed = _fixed(settings)
    folder = None if no_save else out
    study.check_destinations(folder, output, [data] if data else [])

    from formulation import load, studies
    from formulation.cli.study_reports.benchmark import plants_report, regions_report
    from formulation.studies.published import EXAMPLE1

    if data:
        frame = studies.benchmark(parameters)
        report = regions_report(frame, data)
        files = dict(run_folder.record("benchmark", data, parameters, (), "ipopt"))
    else:
        plants, seed = plants or _PLANTS, seed or 0
        table = studies.random_plants(plants, seed).assign(**fixed)
        with progress() as shown:
            frame = studies.benchmark(table, progress=shown)
        report = plants_report(frame, seed)
        again = ["--plants", str(plants), "--seed", str(seed)]
        record = run_folder.record("benchmark", Path(), load(EXAMPLE1), (), "ipopt", again)
        files = dict(study.without_data(record, settings))
        del files["parameters.dat"]  # each plant's are in its row

    files["benchmark.csv"] = to_csv(frame)
    files["seconds.json"] = run_folder.to_json(frame.attrs["seconds"])
    study.deliver(report, files, folder, "benchmark", (frame, output))
    sys.exit(0 if frame["agrees"].all() else study.DISAGREEMENT)


def _fixed(settings: Sequence[str]) -> dict[str, float]:
    """The values that --set gives. Only each plant can tell whether they keep the rules."""
    fixed = {}
    for setting in settings:
        name, _, value = setting.partition("=")
        try:
            fixed[parameter_for(name.strip()).symbol] = number_for(value)
        except InputError as error:
            raise InputError(f"--set {setting}: {error}") from None
    return fixed
