"""Solve chunks of scenarios in local processes, each at the end of a pipe of its own.

A process pool is not used, because its workers share queues and locks. One that is stopped in the
middle of a chunk can then hang the others, or leave warnings behind. A pipe just closes.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from multiprocessing.connection import wait
from typing import Any, TypeAlias, cast

from formulation import heartbeat, interrupts
from formulation.errors import InputError, ModelError
from formulation.sweeps.job import Answer, Job, Task, WorkerError, solve_packed

_Service: TypeAlias = Callable[[Any], object]  # what a worker does with each task

# Each worker has a core, so threads in its linear algebra would only compete with the others.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_MOST_ON_WINDOWS = 60  # workers, since Windows cannot wait for many more pipes at once
_WATCH_SECONDS = 0.5  # between a worker's checks that its parent is alive, and the reverse


def can_fork() -> bool:
    """Say whether forking is safe: on Linux, when no other thread could be holding a lock."""
    return sys.platform == "linux" and threading.active_count() == 1


def solve(
    job: Job, tasks: Iterator[tuple[range, Task[Answer]]], count: int
) -> Iterator[tuple[range, Answer]]:
    """Carry out the tasks in `count` new processes, and yield each one's rows and answer."""
    serve: _Service
    if can_fork():  # the workers inherit the imports, and the model that the trials have compiled
        job.prepare()
        serve, new_process = (lambda task: task(job)), multiprocessing.get_context("fork").Process
    else:
        serve, new_process = partial(solve_packed, job.packed()), _spawner()

    with ExitStack() as workers:
        count = min(count, _MOST_ON_WINDOWS) if os.name == "nt" else count
        with _ctrl_c_kept_from_children():
            pipes = [workers.enter_context(_worker(new_process, serve)) for _ in range(count)]
        busy: dict[Any, range] = {}

        def hand_out(pipe: Any) -> None:
            rows, task = next(tasks, (None, None))
            if rows:
                busy[pipe] = rows
            with suppress(OSError):  # the worker is gone, which `_receive` will report
                pipe.send(task)  # None ends the worker

        for pipe in pipes:
            hand_out(pipe)
        while busy:
            if len(busy) < (os.cpu_count() or 1):  # a core is free to load what gathers the results
                with interrupts.deferred():
                    import_module("pandas")
            while not (ready := wait(busy, _WATCH_SECONDS)):
                heartbeat.beat()
            pipe = ready[0]
            rows, answer = busy.pop(pipe), _receive(pipe)
            hand_out(pipe)  # first, so that the worker is busy while its results are saved
            yield rows, answer


def while_preparing(job: Job, work: Callable[[], Answer]) -> Answer:
    """Return `work()`, which a forked process does, if it can, while this one prepares the job."""
    if not can_fork():
        return work()
    with ExitStack() as stack:
        with _ctrl_c_kept_from_children():
            new_process = multiprocessing.get_context("fork").Process
            pipe = stack.enter_context(_worker(new_process, lambda _: work()))
        pipe.send("begin")
        gc.disable()  # Pyomo's import makes many objects, and they are there to stay
        stack.callback(gc.enable)
        with suppress(InputError, ModelError):  # it comes up again, after any fault of the work
            job.prepare()
        gc.freeze()
        return cast(Answer, _receive(pipe))


def _spawner() -> Any:
    """Return a class for new processes which, unlike Python's own, do not run the user's script."""
    if os.name == "posix":  # each would otherwise start with the first worker, and unblock Ctrl-C
        for package in ("multiprocessing", "loky.backend"):
            import_module(f"{package}.resource_tracker").ensure_running()
    return partial(import_module("loky.backend").get_context("loky").Process, env=_ONE_THREAD)


@contextmanager
def _ctrl_c_kept_from_children() -> Iterator[None]:
    """Block Ctrl-C in any process that starts here, as it would print a traceback of its own."""
    with interrupts.deferred(), ExitStack() as restore:
        if sys.platform != "win32":
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            restore.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


@contextmanager
def _worker(new_process: Callable[..., Any], serve: _Service) -> Iterator[Any]:
    """Start a worker, and yield the pipe to it. It keeps nothing, so at the end it is killed."""
    ours, theirs = multiprocessing.Pipe()
    with ours:
        with theirs:  # closed here, so that the pipe ends when the worker does
            process = new_process(
                target=_serve, args=(theirs, serve, os.getpid(), gc.get_threshold())
            )
            process.start()
        try:
            yield ours
        finally:
            with interrupts.deferred():
                with suppress(OSError):  # on Windows, if it has just ended by itself
                    if process.is_alive():  # SIGKILL, as it may have inherited a SIGTERM handler
                        os.kill(process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
                process.join()


def _receive(pipe: Any) -> Any:
    """Return a worker's results, or raise the exception that it sent in their place."""
    try:
        answer = pipe.recv()
    except (EOFError, OSError):
        raise WorkerError("a worker was killed, perhaps for lack of memory.") from None
    if isinstance(answer, BaseException):
        raise answer
    return answer


def _serve(pipe: Any, serve: _Service, parent: int, thresholds: tuple[int, int, int]) -> None:
    """Be a worker: answer each task from the pipe, until it sends None or the parent ends.

    It collects garbage at the parent's `thresholds`, which a command raises to import Pyomo faster.
    """

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to deal with
    gc.set_threshold(*thresholds)
    gc.freeze()  # a collection would otherwise copy every page that was inherited
    if os.name == "posix":
        # A forked worker holds the other end of its own pipe, and so never sees it close.
        threading.Thread(target=end_with_parent, daemon=True).start()
        # Pyomo makes a lock when it is imported. Under any other start method that is a named
        # semaphore, which outlives a killed worker.
        multiprocessing.set_start_method("fork", force=True)
    with suppress(EOFError, OSError):
        while (task := pipe.recv()) is not None:
            pipe.send(_answer(serve, task))


def _answer(serve: _Service, task: object) -> object:
    try:
        return serve(task)
    except (InputError, ModelError) as error:
        return error
    except Exception as error:
        error.add_note(f"In a worker:\n{traceback.format_exc()}")  # a traceback cannot be sent
        return error
