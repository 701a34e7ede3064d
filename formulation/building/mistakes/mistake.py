"""The record of a mistake, and the search for the line of the user's code that caused it.

Most checks look at the finished model, which does not say which line changed it. So the extensions
are run again on a new model, and the check is repeated after each line. A model with no mistakes is
built only once.
"""

import io
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import redirect_stdout, suppress
from types import FrameType
from typing import Any, NamedTuple, TypeAlias

from formulation.building.loading import Extension
from formulation.components.places import is_users, package_of, place_in

Check: TypeAlias = Callable[[Any], Iterable[str]]  # takes a part of a model, and yields messages


class Mistake(NamedTuple):
    """A problem in an extension. An error stops the run, and any other mistake is a warning.

    `place` is the file and line, if they are known. Otherwise `shows(m)` says whether a model has
    this mistake, which lets `place_of_mistake` find them.
    """

    message: str
    is_error: bool
    place: str = ""
    shows: Callable[[Any], bool] | None = None


def found_by(check: Check, part: Any, *, is_error: bool) -> Iterator[Mistake]:
    """Yield a `Mistake` for each message of `check(part)`.

    Its `shows` repeats the check on the part of the same name in another model.
    """
    for message in check(part):

        def shows(m: Any, message: str = message) -> bool:
            same = m if part.parent_block() is None else m.find_component(part)
            return same is not None and message in check(same)

        yield Mistake(message, is_error, shows=shows)


def place_of_mistake(
    mistake: Mistake, unextended: Callable[[], Any], extensions: Sequence[Extension]
) -> str:
    """Return the file and line that caused a mistake, or failing that the extension's name.

    The extensions run on `unextended()` under Python's tracing hook. The line returned is the one
    after which the mistake appeared for the last time. A line such as `m.T.value = 1` calls nothing
    of ours, and Pyomo has no hook for it, so only tracing can tell which line made a change.
    """
    m, culprit = unextended(), ""

    def look(place: str) -> None:
        nonlocal culprit
        shows = False
        with suppress(Exception):  # between two lines, a component may be half made
            shows = bool(mistake.shows and mistake.shows(m))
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
    with redirect_stdout(io.StringIO()), suppress(Exception):  # an extension may fail if run twice
        for extension in extensions:
            sys.settrace(on_call)
            try:
                extension.extend(m)
            finally:
                sys.settrace(debugger)
            look(extension.name)
    return culprit or " or ".join(extension.name for extension in extensions)
