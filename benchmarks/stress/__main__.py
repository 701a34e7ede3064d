"""The command: `python -m benchmarks.stress --help`."""

import json
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from itertools import repeat
from typing import TextIO

import click

from . import report
from .cases import ROWS, Case, cases
from .families import FAMILIES
from .pairs import Pair, compare

COUNT = click.IntRange(min=1)


@click.command(context_settings={"show_default": True})
@click.option("--pairs", type=COUNT, default=len(FAMILIES) * ROWS, help="Pairs of model and plant.")
@click.option("--seed", type=click.IntRange(min=0), default=0)
@click.option("--family", type=click.Choice(list(FAMILIES)), multiple=True, help="Else all.")
@click.option("--rows", type=COUNT, default=ROWS, help="Plants in each model's sweep.")
@click.option("--workers", type=COUNT, default=1, help="Processes.")
@click.option(
    "--certify-every",
    type=click.IntRange(min=0),
    default=10,
    metavar="N",
    help="Certify every Nth pair. 0 is never.",
)
@click.option(
    "--time-limit",
    type=click.FloatRange(min=0, min_open=True),
    default=10.0,
    help="Seconds for each certificate.",
)
@click.option("--log", type=click.File("a"), help="Append each pair to this JSON-lines file.")
@click.option("--only", metavar="FAMILY:MODEL:ROW", help="Repeat one pair, and show it in full.")
def main(
    pairs: int,
    seed: int,
    family: tuple[str, ...],
    rows: int,
    workers: int,
    certify_every: int,
    time_limit: float,
    log: TextIO | None,
    only: str | None,
) -> None:
    """Compare run, sweep and certify with a brute-force search, on random models and plants.

    The exit status is 1 if any answer is wrong or falsely proved, or 0.5% of the pairs fail.
    """
    if only:
        case, row = _named(only, seed, rows)
        done = compare(case, [row] if certify_every else [], time_limit, only=row)
        print(report.in_full(done[0]))
    else:
        done = []
        drawn = cases(pairs, seed, list(family or FAMILIES), rows)
        for finished in _compare_all(drawn, certify_every, time_limit, workers):
            done += finished
            if log:
                log.writelines(json.dumps(asdict(pair)) + "\n" for pair in finished)
                log.flush()
            print(f"{len(done)} of {pairs} pairs", file=sys.stderr)
        print(report.table(done), report.coverage(done), *report.faults(done), sep="\n\n")
    sys.exit(0 if report.passed(done) else 1)


def _compare_all(
    drawn: list[Case], certify_every: int, time_limit: float, workers: int
) -> Iterator[list[Pair]]:
    certified, first = [], 0
    for case in drawn:
        rows = range(case.rows) if certify_every else ()
        certified.append([row for row in rows if (first + row) % certify_every == 0])
        first += case.rows
    if workers == 1:
        yield from map(compare, drawn, certified, repeat(time_limit))
    else:
        with ProcessPoolExecutor(workers) as pool:
            yield from pool.map(compare, drawn, certified, repeat(time_limit))


def _named(name: str, seed: int, rows: int) -> tuple[Case, int]:
    match name.split(":"):
        case [family, number, row] if (
            family in FAMILIES and number.isdecimal() and row.isdecimal() and int(row) < rows
        ):
            return Case(family, int(number), seed, rows), int(row)
    raise click.BadParameter(
        f"write a family, a model's number and a row below {rows}, such as logistic:0:0.",
        param_hint="--only",
    )


if __name__ == "__main__":
    main()
