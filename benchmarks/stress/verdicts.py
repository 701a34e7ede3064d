"""Judges the product's answers by the reference."""

from dataclasses import dataclass, field
from math import inf
from typing import Any

import numpy as np

from .balance import clearing_time
from .equations import Equations
from .model import attribute
from .plans import Plans
from .reference import Answer, is_remote

TOLERANCE = 1e-7  # of the larger of sales and profit: profits that differ by less are the same
FEASIBLE = 1e-6  # the share by which a plan may break a bound, a constraint or the stock balance
PANELS = 512  # in each piece of the cycle of a plan that is judged

Verdict = tuple[str, str]  # a word or two, and the reason


@dataclass(frozen=True)
class Proof:
    """What `certify` returned: an answer, and a bound on the profit of all plans in a box."""

    answer: Answer
    proved: bool = False
    bound: float | None = None
    box: dict[str, tuple[float, float]] = field(default_factory=dict)
    message: str = ""


class Judge:
    """The judge of one model on one plant."""

    def __init__(self, equations: Equations, reference: Answer) -> None:
        self.equations, self.reference = equations, reference
        self.best = -inf if reference.profit is None else reference.profit
        self.tolerance = TOLERANCE * max(equations.sales, abs(reference.profit or 0))

    @np.errstate(all="ignore")
    def answer(self, answer: Answer) -> Verdict:
        """Return whether an answer is "right", "better" than the reference, "wrong" or "failed"."""
        truth = self.reference.status
        found = f"the reference has {self.best:.10g} ({truth})"
        if answer.status not in ("optimal", "infeasible", "no_finite_optimum"):
            return "failed", answer.message
        if answer.status != "optimal":
            reason = f"says {answer.status}, but {found}. {answer.message}"
            return ("right", "") if answer.status == truth else ("wrong", reason)
        if flaw := self.flaw(answer):
            return "wrong", flaw
        if answer.profit > self.best + self.tolerance:
            return "better", f"soundly earns {answer.profit:.10g}, and {found}"
        is_limit = truth == "no_finite_optimum" and is_remote(self._evaluated(answer.plan))
        if is_limit or answer.profit < self.best - self.tolerance:
            return "wrong", f"calls {answer.profit:.10g} optimal, but {found}"
        return "right", ""

    @np.errstate(all="ignore")
    def proof(self, proof: Proof) -> Verdict:
        """Return whether a certificate is "proved", "not proved" or a "false proof"."""
        verdict, reason = self.answer(proof.answer)
        if proof.proved and verdict == "wrong":
            return "false proof", reason
        if proof.bound is not None and self.best > proof.bound + self.tolerance:
            # A bound that comes with no proof claims nothing about plans outside its box.
            plans = self._evaluated(self.reference.plan)
            known = {*plans, *self.equations.stated} & proof.box.keys()
            if proof.proved or all(proof.box[k][0] <= plans[k] <= proof.box[k][1] for k in known):
                return "false proof", f"bounds profit by {proof.bound:.10g}, below {self.best:.10g}"
        return ("proved", "") if proof.proved else ("not proved", proof.message)

    @np.errstate(all="ignore")
    def flaw(self, answer: Answer) -> str:
        """Return why a plan is infeasible or has another profit than it claims, or else ""."""
        plan = dict(answer.plan)
        for symbol, decision in self.equations.decisions.items():
            name = f"m.{attribute(symbol)}"
            value, plan[name] = plan[name], min(max(plan[name], decision.low), decision.high)
            if abs(plan[name] - value) > FEASIBLE * decision.size:
                return f"{name} = {value:.10g} is outside its bounds"
            if decision.values and value not in decision.values:
                return f"{name} = {value!r} is not in its domain"
        # Each piecewise formula takes the branch that holds for this very plan, with no tolerance.
        plans = self._evaluated(plan)
        excesses, misses = plans.rows
        for name, share in (excesses | {name: abs(miss) for name, miss in misses.items()}).items():
            if not share <= FEASIBLE:
                return f"the plan breaks '{name}', by a share of {_number(share):.3g}"
        if not abs(plans.profit - answer.profit) <= self.tolerance:
            return f"claims {answer.profit:.10g} for a plan that earns {_number(plans.profit):.10g}"
        return ""

    def _evaluated(self, plan: dict[str, float]) -> Plans:
        """Return a plan with its own t1, and the t0 that follows."""
        arrays = {name: np.array([value], float) for name, value in ({"c.t0": 0} | plan).items()}
        for _ in range(4):
            arrays["c.t0"] = clearing_time(Plans(self.equations, arrays, PANELS, accounts=False))
        return Plans(self.equations, arrays, PANELS)


def _number(value: Any) -> float:
    return float(np.squeeze(value))
