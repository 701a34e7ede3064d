"""The rules that hold between parameters. Each can check one plant, or arrays of many."""

from collections.abc import Callable
from typing import Any, NamedTuple

from formulation.schema import Parameter

SHARES = ("alpha", "beta", "gamma")
_SUM_TOLERANCE = 1e-9  # lets shares such as thirds add up to 1 despite rounding


class Rule(NamedTuple):
    """A rule between the parameters `symbols`, whose values both functions take in that order.

    `holds` says whether the rule is kept, and also accepts arrays. `explain` returns the message
    for values that break it.
    """

    name: str  # of the constraint in `m.rule` that states it for the model
    symbols: tuple[str, ...]
    holds: Callable[..., Any]
    explain: Callable[..., str]


RULES = (
    Rule(
        "demand_met",
        ("lambda", "P", "D"),
        lambda defective, P, D: (1 - defective) * P > D,
        lambda defective, P, D: (
            f"good output must exceed demand, (1 - lambda) P > D, but (1 - {defective:.12g})"
            f" * {P:.12g} <= {D:.12g}. Raise P, or lower D or lambda."
        ),
    ),
    Rule(
        "credit_periods",
        ("M", "N"),
        lambda M, N: M >= N,
        lambda M, N: (
            f"the supplier's credit must last as long as the customers', M >= N, but M = {M}"
            f" and N = {N}. Raise M or lower N."
        ),
    ),
    Rule(
        "shares",
        SHARES,
        lambda a, b, g: abs(a + b + g - 1) <= _SUM_TOLERANCE,
        lambda a, b, g: (
            f"alpha + beta + gamma must be 1, but {a:.12g} + {b:.12g} + {g:.12g} = "
            f"{a + b + g:.12g}. Change them, or leave one out to get the remainder."
        ),
    ),
)


def out_of_range(parameter: Parameter, number: float) -> str:
    """Return the message for a number that lies outside the parameter's domain."""
    return f"{parameter.name} must be {parameter.domain.value}, not {number:.12g}."
