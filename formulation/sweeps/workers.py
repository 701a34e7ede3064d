"""Decide where the chunks of a sweep are solved: here, in local processes or on a Dask cluster."""

import multiprocessing
from collections.abc import Generator, Iterator
from importlib import import_module

from formulation import interrupts
from formulation.errors import InputError
from formulation.sweeps import cluster, processes
from formulation.sweeps.job import Answer, Job, Task


def solve_chunks(
    job: Job, tasks: Iterator[tuple[range, Task[Answer]]], workers: int, scheduler: str | None
) -> Generator[tuple[range, Answer], None, None]:
    """Carry out the task of each chunk, and yield its rows with the answer as it finishes.

    They run on the cluster at `scheduler` if there is one, or else in so many local `workers`. One
    worker means this process. Close the generator to stop the workers.
    """
    if workers and scheduler:  # there are none if every chunk was done before
        yield from cluster.solve(job, tasks, scheduler)
    elif workers > 1:
        yield from processes.solve(job, tasks, workers)
    else:
        for rows, task in tasks:
            with interrupts.watched():  # or a row that Ctrl-C spoilt could be kept as a failure
                answer = task(job)
            yield rows, answer


def affordable(job: Job, worthwhile: int) -> int:
    """Return the default number of workers: `worthwhile`, but no more than there are cores.

    It is 1 if this process cannot start others, or the job cannot be sent to them.
    """
    if worthwhile < 2 or multiprocessing.current_process().daemon:  # which may have no children
        return 1
    try:
        if not processes.can_fork():
            job.packed()
    except InputError:
        return 1
    return min(worthwhile, import_module("loky").cpu_count())  # it knows a container's limits
