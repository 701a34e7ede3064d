"""The line at which a slip entered a model, found by running the extensions again step by step.

A model without slips is built only once, and at full speed.
"""

import io
import sys
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout, suppress
from types import FrameType
from typing import Any

from formulation.building.loading import Extension
from formulation.building.slips.slip import Slip
from formulation.components.places import is_users, package_of, place_in


def place_of_slip(
    slip: Slip, unextended: Callable[[], Any], extensions: Sequence[Extension]
) -> str:
    """The last line that brought the slip about, or else the name of its extension."""
    m, culprit = unextended(), ""

    def look(place: str) -> None:
        nonlocal culprit
        shows = False
        with suppress(Exception):  # between two lines, a component may be half made
            shows = bool(slip.shows and slip.shows(m))
        culprit = (culprit or place) if shows else ""

    def on_call(frame: FrameType, event: str, argument: Any) -> Any:
        if not is_users(frame) or (frame.f_back and package_of(frame.f_back) == "pyomo"):
            return None  # a rule that Pyomo calls belongs to the line that made its component
        previous = place_in(frame.f_back) if frame.f_back and is_users(frame.f_back) else ""

        def on_line(frame: FrameType, event: str, argument: Any) -> Any:
            nonlocal previous
            look(previous)
            previous = place_in(frame)
            return on_line

        return on_line

    debugger = sys.gettrace()
    with redirect_stdout(io.StringIO()), suppress(Exception):  # it may not bear a second run
        for extension in extensions:
            sys.settrace(on_call)
            try:
                extension.extend(m)
            finally:
                sys.settrace(debugger)
            look(extension.name)
    return culprit or " or ".join(extension.name for extension in extensions)
