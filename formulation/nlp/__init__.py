"""A bridge from any smooth Pyomo NLP to IPOPT, with exact derivatives. It knows no inventory.

Pyomo's own interface to cyipopt needs a compiled library that Pyomo's wheel leaves out, so the
model goes through CasADi. Every function takes many points at once, one in each row of an array.

Translating
- expressions.py and translation.py turn a Pyomo model into a `Program`, which program.py defines.
- residuals.py measures each constraint against its own terms, which is the test of a plan.
- compiled.py and replay.py evaluate it, and points.py holds the values and derivatives.
- scaling.py measures the size of each variable, so that no tolerance depends on a unit.

Solving
- ipopt.py makes one run of IPOPT, and attempts.py stacks many starting points into one run.
- bindings/ reaches IPOPT, through cyipopt or else through CasADi.
- local.py goes from starting points to local minima, and feasibility.py to feasible points.
- equalities.py finds the variables that equalities settle, and their values.
- divergence.py recognises a solve that runs off without a minimum.

Checking
- optimality.py verifies a local minimum by the steps of newton.py, with linear algebra in basis.py.
- multipliers.py gives the shadow prices there.
"""

from itertools import compress

import numpy as np
import pyomo.environ as pyo

from formulation import interrupts
from formulation.cases import Case
from formulation.components.algebraic import objective_of
from formulation.nlp.compiled import column
from formulation.nlp.expressions import Translator
from formulation.nlp.local import minimise
from formulation.nlp.translation import translate


class SolveError(RuntimeError):
    """No verified local optimum was reached."""


@interrupts.watched()
@np.errstate(all="ignore")  # overflow is tested for where it matters
def solve(model: pyo.Block) -> None:
    """Move the model's variables from their values to a verified local optimum.

    Raises `SolveError`, and leaves the model as it was, if none is reached.
    """
    walker, p = Translator(), np.empty((1, 0))
    objective_of(model)  # refuses a disjunction, which would otherwise be left out
    (program,) = translate([Case.unsplit(model)], walker, column([]))
    if broken := list(compress(program.conditions, program.broken(p)[0])):
        raise SolveError(f"No point satisfies {', '.join(row.name for row in broken)}.")
    _, _, start, _ = program.ranges(p)
    attempts = minimise(program, program.at(start, p))
    if attempts.failure[0]:
        raise SolveError(attempts.failure[0])
    for (variable, _), value in zip(walker.variables.values(), attempts.x[0], strict=True):
        variable.set_value(float(value), skip_validation=True)
