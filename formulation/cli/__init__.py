"""The command line. Each command is one file in commands/."""

import click

from formulation.cli.commands.benchmark import benchmark
from formulation.cli.commands.export import export
from formulation.cli.commands.extensions import extensions
from formulation.cli.commands.frontier import frontier
from formulation.cli.commands.init import init
from formulation.cli.commands.reproduce import reproduce
from formulation.cli.commands.run import run
from formulation.cli.commands.sensitivity import sensitivity
from formulation.cli.commands.sweep import sweep
from formulation.cli.options import HELP


@click.group(
    context_settings=HELP,
    commands=[init, run, extensions, sweep, sensitivity, frontier, reproduce, benchmark, export],
)
@click.version_option(package_name="formulation", prog_name="formulation")
def main() -> None:
    """Plan production under decay, defects, trade credit and carbon trading."""
