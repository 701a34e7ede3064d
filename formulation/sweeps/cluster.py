"""Solve chunks of scenarios on a Dask cluster, and say what is wrong if it cannot take them."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from itertools import islice
from typing import Any

from formulation.errors import InputError
from formulation.sweeps.job import Answer, Job, Task, WorkerError, solve_packed

log = logging.getLogger(__name__)

_CONNECT_SECONDS = 10  # to wait for a scheduler, which may still be starting
_POLL_SECONDS = 0.02  # between looks at the chunks that are being solved
_LOOK_SECONDS = 2.0  # without a result, before we ask whether the cluster has any workers
_LEAST_WINDOW = 16  # chunks sent ahead, since the workers may not all have joined yet


def solve(
    job: Job, tasks: Iterator[tuple[range, Task[Answer]]], address: str
) -> Iterator[tuple[range, Answer]]:
    """Carry out the tasks on the cluster at `address`, and yield each one's rows and answer."""
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise InputError(
            "a scheduler needs Dask, which is not installed. Run `pip install distributed`, or"
            " install this package with its `cluster` extra."
        ) from None

    packed = job.packed()
    connect = partial(distributed.Client, address, set_as_default=False)
    with _dask_log_silenced(), _connected(connect, address) as client:
        try:
            window = max(_LEAST_WINDOW, 2 * sum(client.nthreads().values()))
            running: dict[Any, range] = {}
            while True:
                for rows, task in islice(tasks, window - len(running)):
                    running[client.submit(solve_packed, packed, task, pure=False)] = rows
                if not running:
                    return
                for future in _finished(client, list(running), address):
                    yield running.pop(future), future.result()
        except distributed.KilledWorker:
            raise WorkerError(
                f"the cluster at {address} lost each worker that took one of the chunks,"
                " perhaps for lack of memory."
            ) from None
        except Exception as error:  # which one depends on what Dask was doing at that moment
            if client.status != "running" or isinstance(error, CancelledError | OSError):
                raise WorkerError(
                    f"the scheduler at {address} was lost, with the chunks that it was solving."
                ) from None
            raise


def _finished(client: Any, futures: list[Any], address: str) -> list[Any]:
    """Wait for one of the futures to end. Return all that have, with any that failed last."""
    had_workers, looked = True, time.monotonic()
    while not (done := [future for future in futures if future.done()]):
        time.sleep(_POLL_SECONDS)
        if time.monotonic() - looked > _LOOK_SECONDS:
            has_workers = bool(client.nthreads())
            if had_workers and not has_workers:
                log.warning(
                    "Waiting for a worker, since the cluster has none. Start one with"
                    " `dask worker %s --nthreads 1`, or press Ctrl-C.",
                    address,
                )
            had_workers, looked = has_workers, time.monotonic()
    return sorted(done, key=lambda future: future.status != "finished")


@contextmanager
def _dask_log_silenced() -> Iterator[None]:
    """Silence Dask's client, which logs tracebacks about the faults that `solve` reports."""
    dask_log = logging.getLogger("distributed.client")
    level = dask_log.level
    dask_log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        dask_log.setLevel(level)


def _connected(connect: Callable[..., Any], address: str) -> Any:
    """Return the client that `connect` makes, or raise `InputError` if no scheduler answers.

    It waits in a thread, because Dask's own timeout leaves out the handshake, and so would wait for
    ever on the wrong port.
    """
    client = Future[Any]()

    def attempt() -> None:
        try:
            client.set_result(connect(timeout=_CONNECT_SECONDS))
        except Exception as error:
            client.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    try:
        return client.result(2 * _CONNECT_SECONDS)
    except (OSError, ValueError, RuntimeError) as error:
        reason = str(error) or "timed out"
        raise InputError(
            f"no Dask scheduler answers at {address}: {reason}. Check the address and its port."
        ) from None
