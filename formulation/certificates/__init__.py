"""Proves a plan globally optimal, by branch and bound in rigorous arithmetic.

The decisions are confined to a box. That is cut into smaller boxes until none can hold a plan that
beats the result by more than the gap. docs/certificates.md has the method.

- proof.py runs the whole proof, and returns the `Certificate` of certificate.py. Start there.
- claims.py finds the result's plan in the model, and box.py chooses the box around it.
- search.py does the branch and bound, and relaxation.py bounds and shrinks one batch of boxes.
- witnesses.py finds real plans, which check the bounds and may beat the result.
- tape.py encloses a case on many boxes at once, with the quadratic forms of forms.py.
  functions.py has their functions and choices, and integrals.py the stocks with no closed form.
- intervals.py has the interval arithmetic under them, which rounds outward.
"""

from collections.abc import Iterable
from numbers import Real

from formulation import interrupts
from formulation.building.loading import ExtensionLike, check_same_model, load_extensions
from formulation.certificates.certificate import Certificate
from formulation.errors import InputError
from formulation.results import Result

__all__ = ["GAP", "TIME_LIMIT", "Certificate", "certify", "check_certify"]

GAP = 1e-4  # the default relative gap, 0.01%
TIME_LIMIT = 60.0  # the default, in seconds
_LEAST_GAP = 1e-6  # a smaller gap would be lost in the tolerance of a plan


def check_certify(gap: float = GAP, time_limit: float = TIME_LIMIT) -> None:
    """Raise `InputError` unless `certify` can run with these limits. It loads no solver."""
    if not (isinstance(gap, Real) and _LEAST_GAP <= gap < 1):
        raise InputError(
            f"The gap must be below 1 and at least {_LEAST_GAP:g}, where the tolerance of a"
            f" plan takes over, not {gap!r}. For 0.01%, write 1e-4."
        )
    if not (isinstance(time_limit, Real) and time_limit > 0):
        raise InputError(f"The time limit must be above 0 seconds, not {time_limit!r}.")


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
    one if the proof finds it, and the certificate of the one returned.
    """
    check_certify(gap, time_limit)
    loaded = load_extensions(extensions, model)
    check_same_model(result.model, loaded)
    from formulation.certificates.proof import prove  # imported on use: Pyomo is slow to load

    return prove(result, loaded, float(gap), float(time_limit))
