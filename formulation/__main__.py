"""Where the program starts, as `formulation` or as `python -m formulation`."""

import atexit
import gc
import os

from formulation import interrupts

# Pyomo and SciPy make many objects and little garbage. Collecting it this seldom, and not at the
# exit, saves nearly a tenth of a run.
_OBJECTS_BETWEEN_COLLECTIONS = 400_000


def start(command: str | None = None) -> None:
    """Prepare this process and run the command line, or only the named `command` of it."""
    interrupts.hold()  # until the command begins, and can say that it was interrupted
    # The matrices are tiny, so more threads would only take time to start, and slow the workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)

    from formulation.cli import main
    from formulation.cli.output import exit_after_failed_print

    try:
        (main.commands[command] if command else main)()
    except OSError as error:  # from printing the help or an error, as a command reports its own
        exit_after_failed_print(error)


if __name__ == "__main__":
    start()
