"""The command line. Each command is one file in commands/."""

import importlib
import pkgutil

import click

from formulation.cli import commands
from formulation.cli.options import HELP


@click.group(context_settings=HELP)
@click.version_option(package_name="formulation", prog_name="formulation")
def main() -> None:
    """Plan production under decay, defects, trade credit and carbon trading."""


for _name in (module.name for module in pkgutil.iter_modules(commands.__path__)):
    main.add_command(getattr(importlib.import_module(f"{commands.__name__}.{_name}"), _name))
