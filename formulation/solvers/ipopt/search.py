"""The best point of each region, for many scenarios at once: sample, then climb from each hill."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from formulation.nlp.compiled import Array, Mask
from formulation.nlp.feasibility import REACHED, least_violation
from formulation.nlp.local import minimise, polish, ran_away
from formulation.solvers.ipopt.findings import Findings, is_limit
from formulation.solvers.ipopt.leads import Leads, credible
from formulation.solvers.ipopt.scan import scan
from formulation.solvers.ipopt.scatter import blind_starts, other_hills, scatter
from formulation.solvers.ipopt.survey import Survey, T

log = logging.getLogger(__name__)

_PASSES = 3


@dataclass(frozen=True)
class Effort:
    step: float  # decades between samples of the cycle length
    density: int  # samples for each further decision
    hills: int  # in each region, the most promising of those to climb from
    blind: int  # and others to climb from, promising or not
    screen: bool  # whether Newton's method may dismiss a start that cannot win, without IPOPT


THOROUGH = Effort(step=1 / 32, density=64, hills=4, blind=6, screen=False)
DENSE = Effort(step=1 / 32, density=64, hills=4, blind=0, screen=True)
QUICK = Effort(step=1 / 8, density=7, hills=1, blind=0, screen=True)


@np.errstate(all="ignore")  # the search goes where the model overflows, and tests for it
def search(
    survey: Survey, p: Array, effort: Effort, hints: Mapping[int, Leads] | None = None
) -> list[Findings]:
    """Search every region for each row of `p`. `hints` are more starts, by the region's place."""
    state = _Search(survey, p, effort)
    _, _, start, _ = survey.ranges(p)
    centres = Leads(np.arange(len(p)), start)
    state.follow_scan(centres, repair=True)
    if hints:
        none = centres.only(np.zeros(len(p), dtype=bool))
        state.follow(optional=[hints.get(region, none) for region in state.regions])

    # The scan held any further decisions at their initial values. Better ones may reshape it.
    for _ in range(_PASSES if start.shape[1] > T + 1 else 0):
        before = state.best_f()
        state.follow_scatter(state.best_points(centres))
        state.follow_scan(state.best_points(centres), repair=not effort.screen)
        after = np.minimum.reduce([found.optimum.credible_f for found in state.found])
        centres = centres.only(after[centres.scenario] < before[centres.scenario])
        if not len(centres.x):
            break
    return state.found


class _Search:
    def __init__(self, survey: Survey, p: Array, effort: Effort) -> None:
        self.survey, self.p, self.effort = survey, p, effort
        self.found = [Findings(program, p) for program in survey.programs]
        self.regions = range(len(self.found))

    def best_f(self) -> Array:
        return np.min([found.optimum.f for found in self.found], axis=0)

    def best_points(self, otherwise: Leads) -> Leads:
        """The best verified optimum of each of these scenarios, where there is one."""
        region = np.argmin([found.optimum.f[otherwise.scenario] for found in self.found], axis=0)
        x = np.array([found.optimum.x for found in self.found])[region, otherwise.scenario]
        return Leads(otherwise.scenario, np.where(np.isnan(x), otherwise.x, x))

    def follow_scan(self, through: Leads, repair: bool) -> None:
        scanned = scan(self.survey, self.p, through, self.effort.step)
        required, optional = [], []
        for region, found in enumerate(self.found):
            found.note_samples(scanned.samples.of(region))
            summits = scanned.summits(region)
            ends = summits.only(is_limit(summits.x))
            found.note_ends(ends)
            peaks = summits.only(~is_limit(summits.x) & ~_is_known(found, summits))
            if repair:
                peaks = Leads.join(peaks, scanned.near_misses(region, self.effort.screen))
            required.append(peaks)
            optional.append(ends)  # where further decisions may do better still
        self.follow(required, optional if through.x.shape[1] > T + 1 else ())

    def follow_scatter(self, around: Leads) -> None:
        samples = scatter(self.survey, self.p, around, self.effort.density)
        leads = []
        for region, found in enumerate(self.found):
            found.note_samples(samples.of(region))
            hills = other_hills(self.survey, samples, region, found, self.effort.hills)
            leads.append(Leads.join(hills, blind_starts(samples, self.effort.blind)))
        self.follow(optional=leads)

    def follow(self, required: Sequence[Leads] = (), optional: Sequence[Leads] = ()) -> None:
        """Climb from each region's leads. A required one that comes to nothing fails the region."""
        climbs = [
            self._repaired(_Climb(found, leads.only(found.is_open[leads.scenario]), must_succeed))
            for each_region, must_succeed in ((required, True), (optional, False))
            for found, leads in zip(self.found, each_region, strict=False)
            if len(leads.x)
        ]
        for found, leads, must_succeed in self._screened(climbs) if self.effort.screen else climbs:
            if len(leads.x):
                log.debug("==== %s: climbing ====", found.program.name)
                found.note_climbs(leads, minimise(found.program, found.at(leads)), must_succeed)

    def _repaired(self, climb: "_Climb") -> "_Climb":
        """From the feasible points near the leads."""
        found, leads, must_succeed = climb
        seen = np.minimum.reduce([each.witnessed[leads.scenario] for each in self.found])
        trust_newton = np.isfinite(seen) & self.effort.screen  # never to say that there is no plan
        log.debug("==== %s: looking for feasible starts ====", found.program.name)
        attempts = least_violation(found.program, found.at(leads), trust_newton)
        found.note_effort(leads.scenario, attempts, must_succeed)
        leads = Leads(leads.scenario, attempts.x)
        return climb._replace(leads=leads.only(found.at(leads).violation <= REACHED))

    def _screened(self, climbs: list["_Climb"]) -> Iterator["_Climb"]:
        """Newton's method goes first. IPOPT gets what it could not settle, and each new winner."""
        before, reached = self.best_f(), []
        for found, leads, must_succeed in climbs:
            start = found.at(leads)
            attempts = polish(found.program, start)
            end = found.program.at(attempts.x, start.p)
            verified = (attempts.failure == "") & (end.f <= credible(start))
            settled = verified | ran_away(start, end)
            found.note_climbs(leads.only(settled), attempts.only(settled), must_succeed=False)
            # An optional climb that is still below the region's optimum is given up.
            if not must_succeed:
                settled |= (found.optimum.f[leads.scenario] < end.f) & (end.f < start.f)
            is_new = verified & (credible(end) < before[leads.scenario])
            reached.append((settled, Leads(leads.scenario, end.x).only(is_new), end.f[is_new]))
        best = np.min([found.optimum.credible_f for found in self.found], axis=0)
        for climb, (settled, peaks, f) in zip(climbs, reached, strict=True):
            # Apart, so that the hard starts do not hold up the easy ones.
            yield climb._replace(leads=peaks.only(f <= best[peaks.scenario]))
            yield climb._replace(leads=climb.leads.only(~settled))


class _Climb(NamedTuple):
    found: Findings
    leads: Leads
    must_succeed: bool


def _is_known(found: Findings, summits: Leads) -> Mask:
    """Whether each summit is just the nearest sample to an optimum that was found before."""
    optimum = found.optimum
    near = np.abs(np.log(summits.x[:, T] / optimum.x[summits.scenario, T])) < 0.3
    near[near] = found.at(summits.only(near)).f >= optimum.f[summits.scenario[near]]
    return near
