"""The command line: it reads options, calls the package, and then shows and saves the result.

- commands/ has one file for each command, under that command's name, with its report.
- options.py has the options that several commands take, and turns a fault into a message.
- output.py writes to the terminal: numbers, tables, progress and errors. It has the exit statuses.
- tables.py shows a table of plans.
- run_folder.py saves a run, with all that is needed to run it again.
- starter/ has the files that `formulation init` copies.

Importing this package loads none of Pyomo, NumPy and pandas, so that `--help` answers at once.
"""

import click

from formulation.cli.commands.benchmark import benchmark
from formulation.cli.commands.compare import compare
from formulation.cli.commands.export import export
from formulation.cli.commands.extensions import extensions
from formulation.cli.commands.frontier import frontier
from formulation.cli.commands.init import init
from formulation.cli.commands.reproduce import reproduce
from formulation.cli.commands.run import run
from formulation.cli.commands.sensitivity import sensitivity
from formulation.cli.commands.surface import surface
from formulation.cli.commands.sweep import sweep
from formulation.cli.options import HELP, Command


class _Group(click.Group):
    """A group whose help lists the commands in the order given, each with its example."""

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows = []
        for name, command in self.commands.items():
            rows.append((name, command.get_short_help_str()))
            if isinstance(command, Command):
                rows.append(("", f"$ {command.example}"))
        with formatter.section("Commands"):
            formatter.write_dl(rows)


@click.group(
    cls=_Group,
    context_settings=HELP,
    commands=[
        run,
        init,
        extensions,
        sweep,
        sensitivity,
        compare,
        surface,
        frontier,
        reproduce,
        benchmark,
        export,
    ],
    epilog="`formulation init` writes the plant.dat of these examples."
    " `formulation COMMAND --help` lists a command's options.",
)
@click.version_option(package_name="formulation", prog_name="formulation")
def main() -> None:
    """Plan production under decay, defects, trade credit and carbon trading."""
