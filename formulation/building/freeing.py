"""The extension behind `--free NAME=LOW:HIGH`, which makes a parameter a decision."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from formulation.errors import InputError
from formulation.inputs.names import parameter_for
from formulation.inputs.values import changed_to
from formulation.schema import Domain, Parameter


@dataclass(frozen=True)
class Free:
    """An extension that unfixes the parameter `name`, and bounds it by `low` and `high`."""

    name: str
    low: float
    high: float

    def __call__(self, m: Any) -> None:
        variable = m.component(Parameter(self.name, "", "").attribute)
        variable.unfix()
        variable.bounds = (self.low, self.high)

    def __str__(self) -> str:
        low, high = (repr(bound).removesuffix(".0") for bound in (self.low, self.high))
        return f"--free {self.name}={low}:{high}"

    def checked(self, table: Sequence[Parameter]) -> "Free":
        """Return a copy that names the parameter by its symbol in `table`.

        Raises `InputError` if there is no such parameter, or it cannot be decided in these bounds.
        """
        try:
            parameter = parameter_for(self.name, table)
        except InputError as error:
            raise InputError(f"{self}: {error}") from None
        if parameter.domain is Domain.SWITCH:
            raise InputError(f"{self}: a switch is not continuous. Solve once for each value.")
        if not all(map(parameter.domain.admits, (self.low, self.high))):
            raise InputError(f"{self}: both bounds must be {parameter.domain.value}.")
        if self.low > self.high:
            raise InputError(f"{self}: the lower bound is above the upper. Swap them.")
        return replace(self, name=parameter.symbol)


def free(name: str, low: float | str, high: float | str) -> Free:
    """Return an extension that makes a parameter a decision between `low` and `high`.

    For example: `solve(plant, extensions=[free("M", 0.1, "90/365")])`.
    """
    return Free(name, changed_to(low), changed_to(high))
