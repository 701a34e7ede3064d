"""The report of `formulation sweep`: every row of a short sweep, and a summary of a long one."""

from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
from rich.console import RenderableType, group
from rich.table import Table
from rich.text import Text

from formulation.cli.output import figure, left_out_note, printable
from formulation.cli.tables import fitted, headings_for, shown, threshold_lines
from formulation.inputs.topics import left_out_of
from formulation.results import Status
from formulation.sweeps.checking import following_shares
from formulation.sweeps.columns import plan_columns
from formulation.sweeps.solving import Sweep

MOST_LISTED = 50  # rows, or about one screen. A longer sweep is only summarised.

_PERCENTS = (0, 5, 25, 50, 75, 95, 100)  # the quantiles of the summary
_MOST_REASONS = 5  # messages shown for a sweep that is too long to list
_MOST_NAMED = 5  # scenarios named before each message
_MOST_READ = 10_000  # problems. The rest are only counted, which keeps a huge sweep's report quick.


@group()
def report(
    work: Sweep,
    frame: pd.DataFrame,
    problems: Iterable[tuple[str, str]],
    data: Path,
    kind: str,
    base_plan: pd.DataFrame | None,
    thresholds: pd.DataFrame | None,
) -> Iterator[RenderableType]:
    """Report the sweep's rows, which are in `frame`, with their changes from the `base_plan`.

    `problems` has the label and the message of each row with no plan, no proof or a warning.
    `kind` is "table", "grid" or "sample". A sample always gets a summary.
    """
    counts = frame["status"].value_counts()
    outcomes = ", ".join(f"{n:,} {str(status).replace('_', ' ')}" for status, n in counts.items())
    scenarios = f"{len(frame):,} scenario{'s' * (len(frame) > 1)}"
    yield Text(f"{printable(data)}, {scenarios}: {outcomes}", style="bold")
    base, planned = work.job.base, frame["status"] == Status.OPTIMAL
    if left_out := left_out_of({*base.stated, *work.changes.values}, base.declared.of_paper):
        yield left_out_note(left_out)
    if "prices" in left_out:
        yield "With no prices, the profit is minus the cost."
    if following := following_shares(base, work.changes.values):
        takes = "takes" if len(following) == 1 else "take, in proportion,"
        yield f"{' and '.join(following)} {takes} what is left of the payment."
    for note in work.changes.notes:
        yield Text(printable(note), style="yellow")

    if len(frame) <= MOST_LISTED:
        from formulation.studies.changes import with_changes

        yield from shown(
            frame if base_plan is None else with_changes(frame, base_plan), "the data's plan"
        )
    if (kind == "sample" or len(frame) > MOST_LISTED) and planned.any():
        for each in _summary(frame, work.job.regions):
            yield from ("", each)
    if thresholds is not None:
        yield from threshold_lines(thresholds, "Thresholds", "The plan is of one kind throughout.")

    troubled = ~planned
    if work.job.proof:
        troubled |= ~frame["proved"]
    most = MOST_LISTED if len(frame) <= MOST_LISTED else _MOST_REASONS
    if reasons := list(_reasons(problems, int(troubled.sum()), most)):
        yield ""
        yield from reasons
    for warning in work.job.warnings():
        yield Text(f"Warning: {printable(warning)}", style="yellow")
    if work.job.proof:
        yield from ("", _proofs(frame, work.job.proof.gap))
    elif planned.any() and work.job.solver == "ipopt":
        yield from ("", "These plans come from a search. Add --certify to prove them optimal.")


def quantiles(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the mean and quantiles of each figure and decision, over the rows with a plan."""
    results = frame[plan_columns(frame)].select_dtypes("number")
    planned = (frame["status"] == Status.OPTIMAL).to_numpy()
    rows = [
        [name, np.nanmean(values), *np.nanpercentile(values, _PERCENTS)]
        for name, column in results.items()
        if not np.isnan(values := column.to_numpy(float)[planned]).all()
    ]
    return pd.DataFrame(rows, columns=["figure", "mean", *(f"p{n}" for n in _PERCENTS)])


def wins(frame: pd.DataFrame, regions: list[int]) -> pd.DataFrame:
    """Return a row for each region, with the number and the share of the plans that lie in it."""
    counts = frame["region"].value_counts().reindex(regions, fill_value=0).to_numpy(int)
    return pd.DataFrame(
        {"region": regions, "wins": counts, "share": counts / (counts.sum() or np.nan)}
    )


def _reasons(problems: Iterable[tuple[str, str]], count: int, most: int) -> Iterator[Text]:
    """Print up to `most` distinct messages, each after the scenarios that share it.

    There are at least `count` problems, of which those left out are counted.
    """
    labels: dict[str, list[str]] = {}
    for label, message in islice(problems, _MOST_READ):
        labels.setdefault(message, []).append(label)
    count = max(count, sum(map(len, labels.values())))
    for message, sharing in islice(labels.items(), most):
        named = ", ".join(map(printable, sharing[:_MOST_NAMED]))
        if (unnamed := len(sharing) - _MOST_NAMED) > 0:
            named += f" and {unnamed:,} more"
        plural = "s" * (len(sharing) > 1)
        yield Text(f"Scenario{plural} {named}: {printable(message)}", style="yellow")
        count -= len(sharing)
    if count > 0:
        yield Text(f"For {count:,} more, see the column `message`.", style="yellow")


def _proofs(frame: pd.DataFrame, gap: float) -> Text:
    """Say how many rows were proved optimal, and under what conditions."""
    proved = int(frame["proved"].sum())
    return Text(
        f"Proved: {proved:,} of {len(frame):,}, to a gap of {gap:g}. Each proof holds within the"
        " variable bounds that `run --certify` shows.",
        style="green" if proved == len(frame) else "yellow",
    )


def _summary(frame: pd.DataFrame, regions: list[int]) -> list[Table]:
    """Return tables of the quantiles, and of each region's wins."""
    spread, won = quantiles(frame), wins(frame, regions)
    headings = headings_for(list(spread["figure"]), frame.attrs["symbols"])
    # A column for each figure, as in a listing.
    columns = {
        headings[name]: list(map(figure, values))
        for name, *values in spread.itertuples(index=False)
    }
    rows = ["mean", "least", "5%", "25%", "median", "75%", "95%", "most"]
    shares = {str(region): [f"{n:,}", f"{share:.1%}"] for region, n, share in won.itertuples(False)}
    return [*fitted({"": rows}, columns), *fitted({"region": ["wins", "share"]}, shares)]
