"""Turns an exception in a user's code into a message with the file, the line and the fix."""

import difflib
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from formulation.errors import InputError, ModelError

# Each key is a regular expression for an error message of Python, Pyomo or NumPy. Its value is the
# advice that the user gets instead.
_ADVICE = {
    "Cannot convert non-constant Pyomo": (
        "Python's if, min, max, and, or and a <= x <= b cannot take a model quantity, whose value"
        " is not known yet. For max and min, use maximum and minimum, which are imported from"
        " formulation. For an if, use pyo.Expr_if(condition, then, otherwise). For a range, write"
        " one constraint for each limit."
    ),
    "Implicit conversion of Pyomo numeric value|loop of ufunc does not support"
    "|ufunc '.*' not supported for the input types|No loop matching the specified signature": (
        "a model quantity was used as a plain number. Use pyo.exp, pyo.log and pyo.sqrt, not"
        " math's or NumPy's."
    ),
    "was called with a non-bool argument|'(int|float|numpy.float64)' object is not callable"
    r"|__call__\(\) takes from 1 to 2 positional|Expression' object has no attribute 'ctype'": (
        "a quantity is followed by a bracket, as if it were a function. To multiply, write a * (b)."
    ),
    r"unsupported operand type\(s\) for \^": "^ is not a power in Python. Write **.",
    r"unsupported operand type\(s\) for .*'Terms'": (
        "a block of terms is no number. Add a term, as in m.cost.NAME = pyo.Expression(expr=...),"
        " or read their sum, as in m.cost.total."
    ),
    "'(\\w*Expression|Rate)' object has no attribute '(deactivate|fix|setlb|setub)'": (
        "an expression cannot be fixed, bounded or deactivated. To restrict it, write"
        " m.NAME = pyo.Constraint(expr=...). To drop a term, set its .expr to 0."
    ),
    "(not supported between instances|unsupported operand type).*'(NoneType|NAType)'": (
        "a value is missing where a number is needed. Look for an empty cell, or a function"
        " with no `return`. Where there is no limit, leave the constraint out."
    ),
    "resolved to a trivial Boolean": (
        "this constraint is simply true or false. Write it with the model's quantities, not their"
        " pyo.value(), and with limits that are not NaN and have the lower one first."
    ),
    "Cannot create a Set from data .* received '(.*Expression|int|float)'": (
        "Pyomo takes an argument with no name for an index set. Write expr= before it."
    ),
    "unhashable type: '(Inequality|Equality|Ranged)Expression'": (
        "a set of relations is no constraint. Write m.NAME = pyo.ConstraintList(), and"
        " m.NAME.add(...) for each."
    ),
    "Cannot treat the scalar component '(income|cost|emitted|spending)'": (
        "a term has a name and no index. Write m.cost.NAME = pyo.Expression(expr=...)."
    ),
    r"property '\w+' of '\w*Constraint\w*' object has no setter": (
        "a constraint is restated as a whole. Write m.NAME.set_value(... == ...), or with <=."
    ),
    "Error retrieving the value of an indexed item|indices must be integers.*Var": (
        "only a pyo.Param or a pyo.Var can take a decision as its index. Put the numbers in a"
        " pyo.Param, or choose among formulas with pyo.Expr_if."
    ),
    "Potentially variable input": (
        "a variable's bound must be a constant. For a parameter such as m.P, write m.given.P."
        " Otherwise, use a constraint."
    ),
}


@contextmanager
def reported_at(file: str, name: str) -> Iterator[None]:
    """Turn any exception in the `with` block into a `ModelError` that says where it arose.

    The place is the innermost line of `file` in the traceback, or `name` if there is none.
    """
    try:
        yield
    except (Exception, SystemExit) as error:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
        if isinstance(error, SyntaxError) and error.filename == file:
            lines.append(error.lineno)
        place = f"{file}, line {lines[-1]}" if lines else name
        raise ModelError(f"{place}: {_explained(error)}") from error


def _explained(error: BaseException) -> str:
    """Return the advice for an exception, or its own message if there is no advice."""
    text = " ".join(str(error.msg if isinstance(error, SyntaxError) else error).split())
    if isinstance(error, InputError | ModelError):
        return text
    advice = (advice for symptom, advice in _ADVICE.items() if re.search(symptom, text))
    return next(advice, f"{type(error).__name__}: {text}{_nearest_name(error)}")


def _nearest_name(error: BaseException) -> str:
    """Return a question that offers the component whose name was probably meant, or ""."""
    block: Any = error.obj if isinstance(error, AttributeError) else None
    if not hasattr(block, "component_map"):
        return ""
    names = [name for name in block.component_map() if not name.startswith("_")]
    nearest = difflib.get_close_matches(getattr(error, "name", None) or "", names, n=1)
    return f". Did you mean {nearest[0]}?" if nearest else ""
