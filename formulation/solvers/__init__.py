"""The two solvers. They share no formula and neither seeds the other, so each checks the other.

- ipopt/ searches the Pyomo model as it stands, with any edit or extension.
- closed_form/ solves the published model by the paper's own method.
- winner.py chooses the best region for both, and batch.py holds the plans of many scenarios.
- comparison.py says how far their results are apart.
"""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from formulation.building.loading import Extension, own_model
from formulation.errors import InputError
from formulation.inputs import Parameters

if TYPE_CHECKING:
    from formulation.solvers.batch import BatchSolver

SOLVERS = ("ipopt", "closed-form")


def check_solver(solver: str, extensions: Sequence[Extension]) -> None:
    """Raise `InputError` unless there is such a solver, and it can solve the extended model."""
    if solver not in SOLVERS:
        raise InputError(f"There is no solver {solver!r}. Choose {' or '.join(SOLVERS)}.")
    if solver == "closed-form" and (model := own_model(extensions)):
        raise InputError(
            f"The closed form solves only the paper's model, and not {model.name}."
            " Use the ipopt solver."
        )
    if solver == "closed-form" and extensions:
        names = ", ".join(extension.name for extension in extensions)
        raise InputError(
            f"The closed form solves only the published model, which {names} would change."
            " Use the ipopt solver."
        )


def batch_solver(solver: str, base: Parameters, extensions: Sequence[Extension]) -> "BatchSolver":
    """A solver for scenarios that differ from `base`. Keep it: it compiles the model only once."""
    check_solver(solver, extensions)
    # Imported on use: Pyomo and IPOPT take a second to load.
    if solver == "ipopt":
        from formulation.solvers import ipopt

        return ipopt.BatchSolver(base, extensions)
    from formulation.solvers import closed_form

    return partial(closed_form.solve_batch, base)
