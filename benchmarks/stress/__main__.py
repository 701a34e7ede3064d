"""The command: `python -m benchmarks.stress --help`."""

import json
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import asdict
from pathlib import Path
from typing import TextIO

import click

from . import report
from .generator import generate
from .trials import Outcome, Trial, outcomes

COUNT, AMOUNT = click.IntRange(min=1), click.IntRange(min=0)


@click.command(context_settings={"show_default": True})
@click.option("--seed", type=AMOUNT, default=0)
@click.option("--models", type=COUNT, default=100, help="Models to run, each on its own plant.")
@click.option("--first", type=AMOUNT, default=0, help="The number of the first model.")
@click.option("--sweeps", type=AMOUNT, default=0, help="How many of the first to sweep as well.")
@click.option("--rows", type=click.IntRange(min=2), default=50, help="Plants in each sweep.")
@click.option("--workers", type=COUNT, default=1, help="Processes.")
@click.option(
    "--certify-every",
    type=AMOUNT,
    default=0,
    metavar="N",
    help="Certify every Nth run. 0 is never.",
)
@click.option(
    "--time-limit",
    type=click.FloatRange(min=0, min_open=True),
    default=10.0,
    help="Seconds for each certificate.",
)
@click.option(
    "--patience",
    type=click.FloatRange(min=0),
    default=120.0,
    help="Processor seconds for a run, or for ten rows, after which it has failed. 0 is no limit.",
)
@click.option("--log", type=click.File("a"), help="Append each answer to this JSON-lines file.")
@click.option(
    "--only", metavar="MODEL[:ROW]", help="Repeat one run, or one row of a sweep, and show it."
)
@click.option(
    "--save",
    type=click.Path(file_okay=False, path_type=Path),
    help="With --only, write the extension and the data to this folder, and solve nothing.",
)
def main(
    seed: int,
    models: int,
    first: int,
    sweeps: int,
    rows: int,
    workers: int,
    certify_every: int,
    time_limit: float,
    patience: float,
    log: TextIO | None,
    only: str | None,
    save: Path | None,
) -> None:
    """Compare run, sweep and certify with a brute-force search, on generated models.

    The exit status is 1 if any answer is wrong, unjudged or falsely proved, or if 0.5% fail.
    """

    def run_of(number: int) -> Trial:
        is_certified = certify_every and number % certify_every == 0
        return Trial(seed, number, 0, patience, time_limit if is_certified else 0)

    if save and not only:
        raise click.UsageError("--save needs --only, to say which model.")
    if only:
        number, row = _named(only, rows)
        done = _show(Trial(seed, number, rows, patience) if row else run_of(number), row, save)
    else:
        numbers = range(first, first + models)
        trials = [
            *(Trial(seed, n, rows, patience) for n in numbers[:sweeps]),
            *map(run_of, numbers),
        ]
        done = []
        for count, finished in enumerate(_finished(trials, workers), start=1):
            done += finished
            for each in finished:
                if log:
                    print(json.dumps(asdict(each)), file=log, flush=True)
                if each.verdict in report.NOTED:
                    print(report.fault(each), flush=True)
            if count % 50 == 0:
                print(f"{count} of {len(trials)} runs and sweeps", file=sys.stderr)
        print(report.table(done))
    sys.exit(0 if report.passed(done) else 1)


def _finished(trials: list[Trial], workers: int) -> Iterator[list[Outcome]]:
    if workers == 1:
        yield from map(outcomes, trials)
        return
    pool = ProcessPoolExecutor(workers)
    try:
        for future in as_completed([pool.submit(outcomes, trial) for trial in trials]):
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _show(trial: Trial, row: int, folder: Path | None) -> list[Outcome]:
    model, plants = generate(trial.seed, trial.number, trial.rows)
    print(*report.files(model, plants[row]).values(), sep="\n", flush=True)
    if folder:
        report.save(model, plants[row], folder)
        return []
    done = outcomes(trial, row)
    print(f"reference: {done[0].reference}")
    for each in done:
        print(f"{each.method}: {each.answer}\n{each.verdict}. {each.reason}")
    return done


def _named(name: str, rows: int) -> tuple[int, int]:
    number, _, row = name.partition(":")
    if not (number.isdecimal() and (row or "0").isdecimal() and int(row or 0) <= rows):
        raise click.BadParameter(
            f"write a model's number, and for a sweep a row from 1 to {rows}, as in 7 or 7:12.",
            param_hint="--only",
        )
    return int(number), int(row or 0)


if __name__ == "__main__":
    main()
