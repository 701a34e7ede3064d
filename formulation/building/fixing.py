"""The extension behind `--fix NAME=VALUE`, which holds a decision and leaves the others free.

It does so by an equality. The decision is then still reported, its bounds are still checked, and
the equality's shadow price is what one more unit of it would be worth.
"""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from formulation.errors import InputError
from formulation.inputs.names import known
from formulation.inputs.values import changed_to
from formulation.schema import Parameter


@dataclass(frozen=True)
class Fix:
    """An extension that holds the decision or the quantity `name` at `value`."""

    name: str
    value: float
    _turn = 1  # it runs after the other extensions

    def __call__(self, m: Any) -> None:
        hold(m, self.name, self.value)

    def __str__(self) -> str:
        return f"--fix {self.name}={repr(self.value).removesuffix('.0')}"

    def checked(self, table: Sequence[Parameter]) -> "Fix":
        """Return a copy that names a parameter by its symbol, if it was spelt out or in Greek."""
        row = known(self.name, table)
        is_other_spelling = row and (self.name == row.name or not self.name.isascii())
        return replace(self, name=row.symbol) if row and is_other_spelling else self


def fix(name: str, value: float | str) -> Fix:
    """Return an extension that holds a decision, or a quantity such as `lot_size`, at a value.

    For example: `solve(plant, extensions=["pricing", fix("T", "90/365")])`.
    """
    return Fix(name, changed_to(value))


def hold(m: Any, name: str, value: Any) -> None:
    """Add the constraint `NAME_fixed`. The value is a number or a parameter."""
    import pyomo.environ as pyo  # an input error must not wait for it
    from pyomo.common.modeling import unique_component_name

    stem = re.sub(r"\W+", "_", name).strip("_")
    constraint = pyo.Constraint(expr=decision_named(m, name) == value, doc="Held at a given value")
    m.add_component(unique_component_name(m, f"{stem}_fixed"), constraint)
    vars(m).setdefault("_formulation_held", []).append(constraint.name)


def held_in(m: Any) -> list[str]:
    """Return the names of the constraints that `hold` has added."""
    return list(vars(m).get("_formulation_held", ()))


def decision_named(m: Any, name: str) -> Any:
    """Return the decision or the quantity that a result has under this name.

    Raises `InputError` if there is none, or if it is a parameter.
    """
    from formulation.building.quantities import named_parts  # these load Pyomo
    from formulation.components.trees import is_decided

    named = named_parts(m)
    if name in named and is_decided(named[name]):
        return named[name]
    if name in named and hasattr(named[name], "symbol"):
        raise InputError(f"{name} is a parameter here, not a decision. Give its value with --set.")
    decided = [key for key, part in named.items() if is_decided(part)]
    listed = ", ".join(key for key in decided if named[key].is_variable_type())
    nearest = difflib.get_close_matches(name, decided, n=1)
    advice = f"Did you mean {nearest[0]}?" if nearest else f"The decisions are {listed}."
    raise InputError(f"{name} is not a decision of this model. {advice}")
