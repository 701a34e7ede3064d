"""Solve chunks of scenarios here, in local processes or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from itertools import chain, islice
from typing import Any, NamedTuple, TypeAlias, TypeVar

from formulation.errors import InputError
from formulation.solvers.batch import Array, Batch, BatchSolver
from formulation.sweeps.job import Job, solve_packed

Key = TypeVar("Key")
Varied: TypeAlias = Mapping[str, Array]

# Each worker has a core, so threads in its linear algebra would only compete with the others.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_CONNECT_SECONDS = 10  # to wait for a scheduler, which may still be starting
_WATCH_SECONDS = 0.5  # between a worker's checks that its parent is alive
_LEAST_WINDOW = 16  # chunks sent ahead to a cluster, whose workers may not all have joined yet
_WARM_UP = 8  # scenarios, enough to reach most regions and so have them compiled

_solve: BatchSolver  # set by `_start`, in each local worker


class WorkerError(InputError):
    """A worker or its cluster was lost."""


class _Pool(NamedTuple):
    """Some workers, wherever they run, and the way to give them a chunk."""

    submit: Callable[[Varied], Future[Batch]]
    window: int  # chunks sent ahead, enough to keep every worker busy


def solve_chunks(
    job: Job, chunks: Iterator[tuple[Key, Varied]], workers: int, scheduler: str | None
) -> Generator[tuple[Key, Batch], None, None]:
    """Solve the chunks, and yield each one's key with its results as it finishes.

    They run on the cluster at `scheduler` if there is one, or else in so many local `workers`. One
    worker means this process. Close the generator to stop the workers.
    """
    if workers <= 1 and not scheduler:
        yield from ((key, job.solve(varied)) for key, varied in chunks)
        return
    if not (first := next(chunks, None)):
        return
    chunks = chain([first], chunks)
    with _cluster(job, scheduler) if scheduler else _processes(job, workers, first[1]) as pool:
        running: dict[Future[Batch], Key] = {}
        while True:
            for key, varied in islice(chunks, pool.window - len(running)):
                try:
                    running[pool.submit(varied)] = key
                except BrokenExecutor as error:  # the chunks that finished are still to be had
                    running[failed := Future[Batch]()] = key
                    failed.set_exception(error)
            if not running:
                return
            done = wait(running, return_when=FIRST_COMPLETED).done
            for future in sorted(done, key=lambda f: f.cancelled() or bool(f.exception())):
                yield running.pop(future), future.result()


def affordable(job: Job, worthwhile: int) -> int:
    """Return the default number of workers: `worthwhile`, but no more than there are cores.

    It is 1 if this process cannot start others, or the job cannot be sent to them.
    """
    if worthwhile < 2 or multiprocessing.current_process().daemon:  # which may have no children
        return 1
    try:
        if not _can_fork():
            job.packed()
    except InputError:
        return 1
    return min(worthwhile, import_module("loky").cpu_count())  # it knows a container's limits


def _can_fork() -> bool:
    """Say whether forking is safe: on Linux, when no other thread could be holding a lock."""
    return sys.platform == "linux" and threading.active_count() == 1


@contextmanager
def _processes(job: Job, workers: int, example: Varied) -> Iterator[_Pool]:
    """Start local worker processes, and stop them at the end.

    If they can be forked, a few scenarios of `example` are solved first, to compile the model once
    for all.
    """
    # Unlike the standard library's, loky's workers do not run the user's script again.
    executor = import_module("loky").ProcessPoolExecutor
    solve: BatchSolver
    start: dict[str, object]
    if _can_fork():  # the workers inherit the imports and the compiled model, so they start at once
        job.search({symbol: values[:_WARM_UP] for symbol, values in example.items()})
        solve, start = job.solve, {"context": multiprocessing.get_context("fork")}
    else:
        solve, start = partial(solve_packed, job.packed()), {"env": _ONE_THREAD}
    pool = executor(workers, initializer=_start, initargs=(solve, os.getpid()), **start)
    try:
        yield _Pool(partial(pool.submit, _solve_in_worker), 2 * workers)
    except BrokenExecutor:
        raise WorkerError("a worker was killed, perhaps for lack of memory.") from None
    finally:
        pool.shutdown(kill_workers=True)


def _start(solve: BatchSolver, parent: int) -> None:
    """Set up a local worker: keep its solver, and have it end if the parent process dies."""

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    global _solve
    _solve = solve
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to deal with
    if os.name == "posix":
        threading.Thread(target=end_with_parent, daemon=True).start()


def _solve_in_worker(varied: Varied) -> Batch:
    return _solve(varied)


@contextmanager
def _cluster(job: Job, address: str) -> Iterator[_Pool]:
    """Connect to the Dask scheduler at `address`, and disconnect at the end."""
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise InputError(
            "a scheduler needs Dask, which is not installed. Run `pip install distributed`, or"
            " install this package with its `cluster` extra."
        ) from None

    packed = job.packed()
    with _connected(partial(distributed.Client, address, set_as_default=False), address) as client:
        try:
            submit = partial(client.get_executor(pure=False).submit, solve_packed, packed)
            yield _Pool(submit, max(_LEAST_WINDOW, 2 * sum(client.nthreads().values())))
        except InputError:
            raise
        except (distributed.KilledWorker, CancelledError, OSError, RuntimeError) as error:
            raise WorkerError(f"the cluster at {address} failed: {error}") from None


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
