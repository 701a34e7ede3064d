"""The two solvers. They share the result type and nothing else, and neither seeds the other."""

from collections.abc import Mapping

from formulation.errors import InputError
from formulation.inputs import Parameters
from formulation.results import Result

SOLVERS = ("ipopt", "closed-form")


def solve(parameters: Mapping[str, float | str], *, solver: str = "ipopt") -> Result:
    """The most profitable plan over the seven regions. Check `status` before using it.

    "ipopt" solves the Pyomo model as it stands. "closed-form" solves the published model,
    whatever has been edited.
    """
    checked = Parameters(parameters)
    # Imported on use: Pyomo and IPOPT take a second to load.
    if solver == "ipopt":
        from formulation.solvers import ipopt

        return ipopt.solve(checked)
    if solver == "closed-form":
        from formulation.solvers import closed_form

        return closed_form.solve(checked)
    raise InputError(f"There is no solver {solver!r}. Choose {' or '.join(SOLVERS)}.")
