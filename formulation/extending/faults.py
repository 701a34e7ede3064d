"""An exception in a user's code, as a message with the file, the line and the fix."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from formulation.errors import InputError, ModelError

# What Pyomo says, and what to do about it.
_ADVICE = {
    "Cannot convert non-constant Pyomo": (
        "Python's if, min, max, and, or and a <= x <= b cannot take a model quantity, whose value"
        " is not known yet. Write one constraint for each limit. For max(a, b), use a variable u"
        " with u >= a and u >= b. To branch on a parameter, test its pyo.value()."
    ),
    "Implicit conversion of Pyomo numeric value": (
        "a model quantity was used as a plain number. Use pyo.exp, pyo.log and pyo.sqrt, not"
        " math's."
    ),
    "Potentially variable input": (
        "a variable's bound must be a constant. For a parameter such as m.P, write m.given.P."
        " Otherwise, use a constraint."
    ),
}


@contextmanager
def reported_at(file: str, name: str) -> Iterator[None]:
    """Raise `ModelError` for any fault, at its last line in `file`, or else under `name`."""
    try:
        yield
    except (Exception, SystemExit) as error:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
        if isinstance(error, SyntaxError) and error.filename == file:
            lines.append(error.lineno)
        place = f"{file}, line {lines[-1]}" if lines else name
        raise ModelError(f"{place}: {_explained(error)}") from error


def _explained(error: BaseException) -> str:
    text = " ".join(str(error.msg if isinstance(error, SyntaxError) else error).split())
    if isinstance(error, InputError | ModelError):
        return text
    advice = (advice for symptom, advice in _ADVICE.items() if symptom in text)
    return next(advice, f"{type(error).__name__}: {text}")
