"""The numerical rule: a span is cut into panels, with six collocation points in each.

A level that decays takes Radau's points (the method Radau IIA, of order 11). However long a panel
is, the level then tends to its true equilibrium, and what flows in equals what flows out or stays.
That matters, because the search tries cycles of every length. Anything else takes Gauss's points.
See Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.5.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from formulation.calculus.formulas import ZERO, Formula, may_fall, roots_in

STAGES = 6  # collocation points in a panel


class Problem(NamedTuple):
    """One number that follows from the level y, where y' = source - loss y.

    `wanted` is "level" for y at the end, and "integral" or "largest" for those of the `integrand`.
    The first `shared` arguments are all that the source and the loss use. If it is the level at the
    end that was given, that is the one of them at the place `last`.
    """

    wanted: str
    source: Formula
    loss: Formula
    integrand: Formula
    shared: int
    may_not_occur: bool  # as in `Span`
    last: int | None = None
    may_grow: bool = False  # whether that level has a loss that is not known to be at least 0

    @property
    def formulas(self) -> tuple[Formula, Formula, Formula]:
        return self.source, self.loss, self.integrand


class Equations(NamedTuple):
    """`y' = rates` for several levels, or for one whose rate is not linear in it.

    A condition compares levels, and a formula changes where it does. Each of the `sides` is one of
    them, with the place of four arguments: see `Side` in systems.py.
    """

    rates: tuple[Formula, ...]
    is_backward: bool  # whether the levels are given at the end of the span
    conditions: tuple[Formula, ...]
    sides: tuple[tuple[Formula, int], ...]
    graded: tuple[bool, bool]  # whether points crowd where the levels are given, and opposite that
    may_not_occur: bool  # as in `Span`


class SystemProblem(NamedTuple):
    """One number that follows from `Equations`, which use the first `shared` arguments.

    It is as in `Problem`, but that "level" asks for the `integrand` at the far end of the span.
    """

    wanted: str
    equations: Equations
    integrand: Formula
    shared: int


class QuadratureRule(NamedTuple):
    """The span is covered by `panels` equal steps of a variable u, from 0 to 1.

    With a `grading` above 1 the points crowd toward the start, where a rate such as Weibull's is
    singular. If it `is_graded_at_end` they also crowd there, where a root of the stock is singular.
    """

    panels: int
    grading: int
    is_graded_at_end: bool = False

    def suited_to(self, problem: Problem) -> "QuadratureRule":
        roots = [root for formula in problem.formulas for root in roots_in(formula)]
        return QuadratureRule(self.panels, self.grading if roots else 1, any(map(may_fall, roots)))

    def share(self, u: Any) -> tuple[Any, Any]:
        """Return the share of the span that has passed at u, and its derivative."""
        share, slope = u**self.grading, self.grading * u ** (self.grading - 1)
        if self.is_graded_at_end:
            return share * (2 - share), 2 * (1 - share) * slope
        return share, slope


# A model is solved with the first, and checked with the next. If they differ, both move up by one.
RULES = (
    QuadratureRule(3, 3),
    QuadratureRule(12, 6),
    QuadratureRule(48, 12),
    QuadratureRule(192, 16),
)
# A quick search begins with this, and checks it as it would the first rule. The grading makes it
# enough for most fractional powers of the time.
DRAFT_RULE = QuadratureRule(1, 2)


class Tableau(NamedTuple):
    """Butcher's tableau, for a panel from 0 to 1."""

    points: Any
    weights: Any
    matrix: Any  # times the slopes at the points, it gives the rise up to each point


def tableau_for(problem: Problem) -> Tableau:
    return tableau(is_radau=problem.loss != ZERO)


@cache
def tableau(is_radau: bool) -> Tableau:
    roots = legendre.legroots([0] * (STAGES - 1) + [-is_radau, 1]).real
    roots[-1] = 1 if is_radau else roots[-1]  # exactly
    basis = np.linalg.inv(legendre.legvander(roots, STAGES - 1))  # Lagrange's polynomials
    rises = legendre.legval(np.r_[roots, 1], legendre.legint(basis, lbnd=-1)).T / 2
    return Tableau((roots + 1) / 2, rises[-1], rises[:-1])
