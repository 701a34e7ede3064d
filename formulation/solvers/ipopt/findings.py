"""What the search has found in one region, for every scenario, and the verdict on it."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from formulation.nlp.attempts import Attempts, travelled
from formulation.nlp.compiled import Array, Index, Mask, Texts
from formulation.nlp.local import FAR, ran_away
from formulation.nlp.optimality import FEASIBILITY_TOLERANCE
from formulation.nlp.points import Points
from formulation.nlp.program import Program
from formulation.results import OVERFLOW, RegionStatus, no_finite_optimum
from formulation.solvers.ipopt.leads import ROUNDING, Leads, best_of_each, credible
from formulation.solvers.ipopt.survey import FEASIBLE, Samples, T

_ENDLESS = 1e30  # a cycle longer than this, or shorter than its inverse, stands for a limit


class Best:
    """For each scenario, the lowest point offered so far. f is infinite until there is one."""

    def __init__(self, count: int, n: int) -> None:
        self.f: Array = np.full(count, np.inf)
        self.credible_f: Array = np.full(count, np.inf)
        self.x = np.full((count, n), np.nan)
        self.reason = np.full(count, "", dtype=object)

    def offer(self, scenario: Index, points: Points, reasons: Texts | None = None) -> None:
        best = best_of_each(scenario, points.f)
        best = best[points.f[best] < self.f[scenario[best]]]
        scenario, points = scenario[best], points[best]
        self.f[scenario], self.x[scenario] = points.f, points.x
        self.credible_f[scenario] = credible(points)
        if reasons is not None:
            self.reason[scenario] = reasons[best]


@dataclass(frozen=True)
class Verdict:
    """One entry for each scenario. x and f are those of the optimum, or of the limit."""

    status: Texts
    message: Texts
    x: Array
    f: Array
    iterations: Index


class Findings:
    def __init__(self, program: Program, p: Array) -> None:
        self.program, self.p = program, p
        count, n = len(p), len(program.variables)
        self.broken = program.broken(p)
        self.is_open: Mask = np.asarray(~self.broken.any(axis=1))
        self.optimum = Best(count, n)  # of the verified ones
        self.limit = Best(count, n)  # of the points that stand for a rise without end
        self.witnessed = np.full(count, np.inf)  # an f that some feasible point is sure to beat
        self.has_two_optima = np.zeros(count, dtype=bool)
        self.iterations = np.zeros(count, dtype=int)
        self.failure = np.full(count, "", dtype=object)
        self._computable, self._feasible = np.zeros((2, count), dtype=bool)

    def at(self, leads: Leads) -> Points:
        return self.program.at(leads.x, self.p[leads.scenario])

    def note_samples(self, samples: Samples) -> None:
        feasible = samples.violation <= FEASIBLE
        self._computable[samples.scenario[np.isfinite(samples.violation)]] = True
        self._feasible[samples.scenario[feasible]] = True
        self._witness(samples.scenario[feasible], samples[feasible])

    def note_ends(self, ends: Leads) -> None:
        self.limit.offer(ends.scenario, self.at(ends), _cycle_reasons(ends.x))

    def note_effort(self, scenario: Index, attempts: Attempts, must_succeed: Mask | bool) -> None:
        np.add.at(self.iterations, scenario, attempts.iterations)
        failed = (attempts.failure != "") & must_succeed
        self.failure[scenario[failed]] = attempts.failure[failed]

    def note_climbs(self, leads: Leads, attempts: Attempts, must_succeed: bool) -> None:
        scenario, end = leads.scenario, self.at(Leads(leads.scenario, attempts.x))
        feasible = end.computable & (end.violation <= FEASIBILITY_TOLERANCE)
        verified, is_end = attempts.failure == "", is_limit(end.x)
        self._witness(scenario[feasible], end[feasible])

        found = verified & ~is_end
        self.optimum.offer(scenario[found], end[found])
        worse = end.f > self.optimum.credible_f[scenario] + 1e3 * ROUNDING * end.f_scale
        self.has_two_optima[scenario[found & worse]] = True

        at_end = verified & is_end
        self.limit.offer(scenario[at_end], end[at_end], _cycle_reasons(end.x[at_end]))
        gone = np.zeros_like(verified)
        if len(loose := np.flatnonzero(~verified)):
            start = self.at(leads.only(loose))
            gone[loose] = ran_away(start, end[loose])
            self.limit.offer(scenario[gone], end[gone], self._ways(start[gone[loose]], end[gone]))
        self.note_effort(scenario, attempts, ~gone & must_succeed)

    def verdict(self) -> Verdict:
        optimum, limit = self.optimum, self.limit
        best = np.minimum(optimum.f, limit.f)
        # An optimum that beats a limit by no more than rounding is a point on the way there.
        rising = np.isfinite(limit.f) & (limit.f <= optimum.credible_f)
        status = np.full(len(best), RegionStatus.OPTIMAL, dtype=object)
        message = np.full(len(best), "", dtype=object)
        nothing = np.isinf(best)
        for applies, outcome, reason in (  # a later one overrides an earlier
            (rising, RegionStatus.NO_FINITE_OPTIMUM, limit.reason),
            (nothing, RegionStatus.EMPTY, ""),
            (
                self.witnessed < best,
                RegionStatus.FAILED,
                "a sampled plan beats every optimum found",
            ),
            (nothing & (self._feasible | ~self._computable), RegionStatus.FAILED, OVERFLOW),
            (self.failure != "", RegionStatus.FAILED, self.failure),
        ):
            status[applies], message[applies] = outcome, np.broadcast_to(reason, len(best))[applies]
        for i in np.flatnonzero(~self.is_open):
            names = ", ".join(row.name for row in compress(self.program.conditions, self.broken[i]))
            status[i], message[i] = RegionStatus.EMPTY, f"no plan can satisfy {names}"
        x = np.where(rising[:, None], limit.x, optimum.x)
        return Verdict(status, message, x, np.where(rising, limit.f, optimum.f), self.iterations)

    def _witness(self, scenario: Index, at: Points | Samples) -> None:
        sure = credible(at)
        np.minimum.at(self.witnessed, scenario, np.where(np.isnan(sure), np.inf, sure))

    def _ways(self, start: Points, end: Points) -> Texts:
        """Which way each point ran, in words. A further decision is the likelier cause."""
        reasons = []
        for distance, grew in zip(travelled(start, end), end.x_scale > start.x_scale, strict=True):
            if (further := distance[T + 1 :]).max(initial=0) >= FAR:
                j = T + 1 + int(further.argmax())
                way = "grows without end" if grew[j] else "shrinks toward zero"
                name = self.program.variables[j].name
                reasons.append(f"profit keeps rising as {name} {way}. Give {name} a bound")
            else:
                reasons.append(no_finite_optimum(endless=grew[distance.argmax()]))
        return np.array(reasons, dtype=object)


def is_limit(x: Array) -> Mask:
    return (x[:, T] > _ENDLESS) | (x[:, T] < 1 / _ENDLESS)


def _cycle_reasons(x: Array) -> Texts:
    return np.array([no_finite_optimum(endless=cycle > 1) for cycle in x[:, T]], dtype=object)
