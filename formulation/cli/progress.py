"""A progress bar on standard error, for work that turns out to be long."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from formulation.cli.output import console

_PATIENCE = 0.5  # seconds before the bar appears
_LOG_INTERVAL = 10.0  # seconds between lines, where standard error is not a terminal


@contextmanager
def progress(description: str = "Solving") -> Iterator[Callable[[int, int], None]]:
    """Gives a function to call with the number of rows done, and the number in all."""
    from rich import progress as rich  # `--help` need not wait for it

    errors = console(stderr=True)
    bar = rich.Progress(
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.MofNCompleteColumn(),
        rich.TimeRemainingColumn(),
        console=errors,
        transient=True,
        auto_refresh=False,  # no thread, so that it is safe to start workers
        redirect_stdout=False,
        redirect_stderr=False,
    )
    task = bar.add_task(description)
    shown = time.monotonic()

    def report(done: int, total: int) -> None:
        nonlocal shown
        bar.update(task, completed=done, total=total)
        if time.monotonic() - shown < (_PATIENCE if errors.is_terminal else _LOG_INTERVAL):
            return
        shown = time.monotonic()
        if errors.is_terminal:
            bar.start()
            bar.refresh()
        else:
            errors.print(f"{description}: {done:,} of {total:,}")

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()
