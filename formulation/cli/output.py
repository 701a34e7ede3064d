"""What the commands share when they write to the terminal, and when they save."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

import click
from rich import box
from rich.console import Console
from rich.table import Column, Table

from formulation.cli.run_folder import Files, save
from formulation.results import Status

BAD_INPUT = 2
EXIT_STATUS = {
    Status.OPTIMAL: 0,
    Status.INFEASIBLE: 3,
    Status.NO_FINITE_OPTIMUM: 3,
    Status.FAILED: 4,
}
_LEAST_WIDTH = 80  # a narrower table would split its numbers, so the terminal wraps it instead


def console(stderr: bool = False) -> Console:
    """A console that takes no text for markup."""
    made = Console(markup=False, emoji=False, highlight=False, stderr=stderr)
    made.width = max(made.width, _LEAST_WIDTH)
    return made


def figure(value: float | None) -> str:
    """Six significant digits, grouped from 10,000 up as in the paper."""
    if value is None or value != value:
        return ""
    if 999_999.5 <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:,.6g}" if abs(value) >= 10_000 else f"{value + 0.0:.6g}"


def printable(text: object) -> str:
    """Users' text with its control characters spelt out, so that a terminal does not obey them."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def table(*headings: str, header: bool = True) -> Table:
    """A heading that starts with `>` is for numbers. No cell is ever cut short."""
    columns = (
        Column(h.lstrip(">"), justify="right" if h.startswith(">") else "left", overflow="fold")
        for h in headings
    )
    return Table(*columns, box=box.SIMPLE_HEAD, show_header=header, show_edge=False, pad_edge=False)


@contextmanager
def saving(out: Path | None, label: str, files: Files, quiet: bool = False) -> Iterator[None]:
    """Save a run under `out`, unless that is None, around the code that shows its result.

    It is saved first, in case the terminal has gone, and shown even if it could not be saved.
    """
    try:
        folder = out and save(out, label, files)
    except OSError as error:
        yield
        refuse(
            f"the run was not saved in {out}: {error.strerror}."
            " Choose another folder with --out, or use --no-save."
        )
    yield
    if folder:
        console(stderr=quiet).print(f"Saved in {printable(folder)}", soft_wrap=True)


def refuse(problems: str) -> NoReturn:
    for problem in problems.splitlines():
        click.echo(f"Error: {printable(problem)}", err=True)
    sys.exit(BAD_INPUT)
