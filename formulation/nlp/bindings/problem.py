"""An NLP as IPOPT takes it, and IPOPT's answer."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from formulation.nlp.compiled import Array, Index

Options: TypeAlias = dict[str, str | int | float]


class Problem(NamedTuple):
    """Minimise `objective(z)`, with z within `bounds` and `constraints(z)` within `limits`.

    The Jacobian and the Hessian return the entries of their patterns, which are rows and columns.
    The Hessian is the lower triangle of the Lagrangian's, at z, the multipliers and f's weight.
    """

    start: Array
    bounds: tuple[Array, Array]
    limits: tuple[Array, Array]
    objective: Callable[[Array], float]
    gradient: Callable[[Array], Array]
    constraints: Callable[[Array], Array]
    jacobian: Callable[[Array], Array]
    hessian: Callable[[Array, Array, float], Array]
    jacobian_pattern: Index
    hessian_pattern: Index


class Answer(NamedTuple):
    """Where IPOPT stopped, and why."""

    z: Array
    on_constraints: Array  # the multipliers
    on_bounds: tuple[Array, Array]
    has_converged: bool
    has_hit_limit: bool  # of iterations or of time
    message: str
    iterations: int


def guarded(
    evaluate: Callable[..., Any], otherwise: Any, errors: list[BaseException], *point: Any
) -> Any:
    """Return `evaluate(*point)`, or `otherwise` once there has been an exception.

    No exception may pass through IPOPT, so it is kept in `errors` until IPOPT has stopped.
    """
    if not errors:
        try:
            return evaluate(*point)
        except BaseException as error:
            errors.append(error)
    return np.array(otherwise)
