"""The two solvers. They share the result type and nothing else, and neither seeds the other."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from formulation.errors import InputError
from formulation.extending.extension import Extension
from formulation.inputs import Parameters

if TYPE_CHECKING:
    from formulation.solvers.batch import BatchSolver

SOLVERS = ("ipopt", "closed-form")


def check_solver(solver: str, extensions: Sequence[Extension]) -> None:
    """Raise `InputError` unless there is such a solver, and it can solve the extended model."""
    if solver not in SOLVERS:
        raise InputError(f"There is no solver {solver!r}. Choose {' or '.join(SOLVERS)}.")
    if solver == "closed-form" and extensions:
        names = ", ".join(extension.name for extension in extensions)
        raise InputError(
            f"The closed form solves only the published model, which {names} would change."
            " Use the ipopt solver."
        )


def batch_solver(solver: str, base: Parameters, extensions: Sequence[Extension]) -> "BatchSolver":
    """A solver for scenarios that differ from `base`. Keep it: it compiles the model only once."""
    import numpy as np

    from formulation.api import solve
    from formulation.results import FIGURES
    from formulation.solvers.batch import Array, Batch

    check_solver(solver, extensions)

    def solve_batch(varied: Mapping[str, Array]) -> Batch:
        rows = (dict(zip(varied, row, strict=True)) for row in zip(*varied.values(), strict=True))
        results = [solve({**base, **row}, solver=solver, extensions=extensions) for row in rows]
        names = dict.fromkeys(name for r in results for name in r.decisions)
        return Batch(
            status=np.array([r.status.value for r in results], dtype=object),
            message=np.array([r.message for r in results], dtype=object),
            region=np.array([r.region or 0 for r in results]),
            figures={n: np.array([getattr(r, n) for r in results], dtype=float) for n in FIGURES},
            decisions={n: np.array([r.decisions.get(n, np.nan) for r in results]) for n in names},
            iterations=np.array([sum(x.iterations for x in r.regions) for r in results]),
        )

    return solve_batch
