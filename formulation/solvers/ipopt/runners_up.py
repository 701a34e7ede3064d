"""What a single run lists besides its plan: the next best cases, and other local optima."""

from itertools import islice

import numpy as np

from formulation.results import CaseResult, LocalOptimum, RegionStatus
from formulation.solvers.ipopt.candidate import Candidate
from formulation.solvers.ipopt.case_search import Findings
from formulation.solvers.ipopt.optima import across_borders
from formulation.solvers.ipopt.translated import Translated

_MAX_LISTED = 5


def best_cases(winner: Candidate, found: Findings) -> tuple[CaseResult, ...]:
    """The winning case and those that come next, each with its best plan in any region."""
    verdicts = found.verdicts[:, :, 0]
    solved = np.argwhere(verdicts.status == RegionStatus.OPTIMAL)
    best = {winner.words: winner}
    for pair in solved[np.argsort(verdicts.f[*solved.T], kind="stable")].tolist():
        candidate = Candidate(winner.translated, *pair)
        best.setdefault(candidate.words, candidate)

    def result(candidate: Candidate) -> CaseResult:
        verdict = found.verdicts[candidate.case, candidate.combination]
        plan = candidate.plan(candidate.point(verdict.x))
        return CaseResult(region=candidate.region or None, approached=verdict.approached[0], **plan)

    def is_computable(candidate: Candidate) -> bool:
        x = found.verdicts.x[candidate.case, candidate.combination]
        return bool(np.isfinite([*candidate.values(x).values()]).all())

    return tuple(map(result, islice(filter(is_computable, best.values()), _MAX_LISTED)))


def local_optima(winner: Candidate, found: Findings) -> tuple[LocalOptimum, ...]:
    """The best local optima within the winning case, if it has several."""
    listed = []
    for group, optima in found.optima:
        own = optima.only(optima.scenario == winner.combination)
        if winner.case not in group.cases or not len(own.f):
            continue
        own = across_borders(group.sampler, own, found.p[:, 0])
        for x, regions in zip(own.x, own.regions, strict=True):
            cases = np.array(group.cases)[regions].tolist()
            alike = (winner._replace(case=case) for case in cases)
            listed += [(each, x) for each in alike if each.words == winner.words][:1]
    several = listed[:_MAX_LISTED] if len(listed) > 1 else []
    return tuple(candidate.local_optimum(x[None]) for candidate, x in several)


def incumbent(translated: Translated, found: Findings) -> LocalOptimum | None:
    """The best verified plan of a run that has failed, if there is one."""
    plans = [
        (optima.f[i], group.cases[optima.regions[i].argmax()], optima.scenario[i], optima.x[i])
        for group, optima in found.optima
        for i in range(len(optima.f))
    ]
    if not plans:
        return None
    _, case, combination, x = min(plans, key=lambda plan: plan[0])
    return Candidate(translated, case, combination).local_optimum(x[None])
