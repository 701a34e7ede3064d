"""How a changed model is written down, once, for both the product and the reference."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from typing import Any, NamedTuple

Plant = dict[str, float]

# A formula takes `m` and `f`. `m` has the decisions, and the plant under its names on the Pyomo
# model. `f` is the module that supplies exp, sin and the like: Pyomo, NumPy or SymPy.
Formula = Callable[[Any, Any], Any]


@dataclass(frozen=True)
class Decision:
    """A decision beyond t1 and T, in the plant's units. Named like a parameter, it frees that."""

    size: float  # its natural scale, which only the reference is told
    low: float = 0.0
    high: float = inf
    start: float | None = None
    unit: float = 1.0  # the product's variable counts in multiples of this
    reach: float = 3.0  # profit has at most one peak beyond so many times `size`


class AtMost(NamedTuple):
    """The constraint `value <= limit`. An excess is measured as a share of `size`."""

    value: Any
    limit: Any
    size: Any


@dataclass(frozen=True)
class Model:
    """The changes to the published model. With no arguments, it is the published model."""

    decisions: dict[str, Decision] = field(default_factory=dict)
    # Parameters that follow the decisions. These formulas may use only those and `m.given`.
    parameters: dict[str, Formula] = field(default_factory=dict)
    abatement: Formula | None = None  # the share of emissions that is avoided
    spending: Formula | None = None  # money per unit time
    constraints: dict[str, Formula] = field(default_factory=dict)  # each gives an `AtMost`
    can_close: bool = False  # whether the decisions can drive demand to zero


def attribute(symbol: str) -> str:
    """A parameter's name on `m`, where `lambda` would be a Python keyword."""
    return "lambda_" if symbol == "lambda" else symbol
