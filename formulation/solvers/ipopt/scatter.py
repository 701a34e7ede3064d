"""Sample the further decisions, to find hills of profit that the best plan so far is not on.

The pattern is seeded, and the same for every scenario, so that runs repeat.
"""

from functools import cache

import numpy as np

from formulation.nlp.compiled import Array
from formulation.solvers.ipopt.findings import Findings
from formulation.solvers.ipopt.leads import Leads, best_of_each, credible
from formulation.solvers.ipopt.survey import Samples, Survey, T, t1

SEED = 0
_DECADES = 4  # how far an unbounded decision is sampled, either way
_MAX_SAMPLES = 1024
_PROBES = (0.1, 0.5)  # shares of the way from a sample to the best plan


def scatter(survey: Survey, p: Array, around: Leads, density: int) -> Samples:
    """`density` samples along each further decision, and as many again with all of them moved."""
    pattern = _pattern(around.x.shape[1], density)
    lower, upper, start, typical = survey.ranges(p[around.scenario])[:, :, None, :]
    centre = np.repeat(around.x[:, None, :], len(pattern), axis=1)
    # The best plan may be a poor one, so every other joint sample starts from the initial values.
    afresh = ~np.isnan(pattern[:, T]) & (np.arange(len(pattern)) % 2 == 1)
    centre[:, afresh, T + 1 :] = start[..., T + 1 :]

    factor = 10 ** (_DECADES * pattern * np.abs(pattern))  # most samples stay within a decade
    share = np.clip(0.5 + 0.6 * pattern, 0, 1)  # some land on the bounds
    x = np.select(
        [np.isnan(pattern), upper - lower < np.inf, lower > -np.inf, upper < np.inf],
        [
            centre,
            lower + share * (upper - lower),
            lower + np.maximum(centre - lower, typical) * factor,
            upper - np.maximum(upper - centre, typical) * factor,
        ],
        centre + np.maximum(np.abs(centre), typical) * np.sinh(np.log(factor)),
    )
    x[..., t1] = x[..., T]
    return survey.sample(np.repeat(around.scenario, len(pattern)), np.concatenate(x), p)


def other_hills(
    survey: Survey, samples: Samples, region: int, found: Findings, count: int
) -> Leads:
    """The best samples that beat the region's optimum, or could and lie beyond a valley from it."""
    samples = samples.of(region)
    samples = samples[samples.usable]
    best, top = found.optimum.f[samples.scenario], found.optimum.x[samples.scenario]
    apart = credible(samples) < best

    promise = samples.f_scale - np.abs(samples.f)  # at its slope, if x doubled or vanished
    for share in _PROBES:
        asked = np.flatnonzero(~apart & (samples.f - promise < best))
        x, goal = samples.x[asked], top[asked]
        between = np.where(x * goal > 0, x * (goal / x) ** share, x + share * (goal - x))
        probes = survey.sample(samples.scenario[asked], between, found.p).of(region)
        apart[asked] = (probes.f > credible(samples)[asked]) | ~probes.usable
    leads = Leads(samples.scenario, samples.x).only(apart)
    return leads.only(best_of_each(leads.scenario, samples.f[apart], count))


def blind_starts(samples: Samples, count: int) -> Leads:
    """Each scenario's first joint samples, however poor they look."""
    first = best_of_each(samples.scenario, np.zeros(len(samples.x)), count)
    return Leads(samples.scenario[first], samples.x[first])


@cache
def _pattern(n: int, density: int) -> Array:
    """Positions from -1 to 1, or NaN to stay put: a Latin hypercube, then a line for each axis."""
    rng = np.random.default_rng(SEED)
    further = n - 2
    count = min(density * further, _MAX_SAMPLES)
    strata = rng.permuted(np.tile(np.arange(count), (n, 1)), axis=1).T
    joint = 2 * (strata + rng.uniform(size=(count, n))) / count - 1

    per_line = max(2, count // further)
    lines = np.full((further, per_line, n), np.nan)
    lines[np.arange(further), :, np.arange(2, n)] = np.linspace(-1, 1, per_line)
    return np.vstack([joint, *lines])
