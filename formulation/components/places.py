"""Finds places in a user's code for error messages. A place is text: "cap.py, line 7"."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

from pyomo.core.base.component import Component

# Code from any package but these counts as the user's.
_LIBRARIES = {"formulation", "pyomo", "numpy", "pandas", *sys.stdlib_module_names}
_IS_EXTENDING = ContextVar("is_extending", default=False)
_ONE_AT_A_TIME = threading.RLock()  # Pyomo's classes are shared by all threads


def package_of(frame: FrameType) -> str:
    """Return the name of the top-level package whose code a stack frame runs."""
    return str(frame.f_globals.get("__name__")).partition(".")[0]


def is_users(frame: FrameType) -> bool:
    """Return whether a stack frame runs the user's code, and not a library's."""
    package = package_of(frame)
    return package not in _LIBRARIES and not package.startswith("namedtuple_")  # generated code


def place_in(frame: FrameType) -> str:
    return f"{frame.f_code.co_filename}, line {frame.f_lineno}"


def current_place() -> str:
    """Return the place that the running extension has reached, or "" if no user's code runs."""
    frame = sys._getframe() if _IS_EXTENDING.get() else None
    while frame and frame.f_code.co_name != "apply_extensions":  # its callers are no extensions
        if is_users(frame):
            return place_in(frame)
        frame = frame.f_back
    return ""


def is_indexing() -> bool:
    """Return whether Pyomo is looking up an index for the user's code, as in `m.fee[m.T]`."""
    frame = sys._getframe() if _IS_EXTENDING.get() else None
    while frame and not is_users(frame):
        if frame.f_code.co_name == "__getitem__":
            return True
        frame = frame.f_back
    return False


def place_of(part: Any) -> str:
    """Return the place where a user's extension made a component, or "" if none did."""
    return getattr(part.parent_component(), "_place", "")


def place_of_formula(part: Any) -> str:
    """Return `place_of` the component or, for a rate or an integral, where the user stated it."""
    return place_of(part) or getattr(part.parent_component(), "_asked_at", "")


def is_added(part: Any) -> bool:
    """Return whether an extension made a component, be it a user's or a built-in one."""
    return hasattr(part.parent_component(), "_place")


def at(place: str, message: str) -> str:
    """Return the message with its place in front, if the place is known."""
    return f"{place}: {message}" if place else message


@contextmanager
def unnoted() -> Iterator[None]:
    """Count nothing in the `with` block as the work of the running extension."""
    token = _IS_EXTENDING.set(False)
    try:
        yield
    finally:
        _IS_EXTENDING.reset(token)


@contextmanager
def noting_components() -> Iterator[list[Any]]:
    """Collect the components that the user's code makes in the `with` block, and record where.

    A component that is never attached leaves no trace on the model, and Pyomo has no hook for a new
    component. So the constructor that all components share is wrapped until the block ends.
    """
    made: list[Any] = []

    def note(component: Any, **options: Any) -> None:
        construct(component, **options)
        caller = sys._getframe(1)
        while caller.f_code.co_name == "__init__" and not is_users(caller) and caller.f_back:
            caller = caller.f_back
        if _IS_EXTENDING.get():  # it is false in other threads, whose components are not ours
            component._place = current_place()
            if is_users(caller):  # Pyomo also makes components for its own use
                made.append(component)

    with _ONE_AT_A_TIME:
        construct, Component.__init__ = Component.__init__, note
        token = _IS_EXTENDING.set(True)
        try:
            yield made
        finally:
            _IS_EXTENDING.reset(token)
            Component.__init__ = construct
