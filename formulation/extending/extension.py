"""An extension: a function that changes each region's model, and the parameters that it needs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from formulation.errors import InputError
from formulation.inputs.values import number_for
from formulation.parameters import TABLE, Domain, Parameter

Extend: TypeAlias = Callable[[Any], object]
_Function = TypeVar("_Function", bound=Extend)

_RESERVED = {"scenario", "status", "message", *(p.symbol for p in TABLE)}  # columns of a sweep


@dataclass(frozen=True)
class Extension:
    """`name` is what the user called it. `source` is the content of a user's file."""

    name: str
    extend: Extend
    source: bytes | None = None

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return getattr(self.extend, "parameters", ())


def parameter(
    symbol: str,
    name: str = "",
    *,
    unit: str = "",
    domain: str = "non_negative",
    default: float | None = None,
) -> Callable[[_Function], _Function]:
    """Decorate `extend` to give it `m.<symbol>`, whose value comes from the data file or `--set`.

    `domain` is "real", "non_negative", "positive", "share", "below_one" or "switch".
    """
    if not isinstance(symbol, str) or not symbol.isidentifier() or symbol.startswith("_"):
        raise InputError(f'{symbol!r} cannot name a parameter. Write @parameter("capacity").')
    if symbol in _RESERVED:
        raise InputError(f"the model already has {symbol}. Choose another name.")
    if domain.upper() not in Domain.__members__:
        domains = ", ".join(Domain.__members__).lower()
        raise InputError(f"there is no domain {domain!r}. Choose one of {domains}.")
    row = Parameter(symbol, name or symbol, unit, Domain[domain.upper()], default)
    if default is not None and not row.domain.admits(number_for(default)):
        raise InputError(f"the default of {symbol} must be {row.domain.value}, not {default}.")

    def declare(extend: _Function) -> _Function:
        vars(extend)["parameters"] = (row, *getattr(extend, "parameters", ()))
        return extend

    return declare
