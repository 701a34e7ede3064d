"""A bridge from any smooth Pyomo NLP to IPOPT, with exact derivatives. It knows no inventory.

Pyomo's own interface to cyipopt needs a compiled library that Pyomo's wheel leaves out.
"""

import numpy as np
import pyomo.environ as pyo

from formulation.nlp.local import minimise
from formulation.nlp.translation import translate


class SolveError(RuntimeError):
    """No verified local optimum was reached."""


@np.errstate(all="ignore")  # overflow is tested for where it matters
def solve(model: pyo.Block) -> None:
    """Move the model's variables from their values to a verified local optimum.

    Raises `SolveError`, and leaves the model as it was, if none is reached.
    """
    translation = translate(model)
    if translation.contradictions:
        raise SolveError(f"No point satisfies {', '.join(translation.contradictions)}.")
    attempt = minimise(translation.program, translation.start)
    if attempt.failure:
        raise SolveError(attempt.failure)
    translation.load(attempt.point.x)
