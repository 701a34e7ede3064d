"""Proves a plan globally optimal, by bounding the objective in every region and case with SCIP.

The decisions are confined to a box, which is cut into pieces that SCIP can bound reliably.
Throughout, a score is the objective, negated if it is minimised, so that higher is better.

- proof.py runs the whole proof, and returns the `Certificate` of certificate.py.
- box.py chooses the box, and search.py does the branch and bound over its pieces.
- piece.py states one piece as a well-scaled Pyomo model, and scip.py solves it. columns.py holds
  its variables, remainders.py restates F1 and F2, and functions.py the other functions.
  implied.py finds the signs that the constraints give to divisors, exponents and durations.
- samples.py finds feasible points without SCIP, to check its bounds. arrays.py evaluates them.
- sizes.py measures the magnitudes by which everything is scaled.
"""

from collections.abc import Iterable
from importlib.util import find_spec
from numbers import Real

from formulation import interrupts
from formulation.building.loading import ExtensionLike, check_same_model, load_extensions
from formulation.certificates.certificate import Certificate
from formulation.errors import InputError
from formulation.results import Result

__all__ = ["GAP", "TIME_LIMIT", "Certificate", "certify", "check_certify"]

GAP = 1e-4  # the default relative gap, 0.01%
TIME_LIMIT = 60.0  # the default, in seconds
_LEAST_GAP = 1e-6  # a smaller gap would be lost in SCIP's tolerances


def check_certify(gap: float = GAP, time_limit: float = TIME_LIMIT) -> None:
    """Raise `InputError` unless `certify` can run with these limits. It loads no solver."""
    if not (isinstance(gap, Real) and _LEAST_GAP <= gap < 1):
        raise InputError(
            f"The gap must be below 1 and at least {_LEAST_GAP:g}, where SCIP's tolerances take"
            f" over, not {gap!r}. For 0.01%, write 1e-4."
        )
    if not (isinstance(time_limit, Real) and time_limit > 0):
        raise InputError(f"The time limit must be above 0 seconds, not {time_limit!r}.")
    if find_spec("pyscipopt") is None:
        raise InputError(
            "A certificate needs SCIP, which is not installed. Run `pip install pyscipopt`, or"
            " install this package with its `certify` extra."
        )


@interrupts.watched()
def certify(
    result: Result,
    *,
    extensions: Iterable[ExtensionLike] = (),
    gap: float = GAP,
    time_limit: float = TIME_LIMIT,
    model: ExtensionLike | None = None,
) -> tuple[Result, Certificate]:
    """Try to prove, within `time_limit` seconds, that no plan beats `result` by more than `gap`.

    Give the extensions and the model that it was solved with. Returns the same result, or a better
    one if SCIP finds it, and the certificate of the one returned.
    """
    check_certify(gap, time_limit)
    loaded = load_extensions(extensions, model)
    check_same_model(result.model, loaded)
    from formulation.certificates.proof import prove  # imported on use: Pyomo is slow to load

    return prove(result, loaded, float(gap), float(time_limit))
