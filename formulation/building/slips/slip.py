"""What a check reports."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

Check: TypeAlias = Callable[[Any], Iterable[str]]  # from a part of a model to its problems


class Slip(NamedTuple):
    """An error stops the run. Anything else is a warning, as the user may have meant it.

    A slip has either its `place`, or a way to tell whether a model `shows` it, from which
    the place can be found.
    """

    message: str
    is_error: bool
    place: str = ""
    shows: Callable[[Any], bool] | None = None


def found_by(check: Check, part: Any, *, is_error: bool) -> Iterator[Slip]:
    """The problems that `check` finds in a part, as slips that another model can be tested for."""
    for message in check(part):

        def shows(m: Any, message: str = message) -> bool:
            same = m if part.parent_block() is None else m.find_component(part)
            return same is not None and message in check(same)

        yield Slip(message, is_error, shows=shows)
